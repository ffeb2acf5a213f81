/** Picks values out of a vector, in any order and any number of times, and leaves them flat. */
import { BATCH_BYTES, recordsPerBatch } from '../../core/codec/frames.js';
import { allocate, typeOf, type Numbers, type Text } from '../../core/codec/primitives.js';
import { vectorOf, type Vector, type VectorOf } from '../../core/codec/vectors.js';
import { sum } from '../../core/collections.js';
import { specialise } from '../../core/specialise.js';
import { estimateElements } from '../../core/values/size.js';
import { gatherFor, orderByIds } from './arrays.js';
import { placeAmongPresent, placesOf, presenceOf, startsOf } from './offsets.js';
import { ownWeight, weightOf } from './weight.js';

const WORD_BYTES = 4;

/** A longer piece is copied by a call, and not a word at a time. */
const LOOPED_BYTES_MAX = 160;

/** A vector, and the positions that are wanted of it. */
export type Selection = readonly [vector: Vector, positions: Int32Array];

class TooHeavy extends Error {}
const TOO_HEAVY = new TooHeavy();

/** Values that the vector holds as objects are shared, not copied. A position of -1 gives `undefined`. */
export function take(vector: Vector, positions: Int32Array): Vector {
  return new Taker(Infinity).takeOrUndefined(vector, positions);
}

/** The same of several columns side by side, in batches that are of a bounded size as objects. */
export function* takeBatches(selections: readonly Selection[]): Generator<Vector[], void> {
  const count = selections[0][1].length;
  if (count === 0) return;
  let limit = recordsPerBatch(1, sum(selections.map(([vector]) => meanWeightOf(vector))));
  for (let from = 0; from < count;) {
    const length = Math.min(limit, count - from);
    const taker = new Taker(length > 1 ? 2 * BATCH_BYTES : Infinity);
    let batch: Vector[];
    try {
      batch = selections.map(([vector, all]) => taker.takeOrUndefined(vector, all.subarray(from, from + length)));
    } catch (error) {
      if (error !== TOO_HEAVY) throw error;
      limit = Math.ceil(length / 4);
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
    const units = allocate(typeOf(source), total + WORD_BYTES);
    copyPieces(source, units, from, lengths);
    return { lengths, units: units.subarray(0, total) };
  }

  private lists(vector: VectorOf<'lists'>, positions: Int32Array): Vector {
    const { from, lengths, total } = extents(startsOf(vector.lengths), positions);
    if (this.weight + WORD_BYTES * total > this.weightMax) throw TOO_HEAVY;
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

/** `units` has a word of room after the pieces. */
function copyPieces(all: Numbers, units: Numbers, from: Int32Array, lengths: Int32Array): void {
  const width = all.BYTES_PER_ELEMENT;
  const source = new DataView(all.buffer, all.byteOffset, all.byteLength);
  const target = new DataView(units.buffer, units.byteOffset, units.byteLength);
  const [sourceBytes, targetBytes] = [all, units].map(
    (each) => new Uint8Array(each.buffer, each.byteOffset, each.byteLength),
  );
  const last = all.byteLength - WORD_BYTES;
  // First a loop that only touches them, whose cache misses overlap.
  let touched = 0;
  for (let i = 0; i < from.length; i++) if (lengths[i] > 0) touched |= sourceBytes[from[i] * width];
  targetBytes[0] = touched;
  for (let i = 0, to = 0; i < from.length; to += lengths[i++] * width) {
    const start = from[i] * width;
    const size = lengths[i] * width;
    if (size > LOOPED_BYTES_MAX || start + size > last) targetBytes.set(sourceBytes.subarray(start, start + size), to);
    // What spills over the end of one piece is overwritten by the next.
    else
      for (let at = 0; at < size; at += WORD_BYTES) target.setInt32(to + at, source.getInt32(start + at, true), true);
  }
}
