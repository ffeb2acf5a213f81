/** Operators that work on whole partitions and need no keys. */
import { BATCH_RECORDS_MAX, boundedBatches, type Batch } from '../../core/codec/frames.js';
import { FiresteelError } from '../../core/errors.js';
import type { BatchFunction, RangeInput } from '../../core/plan/operators.js';
import { Spool } from '../spill/spool.js';
import type { Task } from '../thread/task.js';
import { drain, pull, rowsOf, type Stream, type Wait } from './stream.js';

export function* range([start, step, from, to]: RangeInput): Stream {
  for (let first = from; first < to; first += BATCH_RECORDS_MAX) {
    yield [numbers(start + first * step, step, Math.min(BATCH_RECORDS_MAX, to - first))];
  }
}

function numbers(first: number, step: number, count: number): number[] {
  // Two loops, because V8 remembers for each allocation whether it held floats, and integers must stay integers.
  if (Math.abs(first) + Math.abs(step * count) < 2 ** 31) {
    const small = new Array<number>(count);
    for (let i = 0; i < count; i++) small[i] = (first + i * step) | 0;
    return small;
  }
  const large = new Array<number>(count);
  for (let i = 0; i < count; i++) large[i] = first + i * step;
  return large;
}

export function* mapBatches(
  fn: BatchFunction<unknown, unknown, unknown>,
  partition: number,
  input: unknown,
  parent: Stream,
): Stream {
  const worker = fn(partition, input);
  for (const batch of parent) {
    const records = batch instanceof Promise ? void (yield batch) : worker.next(rowsOf(batch));
    // A generator's records may come singly, and then there is nothing to measure.
    if (records?.length === 1) yield [records];
    else if (records?.length) yield* boundedBatches([records]);
  }
  yield* boundedBatches([worker.end?.() ?? []]);
}

/** One record: the arguments of a `mapPartitions` function, which a fused loop then calls as it would `flatMap`'s. */
export function* partitionArguments(
  task: Task,
  leadingArguments: unknown[],
  inputs: readonly { stream: Stream; mayWait: boolean }[],
): Stream {
  const iterators: RecordIterator[] = [];
  for (const { stream, mayWait } of inputs)
    iterators.push(new RecordIterator(task, yield* withoutWaits(task, stream, mayWait)));
  yield [[[...leadingArguments, ...iterators]]];
}

/** A plain iterator cannot wait, so a stream that does is run to its end first. */
function* withoutWaits(task: Task, stream: Stream, mayWait: boolean): Generator<Wait, Iterator<Batch | Wait, void>> {
  const source = stream[Symbol.iterator]();
  const rest = { [Symbol.iterator]: () => source };
  // A function may return promises without being declared async. Its first record gives it away.
  const first = source.next();
  const whole = (function* (): Generator<Batch | Wait, void> {
    if (first.done) return;
    yield first.value;
    yield* rest;
  })();
  if (!mayWait && !(first.value instanceof Promise)) return whole;
  const spool = new Spool(task);
  yield* drain(whole, (batch) => spool.add(batch));
  return (function* (): Generator<Batch, void> {
    yield* spool.read();
    spool.dispose();
  })();
}

/** What has the iterator helpers, on the versions of Node that have them. */
const IteratorBase = function () {} as unknown as new () => object;
IteratorBase.prototype = Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object;

class RecordIterator extends IteratorBase implements IterableIterator<unknown> {
  #rows: unknown[] = [];
  #position = 0;
  readonly #task: Task;
  readonly #batches: Iterator<Batch | Wait>;

  constructor(task: Task, batches: Iterator<Batch | Wait>) {
    super();
    this.#task = task;
    this.#batches = batches;
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<unknown> {
    if (this.#position === this.#rows.length && !this.#refill()) return { value: undefined, done: true };
    return { value: this.#rows[this.#position++], done: false };
  }

  #refill(): boolean {
    try {
      const next = this.#batches.next();
      if (next.done) return false;
      if (next.value instanceof Promise) {
        throw new FiresteelError(
          'A function before mapPartitions returned a promise for only some records. Declare it `async`.',
        );
      }
      this.#rows = rowsOf(next.value);
      this.#position = 0;
      return true;
    } catch (error) {
      this.#task.brokenBy ??= { error };
      throw error;
    }
  }
}

export function* zip(left: Stream, right: Stream): Stream {
  const sides = [left, right].map((stream) => ({ batches: stream[Symbol.iterator](), rows: [] as unknown[] }));
  for (;;) {
    for (const side of sides) if (side.rows.length === 0) side.rows = rowsOf((yield* pull(side.batches)) ?? [[]]);
    const count = Math.min(sides[0].rows.length, sides[1].rows.length);
    if (count === 0) break;
    yield sides.map(({ rows }) => rows.slice(0, count));
    for (const side of sides) side.rows = side.rows.slice(count);
  }
  if (sides.every(({ rows }) => rows.length === 0)) return;
  throw new FiresteelError('zip needs equally many records in each pair of partitions. Join on zipWithIndex instead.');
}
