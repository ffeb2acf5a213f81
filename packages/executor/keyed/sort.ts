/** A stable external sort: runs that fit in memory are sorted and spilled, and then merged. */
import { valuesOf } from '../../core/codec/assemble.js';
import { compareKeys } from '../../core/values/order.js';
import { positionsBetween, TABLE_RECORDS_MAX } from '../columns/arrays.js';
import { concat } from '../columns/concat.js';
import { HeldColumn } from '../columns/held-column.js';
import { take, takeBatches } from '../columns/take.js';
import { drain, vectorsIn, type PairVectors, type Stream } from '../pipeline/stream.js';
import { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';
import { sortOrder } from './sort-order.js';

/** Four words for the radix sort, and two slots while the columns are joined. */
const BYTES_PER_RECORD = 32;

/** Each run being merged holds a batch or two and a read buffer. */
const MERGE_WIDTH_MAX = 64;

/** A round of a merge reads at least this many batches. */
const ROUND_BATCHES_MIN = 4;

export function* sort(task: Task, input: Stream<PairVectors>, ascending: boolean): Stream<PairVectors> {
  const lease = task.memory.lease();
  const [keys, values] = columnsFor(task);
  const fits = (): boolean =>
    lease.fits(keys.bytes + values.bytes + keys.length * BYTES_PER_RECORD) && keys.length < TABLE_RECORDS_MAX;
  const sorted = (): Iterable<PairVectors> => {
    const pairs = [keys.take(), values.take()] as const;
    return inOrder(pairs, sortOrder(pairs[0], ascending));
  };
  let runs: Buckets[] = [];
  yield* drain(input, (pairs) => {
    if (keys.length > 0 && !fits()) runs.push(spilled(task, sorted()));
    keys.add(pairs[0]);
    values.add(pairs[1]);
  });
  fits();
  if (runs.length === 0) {
    yield* sorted();
    return lease.release();
  }
  runs.push(spilled(task, sorted()));
  lease.release();
  while (runs.length > MERGE_WIDTH_MAX) {
    const wider: Buckets[] = [];
    while (runs.length > 0) wider.push(spilled(task, merge(task, runs.splice(0, MERGE_WIDTH_MAX), ascending)));
    runs = wider;
  }
  yield* merge(task, runs, ascending);
}

/** The radix sort needs the keys flat, however long they are. */
function columnsFor({ reviver }: Task): [keys: HeldColumn, values: HeldColumn] {
  return [new HeldColumn(reviver, Infinity), new HeldColumn(reviver)];
}

function inOrder(pairs: PairVectors, order: Int32Array): Iterable<PairVectors> {
  return takeBatches(pairs.map((column) => [column, order])) as Iterable<unknown> as Iterable<PairVectors>;
}

function spilled(task: Task, batches: Iterable<PairVectors>): Buckets {
  const run = new Buckets(task, 1);
  for (const batch of batches) run.add(batch);
  run.seal();
  return run;
}

/** A run that is being merged. */
class Cursor {
  /** What has been read and not yet passed on. */
  readonly columns: readonly HeldColumn[];
  /** The last key that has been read. Those still on disk come after it. */
  lastKey: unknown;
  isDone = false;
  private readonly batches: Iterator<PairVectors, void>;

  constructor(task: Task, run: Buckets) {
    this.columns = columnsFor(task);
    this.batches = vectorsIn(task, run.frames(0));
    this.read();
  }

  read(): void {
    const { value: pairs } = this.batches.next();
    if (!pairs) return void (this.isDone = true);
    this.columns.forEach((column, n) => column.add(pairs[n]));
    [this.lastKey] = valuesOf(take(pairs[0], Int32Array.of(pairs[0].length - 1)));
  }
}

/**
 * In rounds, with no record made. A round reads on in the runs that lag, sorts all that has been read, and passes it on
 * as far as the first record that is the last read of its run. Of equal keys, those of an earlier run go first.
 */
function* merge(task: Task, runs: readonly Buckets[], ascending: boolean): Generator<PairVectors, void> {
  const cursors = runs.map((run) => new Cursor(task, run));
  const direction = ascending ? 1 : -1;
  const lagging = (): Cursor | undefined =>
    cursors.reduce<Cursor | undefined>(
      (least, each) =>
        each.isDone || (least && direction * compareKeys(each.lastKey, least.lastKey) >= 0) ? least : each,
      undefined,
    );
  for (let isLast = false; !isLast;) {
    for (let read = 0; read < Math.max(ROUND_BATCHES_MIN, runs.length / 2); read++) lagging()?.read();
    const limiting = lagging();
    const held = cursors.map(({ columns }) => columns.map((column) => column.take()));
    const pairs = [concat(held.map(([keys]) => keys)), concat(held.map(([, values]) => values))] as const;
    const order = sortOrder(pairs[0], ascending);
    let end = 0;
    const ends = held.map(([keys]) => (end += keys.length));
    const passed = limiting ? order.indexOf(ends[cursors.indexOf(limiting)] - 1) + 1 : order.length;
    const isLeft = new Uint8Array(order.length);
    for (let i = passed; i < order.length; i++) isLeft[order[i]] = 1;
    held.forEach((own, run) => {
      const { length } = own[0];
      const first = isLeft.subarray(ends[run] - length, ends[run]).indexOf(1);
      if (first >= 0)
        own.forEach((vector, n) => cursors[run].columns[n].add(take(vector, positionsBetween(first, length))));
    });
    held.length = 0;
    yield* inOrder(pairs, order.subarray(0, passed));
    isLast = !limiting;
  }
  for (const run of runs) run.dispose();
}
