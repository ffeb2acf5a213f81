/** Turns a task's steps into a stream of batches. */
import { framesIn } from '../../core/codec/frames.js';
import { isReadAsync } from '../../core/files/inputs.js';
import type {
  FileSplit,
  Operator,
  Positions,
  RangeInput,
  RecordOperator,
  SampleInput,
  ShuffleInput,
} from '../../core/plan/operators.js';
import type { ComputeStep } from '../../core/protocol.js';
import { readFiles } from '../files/readers.js';
import { broadcastJoin } from '../keyed/broadcast-join.js';
import { combine } from '../keyed/combine.js';
import { group } from '../keyed/group.js';
import { join } from '../keyed/join.js';
import { cartesian } from '../keyed/pairings.js';
import { sort } from '../keyed/sort.js';
import { readShuffle } from '../shuffle/reader.js';
import type { Task } from '../thread/task.js';
import type { Demand } from './batcher.js';
import { computeAndKeep, readCached } from './caching.js';
import { fuse, FUSED_OPERATORS_MAX, isRecordOperator, type FusedStep } from './fused.js';
import { sampleAll, sampleSome } from './key-sample.js';
import { mapAsync } from './map-async.js';
import { mapBatches, partitionArguments, range, zip } from './partition-operators.js';
import { pipe } from './pipe.js';
import {
  inspect,
  isInspecting,
  readsOfElement,
  readsOfLoop,
  valuesRead,
  withValuesRead,
  type Wanted,
} from './projection.js';
import type { Routine } from './routine.js';
import {
  asVectors,
  flatMapStream,
  inRepeatableBatches,
  pairVectorsOf,
  valuesIn,
  viewsIn,
  type FlatStream,
  type PairVectors,
  type Stream,
} from './stream.js';

/** `asPairs` is a hint: the reader is going to take the records apart into keys and values. */
export function openStep(
  task: Task,
  index: number,
  asPairs: boolean,
  demand: Demand = 'batches',
  asViews = false,
): Stream {
  if (isFlat(task, index, demand)) return valuesIn(openFlat(task, index, asPairs, demand, asViews));
  return compute(task, task.spec.steps[index] as ComputeStep, asPairs, demand);
}

/** The same as vectors. Records that are flat where they come from stay so. What is not in `reads` may be left out. */
export function openFlat(
  task: Task,
  index: number,
  asPairs: boolean,
  demand: Demand = 'batches',
  asViews = false,
  reads: Wanted = true,
): FlatStream {
  const step = task.spec.steps[index];
  if ('cached' in step) return readCached(task, step, asViews);
  return step.keep
    ? computeAndKeep(task, step, step.keep, asViews, () => computeFlat(task, step, false, 'batches'))
    : computeFlat(task, step, asPairs, demand, reads);
}

export function openPairs(task: Task, index: number, demand?: Demand, reads?: Wanted): Stream<PairVectors> {
  return flatMapStream(openFlat(task, index, true, demand, false, reads), (columns) => [pairVectorsOf(columns)]);
}

function isFlat(task: Task, index: number, demand: Demand, depth = 0): boolean {
  const step = task.spec.steps[index];
  return 'cached' in step || step.keep !== undefined || computesFlat(task, step, demand, depth);
}

/** Whether a step's operator gives vectors, where the others give values. Some do if their parent does. */
function computesFlat(task: Task, step: ComputeStep, demand: Demand, depth = 0): boolean {
  const operator = operatorOf(task, step);
  if (!isRecordOperator(operator)) return FLAT_KINDS.has(operator.kind);
  // `inspect` runs its function on whole batches, and gives it no index.
  const isPassing = !('fn' in operator) || (isInspecting(operator) && step.input === undefined && demand !== 'few');
  return (
    isPassing &&
    depth < FLAT_OPERATORS_MAX &&
    !readsLines(task, step.parents[0]) &&
    isFlat(task, step.parents[0], demand, depth + 1)
  );
}

/** Lines come as strings, and are best left to a fused loop. */
function readsLines(task: Task, index: number): boolean {
  const step = task.spec.steps[index];
  const operator = 'cached' in step || step.keep ? undefined : operatorOf(task, step);
  return operator?.kind === 'files' && operator.format.kind === 'text';
}

/** A longer run of per-record operators is fused. */
const FLAT_OPERATORS_MAX = 8;

const FLAT_KINDS = new Set<Operator['kind']>([
  'slice',
  'files',
  'shuffled',
  'cartesian',
  'combine',
  'group',
  'join',
  'broadcastJoin',
  'sort',
]);

function computeFlat(
  task: Task,
  step: ComputeStep,
  asPairs: boolean,
  demand: Demand,
  reads: Wanted = true,
): FlatStream {
  if (!computesFlat(task, step, demand)) return asVectors(compute(task, step, asPairs, demand));
  const operator = operatorOf(task, step);
  const { input, parents } = step;
  const passed = demand === 'few' ? demand : 'batches';
  const pairs = (parent = 0, wanted?: Demand): Stream<PairVectors> => openPairs(task, parents[parent], wanted);
  if (isRecordOperator(operator) && isInspecting(operator))
    return inspect(task, operator, openFlat(task, parents[0], false));
  switch (operator.kind) {
    case 'slice':
      return counted(task, viewsIn(task, framesIn(input as Uint8Array)), (input as Uint8Array).length);
    case 'files':
      return counted(task, readFiles(task, operator.format, input as FileSplit[]));
    case 'shuffled':
      return viewsIn(task, readShuffle(task, input as ShuffleInput));
    case 'cartesian':
      return cartesian(task, openStep(task, parents[0], false, passed), openStep(task, parents[1], false));
    case 'combine':
      return combine(task, operator, pairs());
    case 'group':
      return group(
        task,
        parents.map((_, parent) => pairs(parent)),
        operator.nested,
      );
    case 'join': {
      const ofValue = readsOfElement(reads, 1);
      const side = (n: number): Stream<PairVectors> =>
        withValuesRead(pairs(n), operator.type === 'anti' || readsOfElement(ofValue, n));
      return join(task, side(0), side(1), operator.type);
    }
    case 'broadcastJoin':
      return broadcastJoin(task, pairs(0, passed), input as string, operator.type);
    case 'sort':
      return sort(task, withValuesRead(pairs(), readsOfElement(reads, 1)), operator.ascending);
    default: {
      const column = operator.kind === 'keys' ? 0 : 1;
      const source = openPairs(task, parents[0], passed, reads === false ? [] : [[String(column), reads]]);
      return flatMapStream(source, (both) => [[both[column]]]);
    }
  }
}

function operatorOf(task: Task, step: ComputeStep): Operator {
  return task.operators.get(step.operator) as Operator;
}

function compute(task: Task, step: ComputeStep, asPairs: boolean, demand: Demand): Stream {
  const operator = operatorOf(task, step);
  if (isFused(operator)) return computeFused(task, step, asPairs, demand);
  const { input, partition, parents } = step;
  // An operator that hands records on as they come passes on its reader's demand. Only a count looks at none.
  const passed = demand === 'count' ? 'batches' : demand;
  const rows = (wanted: Demand, parent = 0): Stream => openStep(task, parents[parent], false, wanted);
  switch (operator.kind) {
    case 'range':
      return counted(task, range(input as RangeInput));
    case 'concat':
      return concat(task, parents, asPairs, demand);
    case 'zip':
      return zip(rows(demand, 0), rows(demand, 1));
    case 'sample':
      return sample(task, step);
    case 'mapBatches':
      return mapBatches(
        task.reviver.revive(operator.fn),
        partition,
        input,
        rows(operator.streams ? passed : 'batches'),
      );
    case 'routine':
      return task.reviver.revive<Routine<unknown, unknown>>(operator.fn)({
        task,
        partition,
        input,
        args: task.reviver.revive(operator.args),
        codeKey: operator.args.codeKey,
        parents: parents.map((parent) => ({
          [Symbol.iterator]: () => openStep(task, parent, false, 'batches', true)[Symbol.iterator](),
        })),
      });
    case 'mapAsync': {
      const [fn, positions] = [task.reviver.revive<() => unknown>(operator.fn), input as Positions | undefined];
      return inRepeatableBatches(mapAsync(task, fn, operator.concurrency, positions, rows('records')));
    }
    case 'pipe':
      return inRepeatableBatches(pipe(task, operator.command, operator.env, rows('batches')));
    default:
      return valuesIn(computeFlat(task, step, asPairs, demand));
  }
}

/** The per-record operators just before a partial sample run on only the records that it picks. */
function sample(task: Task, { parents, input, partition }: ComputeStep): Stream {
  const { size, isPartial } = input as SampleInput;
  let [source] = parents;
  if (!isPartial) return sampleAll(openStep(task, source, false), size, partition);
  const steps: FusedStep[] = [];
  while (!isFlat(task, source, 'few') && steps.length < FUSED_OPERATORS_MAX) {
    const step = task.spec.steps[source] as ComputeStep;
    const operator = operatorOf(task, step);
    // A function that takes the record's index has to see every record.
    if (!isRecordOperator(operator) || step.input !== undefined) break;
    steps.unshift({ operator });
    [source] = step.parents;
  }
  const keysOf = (records: Stream): Stream =>
    steps.length > 0 ? fuse(task, records, steps, false, 'batches') : records;
  return sampleSome(openFlat(task, source, false), keysOf, size, partition);
}

/**
 * Takes in the per-record steps before `last`, as far as one that is cached or of another kind. A `mapPartitions` is
 * the last to be taken in, so that each of its records goes all the way before it makes the next.
 */
function computeFused(task: Task, last: ComputeStep, asPairs: boolean, demand: Demand): Stream {
  const steps: FusedStep[] = [];
  const sourceDemand = demand === 'few' ? demand : 'records';
  for (let step = last; ;) {
    const operator = operatorOf(task, step);
    if (operator.kind === 'mapPartitions') {
      const fn = task.reviver.revive<(...args: unknown[]) => unknown>(operator.fn);
      steps.unshift({ operator: { ...operator, kind: 'flatMap' }, fn: (args: unknown[]) => fn(...args) });
      const inputs = step.parents.map((parent) => {
        const waits = mayWait(task, parent);
        return { stream: openStep(task, parent, false, waits ? 'batches' : 'records'), mayWait: waits };
      });
      const input = partitionArguments(task, operator.withIndex ? [step.partition] : [], inputs);
      return fuse(task, input, steps, asPairs, demand);
    }
    steps.unshift({ operator: operator as RecordOperator, positions: step.input as Positions | undefined });
    const [source] = step.parents;
    if (isFlat(task, source, sourceDemand)) {
      const reads = readsOfLoop(steps[0].operator);
      return fuse(
        task,
        valuesRead(openFlat(task, source, false, sourceDemand, false, reads), reads),
        steps,
        asPairs,
        demand,
      );
    }
    const parent = task.spec.steps[source] as ComputeStep;
    if (!isFused(operatorOf(task, parent)) || steps.length === FUSED_OPERATORS_MAX)
      return fuse(task, openStep(task, source, false, sourceDemand), steps, asPairs, demand);
    step = parent;
  }
}

function isFused(operator: Operator): operator is RecordOperator | Extract<Operator, { kind: 'mapPartitions' }> {
  return isRecordOperator(operator) || operator.kind === 'mapPartitions';
}

function* concat(task: Task, parents: readonly number[], asPairs: boolean, demand: Demand): Stream {
  for (const parent of parents) yield* openStep(task, parent, asPairs, demand);
}

function* counted<T extends readonly { length: number }[]>(task: Task, source: Stream<T>, bytes = 0): Stream<T> {
  task.metrics.inputBytes += bytes;
  for (const batch of source) {
    if (batch instanceof Promise) {
      yield batch;
    } else {
      task.metrics.inputRecords += batch[0].length;
      yield batch;
    }
  }
}

const waitingSteps = new WeakMap<object, boolean>();

/** Whether a step or one before it is known to yield promises. */
function mayWait(task: Task, index: number): boolean {
  const step = task.spec.steps[index];
  if ('cached' in step) return false;
  let waits = waitingSteps.get(step);
  if (waits === undefined) {
    const operator = operatorOf(task, step);
    waits =
      operator.kind === 'mapAsync' ||
      operator.kind === 'pipe' ||
      (operator.kind === 'routine' && operator.waits) ||
      ('fn' in operator && operator.fn.isAsync) ||
      (operator.kind === 'files' && (step.input as FileSplit[]).some(isReadAsync)) ||
      step.parents.some((parent) => mayWait(task, parent));
    waitingSteps.set(step, waits);
  }
  return waits;
}
