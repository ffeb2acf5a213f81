/**
 * Open-addressing tables in typed arrays, from a key to its id. A large table misses the cache at nearly every key,
 * so each block of keys is first touched in a loop with no branches, whose misses the processor overlaps.
 */
import type { ClassTable } from '../../core/codec/graph-format.js';
import type { Vector } from '../../core/codec/vectors.js';
import { mix } from '../../core/values/keys.js';
import { GrowingInts } from '../columns/arrays.js';
import { picked } from '../columns/take.js';
import { KeptKeys } from './kept-keys.js';
import { BLOCK, hashOfWords, letters, LONG_STRING, PACKED_WORDS, packKeys, words } from './packed-keys.js';
import { Speller } from './spelling.js';

const INITIAL_BITS = 6;

/** Spreads a hash over the table by its high bits. Its low bits chose the partition, so here they are all alike. */
const SPREAD = 0x9e3779b1 | 0;

const homes = new Int32Array(BLOCK);

/** The last word of a slot is its id plus one, or 0 while it is empty. */
export abstract class KeySlots {
  size = 0;
  protected slots: Int32Array;
  protected shift = 32 - INITIAL_BITS;

  constructor(private readonly width: number) {
    this.slots = new Int32Array(width << INITIAL_BITS);
  }

  /** With the half of the slots that is being left behind while they grow. */
  get bytes(): number {
    return 1.5 * this.slots.byteLength + this.keyBytes;
  }

  abstract keysOf(ids: Int32Array): Vector;

  /** Fills in the ids of a block of keys. Returns false, having done nothing, if the table cannot hold their kind. */
  abstract lookUp(keys: readonly unknown[], ids: Int32Array, from: number, count: number, adding: boolean): boolean;

  /** Keeps the table at most five eighths full. */
  makeRoom(count: number): void {
    while (8 * this.width * (this.size + count) > 5 * this.slots.length) this.grow();
  }

  abstract get keyBytes(): number;

  protected abstract hashAt(slots: Int32Array, at: number): number;

  /** Returns what it read, so that the reads are not optimised away. */
  protected touch(count: number): number {
    const { slots } = this;
    let read = 0;
    for (let i = 0; i < count; i++) read |= slots[homes[i]];
    return read;
  }

  /** Slots are in the order of their hashes' high bits, so both tables are walked from start to end. */
  private grow(): void {
    const { slots: old, width } = this;
    // Filled, because a fresh page that is read before it is written faults twice.
    const slots = (this.slots = new Int32Array(old.length * 2).fill(0));
    const shift = --this.shift;
    for (let from = 0; from < old.length; from += width) {
      if (old[from + width - 1] === 0) continue;
      let at = (Math.imul(this.hashAt(old, from), SPREAD) >>> shift) * width;
      while (slots[at + width - 1] !== 0) at = (at + width) & (slots.length - 1);
      for (let word = 0; word < width; word++) slots[at + word] = old[from + word];
    }
  }
}

/** For 32-bit integers: a slot is the key and its id. */
export class IntegerSlots extends KeySlots {
  private readonly keys = new GrowingInts();

  constructor() {
    super(2);
  }

  keysOf(ids: Int32Array): Vector {
    return { kind: 'numbers', length: ids.length, numbers: picked(this.keys.room, ids) };
  }

  lookUp(keys: readonly unknown[], ids: Int32Array, from: number, count: number, adding: boolean): boolean {
    const { slots, shift } = this;
    const mask = slots.length - 1;
    for (let i = 0; i < count; i++) {
      const key = keys[from + i];
      if (typeof key !== 'number' || (key | 0) !== key) return false;
      words[i] = key;
      homes[i] = (Math.imul(mix(key | 0), SPREAD) >>> shift) << 1;
    }
    ids[from] = this.touch(count);
    for (let i = 0; i < count; i++) {
      const key = words[i];
      let at = homes[i];
      while (slots[at] !== key && slots[at + 1] !== 0) at = (at + 2) & mask;
      if (slots[at + 1] === 0 && adding) {
        slots[at] = key;
        slots[at + 1] = ++this.size;
        const id = this.keys.reserve(1);
        this.keys.room[id] = key;
      }
      ids[from + i] = slots[at + 1] - 1;
    }
    return true;
  }

  get keyBytes(): number {
    return this.keys.room.byteLength;
  }

  protected hashAt(slots: Int32Array, at: number): number {
    return mix(slots[at]);
  }
}

/** For any keys: a slot is the key's three words and its id, so most lookups read one cache line and no object. */
export class PackedSlots extends KeySlots {
  readonly kept: KeptKeys;
  private readonly speller = new Speller(letters);

  constructor(classes: ClassTable) {
    super(4);
    this.kept = new KeptKeys(classes);
  }

  keysOf(ids: Int32Array): Vector {
    return this.kept.pick(ids);
  }

  lookUp(keys: readonly unknown[], ids: Int32Array, from: number, count: number, adding: boolean): boolean {
    packKeys(keys, from, count, this.speller);
    this.lookUpPacked(keys, ids, from, count, adding);
    return true;
  }

  /** For a block that is in `words` already. Of `keys`, it reads only pairs of integers. */
  lookUpPacked(keys: readonly unknown[], ids: Int32Array, from: number, count: number, adding: boolean): void {
    const { slots, shift, kept } = this;
    const mask = slots.length - 1;
    for (let i = 0; i < count; i++) homes[i] = (Math.imul(hashOfWords(words, i * PACKED_WORDS), SPREAD) >>> shift) << 2;
    ids[from] = this.touch(count);
    if (words[2] <= LONG_STRING) for (let i = 0; i < count; i++) ids[from + i] = kept.touch(slots[homes[i] + 1]);
    for (let i = 0; i < count; i++) {
      const a = words[i * PACKED_WORDS];
      const b = words[i * PACKED_WORDS + 1];
      const c = words[i * PACKED_WORDS + 2];
      let at = homes[i];
      for (; slots[at + 3] !== 0; at = (at + 4) & mask) {
        if (((slots[at] ^ a) | (slots[at + 2] ^ c)) !== 0) continue;
        if (c > LONG_STRING ? slots[at + 1] === b : kept.isAt(slots[at + 1], i)) break;
      }
      if (slots[at + 3] === 0 && adding) {
        slots[at] = a;
        slots[at + 1] = kept.add(keys, from, i);
        slots[at + 2] = c;
        slots[at + 3] = ++this.size;
      }
      ids[from + i] = slots[at + 3] - 1;
    }
  }

  get keyBytes(): number {
    return this.kept.bytes + this.speller.bytes;
  }

  protected hashAt(slots: Int32Array, at: number): number {
    return hashOfWords(slots, at);
  }
}
