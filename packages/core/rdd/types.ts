import type { Partitioner } from './partitioners.js';

export type Pair<K, V> = readonly [key: K, value: V];

/** Any type at all. Naming a tuple in it makes TypeScript infer `[word, 1]` as a pair and not as an array. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export type Inferred = [unknown, unknown] | {} | null | undefined | void;

/** `T`, with a pair inferred as a pair. Unlike `Inferred`, it lets `0` be inferred as a number. */
export type Total<T> = T | [never, never];

/** A function's result may be a promise or any other thenable. Executors await it before they go on to the next record. */
export type MaybePromise<T> = T | PromiseLike<T>;

/** Many records, from a function that may be async or an async generator. */
export type Records<T> = MaybePromise<Iterable<T> | AsyncIterable<T>>;

/** A number of partitions to hash keys into, or a partitioner. */
export type Partitioning<K> = number | Partitioner<NoInfer<K>>;

/** As in PySpark: gives any whole number for a key, whose remainder by the number of partitions places it. */
export type PartitionFunc<K> = (key: NoInfer<K>) => number | bigint;

export interface ActionOptions {
  /** Cancels the action, which then rejects with a `JobCancelledError`. */
  signal?: AbortSignal;
}

export interface SaveOptions extends ActionOptions {
  /** Replace what is at the path. It stays whole until the new output is complete. */
  overwrite?: boolean;
}

export interface TextSaveOptions extends SaveOptions {
  compression?: 'gzip' | 'zstd' | 'none';
}
