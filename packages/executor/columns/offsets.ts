/** What it takes to reach a vector's values in any order. Each is worked out when it is first needed, and kept. */
import { allocate, type Numbers } from '../../core/codec/primitives.js';
import { layoutsWith, type VectorOf } from '../../core/codec/vectors.js';
import { getOrCreate } from '../../core/collections.js';

const offsets = new WeakMap<Numbers, Int32Array>();
const presences = new WeakMap<Numbers, (Int32Array | undefined)[]>();

/** Where each of the pieces with these lengths starts, and last where they end. */
export function startsOf(lengths: Numbers): Int32Array {
  return getOrCreate(offsets, lengths, () => {
    const starts = allocate(Int32Array, lengths.length + 1);
    for (let i = 0, end = 0; i < lengths.length; i++) starts[i + 1] = end += lengths[i];
    return starts;
  });
}

/** The position of each value of a union within its part. */
export function placesOf({ partOf, fields }: VectorOf<'union'>): Int32Array {
  return getOrCreate(offsets, partOf, () => {
    const [places, sizes] = [allocate(Int32Array, partOf.length), new Int32Array(fields.length)];
    for (let i = 0; i < places.length; i++) places[i] = sizes[partOf[i]]++;
    return places;
  });
}

/** For the key at `position`, two words for each 32 records: a bit for each that has it, and how many before do. */
export function presenceOf({ layouts }: VectorOf<'records'>, layoutOf: Numbers, position: number): Int32Array {
  const known = getOrCreate(presences, layoutOf, () => []);
  if (known[position]) return known[position];
  const has = layoutsWith(layouts, position);
  const words = allocate(Int32Array, 2 * Math.ceil(layoutOf.length / 32));
  for (let at = 0, before = 0; at < words.length; at += 2) {
    let bits = 0;
    for (let i = at * 16, end = Math.min(i + 32, layoutOf.length); i < end; i++) bits |= has[layoutOf[i]] << (i & 31);
    words[at] = bits;
    words[at + 1] = before;
    before += bitCount(bits);
  }
  return (known[position] = words);
}

/** The position in an optional field of record i's value, or -1 if it has none. */
export function placeAmongPresent(presence: Int32Array, i: number): number {
  const bits = presence[(i >> 5) << 1];
  const bit = 1 << (i & 31);
  return (bits & bit) === 0 ? -1 : presence[((i >> 5) << 1) + 1] + bitCount(bits & ((bit - 1) | 0));
}

function bitCount(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
