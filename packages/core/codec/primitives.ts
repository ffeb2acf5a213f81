/** Columns of numbers and of strings: the leaves of every encoding, and its hottest loops. */
import { constants } from 'node:buffer';
import { aligned, bytesOf, type ByteReader, type ByteWriter } from './bytes.js';
import { stringsOf } from './strings.js';

export type Numbers = Uint8Array | Uint16Array | Int32Array | Float64Array;
export type Units = Uint8Array | Uint16Array;

/** Strings with their characters end to end. */
export interface Text {
  readonly lengths: Numbers;
  readonly units: Units;
}

const NUMBER_TYPES: ArrayType<Numbers>[] = [Uint8Array, Uint16Array, Int32Array, Float64Array];
const FLOAT = 3;
const scratch = new Float64Array(8192);

/** An array with a buffer of its own costs microseconds to make and to collect, so small ones share a slab. */
const [SLAB_BYTES, SHARED_BYTES_MAX] = [256 * 1024, 32 * 1024];
let slab = new ArrayBuffer(0);
let slabUsed = 0;

export interface ArrayType<T> {
  new (length: number): T;
  new (buffer: ArrayBuffer, offset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** A zeroed and aligned array for passing use. It may keep a slab alive, so whatever holds many must copy them. */
export function allocate<T extends Numbers>(type: ArrayType<T>, length: number): T {
  const bytes = aligned(length * type.BYTES_PER_ELEMENT);
  if (bytes > SHARED_BYTES_MAX) return new type(length);
  if (slabUsed + bytes > slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(SLAB_BYTES), 0];
  return new type(slab, (slabUsed += bytes) - bytes, length);
}

export function typeOf<T extends Numbers>(array: T): ArrayType<T> {
  return array.constructor as ArrayType<T>;
}

/** Fast slices that Node has always had but does not declare. `toString(encoding, ...)` takes twice as long. */
export interface Slices {
  latin1Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
}

/** Strings that are longer than this, on average, are written one by one. */
const JOINED_LENGTH_MAX = 256;

/** Finds a character that Latin-1 lacks. */
export const WIDE: RegExp = /[\u0100-\uffff]/;

/** Whether the values are strings that fit in one, as they are written joined. It fills in their `lengths`. */
export function allStrings(values: readonly unknown[], lengths?: Int32Array): values is readonly string[] {
  let total = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== 'string') return false;
    total += value.length;
    if (lengths !== undefined) lengths[i] = value.length;
  }
  return total <= constants.MAX_STRING_LENGTH;
}

/** Writes nothing and returns false if a value is not a number. */
export function writeNumbers(out: ByteWriter, values: readonly unknown[]): boolean {
  const floats = asFloats(values);
  if (floats) writeTyped(out, floats);
  return floats !== undefined;
}

/** In the narrowest type that holds them all. */
export function writeTyped(out: ByteWriter, numbers: Numbers): void {
  const typeIndex = narrowestType(numbers);
  const type = NUMBER_TYPES[typeIndex];
  out.u8(typeIndex);
  if (typeIndex > 0) out.align();
  const at = out.reserve(numbers.length * type.BYTES_PER_ELEMENT);
  new type(out.buffer.buffer as ArrayBuffer, at, numbers.length).set(numbers);
}

/** Undefined if a value is not a number. */
export function typedNumbers(values: readonly unknown[]): Numbers | undefined {
  const integers = Number.isInteger(Reflect.get(values, 0)) ? allocate(Int32Array, values.length) : undefined;
  if (integers && fillIntegers(values, integers)) return integers;
  const floats = asFloats(values);
  return floats && narrowed(floats);
}

/** Whether all the values are 32-bit integers. */
function fillIntegers(values: readonly unknown[], integers: Int32Array): boolean {
  for (let i = 0; i < integers.length; i++) {
    const value = values[i];
    if (typeof value !== 'number' || (value | 0) !== value || (value === 0 && 1 / value < 0)) return false;
    integers[i] = value;
  }
  return true;
}

/** A copy in the narrowest type that holds them all. */
export function narrowed(floats: Float64Array): Numbers {
  const numbers = allocate(NUMBER_TYPES[narrowestType(floats)], floats.length);
  numbers.set(floats);
  return numbers;
}

/** Valid until the next call. The only loop that meets the caller's many kinds of array: the rest see typed ones. */
function asFloats(values: readonly unknown[]): Float64Array | undefined {
  const count = values.length;
  const floats = count <= scratch.length ? scratch : new Float64Array(count);
  for (let i = 0; i < count; i++) {
    const value = values[i];
    if (typeof value !== 'number') return undefined;
    floats[i] = value;
  }
  return floats.subarray(0, count);
}

function narrowestType(numbers: Numbers): number {
  let bits = 0;
  if (numbers instanceof Float64Array) {
    for (let i = 0; i < numbers.length; i++) {
      const value = numbers[i];
      if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return FLOAT;
      bits |= value;
    }
  } else if (!(numbers instanceof Uint8Array)) {
    for (let i = 0; i < numbers.length && bits >>> 16 === 0; i++) bits |= numbers[i];
  }
  return bits < 0 || bits > 0xffff ? 2 : bits > 0xff ? 1 : 0;
}

const TOP_BIT = 1 << 31;
const signed = new BigInt64Array(1);
const unsigned = new BigUint64Array(signed.buffer);
const halves = new Int32Array(signed.buffer);

/** The three fields of a vector of bigints. Undefined if one is not from -2^63 up to 2^64. */
export function wordsOfBigInts(values: readonly bigint[]): [Uint8Array, Int32Array, Int32Array] | undefined {
  const count = values.length;
  const [signs, high, low] = [allocate(Uint8Array, count), allocate(Int32Array, count), allocate(Int32Array, count)];
  for (let i = 0; i < count; i++) {
    const value = values[i];
    if (value < -0x8000000000000000n || value > 0xffffffffffffffffn) return undefined;
    signed[0] = value;
    signs[i] = value < 0n ? 0 : 1;
    high[i] = halves[1] ^ TOP_BIT;
    low[i] = halves[0] ^ TOP_BIT;
  }
  return [signs, high, low];
}

export function bigIntsOfWords(signs: Numbers, high: Numbers, low: Numbers): bigint[] {
  const values = new Array<bigint>(signs.length);
  for (let i = 0; i < values.length; i++) {
    halves[1] = high[i] ^ TOP_BIT;
    halves[0] = low[i] ^ TOP_BIT;
    values[i] = signs[i] === 0 ? signed[0] : unsigned[0];
  }
  return values;
}

/** The numbers as a view of the input. */
export function viewNumbers(input: ByteReader, count: number): Numbers {
  const typeIndex = input.u8();
  const type = NUMBER_TYPES[typeIndex];
  if (typeIndex > 0) input.align();
  const offset = input.buffer.byteOffset + input.skip(count * type.BYTES_PER_ELEMENT);
  return new type(input.buffer.buffer as ArrayBuffer, offset, count);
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
  const lengths = lengthsOf(values);
  const total = lengths.reduce((units, length) => units + length, 0);
  const pieces = total > JOINED_LENGTH_MAX * values.length ? values : [values.join('')];
  const width = pieces.some((piece) => WIDE.test(piece)) ? 2 : 1;
  let at = startText(out, lengths, width, total);
  for (const piece of pieces)
    at += out.buffer.write(piece, at, piece.length * width, width === 2 ? 'utf16le' : 'latin1');
}

/** One wide string widens all that are held with it, so they are narrowed again if they can be. */
export function writeText(out: ByteWriter, { lengths, units }: Text): void {
  let bits = 0;
  if (units instanceof Uint16Array) for (let i = 0; i < units.length && bits <= 0xff; i++) bits |= units[i];
  const at = startText(out, lengths, bits > 0xff ? 2 : 1, units.length);
  out.buffer.set(bits > 0xff ? bytesOf(units) : units, at);
}

/** Returns where the characters go. */
function startText(out: ByteWriter, lengths: Numbers, width: number, total: number): number {
  writeTyped(out, lengths);
  out.u8(width);
  out.u32(total);
  if (width === 2) out.align();
  return out.reserve(total * width);
}

function lengthsOf(values: readonly string[]): Int32Array {
  const lengths = allocate(Int32Array, values.length);
  for (let i = 0; i < values.length; i++) lengths[i] = values[i].length;
  return lengths;
}

/** A string may be a concatenation that V8 has put off. Joining those is three times as fast as reading each. */
export function textOf(values: readonly string[], lengths: Numbers): Text {
  const joined = values.join('');
  const isWide = WIDE.test(joined);
  const units = allocate<Units>(isWide ? Uint16Array : Uint8Array, joined.length);
  bytesOf(units).write(joined, isWide ? 'utf16le' : 'latin1');
  return { lengths, units };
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
