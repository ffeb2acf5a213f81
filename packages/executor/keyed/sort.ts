/** A stable external sort: runs that fit in memory are sorted and spilled, and then merged. */
import { boundedBatches, recordsPerBatch, type Batch } from '../../core/codec/frames.js';
import { flattened, vectorOf } from '../../core/codec/vectors.js';
import { compareKeys } from '../../core/values/order.js';
import { TABLE_RECORDS_MAX } from '../columns/arrays.js';
import { drain, nextLimit, type PairVectors, type Stream } from '../pipeline/stream.js';
import { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';
import { HeldColumn, pick, VALUE_WIDTH_MAX } from '../columns/held-column.js';
import { sortOrder } from './sort-order.js';

/** Four words for the radix sort, and two slots while the columns are joined. */
const BYTES_PER_RECORD = 32;

/** Each run being merged holds a batch and a read buffer. */
const MERGE_WIDTH_MAX = 64;

export function* sort(task: Task, input: Stream<PairVectors>, ascending: boolean): Stream {
  const lease = task.memory.lease();
  const [keys, values] = [new HeldColumn(), new HeldColumn(VALUE_WIDTH_MAX)];
  const fits = (): boolean =>
    lease.fits(keys.bytes + values.bytes + keys.length * BYTES_PER_RECORD) && keys.length < TABLE_RECORDS_MAX;
  const sorted = (): Iterable<Batch> => inOrder(keys, values, ascending);
  let runs: Buckets[] = [];
  yield* drain(input, (pairs) => {
    if (keys.length > 0 && !fits()) runs.push(spilled(task, sorted()));
    // The radix sort needs them flat.
    keys.add(flattened(pairs[0]));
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
    while (runs.length > 0) wider.push(spilled(task, merge(runs.splice(0, MERGE_WIDTH_MAX), ascending)));
    runs = wider;
  }
  yield* merge(runs, ascending);
}

function* inOrder(keys: HeldColumn, values: HeldColumn, ascending: boolean): Generator<Batch, void> {
  if (keys.length === 0) return;
  const limit = recordsPerBatch(keys.length, keys.bytes + values.bytes);
  const columns = [keys.take(), values.take()];
  const order = sortOrder(columns[0], ascending);
  for (let from = 0; from < order.length; from += limit)
    yield* boundedBatches(columns.map((column) => pick(column, order.subarray(from, from + limit))));
}

function spilled(task: Task, batches: Iterable<Batch>): Buckets {
  const run = new Buckets(task, 1);
  for (const batch of batches) run.add(batch.map(vectorOf));
  run.seal();
  return run;
}

class Cursor {
  key: unknown;
  private batch: Batch = [[], []];
  private position = -1;

  /** Of equal keys, the one from the run of lower `rank` goes first. */
  constructor(
    private readonly batches: Iterator<Batch, void>,
    readonly rank: number,
  ) {}

  get value(): unknown {
    return this.batch[1][this.position];
  }

  /** Returns false at the end of the run. */
  advance(): boolean {
    if (++this.position === this.batch[0].length) {
      const next = this.batches.next();
      if (next.done) return false;
      this.batch = next.value;
      this.position = 0;
    }
    this.key = this.batch[0][this.position];
    return true;
  }
}

function* merge(runs: readonly Buckets[], ascending: boolean): Generator<Batch, void> {
  const direction = ascending ? 1 : -1;
  const compare = (a: Cursor, b: Cursor): number => direction * compareKeys(a.key, b.key) || a.rank - b.rank;
  // A sorted array is a heap already.
  const heap = runs
    .map((run, rank) => new Cursor(run.read(0), rank))
    .filter((cursor) => cursor.advance())
    .sort(compare);
  for (let limit = 1; heap.length > 0;) {
    const batch = takeSmallest(heap, limit, compare);
    limit = nextLimit(batch, limit);
    yield batch;
  }
  for (const run of runs) run.dispose();
}

function takeSmallest(heap: Cursor[], count: number, compare: (a: Cursor, b: Cursor) => number): Batch {
  const keys: unknown[] = [];
  const values: unknown[] = [];
  while (keys.length < count && heap.length > 0) {
    let sinking = heap[0];
    keys.push(sinking.key);
    values.push(sinking.value);
    if (!sinking.advance()) sinking = heap.pop() as Cursor;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && compare(heap[child + 1], heap[child]) < 0) child++;
      if (compare(sinking, heap[child]) < 0) break;
      heap[at] = heap[child];
      at = child;
    }
    if (heap.length > 0) heap[at] = sinking;
  }
  return [keys, values];
}
