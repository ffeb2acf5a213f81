/**
 * A key as three 32-bit words. Numbers, pairs of integers, and Latin-1 strings and spellings of up to 11 bytes fit, and two
 * of them are equal exactly when their words are. A longer string or spelling is its hash, its place, and its kind.
 */
import type { Text } from '../../core/codec/primitives.js';
import { SHARED_SUBSTRING_MIN } from '../../core/codec/strings.js';
import { mix } from '../../core/values/keys.js';
import { Letters, type Speller } from './spelling.js';

export const PACKED_WORDS = 3;

/** Keys looked up together: enough to overlap their misses, and few enough to stay in the nearest cache. */
export const BLOCK = 256;

const SHORT_BYTES_MAX = 11;
const JOINED_LENGTH_MAX = 1024;

/** Values of the third word. That of a short string is never negative: its length is in the top byte. */
export const INTEGER = -1;
export const FLOAT = -2;
export const INTEGER_PAIR = -3;
/** From here down, the second word is a place. */
export const LONG_STRING = -4;
export const LONG_SPELLING = -5;

/** Set in the third word of a short spelling. */
export const SPELLING_BIT: number = 1 << 30;

const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

/** The keys of the block that is being looked up. The place of a long one is where it starts in `letters`. */
export const words: Int32Array = new Int32Array(BLOCK * PACKED_WORDS);
export const letters: Letters = new Letters();

/** The length of each key of the block that is in `letters`, and -1 for the others. */
export const lengths: Int32Array = new Int32Array(BLOCK);

/** `SPELLING_BIT` for each that is a spelling. */
const marks = new Int32Array(BLOCK);

/** By the bytes that are left from -8 up, which bytes of a word they fill. */
const MASKS = Int32Array.from(
  { length: SHORT_BYTES_MAX + 9 },
  (_, i) => 2 ** (8 * Math.min(4, Math.max(0, i - 8))) - 1,
);

/** The four bytes from `at`, with zeros past the `left` that the key still has, which are at most 11. */
export function wordAt(view: DataView, at: number, left: number): number {
  return view.getInt32(at, true) & MASKS[left + 8];
}

export function isInteger(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

export function hashOfWords(packed: Int32Array, at: number): number {
  const kind = packed[at + 2];
  const rest = Math.imul((kind > LONG_STRING ? packed[at + 1] : 0) ^ Math.imul(kind, 0x2545f491), 0x85ebca6b);
  return mix(packed[at] ^ ((rest << 15) | (rest >>> 17)));
}

/** Fills in `words` for `count` keys. */
export function packKeys(keys: readonly unknown[], from: number, count: number, speller: Speller): void {
  letters.clear();
  marks.fill(0);
  if (joinStrings(keys, from, count)) return packLetters(count);
  let hasLetters = false;
  for (let i = 0; i < count; i++) {
    const key = keys[from + i];
    lengths[i] = -1;
    if (typeof key === 'string' && letters.latin1(key)) {
      lengths[i] = key.length;
      hasLetters = true;
    } else if (isInteger(key)) {
      setWords(i, key, 0, INTEGER);
    } else if (typeof key === 'number' && key === key) {
      float[0] = key;
      setWords(i, floatWords[0], floatWords[1], FLOAT);
    } else if (isIntegerPair(key)) {
      setWords(i, key[0], key[1], INTEGER_PAIR);
    } else {
      const start = letters.length;
      speller.spell(key, 0);
      lengths[i] = letters.length - start;
      marks[i] = SPELLING_BIT;
      hasLetters = true;
    }
  }
  if (hasLetters) packLetters(count);
}

/** The same for Latin-1 text, from the string that starts at the unit `start`. Returns where the last ends. */
export function packText(text: Text, from: number, count: number, start: number): number {
  let end = start;
  for (let i = 0; i < count; i++) end += lengths[i] = text.lengths[from + i];
  letters.clear();
  letters.reserve(end - start);
  letters.bytes.set(text.units.subarray(start, end));
  marks.fill(0);
  packLetters(count);
  return end;
}

/** A longer string may be a concatenation that V8 has put off. Joining those is twice as fast as reading each. */
function joinStrings(keys: readonly unknown[], from: number, count: number): boolean {
  const first = keys[from];
  if (typeof first !== 'string' || first.length < SHARED_SUBSTRING_MIN) return false;
  for (let i = 0; i < count; i++) {
    const key = keys[from + i];
    if (typeof key !== 'string' || (lengths[i] = key.length) > JOINED_LENGTH_MAX) return false;
  }
  return letters.latin1(keys.slice(from, from + count).join(''));
}

function packLetters(count: number): void {
  const { view } = letters;
  for (let i = 0, at = 0; i < count; i++) {
    const length = lengths[i];
    if (length < 0) continue;
    if (length <= SHORT_BYTES_MAX) {
      const last = wordAt(view, at + 8, length - 8) | (length << 24) | marks[i];
      setWords(i, wordAt(view, at, length), wordAt(view, at + 4, length - 4), last);
    } else {
      let hash = length;
      let read = 0;
      for (; read + 4 < length; read += 4) hash = mix(hash ^ view.getInt32(at + read, true));
      setWords(i, mix(hash ^ wordAt(view, at + read, length - read)), at, marks[i] === 0 ? LONG_STRING : LONG_SPELLING);
    }
    at += length;
  }
}

function setWords(i: number, a: number, b: number, c: number): void {
  words[i * PACKED_WORDS] = a;
  words[i * PACKED_WORDS + 1] = b;
  words[i * PACKED_WORDS + 2] = c;
}

function isIntegerPair(key: unknown): key is [number, number] {
  return Array.isArray(key) && key.length === 2 && isInteger(key[0]) && isInteger(key[1]);
}

export function floatOfWords(low: number, high: number): number {
  floatWords[0] = low;
  floatWords[1] = high;
  return float[0];
}
