/** A column that is gathered from many batches, and then read in another order. */
import { BATCH_RECORDS_MAX, recordsPerBatch } from '../../core/codec/frames.js';
import { stringsOf, type Numbers, type Text, type Units } from '../../core/codec/primitives.js';
import { assemble, valuesOf, vectorOf, type Shape, type Vector } from '../../core/codec/vectors.js';
import { getOrCreate, sum } from '../../core/collections.js';
import { specialise } from '../../core/specialise.js';
import { estimateElements } from '../../core/values/size.js';
import { concatenated, gatherFor, orderByIds, positionsBetween } from './arrays.js';

/** Beyond this, offsets would not fit in 32 bits. */
const UNITS_MAX = 2 ** 30;

/** Wider values gain little from being flat. */
export const VALUE_WIDTH_MAX = 256;

/** In the joined column: one float among the numbers widens them all. */
const NUMBER_BYTES = 8;
const TYPED_ARRAY_BYTES = 200;

/** Joined characters are followed by this much room, so that they can be read a word at a time. */
const WORD_BYTES = 4;

/** Vectors joined into one, in a form that can be read at any position. */
export type Held = { readonly length: number } & (
  | { readonly kind: 'numbers'; readonly numbers: Numbers }
  | { readonly kind: 'strings'; readonly units: Units; readonly starts: Int32Array }
  | { readonly kind: 'fields'; readonly shape: Shape; readonly fields: readonly Held[] }
  | { readonly kind: 'values'; readonly values: unknown[] }
  | { readonly kind: 'mixed'; readonly parts: readonly Held[]; readonly partOf: Int32Array; readonly at: Int32Array }
);

type Of<Kind extends Vector['kind']> = Extract<Vector, { kind: Kind }>;

export class HeldColumn {
  length = 0;
  bytes = 0;
  private vectors: Vector[] = [];

  /** A value wider than `widthMax` is held as an object, so that picking it many times makes no copies. */
  constructor(private readonly widthMax = Infinity) {}

  add(vector: Vector): void {
    const own =
      this.widthMax < Infinity && widthOf(vector) > this.widthMax ? vectorOf(valuesOf(vector)) : copyOf(vector);
    this.vectors.push(own);
    this.length += own.length;
    this.bytes += sizeOf(own);
  }

  /** The column is then empty. */
  take(): Held {
    this.length = this.bytes = 0;
    return joined(this.vectors.splice(0));
  }
}

/** A decoded vector is a view of a buffer that will be used again. */
function copyOf(vector: Vector): Vector {
  switch (vector.kind) {
    case 'numbers':
      return { ...vector, numbers: vector.numbers.slice() };
    case 'strings':
      return { ...vector, text: { lengths: vector.text.lengths.slice(), units: vector.text.units.slice() } };
    case 'fields':
      return { ...vector, fields: vector.fields.map(copyOf) };
    case 'values':
      return vector;
  }
}

/** With its part of the joined column, which is made while the vectors are still there. */
function sizeOf(vector: Vector): number {
  const withJoined = (numbers: Numbers): number =>
    TYPED_ARRAY_BYTES + numbers.byteLength + NUMBER_BYTES * numbers.length;
  switch (vector.kind) {
    case 'numbers':
      return withJoined(vector.numbers);
    case 'strings':
      return withJoined(vector.text.lengths) + TYPED_ARRAY_BYTES + 2 * vector.text.units.byteLength;
    case 'fields':
      return TYPED_ARRAY_BYTES + sum(vector.fields.map(sizeOf));
    case 'values':
      return estimateElements(vector.values);
  }
}

/** At most the bytes that picking one value copies. */
function widthOf(vector: Vector): number {
  if (vector.kind === 'fields') return sum(vector.fields.map(widthOf));
  if (vector.kind !== 'strings') return NUMBER_BYTES;
  const { lengths } = vector.text;
  let widest = 0;
  for (let i = 0; i < lengths.length; i++) widest = Math.max(widest, lengths[i]);
  return widest;
}

function joined(vectors: readonly Vector[]): Held {
  const length = sum(vectors.map((vector) => vector.length));
  const likes = groupedByLikeness(vectors);
  if (likes.length > 1) return mixed(vectors, likes, length);
  const first = vectors.at(0);
  if (first?.kind === 'numbers') {
    const numbers = inOneArray((vectors as Of<'numbers'>[]).map((vector) => vector.numbers));
    return { kind: 'numbers', length, numbers };
  }
  if (first?.kind === 'fields') {
    const fields = first.fields.map((_, n) => joined((vectors as Of<'fields'>[]).map((vector) => vector.fields[n])));
    return { kind: 'fields', length, shape: first.shape, fields };
  }
  const texts = first?.kind === 'strings' ? (vectors as Of<'strings'>[]).map(({ text }) => text) : undefined;
  if (!texts || sum(texts.map(({ units }) => units.length)) > UNITS_MAX)
    return { kind: 'values', length, values: concatenated(vectors.map(valuesOf)) };
  const starts = new Int32Array(length + 1);
  starts.set(inOneArray(texts.map(({ lengths }) => lengths)), 1);
  for (let i = 1; i <= length; i++) starts[i] += starts[i - 1];
  const units = inOneArray([...texts.map((text) => text.units), new Uint8Array(WORD_BYTES)]);
  return { kind: 'strings', length, units, starts };
}

function groupedByLikeness(vectors: readonly Vector[]): Vector[][] {
  const byType = new Map<unknown, Map<string, Vector[]>>();
  for (const vector of vectors) {
    const { type, code } = vector.kind === 'fields' ? vector.shape : { type: undefined, code: vector.kind };
    const byCode = getOrCreate(byType, type, () => new Map<string, Vector[]>());
    getOrCreate(byCode, code, () => []).push(vector);
  }
  return [...byType.values()].flatMap((byCode) => [...byCode.values()]);
}

/** In the widest of their types, which holds the values of all the others. */
function inOneArray<T extends Numbers>(arrays: readonly T[]): T {
  const widest = arrays.reduce((a, b) => (b.BYTES_PER_ELEMENT > a.BYTES_PER_ELEMENT ? b : a));
  const all = new (widest.constructor as new (length: number) => T)(sum(arrays.map(({ length }) => length)));
  arrays.reduce((at, array) => (all.set(array, at), at + array.length), 0);
  return all;
}

function mixed(vectors: readonly Vector[], likes: readonly Vector[][], length: number): Held {
  const partOfVector = new Map(likes.flatMap((like, part) => like.map((vector) => [vector, part])));
  const [partOf, at, sizes] = [length, length, likes.length].map((size) => new Int32Array(size));
  let position = 0;
  for (const vector of vectors) {
    const part = partOfVector.get(vector) as number;
    for (const end = position + vector.length; position < end; position++) {
      partOf[position] = part;
      at[position] = sizes[part]++;
    }
  }
  return { kind: 'mixed', length, parts: likes.map(joined), partOf, at };
}

/** The values at `positions`. */
export function pick(held: Held, positions: Int32Array): unknown[] {
  if (positions.length <= BATCH_RECORDS_MAX) return pickBatch(held, positions);
  // A batch at a time, or all the fields would be decoded beside all the objects.
  const batches: unknown[][] = [];
  for (let from = 0; from < positions.length; from += BATCH_RECORDS_MAX)
    batches.push(pickBatch(held, positions.subarray(from, from + BATCH_RECORDS_MAX)));
  return concatenated(batches);
}

/** The rows of `columns` at `positions`, in bounded batches, with strings left flat. */
export function* pickVectors(columns: readonly Held[], positions: Int32Array): Generator<Vector[], void> {
  for (let from = 0, limit = BATCH_RECORDS_MAX; from < positions.length;) {
    const batch = columns.map((column) => pickVector(column, positions.subarray(from, from + limit)));
    const [{ length }] = batch;
    limit = recordsPerBatch(length, sum(batch.map(sizeOf)));
    // Far too large a batch is picked again, in smaller ones.
    if (length > 2 * limit) continue;
    from += length;
    yield batch;
  }
}

function pickVector(held: Held, positions: Int32Array): Vector {
  if (held.kind !== 'strings') return vectorOf(pickBatch(held, positions));
  const { lengths, units } = pickText(held.units, held.starts, positions);
  // One wide string widens all that are held with it.
  const isNarrow = units instanceof Uint16Array && units.every((unit) => unit <= 0xff);
  return {
    kind: 'strings',
    length: positions.length,
    text: { lengths, units: isNarrow ? new Uint8Array(units) : units },
  };
}

export function allOf(held: Held): unknown[] {
  return held.kind === 'values' ? held.values : pick(held, positionsBetween(0, held.length));
}

function pickBatch(held: Held, positions: Int32Array): unknown[] {
  switch (held.kind) {
    case 'numbers':
      return specialise(pickNumbers, held.numbers.constructor.name)(held.numbers, positions);
    case 'strings':
      return stringsOf(pickText(held.units, held.starts, positions));
    case 'fields': {
      const fields = held.fields.map((field) => pickBatch(field, positions));
      return assemble(held.shape, fields, positions.length);
    }
    case 'values':
      return gatherFor(held.values)(held.values, positions, 0, positions.length);
    case 'mixed':
      return pickMixed(held, positions);
  }
}

function pickMixed({ parts, partOf, at }: Extract<Held, { kind: 'mixed' }>, positions: Int32Array): unknown[] {
  const { order, starts } = orderByIds(
    positions.map((position) => partOf[position]),
    parts.length,
  );
  const picked = new Array<unknown>(positions.length);
  parts.forEach((part, index) => {
    const own = order.subarray(starts[index], starts[index + 1]);
    const values =
      own.length > 0
        ? pickBatch(
            part,
            own.map((i) => at[positions[i]]),
          )
        : [];
    for (let i = 0; i < own.length; i++) picked[own[i]] = values[i];
  });
  return picked;
}

function pickNumbers(numbers: Numbers, positions: Int32Array): number[] {
  const picked = new Array<number>(positions.length);
  for (let i = 0; i < positions.length; i++) picked[i] = numbers[positions[i]];
  return picked;
}

/** In short loops with no branches, whose cache misses overlap. */
function pickText(all: Units, starts: Int32Array, positions: Int32Array): Text {
  const lengths = new Int32Array(positions.length);
  const from = new Int32Array(positions.length);
  let total = 0;
  for (let i = 0; i < positions.length; i++)
    total += lengths[i] = starts[positions[i] + 1] - (from[i] = starts[positions[i]]);
  const width = all.BYTES_PER_ELEMENT;
  const target = new DataView(new ArrayBuffer(total * width + WORD_BYTES));
  const source = new DataView(all.buffer, all.byteOffset);
  for (let i = 0; i < from.length; i++) target.setUint8(0, source.getUint8(from[i] * width));
  // A word at a time. What spills over the end of one string is overwritten by the next.
  for (let i = 0, to = 0; i < from.length; to += lengths[i++] * width) {
    for (let at = 0, start = from[i] * width, end = lengths[i] * width; at < end; at += WORD_BYTES)
      target.setInt32(to + at, source.getInt32(start + at, true), true);
  }
  return {
    lengths,
    units: width === 1 ? new Uint8Array(target.buffer, 0, total) : new Uint16Array(target.buffer, 0, total),
  };
}
