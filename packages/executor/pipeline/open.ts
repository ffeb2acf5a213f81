/** Turns a task's steps into a stream of batches. */
import { readFrames } from '../../core/codec/frames.js';
import { isReadAsync } from '../../core/files/inputs.js';
import type {
  FileSplit,
  Operator,
  Positions,
  RangeInput,
  RecordOperator,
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
import { mapAsync } from './map-async.js';
import { mapBatches, partitionArguments, range, zip } from './partition-operators.js';
import { pipe } from './pipe.js';
import type { Routine } from './routine.js';
import {
  decoded,
  flatMapStream,
  inRepeatableBatches,
  valuesIn,
  vectorsIn,
  vectorsOf,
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
  const step = task.spec.steps[index];
  if ('cached' in step) return readCached(task, step, asViews);
  return step.keep
    ? computeAndKeep(task, step, step.keep, asViews, () => compute(task, step, false, 'batches'))
    : compute(task, step, asPairs, demand);
}

/** Pairs that come straight from a shuffle or an operator by key are left flat. */
export function openVectors(task: Task, index: number): Stream<PairVectors> {
  const step = task.spec.steps[index];
  if (!('cached' in step || step.keep)) {
    const operator = operatorOf(task, step);
    if (operator.kind === 'shuffled') return vectorsIn(task, readShuffle(task, step.input as ShuffleInput));
    if (isKeyed(operator)) return computeKeyed(task, step, operator);
  }
  return flatMapStream(openStep(task, index, true), (batch) => [vectorsOf(batch)]);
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
    case 'slice':
      return counted(task, readFrames(input as Uint8Array, task.reviver), (input as Uint8Array).length);
    case 'range':
      return counted(task, range(input as RangeInput));
    case 'files':
      return counted(task, readFiles(task, operator.format, input as FileSplit[]));
    case 'shuffled':
      return decoded(task, readShuffle(task, input as ShuffleInput));
    case 'concat':
      return concat(task, parents, asPairs, demand);
    case 'zip':
      return zip(rows(demand, 0), rows(demand, 1));
    case 'cartesian':
      return valuesIn(cartesian(task, rows(passed), rows('batches', 1)));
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
      return valuesIn(computeKeyed(task, step, operator));
  }
}

type KeyedOperator = Extract<Operator, { kind: (typeof KEYED_KINDS)[number] }>;

const KEYED_KINDS = ['combine', 'group', 'join', 'broadcastJoin', 'sort'] as const;

function isKeyed(operator: Operator): operator is KeyedOperator {
  return KEYED_KINDS.some((kind) => kind === operator.kind);
}

function computeKeyed(task: Task, { parents, input }: ComputeStep, operator: KeyedOperator): Stream<PairVectors> {
  const inputs = parents.map((parent) => openVectors(task, parent));
  switch (operator.kind) {
    case 'combine':
      return combine(task, operator, inputs[0]);
    case 'group':
      return group(task, inputs, operator.nested);
    case 'join':
      return join(task, inputs[0], inputs[1], operator.type);
    case 'broadcastJoin':
      return broadcastJoin(task, inputs[0], input as string, operator.type);
    case 'sort':
      return sort(task, inputs[0], operator.ascending);
  }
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
    const parent = task.spec.steps[source];
    if ('cached' in parent || parent.keep || !isFused(operatorOf(task, parent)) || steps.length === FUSED_OPERATORS_MAX)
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

function* counted(task: Task, source: Stream, bytes = 0): Stream {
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
