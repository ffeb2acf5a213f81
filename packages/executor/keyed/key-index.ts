import type { Text } from '../../core/codec/primitives.js';
import { valuesOf, type Vector } from '../../core/codec/vectors.js';
import { hashKey } from '../../core/values/keys.js';
import { positionsInBatches, TABLE_RECORDS_MAX } from '../columns/arrays.js';
import { IntegerSlots, PackedSlots, type KeySlots } from './key-slots.js';
import { BLOCK, isInteger, isPackable, packText } from './packed-keys.js';

/** Numbers keys 0, 1, 2... in the order in which they are first seen. Operators keep values in plain arrays by that. */
export class KeyIndex {
  private table: KeySlots = new IntegerSlots();

  get size(): number {
    return this.table.size;
  }

  /** Infinity when it must grow no further. */
  get bytes(): number {
    return this.size >= TABLE_RECORDS_MAX ? Infinity : this.table.bytes;
  }

  keysOf(ids: Int32Array): unknown[] {
    return this.table.keysOf(ids);
  }

  keyOf(id: number): unknown {
    return this.keysOf(Int32Array.of(id))[0];
  }

  /** Fills in the id of each key, adding those that are new. */
  add(keys: Vector, ids: Int32Array): void {
    if (keys.kind === 'strings' && isPackable(keys.text)) this.addText(keys.text, ids);
    else this.lookUp(valuesOf(keys), ids, true);
  }

  /** Fills in the id of each key, or -1. */
  find(keys: readonly unknown[], ids: Int32Array): void {
    this.lookUp(keys, ids, false);
  }

  /** With no string made. */
  private addText(text: Text, ids: Int32Array): void {
    const table = this.table instanceof PackedSlots ? this.table : this.widen();
    for (let from = 0, start = 0; from < text.lengths.length; from += BLOCK) {
      const count = Math.min(BLOCK, text.lengths.length - from);
      table.makeRoom(count);
      start = packText(text, from, count, start);
      table.lookUpPacked([], ids, from, count, true);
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
    this.find(
      keys.map((key) => (isInteger(key) ? key : hashKey(key))),
      ids,
    );
    keys.forEach((key, i) => isInteger(key) || (ids[i] = -1));
  }

  /** Moves to the table that holds any key. Adding the keys again in order gives each its old id. */
  private widen(): PackedSlots {
    const integers = this.table;
    const table = (this.table = new PackedSlots());
    for (const ids of positionsInBatches(integers.size)) this.lookUp(integers.keysOf(ids), ids, true);
    return table;
  }
}
