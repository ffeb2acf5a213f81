import { SHARED_SUBSTRING_MIN } from '../../core/codec/primitives.js';
import { hashKey, hashString, keysEqual, mix } from '../../core/values/keys.js';
import { estimateElements } from '../../core/values/size.js';

const INITIAL_BITS = 6;
const KEYS_MAX = 2 ** 25;

/** Spreads a hash over the table by its high bits. Its low bits chose the partition, so here they are all alike. */
const SPREAD = 0x9e3779b1 | 0;

/**
 * Numbers keys 0, 1, 2... in the order in which they are first seen. Operators keep their values in plain arrays by
 * that number. It is an open-addressing table in a typed array, and works on a batch at a time: with no user code
 * between the lookups, the processor overlaps their cache misses.
 */
export class KeyIndex {
  readonly keys: unknown[] = [];
  /** Two entries for each slot: the hash, and the id plus one. */
  private slots = new Int32Array(2 << INITIAL_BITS);
  private shift = 32 - INITIAL_BITS;
  /** While every key is a 32-bit integer, equal hashes mean equal keys, and `keys` need not be looked at. */
  private onlyIntegers = true;

  get size(): number {
    return this.keys.length;
  }

  /** Infinity when the table must grow no further. */
  get bytes(): number {
    return this.size >= KEYS_MAX ? Infinity : 1.5 * this.slots.byteLength + estimateElements(this.keys);
  }

  /** Fills in the id of each key, adding those that are new. */
  add(keys: readonly unknown[], ids: Int32Array): void {
    while (2 * (this.size + keys.length) > this.slots.length >> 1) this.grow();
    this.lookUp(keys, ids, true);
  }

  /** Fills in the id of each key, or -1. */
  find(keys: readonly unknown[], ids: Int32Array): void {
    this.lookUp(keys, ids, false);
  }

  private lookUp(keys: readonly unknown[], ids: Int32Array, adding: boolean): void {
    const done = this.onlyIntegers ? this.lookUpIntegers(keys, ids, adding) : 0;
    if (done === keys.length) return;
    if (adding) this.onlyIntegers = false;
    this.lookUpAny(keys, ids, adding, done);
  }

  /** Returns how far it got before a key of another kind. */
  private lookUpIntegers(keys: readonly unknown[], ids: Int32Array, adding: boolean): number {
    const { slots, shift } = this;
    const mask = slots.length - 1;
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      if (typeof key !== 'number' || (key | 0) !== key) return i;
      const hash = mix(key | 0);
      let at = (Math.imul(hash, SPREAD) >>> shift) << 1;
      while (slots[at + 1] !== 0 && slots[at] !== hash) at = (at + 2) & mask;
      if (slots[at + 1] === 0 && adding) {
        slots[at] = hash;
        slots[at + 1] = this.keys.push(key | 0);
      }
      ids[i] = slots[at + 1] - 1;
    }
    return keys.length;
  }

  private lookUpAny(keys: readonly unknown[], ids: Int32Array, adding: boolean, from: number): void {
    const { slots, shift, keys: known } = this;
    const mask = slots.length - 1;
    for (let i = from; i < keys.length; i++) {
      const key = keys[i];
      ids[i] = typeof key === 'string' ? hashString(key) : hashKey(key);
    }
    for (let i = from; i < keys.length; i++) {
      const key = keys[i];
      const hash = ids[i];
      let at = (Math.imul(hash, SPREAD) >>> shift) << 1;
      for (; slots[at + 1] !== 0; at = (at + 2) & mask) {
        if (slots[at] !== hash) continue;
        const other = known[slots[at + 1] - 1];
        if (typeof key === 'string' && typeof other === 'string' ? key === other : keysEqual(key, other)) break;
      }
      if (slots[at + 1] === 0 && adding) {
        slots[at] = hash;
        slots[at + 1] = known.push(ownCopy(key));
      }
      ids[i] = slots[at + 1] - 1;
    }
  }

  private grow(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(old.length * 2));
    const shift = --this.shift;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (Math.imul(old[from], SPREAD) >>> shift) << 1;
      while (slots[at + 1] !== 0) at = (at + 2) & (slots.length - 1);
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
  }
}

/** A long substring would keep all of its line alive, unseen by the memory budget. And -0 is the key 0. */
function ownCopy(key: unknown): unknown {
  if (typeof key === 'string' && key.length >= SHARED_SUBSTRING_MIN) return [key[0], key.slice(1)].join('');
  return key === 0 ? 0 : key;
}
