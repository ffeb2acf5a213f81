/** The primitives that executors run. Every RDD method is built from these. */
import type { Shipped } from '../closures/format.js';
import type { FileVersion } from '../files/version.js';
import type { Position } from '../closures/inspector.js';

/** Operators on single records. A run of them is fused into one loop. */
export type RecordOperator =
  | {
      readonly kind: 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy' | 'foreach';
      readonly fn: Shipped;
      readonly site?: Position;
    }
  | { readonly kind: 'keys' | 'values' };

/** Where a partition's records stand in the whole RDD. `expected` is the count that later partitions were told of. */
export interface Positions {
  readonly first: number;
  readonly expected?: number;
}

/** `anti` keeps the left records that have no partner. */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'anti';

/** What to do with a JSON integer that a number cannot hold exactly. */
export type LargeIntegers = 'error' | 'bigint' | 'round';

export type FileFormat =
  | { readonly kind: 'text' | 'wholeText'; readonly encoding: string }
  | {
      readonly kind: 'jsonLines';
      readonly encoding: string;
      readonly largeIntegers: LargeIntegers;
      readonly multiLine: boolean;
    }
  | { readonly kind: 'binary' }
  | { readonly kind: 'fixed'; readonly recordLength: number }
  /** `classes` is an object of constructors by name. Without it, class ids are those of this application. */
  | { readonly kind: 'objects'; readonly classes?: Shipped };

/** The comments give each operator's input, which differs by partition and travels with the task. */
export type Operator =
  /** `Positions`, if the function takes an index. So for `mapAsync`. */
  | RecordOperator
  /** Frames. */
  | { readonly kind: 'slice' }
  /** `RangeInput`. */
  | { readonly kind: 'range' }
  /** `FileSplit[]`. */
  | { readonly kind: 'files'; readonly format: FileFormat }
  /** `ShuffleInput`. */
  | { readonly kind: 'shuffled' }
  /** The parents, one after the other. */
  | { readonly kind: 'concat' }
  | { readonly kind: 'zip' | 'cartesian' }
  | { readonly kind: 'mapPartitions'; readonly fn: Shipped; readonly withIndex: boolean; readonly site?: Position }
  /** Whatever its `BatchFunction` takes. With `streams`, it keeps no record from one batch to the next. */
  | { readonly kind: 'mapBatches'; readonly fn: Shipped; readonly streams?: boolean }
  /** Whatever its `Routine` takes. It is how libraries add operators of their own. */
  | { readonly kind: 'routine'; readonly fn: Shipped; readonly args: Shipped; readonly waits: boolean }
  | { readonly kind: 'mapAsync'; readonly fn: Shipped; readonly concurrency: number }
  | { readonly kind: 'pipe'; readonly command: readonly string[]; readonly env: Readonly<Record<string, string>> }
  /** `SampleInput`. It gives one `KeySample` of its parent's records, or null if a partial one would not do. */
  | { readonly kind: 'sample' }
  | CombineOperator
  /** With `nested`, each value is an array that holds one array for each parent. */
  | { readonly kind: 'group'; readonly nested: boolean }
  | { readonly kind: 'join'; readonly type: JoinType }
  /** The id of the blob that holds the right side. */
  | { readonly kind: 'broadcastJoin'; readonly type: 'inner' | 'left' }
  | { readonly kind: 'sort'; readonly ascending: boolean };

export interface CombineOperator {
  readonly kind: 'combine';
  /** Without it, a key's first value is its combiner. */
  readonly create?: Shipped;
  readonly add: Shipped;
  /** Joins combiners that were spilled apart. Without it a key may come out more than once, as a map side allows. */
  readonly merge?: Shipped;
}

export interface SampleInput {
  readonly size: number;
  /** Only some of the records need be computed. */
  readonly isPartial: boolean;
}

export interface KeySample {
  /** How many records the sample stands for. */
  readonly count: number;
  readonly sample: unknown[];
}

/** Works through one partition, a batch at a time. */
export type BatchFunction<T, U, Input = undefined> = (
  partition: number,
  input: Input,
) => { next(records: T[]): U[] | void; end?(): U[] };

/** The numbers `start + i * step` for i from `from` up to `to`. */
export type RangeInput = readonly [start: number, step: number, from: number, to: number];

export type Compression = 'gzip' | 'zstd' | 'bzip2';

export interface FileSplit {
  readonly path: string;
  /** The split owns the records that start in [start, end). */
  readonly start: number;
  readonly end: number;
  readonly fileSize: number;
  /** A file that has one is never cut. */
  readonly compression: Compression | undefined;
  readonly version: FileVersion;
  /** Set when the file is shipped with the application, under this name. */
  readonly shippedAs?: string;
}

/** Frames in a file that a worker serves. */
export interface Block {
  readonly worker: string;
  readonly file: string;
  readonly offset: number;
  readonly length: number;
  /** The frames themselves, of a map output that was too small for a file. */
  readonly bytes?: Uint8Array;
}

export interface ShuffleInput {
  readonly shuffleId: number;
  /** In map order, without the empty ones. */
  readonly blocks: readonly Block[];
}

/** Which output block of a map task each record goes to. */
export type Routing =
  /** With `direct`, a record's key is the number of its block. */
  | { readonly kind: 'hash' | 'direct' | 'roundRobin' | 'whole' }
  /** `bounds` holds the last key of each partition but the last, as frames. */
  | { readonly kind: 'range'; readonly bounds: Uint8Array; readonly ascending: boolean }
  | { readonly kind: 'custom'; readonly fn: Shipped };

export type OutputFormat = 'text' | 'jsonLines' | 'objects';

/** What a task does with its records. */
export type Sink =
  | { readonly kind: 'collect'; readonly limit?: number }
  | { readonly kind: 'count' }
  | {
      readonly kind: 'save';
      readonly format: OutputFormat;
      readonly compression: Exclude<Compression, 'bzip2'> | undefined;
      readonly folder: string;
      readonly target: string;
    }
  | ({
      readonly kind: 'shuffle';
      readonly shuffleId: number;
      readonly routing: Routing;
      readonly maps: number;
      readonly blocks: number;
    } & Partial<ShuffleTuning>);

export interface ShuffleTuning {
  readonly compress: boolean;
  /** A map's output of up to this size goes to the driver, and from there to its readers. */
  readonly inlineBytesMax: number;
}

/** Where a persisted RDD's partitions are kept. They are always kept encoded. */
export const StorageLevel = {
  NONE: 'NONE',
  MEMORY_ONLY: 'MEMORY_ONLY',
  MEMORY_AND_DISK: 'MEMORY_AND_DISK',
  DISK_ONLY: 'DISK_ONLY',
} as const;
export type StorageLevel = keyof typeof StorageLevel;
