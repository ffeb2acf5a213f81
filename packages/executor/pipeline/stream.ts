/**
 * Operators pull batches from one another synchronously, which is what lets `mapPartitions` hand users a plain
 * iterator. One that has to wait yields a promise in place of a batch. Each operator passes it on, the task awaits
 * it, and then pulls again.
 */
import { valuesOf } from '../../core/codec/assemble.js';
import { batchLimit, viewFrame, type Batch } from '../../core/codec/frames.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import type { Task } from '../thread/task.js';

export type Wait = Promise<unknown>;

/** It never yields an empty batch. */
export type Stream<T = Batch> = Iterable<T | Wait, void, void>;

export type Pairs = readonly [keys: unknown[], values: unknown[]];

/** Pairs for an operator that holds them. They are valid until it pulls the next. */
export type PairVectors = readonly [keys: Vector, values: Vector];

/** Batches as vectors, each valid until the next is pulled. */
export type FlatStream = Stream<readonly Vector[]>;

/** `await`, for use with `yield*`. */
export function* settle<T>(promise: PromiseLike<T>): Generator<Wait, T> {
  let result: { value: T } | { error: unknown } | undefined;
  yield Promise.resolve(promise).then(
    (value) => (result = { value }),
    (error: unknown) => (result = { error }),
  );
  if (result && 'value' in result) return result.value;
  throw result?.error;
}

/** Hands each item to `consume`, for use with `yield*`. */
export function* drain<T>(stream: Stream<T>, consume: (item: T) => void): Generator<Wait, void> {
  for (const item of stream) {
    if (item instanceof Promise) yield item;
    else consume(item);
  }
}

/** The stream of all that `expand` gives for each item. */
export function* flatMapStream<T, U>(stream: Stream<T>, expand: (item: T) => Stream<U>): Stream<U> {
  for (const item of stream) {
    if (item instanceof Promise) yield item;
    else yield* expand(item);
  }
}

/** The next item, or undefined at the end, for use with `yield*`. */
export function* pull<T>(iterator: Iterator<T | Wait>): Generator<Wait, T | undefined> {
  for (let next = iterator.next(); !next.done; next = iterator.next()) {
    if (!(next.value instanceof Promise)) return next.value;
    yield next.value;
  }
  return undefined;
}

/** Batches start small and grow, so that `take` computes little and a batch of large records stays small. */
export function nextLimit(batch: Batch, limit: number): number {
  return Math.min(limit * 8, batchLimit(batch));
}

/**
 * For records that come in batches cut by timing. Spills and checksums follow the batches, so these are cut by the
 * records alone, and a task that runs again gives the same bytes.
 */
export function* inRepeatableBatches(stream: Stream): Stream {
  let rows: unknown[] = [];
  let limit = 1;
  yield* flatMapStream(stream, function* (batch) {
    for (const row of rowsOf(batch)) {
      if (rows.push(row) < limit) continue;
      const full = [rows];
      [rows, limit] = [[], nextLimit(full, limit)];
      yield full;
    }
  });
  if (rows.length > 0) yield [rows];
}

export function rowsOf(batch: Batch): unknown[] {
  if (batch.length === 1) return batch[0];
  const [keys, values] = batch;
  const rows = new Array<unknown>(keys.length);
  for (let i = 0; i < keys.length; i++) rows[i] = [keys[i], values[i]];
  return rows;
}

export function pairsOf(batch: Batch): Pairs {
  if (batch.length === 2) return batch as Pairs;
  const [rows] = batch;
  const keys = new Array<unknown>(rows.length);
  const values = new Array<unknown>(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (!Array.isArray(row) || row.length !== 2) throw notAPair(row);
    keys[i] = row[0];
    values[i] = row[1];
  }
  return [keys, values];
}

export function* viewsIn({ reviver }: Task, frames: Iterable<Buffer>): Generator<Vector[], void> {
  for (const frame of frames) yield viewFrame(frame, reviver);
}

export function* vectorsIn(task: Task, frames: Iterable<Buffer>): Generator<PairVectors, void> {
  for (const columns of viewsIn(task, frames)) yield pairVectorsOf(columns);
}

export function pairVectorsOf(columns: readonly Vector[]): PairVectors {
  const [first] = columns;
  const pair = columns.length === 1 && first.kind === 'fields' && first.form === 'tuple' ? first.fields : columns;
  if (pair.length === 2) return [pair[0], pair[1]];
  const [keys, values] = pairsOf([valuesOf(first)]);
  return [vectorOf(keys), vectorOf(values)];
}

export function asVectors(stream: Stream): Stream<Vector[]> {
  return flatMapStream(stream, (batch) => [batch.map(vectorOf)]);
}

export function valuesIn(stream: Stream<readonly Vector[]>): Stream {
  return flatMapStream(stream, (vectors) => [vectors.map(valuesOf)]);
}

export function notAPair(record: unknown): Error {
  return new FiresteelError(
    `An operation by key met ${preview(record)}, which is not a [key, value] pair. Use map or keyBy first.`,
  );
}
