/** Numbers the distinct ids in some columns by their rank. */
import { sum } from '../../core/collections.js';
import { hashKey } from '../../core/values/keys.js';
import { checkSize, PARTITION_VERTICES_MAX } from './blocks.js';
import { narrowed, type Numbers } from './columns.js';

/** A table with a place for every id in the range is used if it is at most this many times as long as the input. */
const DENSE_RANGE_FACTOR = 4;

export interface Numbering {
  /** The distinct ids, rising. */
  readonly ids: Numbers;
  /** A stand-in for each element of the columns, one column after another. */
  readonly codes: Int32Array;
  /** The place in `ids` of each stand-in. */
  readonly rankOf: Int32Array;
}

export function numbered(columns: readonly Numbers[]): Numbering {
  const codes = new Int32Array(sum(columns.map(({ length }) => length)));
  const range = new Float64Array([Infinity, -Infinity]);
  for (const column of columns) widen(range, column);
  const span = range[1] - range[0] + 1;
  const isDense = span > 0 && span <= Math.min(2 ** 30, DENSE_RANGE_FACTOR * codes.length);
  const { ids, rankOf } = isDense ? byOffset(columns, codes, range[0], span) : byHash(columns, codes);
  checkSize(ids.length, PARTITION_VERTICES_MAX, 'vertices');
  return { ids: narrowed(ids), codes, rankOf };
}

/** Replaces each of `numbers` by its entry in `table`. */
export function renumber(numbers: Int32Array, table: Int32Array): void {
  for (let i = 0; i < numbers.length; i++) numbers[i] = table[numbers[i]];
}

function widen(range: Float64Array, column: Numbers): void {
  if (column.length === 0) return;
  let min = column[0];
  let max = column[0];
  for (let i = 1; i < column.length; i++) {
    const id = column[i];
    if (id < min) min = id;
    if (id > max) max = id;
  }
  range.set([Math.min(min, range[0]), Math.max(max, range[1])]);
}

/** Both ways fill `codes` with a stand-in for each id, and give the rank of each stand-in. */
interface Coded {
  readonly ids: Float64Array;
  readonly rankOf: Int32Array;
}

/** Most files number their vertices closely. That needs no hashing and no sort, and is four times as fast. */
function byOffset(columns: readonly Numbers[], codes: Int32Array, min: number, span: number): Coded {
  const isUsed = new Uint8Array(span);
  columns.reduce((start, column) => markOffsets(column, min, codes, start, isUsed), 0);
  const rankOf = new Int32Array(span);
  const ids = new Float64Array(Math.min(span, codes.length));
  let count = 0;
  for (let offset = 0; offset < span; offset++) {
    // No branch: which ids are in use is too random to predict.
    rankOf[offset] = count;
    ids[count] = min + offset;
    count += isUsed[offset];
  }
  return { ids: ids.subarray(0, count), rankOf };
}

function markOffsets(column: Numbers, min: number, codes: Int32Array, start: number, isUsed: Uint8Array): number {
  for (let i = 0; i < column.length; i++) isUsed[(codes[start + i] = (column[i] - min) | 0)] = 1;
  return start + column.length;
}

function byHash(columns: readonly Numbers[], codes: Int32Array): Coded {
  const table = new IdTable();
  columns.reduce((start, column) => table.code(column, codes, start), 0);
  const ids = table.ids.slice(0, table.count).sort();
  const codeByRank = new Int32Array(ids.length);
  table.code(ids, codeByRank, 0);
  const rankOf = new Int32Array(ids.length);
  for (let rank = 0; rank < ids.length; rank++) rankOf[codeByRank[rank]] = rank;
  return { ids, rankOf };
}

/** Gives ids numbers in the order in which they first come. */
class IdTable {
  count = 0;
  ids = new Float64Array(512);
  /** One more than the number of the id in each slot, and never over half full. */
  private slots = new Int32Array(1024);

  code(column: Numbers, codes: Int32Array, start: number): number {
    for (let i = 0; i < column.length; i++) {
      if (this.count === this.ids.length) this.grow();
      const slot = this.slotOf(column[i]);
      if (this.slots[slot] === 0) {
        this.ids[this.count++] = column[i];
        this.slots[slot] = this.count;
      }
      codes[start + i] = this.slots[slot] - 1;
    }
    return start + column.length;
  }

  private slotOf(id: number): number {
    const { slots, ids } = this;
    const mask = slots.length - 1;
    // The ids of one partition agree in the low bits of their hash.
    let slot = Math.imul(hashKey(id), 0x9e3779b1) >>> Math.clz32(mask);
    while (slots[slot] !== 0 && ids[slots[slot] - 1] !== id) slot = (slot + 1) & mask;
    return slot;
  }

  private grow(): void {
    checkSize(this.count, PARTITION_VERTICES_MAX, 'vertices');
    const ids = new Float64Array(2 * this.count);
    ids.set(this.ids);
    this.ids = ids;
    this.slots = new Int32Array(2 * ids.length);
    for (let code = 0; code < this.count; code++) this.slots[this.slotOf(ids[code])] = code + 1;
  }
}
