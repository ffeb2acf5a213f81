/**
 * The stable order of keys. Numbers and strings are radix sorted on 32 bits at a time, and only ties look further;
 * so are arrays that begin with one. Other keys go to a comparison sort.
 */
import { compareKeys } from '../../core/values/order.js';

const INSERTION_SORT_MAX = 24;
const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** Below this, counting digits costs more than comparing keys. */
const RADIX_SORT_MIN = 160;

/** Strings that agree this far are left to the comparison sort. */
const STRING_DEPTH_MAX = 256;

/** Fills `words[from..to)` with the keys' bits at `depth`. Returns the next depth, or -1 if they have no more bits. */
type WordReader = (order: Int32Array, words: Int32Array, from: number, to: number, depth: number) => number;

export function sortOrder(keys: readonly unknown[], ascending: boolean): Int32Array {
  const order = new Int32Array(keys.length);
  for (let i = 0; i < order.length; i++) order[i] = i;
  const direction = ascending ? 1 : -1;
  const compare = (a: number, b: number): number => direction * compareKeys(keys[a], keys[b]);
  const readWords = wordReaderFor(keys);
  if (readWords) new RadixSort(order, readWords, compare, ascending ? 0 : -1).sort(0, keys.length, 0);
  else comparisonSort(order, 0, keys.length, compare);
  return order;
}

function wordReaderFor(keys: readonly unknown[]): WordReader | undefined {
  const leading = Array.isArray(keys[0]) && keys.every(Array.isArray) ? keys.map((key: unknown[]) => key[0]) : keys;
  if (allNumbers(leading)) return numberWords(leading);
  return leading.every((key) => typeof key === 'string') ? stringWords(leading) : undefined;
}

function allNumbers(values: readonly unknown[]): values is readonly number[] {
  for (let i = 0; i < values.length; i++) if (typeof values[i] !== 'number') return false;
  return true;
}

function numberWords(keys: readonly number[]): WordReader {
  let integers = 0;
  while (integers < keys.length && (keys[integers] | 0) === keys[integers]) integers++;
  if (integers === keys.length) {
    return (order, words, from, to) => {
      for (let i = from; i < to; i++) words[i] = keys[order[i]] ^ 0x80000000;
      return -1;
    };
  }
  const float = new Float64Array(1);
  const halves = new Int32Array(float.buffer);
  return (order, words, from, to, depth) => {
    for (let i = from; i < to; i++) {
      // Adding 0 turns -0 into 0. Negative floats order backwards, so all their bits are flipped.
      const key = (float[0] = keys[order[i]] + 0);
      const sign = halves[1] >> 31;
      words[i] = key !== key ? -1 : depth === 0 ? halves[1] ^ (sign | 0x80000000) : halves[0] ^ sign;
    }
    return depth === 0 ? 1 : -1;
  };
}

/** Four characters to a word, or two where one of them is not a byte. Past its end a string reads as zeros. */
function stringWords(keys: readonly string[]): WordReader {
  return (order, words, from, to, depth) => {
    for (let width = 4; ; width = 2) {
      let bits = 0;
      let longest = 0;
      for (let i = from; i < to; i++) {
        const key = keys[order[i]];
        let word = 0;
        for (let at = depth; at < depth + width; at++) {
          const unit = at < key.length ? key.charCodeAt(at) : 0;
          bits |= unit;
          word = (word << (32 / width)) | unit;
        }
        words[i] = word;
        longest = Math.max(longest, key.length);
      }
      if (bits <= 0xff || width === 2) return depth + width < Math.min(longest, STRING_DEPTH_MAX) ? depth + width : -1;
    }
  };
}

class RadixSort {
  private readonly words: Int32Array;
  private readonly spareWords: Int32Array;
  private readonly spareOrder: Int32Array;
  private readonly counts = new Int32Array(DIGITS);

  /** `flip` is all ones for a descending sort. */
  constructor(
    private readonly order: Int32Array,
    private readonly readWords: WordReader,
    private readonly compare: (a: number, b: number) => number,
    private readonly flip: number,
  ) {
    [this.words, this.spareWords, this.spareOrder] = [0, 1, 2].map(() => new Int32Array(order.length));
  }

  sort(from: number, to: number, depth: number): void {
    const { order, words } = this;
    if (depth < 0 || to - from < RADIX_SORT_MIN) return comparisonSort(order, from, to, this.compare);
    const nextDepth = this.readWords(order, words, from, to, depth);
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) this.sortByDigit(from, to, shift);
    for (let start = from, end = from; start < to; start = end) {
      while (end < to && words[end] === words[start]) end++;
      if (end - start > 1) this.sort(start, end, nextDepth);
    }
  }

  private sortByDigit(from: number, to: number, shift: number): void {
    const { order, words, spareOrder, spareWords, counts, flip } = this;
    counts.fill(0);
    for (let i = from; i < to; i++) counts[((words[i] ^ flip) >>> shift) & (DIGITS - 1)]++;
    if (counts.includes(to - from)) return;
    for (let digit = 0, start = from; digit < DIGITS; digit++) {
      const count = counts[digit];
      counts[digit] = start;
      start += count;
    }
    for (let i = from; i < to; i++) {
      const at = counts[((words[i] ^ flip) >>> shift) & (DIGITS - 1)]++;
      spareWords[at] = words[i];
      spareOrder[at] = order[i];
    }
    words.set(spareWords.subarray(from, to), from);
    order.set(spareOrder.subarray(from, to), from);
  }
}

function comparisonSort(order: Int32Array, from: number, to: number, compare: (a: number, b: number) => number): void {
  // Through an array, whose sort takes one pass over keys that are all equal.
  if (to - from > INSERTION_SORT_MAX) return order.set(Array.from(order.subarray(from, to)).sort(compare), from);
  for (let i = from + 1; i < to; i++) {
    const moving = order[i];
    let at = i;
    for (; at > from && compare(order[at - 1], moving) > 0; at--) order[at] = order[at - 1];
    order[at] = moving;
  }
}
