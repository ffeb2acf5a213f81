/** groupByKey and cogroup. */
import { BATCH_RECORDS_MAX, boundedBatches, type Batch } from '../../core/codec/frames.js';
import { sum } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { formatBytes, plural, preview } from '../../core/text.js';
import { estimateElements } from '../../core/values/size.js';
import { positionsBetween } from '../columns/arrays.js';
import type { PairVectors, Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { GroupTable, type Grouped } from './group-table.js';
import { pick } from '../columns/held-column.js';
import { load } from './load.js';
import { HOT_PART } from './overflow.js';

/** One group cannot be spilled, so it may outgrow the task's budget, up to this share of its thread's memory. */
const ONE_GROUP_MEMORY_SHARE = 0.6;

export function* group(task: Task, inputs: readonly Stream<PairVectors>[], nested: boolean, level = 0): Stream {
  const lease = task.memory.lease();
  const loaded = yield* load(task, inputs, lease, level);
  if ('table' in loaded) {
    yield* groupsOf(task, loaded.table, inputs.length, nested);
    return lease.release();
  }
  const { overflows } = loaded;
  const part = (index: number): Iterable<PairVectors>[] => overflows.map((overflow) => overflow.readVectors(index));
  for (let index = 0; index < HOT_PART; index++) yield* group(task, part(index), nested, level + 1);
  yield* groupsOf(task, loadOneGroup(task, part(HOT_PART)), inputs.length, nested);
  for (const overflow of overflows) overflow.dispose();
}

function loadOneGroup(task: Task, inputs: readonly Iterable<PairVectors>[]): GroupTable {
  const table = new GroupTable(inputs.length);
  for (const [side, input] of inputs.entries()) {
    for (const pairs of input) {
      if (table.records > 0) checkGroup(task, table.index.keyOf(0), table.records, table.bytes);
      table.add(side, pairs);
    }
  }
  return table;
}

function checkGroup({ config }: Task, key: unknown, count: number, bytes: number): void {
  const bytesMax = (ONE_GROUP_MEMORY_SHARE * config.memoryBytes) / config.cores;
  if (bytes <= bytesMax) return;
  throw new FiresteelError(
    `The values of the key ${preview(key)} do not fit in memory: the first ${plural(count, 'value')} take over ` +
      `${formatBytes(bytesMax)}. Use reduceByKey, aggregateByKey or repartitionAndSortWithinPartitions, which never ` +
      'hold a whole group, or raise --executor-memory.',
  );
}

function* groupsOf(task: Task, table: GroupTable, sideCount: number, nested: boolean): Generator<Batch, void> {
  const { index } = table;
  const sides = Array.from({ length: sideCount }, (_, side) => table.takeGroups(side));
  const valuesBefore = (id: number): number => sides.reduce((count, { starts }) => count + starts[id], 0);
  for (let first = 0, end = 1; first < index.size; first = end++) {
    const limit = valuesBefore(first) + BATCH_RECORDS_MAX;
    while (end < index.size && valuesBefore(end + 1) <= limit) end++;
    if (valuesBefore(end) > limit) {
      const bytes = sum(sides.map((side) => bytesAsObjects(side, first)));
      checkGroup(task, index.keyOf(first), valuesBefore(end) - valuesBefore(first), bytes);
    }
    const groups = sides.map((side) => arraysOf(side, first, end));
    const values = nested ? groups[0].map((_, i) => groups.map((arrays) => arrays[i])) : groups[0];
    yield* boundedBatches([index.keysOf(positionsBetween(first, end)), values]);
  }
}

/** A group that fitted while it was flat may not once it is decoded. */
function bytesAsObjects({ values, order, starts }: Grouped, id: number): number {
  const positions = order.subarray(starts[id], starts[id + 1]);
  const sample = pick(values, positions.subarray(0, BATCH_RECORDS_MAX));
  return (estimateElements(sample) * positions.length) / Math.max(1, sample.length);
}

/** The groups of the keys from `first` up to `end`. */
function arraysOf({ values, order, starts }: Grouped, first: number, end: number): unknown[][] {
  const offset = starts[first];
  const all = pick(values, order.subarray(offset, starts[end]));
  if (end === first + 1) return [all];
  const arrays = new Array<unknown[]>(end - first);
  for (let id = first; id < end; id++) arrays[id - first] = all.slice(starts[id] - offset, starts[id + 1] - offset);
  return arrays;
}
