import { estimateElements } from '../../core/values/size.js';
import { TABLE_RECORDS_MAX } from '../pipeline/columns.js';
import { BLOCK, IntegerSlots, PackedSlots, type KeySlots } from './key-slots.js';

/** Numbers keys 0, 1, 2... in the order in which they are first seen. Operators keep values in plain arrays by that. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  private table: KeySlots = new IntegerSlots(this.keys);

  get size(): number {
    return this.keys.length;
  }

  /** With the half that is being left behind while the table grows. Infinity when it must grow no further. */
  get bytes(): number {
    return this.size >= TABLE_RECORDS_MAX ? Infinity : 1.5 * this.table.byteLength + estimateElements(this.keys);
  }

  /** Fills in the id of each key, adding those that are new. */
  add(keys: readonly unknown[], ids: Int32Array): void {
    this.lookUp(keys, ids, true);
  }

  /** Fills in the id of each key, or -1. */
  find(keys: readonly unknown[], ids: Int32Array): void {
    this.lookUp(keys, ids, false);
  }

  private lookUp(keys: readonly unknown[], ids: Int32Array, adding: boolean): void {
    for (let from = 0; from < keys.length;) {
      const count = Math.min(BLOCK, keys.length - from);
      if (adding) this.table.makeRoom(count);
      if (this.table.lookUp(keys, ids, from, count, adding)) from += count;
      else this.widen();
    }
  }

  /** Moves to the table that holds any key. Adding the keys again in order gives each its old id. */
  private widen(): void {
    const integers = this.keys.splice(0);
    this.table = new PackedSlots(this.keys);
    this.add(integers, new Int32Array(integers.length));
  }
}
