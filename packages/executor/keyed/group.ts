/** groupByKey and cogroup. */
import { valuesOf } from '../../core/codec/assemble.js';
import { BATCH_RECORDS_MAX } from '../../core/codec/frames.js';
import { tuplesOf, vectorOf, type Vector } from '../../core/codec/vectors.js';
import { sum } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { formatBytes, plural, preview } from '../../core/text.js';
import { estimateElements } from '../../core/values/size.js';
import { concatenated, positionsBetween } from '../columns/arrays.js';
import { takeBatches } from '../columns/take.js';
import type { PairVectors, Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { GroupTable, type Grouped } from './group-table.js';
import { load } from './load.js';
import { HOT_PART } from './overflow.js';

/** One group cannot be spilled, so it may outgrow the task's budget, up to this share of its thread's memory. */
const ONE_GROUP_MEMORY_SHARE = 0.6;

export function* group(
  task: Task,
  inputs: readonly Stream<PairVectors>[],
  nested: boolean,
  level = 0,
): Stream<PairVectors> {
  const lease = task.memory.lease();
  const loaded = yield* load(task, inputs, lease, level);
  if ('table' in loaded) {
    yield* groupsOf(task, loaded.table, inputs.length, nested);
    return lease.release();
  }
  const { overflows } = loaded;
  const part = (index: number): Iterable<PairVectors>[] => overflows.map((overflow) => overflow.read(index));
  for (let index = 0; index < HOT_PART; index++) yield* group(task, part(index), nested, level + 1);
  yield* groupsOf(task, loadOneGroup(task, part(HOT_PART)), inputs.length, nested);
  for (const overflow of overflows) overflow.dispose();
}

function loadOneGroup(task: Task, inputs: readonly Iterable<PairVectors>[]): GroupTable {
  const table = new GroupTable(task.reviver, inputs.length);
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

function* groupsOf(task: Task, table: GroupTable, sideCount: number, nested: boolean): Generator<PairVectors, void> {
  const { index } = table;
  const sides = Array.from({ length: sideCount }, (_, side) => new GroupReader(table.takeGroups(side)));
  for (let first = 0; first < index.size;) {
    const count = sum(sides.map((side) => side.sizeOf(first)));
    if (count > BATCH_RECORDS_MAX)
      checkGroup(task, index.keyOf(first), count, sum(sides.map((side) => side.bytesOf(first))));
    const end = Math.min(first + index.keysPerBatch, ...sides.map((side) => side.endOfBatch(first)), index.size);
    const groups = sides.map((side) => vectorOf(side.read(first, end)));
    yield [index.keysOf(positionsBetween(first, end)), nested ? tuplesOf(groups) : groups[0]];
    first = end;
  }
}

/** Reads one side's groups in order, making their values a bounded batch at a time. */
class GroupReader {
  private readonly batches: Iterator<Vector[], void>;
  private batch: unknown[] = [];
  /** Where `batch` starts, in the order. */
  private offset = 0;
  private pending: unknown[] | undefined;

  constructor(private readonly side: Grouped) {
    this.batches = takeBatches([[side.values, side.order]]);
  }

  sizeOf(id: number): number {
    return this.side.starts[id + 1] - this.side.starts[id];
  }

  /** As objects: a group that fitted while it was flat may not then. */
  bytesOf(id: number): number {
    const { values, order, starts } = this.side;
    const { value: sample } = takeBatches([[values, order.subarray(starts[id], starts[id + 1])]]).next();
    return sample ? (estimateElements(valuesOf(sample[0])) * this.sizeOf(id)) / sample[0].length : 0;
  }

  /** After `first`, the first group that is not in the batch where `first` ends. It reads that group. */
  endOfBatch(first: number): number {
    const { starts } = this.side;
    this.pending = this.group(first);
    const last = Math.min(starts.length - 2, first + BATCH_RECORDS_MAX);
    let end = first + 1;
    while (end < last && starts[end + 1] <= this.offset + this.batch.length) end++;
    return end;
  }

  /** The groups from `first` up to `end`, which is at most what `endOfBatch` gave. */
  read(first: number, end: number): unknown[][] {
    const { batch, offset } = this;
    const { starts } = this.side;
    const groups = new Array<unknown[]>(end - first);
    groups[0] = this.pending as unknown[];
    this.pending = undefined;
    for (let id = first + 1; id < end; id++)
      groups[id - first] = batch.slice(starts[id] - offset, starts[id + 1] - offset);
    return groups;
  }

  private group(id: number): unknown[] {
    const [from, to] = [this.side.starts[id], this.side.starts[id + 1]];
    const pieces = [this.batch.slice(from - this.offset, to - this.offset)];
    while (this.offset + this.batch.length < to) {
      this.offset += this.batch.length;
      this.batch = valuesOf((this.batches.next().value as Vector[])[0]);
      pieces.push(this.batch.slice(0, to - this.offset));
    }
    return concatenated(pieces.filter((piece) => piece.length > 0));
  }
}
