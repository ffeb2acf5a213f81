/** A column that is gathered from many batches, flat, and then read in another order. */
import { valuesOf } from '../../core/codec/assemble.js';
import { aligned } from '../../core/codec/bytes.js';
import { FLAT_STRING_LENGTH_MAX, flattened } from '../../core/codec/flatten.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { typeOf, type Numbers } from '../../core/codec/primitives.js';
import { mapLeaves, type Vector, type VectorOf } from '../../core/codec/vectors.js';
import { concat } from './concat.js';
import { heldBytesOf } from './weight.js';

/** Small arrays are copied into buffers that grow to this size, and a larger array gets its own. */
const PAGE_BYTES_MAX = 256 * 1024;

export class HeldColumn {
  length = 0;
  bytes = 0;
  private vectors: Vector[] = [];
  private page = new ArrayBuffer(0);
  private pageUsed = 0;

  /** Strings that are longer than `flatLengthMax` on average are held as strings. */
  constructor(
    private readonly classes: ClassTable,
    private readonly flatLengthMax = FLAT_STRING_LENGTH_MAX,
  ) {}

  /** The vector is copied, so it may be a view of a buffer that will be used again. */
  add(vector: Vector): void {
    const own = this.copyOf(withStringsMade(flattened(vector, this.classes), this.flatLengthMax));
    this.vectors.push(own);
    this.length += own.length;
    this.bytes += heldBytesOf(own);
  }

  /** Adds values as they are, to a column that gets no others. It is for one that is soon taken and written. */
  addValues(vector: VectorOf<'values'>): void {
    this.vectors.push(vector);
    this.length += vector.length;
    this.bytes += heldBytesOf(vector);
  }

  /** All that has been added. */
  all(): Vector {
    if (this.vectors.length !== 1) this.vectors = [concat(this.vectors)];
    return this.vectors[0];
  }

  /** The same, and the column is then empty. */
  take(): Vector {
    const all = this.all();
    this.length = this.bytes = this.vectors.length = this.pageUsed = 0;
    this.page = new ArrayBuffer(0);
    return all;
  }

  private copyOf(vector: Vector): Vector {
    if (vector.kind === 'values') return vector;
    if (vector.kind === 'numbers') return { ...vector, numbers: this.copied(vector.numbers) };
    if ('text' in vector)
      return { ...vector, text: { lengths: this.copied(vector.text.lengths), units: this.copied(vector.text.units) } };
    const fields = vector.fields.map((field) => this.copyOf(field));
    if (vector.kind === 'lists') return { ...vector, lengths: this.copied(vector.lengths), fields };
    if (vector.kind === 'union') return { ...vector, partOf: this.copied(vector.partOf), fields };
    if (vector.kind === 'fields' || !vector.layoutOf) return { ...vector, fields };
    return { ...vector, layoutOf: this.copied(vector.layoutOf), fields };
  }

  private copied<T extends Numbers>(array: T): T {
    const bytes = aligned(array.byteLength);
    if (8 * bytes > PAGE_BYTES_MAX) return array.slice() as T;
    if (this.pageUsed + bytes > this.page.byteLength) {
      this.page = new ArrayBuffer(Math.min(PAGE_BYTES_MAX, 2 * Math.max(bytes, this.page.byteLength)));
      this.pageUsed = 0;
    }
    const copy = new (typeOf(array))(this.page, (this.pageUsed += bytes) - bytes, array.length);
    copy.set(array);
    return copy;
  }
}

/** The vector, holding as strings those that are longer than `flatLengthMax` on average. Taking them then copies none. */
export function withStringsMade(vector: Vector, flatLengthMax: number): Vector {
  return mapLeaves(vector, (leaf) =>
    leaf.kind === 'strings' && leaf.text.units.length > flatLengthMax * leaf.length
      ? { kind: 'values', length: leaf.length, values: valuesOf(leaf), holds: 'strings' }
      : leaf,
  );
}
