/**
 * The stable order of keys. Numbers, strings and tuples of them are radix sorted on 32 bits at a time, and only ties
 * look further. Other keys go to a comparison sort.
 */
import type { Numbers, Units } from '../../core/codec/primitives.js';
import { compareKeys } from '../../core/values/order.js';
import { positionsBetween } from '../columns/arrays.js';
import { allOf, type Held } from '../columns/held-column.js';

const INSERTION_SORT_MAX = 48;

/** A short run takes more passes with fewer digits each, since every pass visits all the digits. */
const [FEW_DIGIT_BITS, MANY_DIGIT_BITS] = [8, 11];
const MANY_DIGITS_FROM = 2048;

const DONE = -1;

/** Fills in the bits at `depth` of the keys at `positions`. Returns the next depth, or `DONE` if they have no more. */
type WordReader = (positions: Int32Array, words: Int32Array, from: number, to: number, depth: number) => number;

export function sortOrder(keys: Held, ascending: boolean): Int32Array {
  return new Sorter(leavesOf(keys), keys.length, ascending).sort();
}

/** Tuples of one length compare as their elements do, in turn. */
function leavesOf(keys: Held): Held[] {
  return keys.kind === 'fields' && keys.shape.isTuple ? keys.fields.flatMap(leavesOf) : [keys];
}

function wordReaderFor(leaf: Held): WordReader | undefined {
  if (leaf.kind === 'strings') return stringWords(leaf.units, leaf.starts);
  if (leaf.kind !== 'numbers') return undefined;
  return leaf.numbers instanceof Float64Array ? floatWords(leaf.numbers) : integerWords(leaf.numbers);
}

function integerWords(keys: Numbers): WordReader {
  return (positions, words, from, to) => {
    for (let i = from; i < to; i++) words[i] = keys[positions[i]] ^ 0x80000000;
    return DONE;
  };
}

function floatWords(keys: Float64Array): WordReader {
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
function stringWords(units: Units, starts: Int32Array): WordReader {
  const unitBits = 8 * units.BYTES_PER_ELEMENT;
  const perWord = 32 / unitBits;
  return (positions, words, from, to, depth) => {
    let longest = 0;
    for (let i = from; i < to; i++) {
      const length = (words[i] = starts[positions[i] + 1] - starts[positions[i]]);
      longest = Math.max(longest, length);
    }
    if (depth >= longest) return DONE;
    for (let i = from; i < to; i++) {
      const start = starts[positions[i]];
      const length = words[i];
      let word = 0;
      for (let at = depth; at < depth + perWord; at++)
        word = (word << unitBits) | (at < length ? units[start + at] : 0);
      words[i] = word;
    }
    return depth + perWord;
  };
}

class Sorter {
  private readonly order: Int32Array;
  private readonly words: Int32Array;
  private readonly spareOrder: Int32Array;
  private readonly spareWords: Int32Array;
  private readonly counts = new Int32Array(1 << MANY_DIGIT_BITS);
  /** The leaves that have no reader, once a tie has called for them. */
  private readonly decoded: (unknown[] | undefined)[] = [];
  private readonly readers: (WordReader | undefined)[];

  constructor(
    private readonly leaves: readonly Held[],
    length: number,
    private readonly ascending: boolean,
  ) {
    this.order = positionsBetween(0, length);
    [this.words, this.spareOrder, this.spareWords] = [0, 1, 2].map(() => new Int32Array(length));
    this.readers = leaves.map(wordReaderFor);
  }

  sort(): Int32Array {
    const { words, leaves } = this;
    // Runs that are sorted by one word and whose ties are yet to be broken: from, to, and the leaf and depth to read next.
    const runs = [0, words.length, 0, 0];
    while (runs.length > 0) {
      const top = runs.length - 4;
      const to = runs[top + 1];
      const leaf = runs[top + 2];
      const depth = runs[top + 3];
      let start = runs[top];
      while (start + 1 < to && words[start] !== words[start + 1]) start++;
      let end = start + 1;
      while (end < to && words[end] === words[start]) end++;
      if (end < to) runs[top] = end;
      else for (let i = 0; i < 4; i++) runs.pop();
      if (end - start < 2 || leaf === leaves.length) continue;
      const next = this.sortRun(start, end, leaf, depth);
      if (next !== DONE) runs.push(start, end, leaf, next);
      else if (leaf + 1 < leaves.length) runs.push(start, end, leaf + 1, 0);
    }
    return this.order;
  }

  /** Sorts by one word of one leaf, and leaves equal words where the keys are tied. */
  private sortRun(from: number, to: number, leaf: number, depth: number): number {
    const { order, words } = this;
    const read = this.readers[leaf];
    if (!read) return (this.sortByComparing(from, to, (this.decoded[leaf] ??= allOf(this.leaves[leaf]))), DONE);
    const next = read(order, words, from, to, depth);
    if (!this.ascending) for (let i = from; i < to; i++) words[i] = ~words[i];
    let differing = 0;
    for (let i = from; i < to; i++) differing |= words[i] ^ words[from];
    if (differing === 0) return next;
    if (to - from <= INSERTION_SORT_MAX) return (this.sortByInserting(from, to), next);
    const bits = to - from < MANY_DIGITS_FROM ? FEW_DIGIT_BITS : MANY_DIGIT_BITS;
    const mask = (1 << bits) - 1;
    for (let shift = 0; shift < 32; shift += bits)
      if ((differing >>> shift) & mask) this.sortByDigit(from, to, shift, mask);
    return next;
  }

  private sortByDigit(from: number, to: number, shift: number, mask: number): void {
    const { order, words, spareOrder, spareWords, counts } = this;
    counts.fill(0, 0, mask + 1);
    for (let i = from; i < to; i++) counts[(words[i] >>> shift) & mask]++;
    for (let digit = 0, start = from; digit <= mask; digit++) {
      const count = counts[digit];
      counts[digit] = start;
      start += count;
    }
    for (let i = from; i < to; i++) {
      const word = words[i];
      const position = order[i];
      const at = counts[(word >>> shift) & mask]++;
      spareWords[at] = word;
      spareOrder[at] = position;
    }
    words.set(spareWords.subarray(from, to), from);
    order.set(spareOrder.subarray(from, to), from);
  }

  private sortByInserting(from: number, to: number): void {
    const { order, words } = this;
    for (let i = from + 1; i < to; i++) {
      const word = words[i];
      const position = order[i];
      let at = i;
      for (; at > from && words[at - 1] >>> 0 > word >>> 0; at--) {
        words[at] = words[at - 1];
        order[at] = order[at - 1];
      }
      words[at] = word;
      order[at] = position;
    }
  }

  private sortByComparing(from: number, to: number, keys: readonly unknown[]): void {
    const { order, words } = this;
    const direction = this.ascending ? 1 : -1;
    const compare = (a: number, b: number): number => direction * compareKeys(keys[a], keys[b]);
    // Through an array, whose sort takes one pass over keys that are in order.
    const sorted: number[] = [];
    for (let i = from; i < to; i++) sorted.push(order[i]);
    order.set(sorted.sort(compare), from);
    for (let i = from; i < to; i++) words[i] = i > from && compare(order[i - 1], order[i]) === 0 ? words[i - 1] : i;
  }
}
