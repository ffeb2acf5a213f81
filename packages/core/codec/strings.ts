/** Makes strings from flat text. Each is its own, and keeps no other alive. */
import { bytesOf } from './bytes.js';
import type { Numbers, Slices, Text } from './primitives.js';

/** V8 copies a shorter substring. From this length on it points into the parent, which then cannot be freed. */
export const SHARED_SUBSTRING_MIN = 13;

/** A column often has few distinct strings, and finding one again is several times as fast as making it. */
const RECENT_BITS = 12;
const RECENT_WORDS = 8;
const recentStrings = new Array<string>(1 << RECENT_BITS).fill('');
const recentWords = new Int32Array(RECENT_WORDS << RECENT_BITS);

/** A column stops looking once it has missed this many more times than it has found. */
const MISSES_MAX = 24;

export function stringsOf({ lengths, units }: Text): string[] {
  const bytes = bytesOf(units) as Buffer & Slices;
  const values = new Array<string>(lengths.length);
  const isWide = units instanceof Uint16Array;
  const copy = (start: number, end: number): string =>
    isWide ? bytes.ucs2Slice(2 * start, 2 * end) : bytes.latin1Slice(start, end);
  const { count, offset } = findRecent(values, lengths, bytes, isWide ? 1 : 0, copy);
  const joined =
    units.length - offset < (values.length - count) * 4 * SHARED_SUBSTRING_MIN ? copy(offset, units.length) : undefined;
  for (let i = count, start = offset; i < values.length; i++) {
    const end = start + lengths[i];
    values[i] =
      joined !== undefined && end - start < SHARED_SUBSTRING_MIN
        ? joined.slice(start - offset, end - offset)
        : copy(start, end);
    start = end;
  }
  return values;
}

/** Fills in `values` for as long as that pays. Returns how many it did, and the unit at which they end. */
function findRecent(
  values: string[],
  lengths: Numbers,
  bytes: Buffer,
  shift: number,
  copy: (start: number, end: number) => string,
): { count: number; offset: number } {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let [count, offset, credit] = [0, 0, MISSES_MAX];
  for (; count < values.length && credit > 0; offset += lengths[count++]) {
    const length = lengths[count];
    const start = offset << shift;
    const size = length << shift;
    // Words are read whole, so the last string or two are left.
    if (start + size + 4 > bytes.length) break;
    if (size > 4 * RECENT_WORDS) {
      values[count] = copy(offset, offset + length);
      credit--;
      continue;
    }
    const whole = size >> 2;
    const rest = view.getInt32(start + 4 * whole, true) & ((1 << (8 * (size & 3))) - 1);
    let hash = Math.imul(rest ^ (size << 24), 0x9e3779b1);
    for (let word = 0; word < whole; word++)
      hash = Math.imul((hash >>> 15) ^ hash ^ view.getInt32(start + 4 * word, true), 0x9e3779b1);
    // Narrow and wide strings have slots apart, since their bytes could be the same.
    const slot = ((hash >>> (33 - RECENT_BITS)) << 1) | shift;
    const at = slot * RECENT_WORDS;
    let differing = recentStrings[slot].length ^ length;
    for (let word = 0; word < whole; word++)
      differing |= recentWords[at + word] ^ view.getInt32(start + 4 * word, true);
    if (whole < RECENT_WORDS) differing |= recentWords[at + whole] ^ rest;
    if (differing === 0) {
      credit++;
    } else {
      for (let word = 0; word < whole; word++) recentWords[at + word] = view.getInt32(start + 4 * word, true);
      if (whole < RECENT_WORDS) recentWords[at + whole] = rest;
      recentStrings[slot] = copy(offset, offset + length);
      credit--;
    }
    values[count] = recentStrings[slot];
  }
  return { count, offset };
}
