/** Messages between the edges, where they are sent and first merged, and the vertices that they are for. */
import type { EdgeBlock } from '../storage/blocks.js';
import type { Column } from '../storage/columns.js';
import type { Kernel, Mailbox } from './kernel.js';

/** Values for some of the mirrors that one home has in one edge block. */
export interface Parcel {
  /** Counted from the first of those mirrors. */
  readonly offsets: Int32Array;
  readonly values: Column;
}

/** Empties an edge block's outbox into a parcel for each home that has messages. */
export function* parcelsOf(
  kernel: Kernel,
  outbox: Mailbox,
  { homeStarts }: EdgeBlock,
): Generator<[home: number, Parcel]> {
  const mirrors = outbox.marks.rising();
  for (let home = 0, from = 0; from < mirrors.length; home++) {
    const own = mirrors.subarray(from, (from = endBelow(mirrors, from, homeStarts[home + 1])));
    if (own.length > 0)
      yield [home, { offsets: shifted(own, -homeStarts[home]), values: kernel.gather(outbox.messages, own) }];
  }
  outbox.marks.clear();
}

function endBelow(rising: Int32Array, from: number, limit: number): number {
  while (from < rising.length && rising[from] < limit) from++;
  return from;
}

function shifted(numbers: Int32Array, by: number): Int32Array {
  const result = new Int32Array(numbers.length);
  for (let i = 0; i < numbers.length; i++) result[i] = numbers[i] + by;
  return result;
}
