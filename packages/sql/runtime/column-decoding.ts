/** From DuckDB's vectors to JavaScript values. */
import type { Vector } from '@duckdb/node-bindings';
import { FiresteelError } from '../../core/errors.js';
import type { DataType, DecimalType } from '../types/data-type.js';
import type { DuckDB } from './database.js';

export const DAY_MS = 86_400_000;

/** A string of up to this many bytes is held within its 16-byte slot. */
const INLINE_BYTES = 12;

export const PLAIN_ARRAYS = {
  byte: Int8Array,
  short: Int16Array,
  integer: Int32Array,
  float: Float32Array,
  double: Float64Array,
} as const;

export function decimalBytes({ precision }: DecimalType): number {
  return precision <= 4 ? 2 : precision <= 9 ? 4 : precision <= 18 ? 8 : 16;
}

interface ArrayClass<T> {
  new (buffer: ArrayBuffer, offset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** It is valid only as long as the chunk is. */
export function viewOf<T>(duckdb: DuckDB, vector: Vector, Class: ArrayClass<T>, length: number): T {
  if (length === 0) return new Class(new ArrayBuffer(0), 0, 0);
  const bytes = duckdb.vector_get_data(vector, length * Class.BYTES_PER_ELEMENT);
  return new Class(bytes.buffer as ArrayBuffer, bytes.byteOffset, length);
}

export function decodeVector(duckdb: DuckDB, vector: Vector, type: DataType, count: number): unknown[] {
  const values = new Array<unknown>(count).fill(null);
  if (count === 0 || type.kind === 'void') return values;
  const validity = duckdb.vector_get_validity(vector, Math.ceil(count / 64) * 8) as Uint8Array | null;
  const valueAt = readerFor(duckdb, vector, type, count);
  for (let i = 0; i < count; i++) if (!validity || (validity[i >> 3] >> (i & 7)) & 1) values[i] = valueAt(i);
  return values;
}

function readerFor(duckdb: DuckDB, vector: Vector, type: DataType, count: number): (index: number) => unknown {
  const view = <T>(Class: ArrayClass<T>, perValue = 1): T => viewOf(duckdb, vector, Class, count * perValue);
  switch (type.kind) {
    case 'void':
    case 'boolean': {
      const flags = view(Uint8Array);
      return (i) => flags[i] !== 0;
    }
    case 'long': {
      const halves = view(Int32Array, 2);
      return (i) => {
        const [low, high] = [halves[2 * i] >>> 0, halves[2 * i + 1]];
        const number = high * 2 ** 32 + low;
        return Number.isSafeInteger(number) ? number : (BigInt(high) << 32n) + BigInt(low);
      };
    }
    case 'date': {
      const days = view(Int32Array);
      return (i) => dateAt(days[i] * DAY_MS);
    }
    case 'timestamp': {
      const micros = view(BigInt64Array);
      return (i) => dateAt(Number((micros[i] < 0n ? micros[i] - 999n : micros[i]) / 1000n));
    }
    case 'decimal':
      return decimalReader(view(Uint8Array, decimalBytes(type)), type);
    case 'string':
    case 'binary':
      return bytesReader(duckdb, view(Uint8Array, 16), type.kind === 'string');
    case 'struct': {
      const children = type.fields.map((field, index) =>
        decodeVector(duckdb, duckdb.struct_vector_get_child(vector, index), field.type, count),
      );
      return recordMaker(
        type.fields.map(({ name }) => name),
        children,
      );
    }
    case 'array':
    case 'map': {
      const entries = view(Uint32Array, 4);
      const [child, size] = [duckdb.list_vector_get_child(vector), duckdb.list_vector_get_size(vector)];
      const part = (all: unknown[], i: number): unknown[] =>
        all.slice(entries[4 * i], entries[4 * i] + entries[4 * i + 2]);
      if (type.kind === 'array') {
        const elements = decodeVector(duckdb, child, type.element, size);
        return (i) => part(elements, i);
      }
      const [keys, values] = [type.key, type.value].map((each, index) =>
        decodeVector(duckdb, duckdb.struct_vector_get_child(child, index), each, size),
      );
      return (i) => new Map(part(keys, i).map((key, at) => [key, values[entries[4 * i] + at]]));
    }
    default: {
      const numbers = view<ArrayLike<number>>(PLAIN_ARRAYS[type.kind]);
      return (i) => numbers[i];
    }
  }
}

/** Makes the object for a row of `columns`. */
export function recordMaker(names: readonly string[], columns: readonly unknown[][]): (row: number) => object {
  // A copy of this has every key as its own, `__proto__` too, so assigning to it is safe.
  const template = Object.fromEntries(names.map((name): [string, unknown] => [name, null]));
  return (row) => {
    const record = { ...template };
    for (let column = 0; column < names.length; column++) record[names[column]] = columns[column][row];
    return record;
  };
}

function dateAt(milliseconds: number): Date {
  const date = new Date(milliseconds);
  if (!Number.isNaN(date.getTime())) return date;
  throw new FiresteelError("A date or timestamp is beyond what a Date can hold. Cast its column to 'string'.");
}

function decimalReader(bytes: Uint8Array, type: DecimalType): (index: number) => string {
  const data = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const size = decimalBytes(type);
  const unscaled = (at: number): number | bigint => {
    if (size <= 4) return size === 2 ? data.getInt16(at, true) : data.getInt32(at, true);
    return size === 8
      ? data.getBigInt64(at, true)
      : (data.getBigInt64(at + 8, true) << 64n) + data.getBigUint64(at, true);
  };
  return (i) => {
    const value = unscaled(i * size);
    if (type.scale === 0) return String(value);
    const digits = String(value < 0 ? -value : value).padStart(type.scale + 1, '0');
    return `${value < 0 ? '-' : ''}${digits.slice(0, -type.scale)}.${digits.slice(-type.scale)}`;
  };
}

function bytesReader(duckdb: DuckDB, data: Uint8Array, isText: boolean): (index: number) => string | Buffer {
  const slots = Buffer.from(data.buffer, data.byteOffset, data.length);
  return (i) => {
    const at = 16 * i;
    const length = slots.readUInt32LE(at);
    if (length <= INLINE_BYTES) {
      return isText
        ? slots.toString('utf8', at + 4, at + 4 + length)
        : Buffer.from(slots.subarray(at + 4, at + 4 + length));
    }
    const bytes = duckdb.get_data_from_pointer(data.buffer as ArrayBuffer, data.byteOffset + at + 8, length) as Buffer;
    return isText ? bytes.toString() : Buffer.from(bytes);
  };
}
