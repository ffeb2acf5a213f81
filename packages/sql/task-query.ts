/** What the driver tells a task to run. It is plain data. */
import type { Shipped } from '../core/closures/format.js';
import type { FileSplit } from '../core/plan/operators.js';
import type { Broadcast } from '../core/rdd/shared-variables.js';
import type { CsvInput } from './files/csv/reader.js';
import type { JsonInput } from './files/json/format.js';
import type { TextInput } from './files/text.js';
import type { PairLoopInput } from './runtime/pair-loop.js';
import type { DataType, Field } from './types/data-type.js';

/**
 * Rows travel between tasks, and rest in the cache, as small Parquet files that are cut into pieces. The first piece
 * of a file has its number of rows, which is never 0, and the others have 0.
 */
export interface Piece {
  readonly rows: number;
  readonly bytes: Uint8Array;
}

/** A `parent` is a position among the partitions that the task reads. */
export type TaskInput =
  | {
      readonly kind: 'pieces';
      readonly parents: readonly number[];
      readonly types: readonly DataType[];
      /** Where the engine has counted the pieces as records. */
      readonly metric?: 'shuffleRecordsRead' | 'inputRecords';
    }
  | { readonly kind: 'broadcast'; readonly index: number; readonly types: readonly DataType[] }
  | {
      readonly kind: 'rows';
      readonly parent: number;
      readonly fields: readonly Field[];
      readonly wanted: readonly number[];
    }
  | UdfInput
  | ParquetInput
  | CsvInput
  | JsonInput
  | TextInput
  | PairLoopInput;

/** The parent's columns, and one more. */
export interface UdfInput {
  readonly kind: 'udf';
  readonly parent: number;
  readonly types: readonly DataType[];
  readonly fn: Shipped;
  readonly args: readonly number[];
  readonly result: Field;
}

export interface ParquetInput {
  readonly kind: 'parquet';
  /** Several have the same columns, and are read whole. */
  readonly files: readonly FileSplit[];
  /** What follows SELECT, over columns f0, f1 and so on. */
  readonly selection: string;
  readonly width: number;
  /** Absent for all rows. */
  readonly range?: readonly [from: number, to: number];
  readonly rows: number;
  readonly bytes: number;
}

export interface TaskQuery<Output = undefined> {
  /** It reads each input by the name that `inputName` gives. */
  readonly sql: string;
  readonly inputs: readonly TaskInput[];
  /** What to do with the result. */
  readonly output: Output;
}

export type Broadcasts = readonly Broadcast<readonly Piece[]>[];

export function inputName(index: number): string {
  return `input_${index}`;
}
