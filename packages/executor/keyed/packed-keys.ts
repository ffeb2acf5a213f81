/**
 * The commonest keys fit in three 32-bit words: numbers, pairs of integers, and strings of up to eleven Latin-1
 * characters. Two such keys are equal exactly when their words are, which spares a table a visit to the key itself.
 */
import { hashKey, mix } from '../../core/values/keys.js';

export const PACKED_WORDS = 3;

const STRING_LENGTH_MAX = 11;

/** Values of the third word. A string's is never negative: its length is in the top byte. */
export const UNPACKED = -1;
const INTEGER = -2;
const FLOAT = -3;
const INTEGER_PAIR = -4;

const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

function isInteger(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

export function hashOfWords(words: Int32Array, at: number): number {
  const rest = Math.imul(words[at + 1] ^ Math.imul(words[at + 2], 0x2545f491), 0x85ebca6b);
  return mix(words[at] ^ ((rest << 15) | (rest >>> 17)));
}

/** Fills in the words of `count` keys. One that does not fit is its hash, 0 and `UNPACKED`. */
export function packKeys(keys: readonly unknown[], from: number, count: number, words: Int32Array): void {
  for (let i = 0; i < count; i++) {
    const key = keys[from + i];
    let a = 0;
    let b = 0;
    let c = UNPACKED;
    if (typeof key === 'string' && key.length <= STRING_LENGTH_MAX) {
      const { length } = key;
      let bits = 0;
      let tail = 0;
      // The characters are shifted through all three words, with no branch on their number.
      for (let at = 0; at < length; at++) {
        const unit = key.charCodeAt(at);
        bits |= unit;
        tail = (tail << 8) | (b >>> 24);
        b = (b << 8) | (a >>> 24);
        a = (a << 8) | unit;
      }
      if (bits <= 0xff) c = tail | (length << 24);
    } else if (isInteger(key)) {
      a = key | 0;
      c = INTEGER;
    } else if (typeof key === 'number' && key === key) {
      float[0] = key;
      a = floatWords[0];
      b = floatWords[1];
      c = FLOAT;
    } else if (Array.isArray(key) && key.length === 2 && isInteger(key[0]) && isInteger(key[1])) {
      a = key[0] | 0;
      b = key[1] | 0;
      c = INTEGER_PAIR;
    }
    words[i * PACKED_WORDS] = c === UNPACKED ? hashKey(key) : a;
    words[i * PACKED_WORDS + 1] = c === UNPACKED ? 0 : b;
    words[i * PACKED_WORDS + 2] = c;
  }
}
