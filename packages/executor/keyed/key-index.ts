import { valuesOf } from '../../core/codec/assemble.js';
import { recordsPerBatch } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import type { Text } from '../../core/codec/primitives.js';
import type { Vector } from '../../core/codec/vectors.js';
import { hashKey } from '../../core/values/keys.js';
import { positionsInBatches, TABLE_RECORDS_MAX } from '../columns/arrays.js';
import { IntegerSlots, PackedSlots, type KeySlots } from './key-slots.js';
import { BLOCK, isInteger, packText } from './packed-keys.js';

/** Numbers keys 0, 1, 2... in the order in which they are first seen. Operators keep values in plain arrays by that. */
export class KeyIndex {
  private table: KeySlots = new IntegerSlots();

  constructor(private readonly classes: ClassTable) {}

  get size(): number {
    return this.table.size;
  }

  /** Infinity when it must grow no further. */
  get bytes(): number {
    return this.size >= TABLE_RECORDS_MAX ? Infinity : this.table.bytes;
  }

  /** How many keys make a full batch. */
  get keysPerBatch(): number {
    return recordsPerBatch(this.size, this.table.keyBytes);
  }

  keysOf(ids: Int32Array): Vector {
    return this.table.keysOf(ids);
  }

  keyOf(id: number): unknown {
    return valuesOf(this.keysOf(Int32Array.of(id)))[0];
  }

  /** Fills in the id of each key, adding those that are new. */
  add(keys: Vector, ids: Int32Array): void {
    if (isLatin1(keys)) return this.lookUpText(keys.text, ids, true);
    this.lookUp(valuesOf(keys), ids, true);
    if (this.table instanceof PackedSlots) this.table.kept.keepOriginals(keys);
  }

  /** Fills in the id of each key, or -1. */
  find(keys: Vector, ids: Int32Array): void {
    if (isLatin1(keys) && this.table instanceof PackedSlots) this.lookUpText(keys.text, ids, false);
    else this.lookUp(valuesOf(keys), ids, false);
  }

  /** With no string made. */
  private lookUpText(text: Text, ids: Int32Array, adding: boolean): void {
    const table = this.table instanceof PackedSlots ? this.table : this.widen();
    for (let from = 0, start = 0; from < text.lengths.length; from += BLOCK) {
      const count = Math.min(BLOCK, text.lengths.length - from);
      if (adding) table.makeRoom(count);
      start = packText(text, from, count, start);
      table.lookUpPacked([], ids, from, count, adding);
    }
  }

  private lookUp(keys: readonly unknown[], ids: Int32Array, adding: boolean): void {
    for (let from = 0; from < keys.length;) {
      const count = Math.min(BLOCK, keys.length - from);
      if (adding) this.table.makeRoom(count);
      if (!this.table.lookUp(keys, ids, from, count, adding)) {
        if (adding) {
          this.widen();
          continue;
        }
        this.findIntegersAmong(keys.slice(from, from + count), ids.subarray(from));
      }
      from += count;
    }
  }

  /** No other key can be in a table of integers. They are hashed only to refuse what is no key. */
  private findIntegersAmong(keys: readonly unknown[], ids: Int32Array): void {
    const integers = keys.map((key) => (isInteger(key) ? key : hashKey(key)));
    this.lookUp(integers, ids, false);
    keys.forEach((key, i) => isInteger(key) || (ids[i] = -1));
  }

  /** Moves to the table that holds any key. Adding the keys again in order gives each its old id. */
  private widen(): PackedSlots {
    const integers = this.table;
    const table = (this.table = new PackedSlots(this.classes));
    for (const ids of positionsInBatches(integers.size)) this.lookUp(valuesOf(integers.keysOf(ids)), ids, true);
    return table;
  }
}

function isLatin1(keys: Vector): keys is Extract<Vector, { kind: 'strings' }> & { text: { units: Uint8Array } } {
  return keys.kind === 'strings' && keys.text.units instanceof Uint8Array;
}
