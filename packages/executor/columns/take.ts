/** Picks values out of a vector, in any order and any number of times, and leaves them flat. */
import { BATCH_BYTES, BATCH_RECORDS_MAX, recordsPerBatch } from '../../core/codec/frames.js';
import { allocate, typeOf, type Numbers, type Text, type Units } from '../../core/codec/primitives.js';
import { vectorOf, type Vector, type VectorOf } from '../../core/codec/vectors.js';
import { sum } from '../../core/collections.js';
import { specialise } from '../../core/specialise.js';
import { estimateElements } from '../../core/values/size.js';
import { gatherFor, orderByIds } from './arrays.js';
import { placeAmongPresent, placesOf, presenceOf, startsOf } from './offsets.js';
import { ownWeight, weightOf } from './weight.js';

/** Short pieces are copied this much at a time. */
const STRIDE_BYTES = 16;

/** A longer piece is copied by a call. */
const LOOPED_BYTES_MAX = 128;

/** A vector, and the positions that are wanted of it. */
export type Selection = readonly [vector: Vector, positions: Int32Array];

class TooHeavy extends Error {}
const TOO_HEAVY = new TooHeavy();

/** The result may share memory with the vector, and shares the objects that it holds. A position of -1 gives `undefined`. */
export function take(vector: Vector, positions: Int32Array): Vector {
  return new Taker(Infinity).takeOrUndefined(vector, positions);
}

/** The same of several columns side by side, in batches that are of a bounded size as objects. */
export function* takeBatches(selections: readonly Selection[]): Generator<Vector[], void> {
  const count = selections[0][1].length;
  if (count === 0) return;
  let limit = recordsPerBatch(1, sum(selections.map(([vector]) => meanWeightOf(vector))));
  for (let from = 0; from < count;) {
    // A short remainder goes with the batch before it.
    const length = count - from <= Math.min(2 * limit, BATCH_RECORDS_MAX) ? count - from : Math.max(1, limit);
    const taker = new Taker(length > 1 ? 3 * BATCH_BYTES : Infinity);
    let batch: Vector[];
    try {
      batch = selections.map(([vector, all]) => taker.takeOrUndefined(vector, all.subarray(from, from + length)));
    } catch (error) {
      if (error !== TOO_HEAVY) throw error;
      limit = Math.floor(length / 4);
      continue;
    }
    from += length;
    limit = Math.min(4 * length, recordsPerBatch(length, taker.weight));
    yield batch;
  }
}

const meanWeights = new WeakMap<Vector, number>();

function meanWeightOf(vector: Vector): number {
  if (!meanWeights.has(vector)) meanWeights.set(vector, weightOf(vector) / Math.max(1, vector.length));
  return meanWeights.get(vector) as number;
}

class Taker {
  /** What has been taken, as `weightOf` counts it. */
  weight = 0;

  /** It gives up before it copies more than `weightMax`. */
  constructor(private readonly weightMax: number) {}

  takeOrUndefined(vector: Vector, positions: Int32Array): Vector {
    if (isEveryPosition(positions, vector.length)) return (this.spend(meanWeightOf(vector) * vector.length), vector);
    if (!positions.includes(-1)) return this.take(vector, positions);
    const { length } = positions;
    const [partOf, present] = [allocate(Uint8Array, length), allocate(Int32Array, length)];
    let count = 0;
    for (let i = 0; i < length; i++) if ((partOf[i] = Number(positions[i] >= 0))) present[count++] = positions[i];
    const absent: Vector = { kind: 'fields', length: length - count, form: 'undefined', fields: [] };
    if (count === 0) return absent;
    const taken = this.take(vector, present.subarray(0, count));
    if (taken.kind !== 'union') return { kind: 'union', length, partOf, fields: [absent, taken] };
    const inner = allocate(Int32Array, length);
    for (let i = 0, next = 0; i < length; i++) if (partOf[i] === 1) inner[i] = 1 + taken.partOf[next++];
    return { kind: 'union', length, partOf: inner, fields: [absent, ...taken.fields] };
  }

  private take(vector: Vector, positions: Int32Array): Vector {
    const { length } = positions;
    if (length === 0) return vectorOf([]);
    this.spend(length * ownWeight(vector));
    switch (vector.kind) {
      case 'numbers':
        return { kind: 'numbers', length, numbers: picked(vector.numbers, positions) };
      case 'strings':
      case 'binaries':
        return { ...vector, length, text: this.text(vector.text, positions) };
      case 'fields':
        return { ...vector, length, fields: vector.fields.map((field) => this.take(field, positions)) };
      case 'lists':
        return this.lists(vector, positions);
      case 'records':
        return this.records(vector, positions);
      case 'union':
        return this.union(vector, positions);
      case 'values': {
        const values = gatherFor(vector.values)(vector.values, positions, 0, length);
        this.spend(estimateElements(values));
        return { ...vector, length, values };
      }
    }
  }

  private spend(weight: number): void {
    if ((this.weight += weight) > this.weightMax) throw TOO_HEAVY;
  }

  private text({ lengths: all, units: source }: Text, positions: Int32Array): Text {
    const { from, lengths, total } = extents(startsOf(all), positions);
    this.spend(total * source.BYTES_PER_ELEMENT);
    const units = allocate(typeOf(source), total + STRIDE_BYTES);
    copyPieces(source, units, from, lengths);
    return { lengths, units: units.subarray(0, total) };
  }

  private lists(vector: VectorOf<'lists'>, positions: Int32Array): Vector {
    const { from, lengths, total } = extents(startsOf(vector.lengths), positions);
    if (this.weight + Int32Array.BYTES_PER_ELEMENT * total > this.weightMax) throw TOO_HEAVY;
    const elements = allocate(Int32Array, total);
    for (let i = 0, next = 0; i < from.length; i++)
      for (let at = from[i], end = at + lengths[i]; at < end; at++) elements[next++] = at;
    const fields = vector.fields.map((field) => this.take(field, elements));
    return { ...vector, length: positions.length, lengths, fields };
  }

  private records(vector: VectorOf<'records'>, positions: Int32Array): Vector {
    const { length } = positions;
    const all = vector.layoutOf;
    const fields = vector.fields.map((field, position) => {
      if (field.length === 0) return field;
      if (!all || field.length === vector.length) return this.take(field, positions);
      return this.take(field, placesOfPresent(presenceOf(vector, all, position), positions));
    });
    if (!all) return { ...vector, length, fields };
    const layoutOf = picked(all, positions);
    const layouts = compacted(layoutOf, vector.layouts.length).map((index) => vector.layouts[index]);
    return { ...vector, length, layouts, layoutOf: layouts.length > 1 ? layoutOf : undefined, fields };
  }

  private union(vector: VectorOf<'union'>, positions: Int32Array): Vector {
    const partOf = picked(vector.partOf, positions);
    const parts = compacted(partOf, vector.fields.length);
    const places = picked(placesOf(vector), positions);
    if (parts.length === 1) return this.take(vector.fields[parts[0]], places);
    const ids = allocate(Int32Array, partOf.length);
    ids.set(partOf);
    const { order, starts } = orderByIds(ids, parts.length);
    const ordered = picked(places, order);
    const fields = parts.map((part, n) => this.take(vector.fields[part], ordered.subarray(starts[n], starts[n + 1])));
    return { kind: 'union', length: positions.length, partOf, fields };
  }
}

function isEveryPosition(positions: Int32Array, length: number): boolean {
  if (positions.length !== length) return false;
  for (let i = 0; i < length; i++) if (positions[i] !== i) return false;
  return true;
}

export function picked<T extends Numbers>(numbers: T, positions: Int32Array): T {
  const type = typeOf(numbers);
  const some = allocate(type, positions.length);
  specialise(pickInto, type.name)(some, numbers, positions);
  return some;
}

function pickInto(target: Numbers, source: Numbers, positions: Int32Array): void {
  for (let i = 0; i < positions.length; i++) target[i] = source[positions[i]];
}

/** Renumbers ids below `limit` from 0, in the order they come. Returns what each new number was. */
export function compacted(ids: Numbers, limit: number): number[] {
  const next = allocate(Int32Array, limit);
  const used: number[] = [];
  for (let i = 0; i < ids.length; i++) ids[i] = (next[ids[i]] ||= used.push(ids[i])) - 1;
  return used;
}

function placesOfPresent(presence: Int32Array, positions: Int32Array): Int32Array {
  const places = allocate(Int32Array, positions.length);
  let count = 0;
  for (let i = 0; i < positions.length; i++) {
    const place = placeAmongPresent(presence, positions[i]);
    if (place >= 0) places[count++] = place;
  }
  return places.subarray(0, count);
}

/** In a short loop with no branches, whose cache misses overlap. */
function extents(starts: Int32Array, positions: Int32Array): { from: Int32Array; lengths: Int32Array; total: number } {
  const [from, lengths] = [allocate(Int32Array, positions.length), allocate(Int32Array, positions.length)];
  let total = 0;
  for (let i = 0; i < positions.length; i++)
    total += lengths[i] = starts[positions[i] + 1] - (from[i] = starts[positions[i]]);
  return { from, lengths, total };
}

/** `units` has a stride of room after the pieces. */
function copyPieces(all: Units, units: Units, from: Int32Array, lengths: Int32Array): void {
  // To the end of its buffer, so that a stride may run past the last piece.
  const source = new DataView(all.buffer, all.byteOffset);
  const target = new DataView(units.buffer, units.byteOffset, units.byteLength);
  const shift = all.BYTES_PER_ELEMENT >> 1;
  if (source.byteLength > 0) target.setUint8(0, touch(source, from, shift));
  for (let i = 0, to = 0; i < from.length; to += lengths[i++]) {
    const stopped = copyShort(source, target, from, lengths, shift, i, to);
    while (i < stopped) to += lengths[i++];
    if (i === from.length) return;
    units.set(all.subarray(from[i], from[i] + lengths[i]), to);
  }
}

/** Reads the start of each piece in a loop that does nothing else, whose cache misses overlap. */
function touch(source: DataView, from: Int32Array, shift: number): number {
  const last = source.byteLength - 1;
  let read = 0;
  for (let i = 0; i < from.length; i++) read |= source.getUint8(Math.min(from[i] << shift, last));
  return read;
}

/** From piece `first`, which goes at the unit `offset`, until one that it cannot copy. Returns the number of that one. */
function copyShort(
  source: DataView,
  target: DataView,
  from: Int32Array,
  lengths: Int32Array,
  shift: number,
  first: number,
  offset: number,
): number {
  const last = source.byteLength - STRIDE_BYTES;
  for (let i = first, to = offset << shift; i < from.length; i++) {
    const start = from[i] << shift;
    const size = lengths[i] << shift;
    if (size > LOOPED_BYTES_MAX || start + size > last) return i;
    // What spills over the end of one piece is overwritten by the next. `| 0` spares V8 a check for overflow.
    for (let at = 0; at < size; at = (at + STRIDE_BYTES) | 0) {
      const read = (start + at) | 0;
      const write = (to + at) | 0;
      target.setInt32(write, source.getInt32(read, true), true);
      target.setInt32((write + 4) | 0, source.getInt32((read + 4) | 0, true), true);
      target.setInt32((write + 8) | 0, source.getInt32((read + 8) | 0, true), true);
      target.setInt32((write + 12) | 0, source.getInt32((read + 12) | 0, true), true);
    }
    to = (to + size) | 0;
  }
  return from.length;
}
