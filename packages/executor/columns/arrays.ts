/** Moving columns of values about in bulk. */
import { BATCH_RECORDS_MAX } from '../../core/codec/frames.js';
import { allocate } from '../../core/codec/primitives.js';
import { specialise } from '../../core/specialise.js';

/** A table in memory holds at most this many records: V8 keeps longer arrays as slow dictionaries. */
export const TABLE_RECORDS_MAX: number = 2 ** 25 - 2 ** 17;

export type Gather = (column: readonly unknown[], order: Int32Array, from: number, to: number) => unknown[];

const gather: Gather = (column, order, from, to) => {
  const picked = new Array<unknown>(to - from);
  for (let i = from; i < to; i++) picked[i - from] = column[order[i]];
  return picked;
};

/** Picks `column[order[i]]` for i in [from, to). Each kind of column has its own copy, so floats stay unboxed. */
export function gatherFor(column: readonly unknown[]): Gather {
  const [first, last] = [column[0], column[column.length - 1]];
  const isSmall = (value: unknown): boolean => ((value as number) | 0) === value;
  return specialise(
    gather,
    typeof first !== 'number'
      ? 'any'
      : typeof last === 'number' && isSmall(first) && isSmall(last)
        ? 'integer'
        : 'float',
  );
}

export function concatenated(chunks: readonly unknown[][]): unknown[] {
  // In rounds, as a call takes only so many arguments.
  while (chunks.length > 1) {
    const groups = Array.from({ length: Math.ceil(chunks.length / 8192) }, (_, i) =>
      chunks.slice(i * 8192, (i + 1) * 8192),
    );
    chunks = groups.map(([first, ...rest]) => first.concat(...rest));
  }
  return chunks[0] ?? [];
}

export class GrowingInts {
  length = 0;
  /** It is replaced when it grows. */
  room: Int32Array = new Int32Array(64);

  /** Makes room for `count` more, and returns where they start. */
  reserve(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length > this.room.length) {
      const larger = new Int32Array(Math.max(this.length, 2 * start));
      larger.set(this.room);
      this.room = larger;
    }
    return start;
  }

  /** Room for `count` more, to be filled in before the next call. */
  extend(count: number): Int32Array {
    const start = this.reserve(count);
    return this.room.subarray(start, this.length);
  }

  all(): Int32Array {
    return this.room.subarray(0, this.length);
  }
}

/** The numbers from `from` up to `to`. */
export function positionsBetween(from: number, to: number): Int32Array {
  const positions = allocate(Int32Array, to - from);
  for (let i = 0; i < positions.length; i++) positions[i] = from + i;
  return positions;
}

/** The numbers up to `count`, a batch at a time. */
export function* positionsInBatches(count: number): Generator<Int32Array, void> {
  for (let from = 0; from < count; from += BATCH_RECORDS_MAX)
    yield positionsBetween(from, Math.min(count, from + BATCH_RECORDS_MAX));
}

/** A stable counting sort: the positions of id `g` are `order[starts[g]]` up to `order[starts[g + 1]]`. */
export function orderByIds(ids: Int32Array, idCount: number): { order: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(idCount + 2);
  for (let i = 0; i < ids.length; i++) starts[ids[i] + 2]++;
  for (let id = 2; id < starts.length; id++) starts[id] += starts[id - 1];
  const order = new Int32Array(ids.length);
  for (let i = 0; i < ids.length; i++) order[starts[ids[i] + 1]++] = i;
  return { order, starts };
}
