/** Columns of numbers and of strings: the leaves of every encoding, and its hottest loops. */
import { constants } from 'node:buffer';
import { bytesOf, type ByteReader, type ByteWriter } from './bytes.js';

export type Numbers = Uint8Array | Uint16Array | Int32Array | Float64Array;
export type Units = Uint8Array | Uint16Array;

/** Strings with their characters end to end. */
export interface Text {
  readonly lengths: Numbers;
  readonly units: Units;
}

type NumbersType = {
  new (buffer: ArrayBufferLike, offset: number, length: number): Numbers;
  new (values: Float64Array): Numbers;
  BYTES_PER_ELEMENT: number;
};

const NUMBER_TYPES: NumbersType[] = [Uint8Array, Uint16Array, Int32Array, Float64Array];
const FLOAT = 3;
const scratch = new Float64Array(8192);

/** Fast slices that Node has always had but does not declare. `toString(encoding, ...)` takes twice as long. */
export interface Slices {
  latin1Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
}

/** V8 copies a shorter substring. From this length on it points into the parent, which then cannot be freed. */
export const SHARED_SUBSTRING_MIN = 13;

/** Finds a character that Latin-1 lacks. */
export const WIDE: RegExp = /[\u0100-\uffff]/;

/** True also needs the strings to fit in one, as they are written joined. */
export function allStrings(values: readonly unknown[]): values is readonly string[] {
  let length = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== 'string') return false;
    length += value.length;
  }
  return length <= constants.MAX_STRING_LENGTH;
}

/** Writes nothing and returns false if a value is not a number. */
export function writeNumbers(out: ByteWriter, values: ArrayLike<unknown>): boolean {
  const floats = asFloats(values);
  if (!floats) return false;
  const typeIndex = narrowestType(floats);
  const type = NUMBER_TYPES[typeIndex];
  out.u8(typeIndex);
  if (typeIndex > 0) out.align();
  const at = out.reserve(floats.length * type.BYTES_PER_ELEMENT);
  new type(out.buffer.buffer, at, floats.length).set(floats);
  return true;
}

/** Undefined if a value is not a number. */
export function typedNumbers(values: readonly unknown[]): Numbers | undefined {
  const floats = asFloats(values);
  return floats && new NUMBER_TYPES[narrowestType(floats)](floats);
}

/** Valid until the next call. The only loop that meets the caller's many kinds of array: the rest see typed ones. */
function asFloats(values: ArrayLike<unknown>): Float64Array | undefined {
  const count = values.length;
  const floats = count <= scratch.length ? scratch : new Float64Array(count);
  for (let i = 0; i < count; i++) {
    const value = values[i];
    if (typeof value !== 'number') return undefined;
    floats[i] = value;
  }
  return floats.subarray(0, count);
}

function narrowestType(floats: Float64Array): number {
  let bits = 0;
  for (let i = 0; i < floats.length; i++) {
    const value = floats[i];
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return FLOAT;
    bits |= value;
  }
  return bits < 0 || bits > 0xffff ? 2 : bits > 0xff ? 1 : 0;
}

/** The numbers as a view of the input. */
export function viewNumbers(input: ByteReader, count: number): Numbers {
  const typeIndex = input.u8();
  const type = NUMBER_TYPES[typeIndex];
  if (typeIndex > 0) input.align();
  return new type(input.buffer.buffer, input.buffer.byteOffset + input.skip(count * type.BYTES_PER_ELEMENT), count);
}

export function readNumbers(input: ByteReader, count: number): number[] {
  return numbersOf(viewNumbers(input, count));
}

export function numbersOf(view: Numbers): number[] {
  const count = view.length;
  // Two loops, because V8 remembers for each allocation whether it held floats, and integers must stay integers.
  if (view instanceof Float64Array) {
    const floats = new Array<number>(count);
    for (let i = 0; i < count; i++) floats[i] = view[i];
    return floats;
  }
  const integers = new Array<number>(count);
  for (let i = 0; i < count; i++) integers[i] = view[i];
  return integers;
}

/** Latin-1 or UTF-16, never UTF-8: both are a plain copy, and both keep a lone surrogate. */
export function writeStrings(out: ByteWriter, values: readonly string[]): void {
  const joined = values.join('');
  const width = WIDE.test(joined) ? 2 : 1;
  const at = startText(out, lengthsOf(values), width, joined.length);
  out.buffer.write(joined, at, joined.length * width, width === 2 ? 'utf16le' : 'latin1');
}

export function writeText(out: ByteWriter, { lengths, units }: Text): void {
  const at = startText(out, lengths, units.BYTES_PER_ELEMENT, units.length);
  out.buffer.set(bytesOf(units), at);
}

/** Returns where the characters go. */
function startText(out: ByteWriter, lengths: Numbers, width: number, total: number): number {
  writeNumbers(out, lengths);
  out.u8(width);
  out.u32(total);
  if (width === 2) out.align();
  return out.reserve(total * width);
}

function lengthsOf(values: readonly string[]): Int32Array {
  const lengths = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) lengths[i] = values[i].length;
  return lengths;
}

/** A string may be a concatenation that V8 has put off. Joining those is three times as fast as reading each. */
export function textOf(values: readonly string[]): Text {
  const joined = values.join('');
  const isWide = WIDE.test(joined);
  const units = isWide ? new Uint16Array(joined.length) : new Uint8Array(joined.length);
  bytesOf(units).write(joined, isWide ? 'utf16le' : 'latin1');
  return { lengths: lengthsOf(values), units };
}

/** The strings as a view of the input. */
export function viewStrings(input: ByteReader, count: number): Text {
  const lengths = viewNumbers(input, count);
  const width = input.u8();
  const total = input.u32();
  if (width === 2) input.align();
  const offset = input.buffer.byteOffset + input.skip(total * width);
  return {
    lengths,
    units: new (width === 1 ? Uint8Array : Uint16Array)(input.buffer.buffer as ArrayBuffer, offset, total),
  };
}

export function readStrings(input: ByteReader, count: number): string[] {
  return stringsOf(viewStrings(input, count));
}

/** Each string is its own, and keeps no other alive. */
export function stringsOf({ lengths, units }: Text): string[] {
  const bytes = bytesOf(units) as Buffer & Slices;
  const isWide = units instanceof Uint16Array;
  const copy = (start: number, end: number): string =>
    isWide ? bytes.ucs2Slice(2 * start, 2 * end) : bytes.latin1Slice(start, end);
  const joined = units.length < lengths.length * 4 * SHARED_SUBSTRING_MIN ? copy(0, units.length) : undefined;
  const values = new Array<string>(lengths.length);
  for (let i = 0, start = 0; i < values.length; i++) {
    const end = start + lengths[i];
    values[i] =
      joined !== undefined && end - start < SHARED_SUBSTRING_MIN ? joined.slice(start, end) : copy(start, end);
    start = end;
  }
  return values;
}
