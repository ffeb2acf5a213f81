/** groupByKey and cogroup. */
import { BATCH_RECORDS_MAX, boundedBatches, type Batch } from '../../core/codec/frames.js';
import { FiresteelError } from '../../core/errors.js';
import { formatBytes, plural, preview } from '../../core/text.js';
import { drain, pairsOf, type Stream, type Wait } from '../pipeline/stream.js';
import type { Lease } from '../thread/memory.js';
import type { Task } from '../thread/task.js';
import { GroupTable } from './group-table.js';
import { HOT_PART, Overflow } from './overflow.js';

/** One group cannot be spilled, so it may outgrow the task's budget, up to this share of its thread's memory. */
const ONE_GROUP_MEMORY_SHARE = 0.6;

/** The inputs in one table if they fit, or else each cut into parts on disk. */
export type Loaded =
  { readonly table: GroupTable } | { readonly overflows: Overflow[]; readonly hot: { readonly key: unknown } };

export function* load(task: Task, inputs: readonly Stream[], lease: Lease, level: number): Generator<Wait, Loaded> {
  let loaded: Loaded = { table: new GroupTable(inputs.length) };
  for (const [side, input] of inputs.entries()) {
    yield* drain(input, (batch) => {
      // A side's first batch always fits, however small the budget, so the cutting comes to an end.
      if ('table' in loaded && loaded.table.has(side) && !lease.fits(loaded.table.bytes)) {
        loaded = spill(task, loaded.table, inputs.length, level);
        lease.release();
      }
      if ('table' in loaded) loaded.table.add(side, pairsOf(batch));
      else loaded.overflows[side].add(pairsOf(batch));
    });
  }
  const result = loaded as Loaded;
  if ('table' in result) lease.fits(result.table.bytes);
  else for (const overflow of result.overflows) overflow.seal();
  return result;
}

function spill(task: Task, table: GroupTable, sides: number, level: number): Loaded {
  const hot = table.hottest();
  const overflows = Array.from({ length: sides }, (_, side) => {
    const overflow = new Overflow(task, level, hot);
    for (const pairs of table.takePairs(side)) overflow.add(pairs);
    return overflow;
  });
  return { overflows, hot };
}

export function* group(task: Task, inputs: readonly Stream[], nested: boolean, level = 0): Stream {
  const lease = task.memory.lease();
  const loaded = yield* load(task, inputs, lease, level);
  if ('table' in loaded) {
    yield* groupsOf(loaded.table, inputs.length, nested);
    return lease.release();
  }
  const { overflows } = loaded;
  const part = (index: number): Iterable<Batch>[] => overflows.map((overflow) => overflow.read(index));
  for (let index = 0; index < HOT_PART; index++) yield* group(task, part(index), nested, level + 1);
  yield* groupsOf(loadOneGroup(task, part(HOT_PART)), inputs.length, nested);
  for (const overflow of overflows) overflow.dispose();
}

function loadOneGroup({ config }: Task, inputs: readonly Iterable<Batch>[]): GroupTable {
  const bytesMax = (ONE_GROUP_MEMORY_SHARE * config.memoryBytes) / config.cores;
  const table = new GroupTable(inputs.length);
  for (const [side, input] of inputs.entries()) {
    for (const batch of input) {
      if (table.bytes > bytesMax) {
        throw new FiresteelError(
          `The values of the key ${preview(table.index.keys[0])} do not fit in memory: the first ` +
            `${plural(table.records, 'value')} take over ${formatBytes(bytesMax)}. Use reduceByKey, aggregateByKey or ` +
            'repartitionAndSortWithinPartitions, which never hold a whole group, or raise --executor-memory.',
        );
      }
      table.add(side, pairsOf(batch));
    }
  }
  return table;
}

function* groupsOf(table: GroupTable, sideCount: number, nested: boolean): Generator<Batch, void> {
  const { keys } = table.index;
  const sides = Array.from({ length: sideCount }, (_, side) => {
    const { values, starts } = table.takeGroups(side);
    return (id: number): unknown[] => values.slice(starts[id], starts[id + 1]);
  });
  for (let first = 0; first < keys.length; first += BATCH_RECORDS_MAX) {
    const some = keys.slice(first, first + BATCH_RECORDS_MAX);
    yield* boundedBatches([
      some,
      some.map((_, i) => (nested ? sides.map((valuesOf) => valuesOf(first + i)) : sides[0](first + i))),
    ]);
  }
}
