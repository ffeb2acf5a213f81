/** Entries of a sparse matrix as columns of numbers, which is how they are cached and shuffled. */
import type { RDD } from '../../core/rdd/rdd.js';
import { orderByIds } from '../../executor/columns/arrays.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import type { Addressed } from '../../library/exchange.js';
import type { Size } from '../shape.js';

const CHUNK_ENTRIES = 2 ** 18;
const RADIX_BITS = 11;

export const ENTRY_BYTES = 16;

/** Indices start at 0. */
export type MatrixEntry = readonly [row: number, col: number, value: number];

export interface Entries {
  readonly rows: Int32Array;
  readonly cols: Int32Array;
  readonly values: Float64Array;
}

/** A sparse matrix as it came: in any order, and perhaps with repeats. Every index is within its size. */
export interface Sparse extends Size {
  readonly chunks: RDD<Entries>;
  /** There are no more entries than this. */
  readonly count: number;
}

function allocate(length: number): Entries {
  return { rows: new Int32Array(length), cols: new Int32Array(length), values: new Float64Array(length) };
}

function part({ rows, cols, values }: Entries, from: number, to: number): Entries {
  return { rows: rows.subarray(from, to), cols: cols.subarray(from, to), values: values.subarray(from, to) };
}

/** Gathers entries one at a time, and gives them out as chunks. */
export class ChunkWriter {
  private entries = allocate(256);
  private length = 0;

  add(row: number, col: number, value: number): void {
    if (this.length === this.entries.values.length) this.entries = concatenated([this.entries], 2 * this.length);
    const { rows, cols, values } = this.entries;
    rows[this.length] = row;
    cols[this.length] = col;
    values[this.length++] = value;
  }

  /** A chunk, once there are enough entries for one. */
  *whenFull(): Stream {
    if (this.length >= CHUNK_ENTRIES) yield* this.rest();
  }

  *rest(): Stream {
    const chunk = concatenated([part(this.entries, 0, this.length)]);
    this.length = 0;
    if (chunk.values.length > 0) yield [[chunk]];
  }
}

export function concatenated(chunks: readonly Entries[], capacity?: number): Entries {
  const all = allocate(capacity ?? chunks.reduce((length, { values }) => length + values.length, 0));
  let at = 0;
  for (const { rows, cols, values } of chunks) {
    all.rows.set(rows, at);
    all.cols.set(cols, at);
    all.values.set(values, at);
    at += values.length;
  }
  return all;
}

export function gathered({ rows, cols, values }: Entries, order: Int32Array): Entries {
  const result = allocate(order.length);
  for (let e = 0; e < order.length; e++) {
    result.rows[e] = rows[order[e]];
    result.cols[e] = cols[order[e]];
    result.values[e] = values[order[e]];
  }
  return result;
}

/** The entries of each of `count` destinations, for an exchange. */
export function* addressed(
  entries: Entries,
  count: number,
  destinationOf: (row: number, col: number) => number,
): Stream {
  const { rows, cols } = entries;
  const ids = new Int32Array(rows.length);
  for (let e = 0; e < ids.length; e++) ids[e] = destinationOf(rows[e], cols[e]);
  const { order, starts } = orderByIds(ids, count);
  const sorted = gathered(entries, order);
  const records: Addressed<Entries>[] = [];
  for (let id = 0; id < count; id++)
    if (starts[id + 1] > starts[id]) records.push([id, part(sorted, starts[id], starts[id + 1])]);
  if (records.length > 0) yield [records];
}

/** The positions in order of `major`, then `minor`, then themselves. A radix sort: its cost ignores a matrix's size. */
export function sortedOrder(major: Int32Array, minor: Int32Array): Int32Array {
  let order = new Int32Array(major.length);
  let next = new Int32Array(major.length);
  for (let e = 0; e < order.length; e++) order[e] = e;
  for (const keys of [minor, major]) {
    const [least, most] = extent(keys);
    for (let shift = 0; shift < 31 && (most - least) >> shift > 0; shift += RADIX_BITS) {
      sortByDigit(keys, least, shift, order, next);
      [order, next] = [next, order];
    }
  }
  return order;
}

function sortByDigit(keys: Int32Array, least: number, shift: number, order: Int32Array, into: Int32Array): void {
  const mask = (1 << RADIX_BITS) - 1;
  const starts = new Int32Array(mask + 2);
  for (let e = 0; e < keys.length; e++) starts[(((keys[e] - least) >> shift) & mask) + 1]++;
  for (let digit = 0; digit < mask; digit++) starts[digit + 1] += starts[digit];
  for (let e = 0; e < order.length; e++) into[starts[((keys[order[e]] - least) >> shift) & mask]++] = order[e];
}

/** The least and the greatest. With no indices they are 0 and -1. */
function extent(indices: Int32Array): [least: number, most: number] {
  let least = indices[0] ?? 0;
  let most = -1;
  for (let e = 0; e < indices.length; e++) {
    if (indices[e] < least) least = indices[e];
    if (indices[e] > most) most = indices[e];
  }
  return [least, most];
}
