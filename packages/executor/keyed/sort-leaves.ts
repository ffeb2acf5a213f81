/** A vector of keys as a list of columns that order them: by the first, then by the second where they tie, and so on. */
import { valuesOf } from '../../core/codec/assemble.js';
import { holdsBytes } from '../../core/codec/binaries.js';
import type { Numbers, Units } from '../../core/codec/primitives.js';
import type { Vector, VectorOf } from '../../core/codec/vectors.js';
import { indices } from '../../core/collections.js';
import { ordersByFields, rankOf } from '../../core/values/order.js';
import { placesOf, startsOf } from '../columns/offsets.js';
import { take } from '../columns/take.js';

/** Longer arrays are compared. */
const ELEMENTS_MAX = 16;

export const DONE = -1;

/** Fills in the bits at `depth` of the keys at `positions`. Returns the next depth, or `DONE` if they have no more. */
export type WordReader = (positions: Int32Array, words: Int32Array, from: number, to: number, depth: number) => number;

/**
 * `read` gives words that order the keys as unsigned integers. Without it, the values of `vector` are compared. `place`
 * says where a key's value is in the leaf, or -1 if it has none, in which case neither has any key that it is tied with.
 */
export interface Leaf {
  readonly read?: WordReader;
  readonly vector: Vector;
  readonly place?: (position: number) => number;
}

export function leavesOf(vector: Vector): Leaf[] {
  switch (vector.kind) {
    case 'numbers':
      return [{ vector, read: (vector.numbers instanceof Float64Array ? floatWords : integerWords)(vector.numbers) }];
    case 'strings':
    case 'binaries':
      if (vector.kind === 'binaries' && !holdsBytes(vector)) break;
      return [{ vector, read: textWords(vector.text.units, startsOf(vector.text.lengths)) }];
    case 'fields':
      if (vector.form === 'digits') break;
      return vector.fields.flatMap(leavesOf);
    case 'records':
      return leavesOfRecords(vector) ?? [{ vector }];
    case 'lists':
      return leavesOfArrays(vector) ?? [{ vector }];
    case 'union':
      return leavesOfUnion(vector) ?? [{ vector }];
    case 'values':
  }
  return [{ vector }];
}

/** Objects with the same keys compare by their fields, in the order of the names. */
function leavesOfRecords({ prototype, keys, fields, length }: VectorOf<'records'>): Leaf[] | undefined {
  const present = indices(keys.length).filter((n) => fields[n].length > 0);
  if (!ordersByFields(prototype) || present.some((n) => fields[n].length < length)) return undefined;
  return present.sort((a, b) => (keys[a].toString() < keys[b].toString() ? -1 : 1)).flatMap((n) => leavesOf(fields[n]));
}

/** For each position: whether the array reaches it, and then the element. */
function leavesOfArrays(vector: VectorOf<'lists'>): Leaf[] | undefined {
  const { form, lengths, fields } = vector;
  let longest = 0;
  for (let i = 0; i < lengths.length; i++) longest = Math.max(longest, lengths[i]);
  if (form !== 'array' || longest > ELEMENTS_MAX) return undefined;
  const [starts, elements] = [startsOf(lengths), leavesOf(fields[0])];
  return indices(longest).flatMap((n) => [
    { vector, read: wordsOf((at) => Number(lengths[at] > n)) },
    ...within(elements, (at) => (lengths[at] > n ? starts[at] + n : -1)),
  ]);
}

/** Where each part is of another rank, as null and strings are. */
function leavesOfUnion(vector: VectorOf<'union'>): Leaf[] | undefined {
  const { partOf, fields } = vector;
  if (fields.some((part) => part.kind === 'values')) return undefined;
  const ranks = fields.map((part) => rankOf(valuesOf(take(part, Int32Array.of(0)))[0]));
  if (new Set(ranks).size < ranks.length) return undefined;
  const places = placesOf(vector);
  return [
    { vector, read: wordsOf((at) => ranks[partOf[at]]) },
    ...fields.flatMap((part, n) => within(leavesOf(part), (at) => (partOf[at] === n ? places[at] : -1))),
  ];
}

function within(leaves: readonly Leaf[], outer: (position: number) => number): Leaf[] {
  return leaves.map(({ place: inner, ...leaf }) => ({
    ...leaf,
    place: inner ? (position) => (outer(position) < 0 ? -1 : inner(outer(position))) : outer,
  }));
}

function wordsOf(wordAt: (position: number) => number): WordReader {
  return (positions, words, from, to) => {
    for (let i = from; i < to; i++) words[i] = wordAt(positions[i]);
    return DONE;
  };
}

function integerWords(keys: Numbers): WordReader {
  return (positions, words, from, to) => {
    for (let i = from; i < to; i++) words[i] = keys[positions[i]] ^ 0x80000000;
    return DONE;
  };
}

function floatWords(keys: Numbers): WordReader {
  const float = new Float64Array(1);
  const halves = new Int32Array(float.buffer);
  return (positions, words, from, to, depth) => {
    for (let i = from; i < to; i++) {
      // Adding 0 turns -0 into 0. Negative floats order backwards, so all their bits are flipped.
      const key = (float[0] = keys[positions[i]] + 0);
      const sign = halves[1] >> 31;
      words[i] = key !== key ? -1 : depth === 0 ? halves[1] ^ (sign | 0x80000000) : halves[0] ^ sign;
    }
    return depth === 0 ? 1 : DONE;
  };
}

/** Past its end a string reads as zeros. Those that are still tied then differ only in their lengths. */
function textWords(units: Units, starts: Int32Array): WordReader {
  const perWord = 4 / units.BYTES_PER_ELEMENT;
  const view = new DataView(units.buffer, units.byteOffset, units.byteLength);
  return (positions, words, from, to, depth) => {
    let longest = 0;
    for (let i = from; i < to; i++) {
      const start = starts[positions[i]] + depth;
      const left = starts[positions[i] + 1] - start;
      if (left > longest) longest = left;
      words[i] = left >= 4 && perWord === 4 ? view.getInt32(start) : wordOf(units, start, left, perWord);
    }
    if (longest > 0) return depth + perWord;
    for (let i = from; i < to; i++) words[i] = starts[positions[i] + 1] - starts[positions[i]];
    return DONE;
  };
}

function wordOf(units: Units, start: number, left: number, perWord: number): number {
  const bits = perWord === 4 ? 8 : 16;
  let word = 0;
  for (let at = 0; at < perWord; at++) word = (word << bits) | (at < left ? units[start + at] : 0);
  return word;
}
