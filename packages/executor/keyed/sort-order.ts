/**
 * The stable order of keys. They are radix sorted on 32 bits at a time, and only ties look further. The few kinds that
 * have no such bits go to a comparison sort.
 */
import { valuesOf } from '../../core/codec/assemble.js';
import { allocate } from '../../core/codec/primitives.js';
import type { Vector } from '../../core/codec/vectors.js';
import { getOrCreate } from '../../core/collections.js';
import { compareKeys } from '../../core/values/order.js';
import { positionsBetween } from '../columns/arrays.js';
import { DONE, leavesOf, type Leaf } from './sort-leaves.js';

const INSERTION_SORT_MAX = 48;

/** A short run takes more passes with fewer digits each, since every pass visits all the digits. */
const [FEW_DIGIT_BITS, MANY_DIGIT_BITS] = [8, 11];
const MANY_DIGITS_FROM = 2048;

export function sortOrder(keys: Vector, ascending: boolean): Int32Array {
  return new Sorter(leavesOf(keys), keys.length, ascending).sort();
}

class Sorter {
  private readonly order: Int32Array;
  private readonly words: Int32Array;
  private readonly spareOrder: Int32Array;
  private readonly spareWords: Int32Array;
  private readonly counts = allocate(Int32Array, 1 << MANY_DIGIT_BITS);
  /** The leaves that have no reader, once a tie has called for them. */
  private readonly decoded = new Map<Vector, unknown[]>();

  constructor(
    private readonly leaves: readonly Leaf[],
    length: number,
    private readonly ascending: boolean,
  ) {
    this.order = positionsBetween(0, length);
    [this.words, this.spareOrder, this.spareWords] = [0, 1, 2].map(() => allocate(Int32Array, length));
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
    const { read, vector, place } = this.leaves[leaf];
    if (place && place(order[from]) < 0) return DONE;
    if (!read) {
      const keys = getOrCreate(this.decoded, vector, () => valuesOf(vector));
      return (this.sortByComparing(from, to, place ? (position) => keys[place(position)] : (at) => keys[at]), DONE);
    }
    if (place) for (let i = from; i < to; i++) this.spareOrder[i] = place(order[i]);
    const next = read(place ? this.spareOrder : order, words, from, to, depth);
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

  private sortByComparing(from: number, to: number, keyAt: (position: number) => unknown): void {
    const { order, words } = this;
    const direction = this.ascending ? 1 : -1;
    const compare = (a: number, b: number): number => direction * compareKeys(keyAt(a), keyAt(b));
    // Through an array, whose sort takes one pass over keys that are in order.
    const sorted: number[] = [];
    for (let i = from; i < to; i++) sorted.push(order[i]);
    order.set(sorted.sort(compare), from);
    for (let i = from; i < to; i++) words[i] = i > from && compare(order[i - 1], order[i]) === 0 ? words[i - 1] : i;
  }
}
