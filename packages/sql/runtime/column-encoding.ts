/**
 * From JavaScript values to DuckDB's vectors, in two steps: the first may run the user's getters, and only the second
 * calls the addon. A value that its column cannot hold exactly is an error.
 */
import type { Vector } from '@duckdb/node-bindings';
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import { parseDateTime } from '../files/spellings/dates.js';
import { scaledDigits } from '../files/spellings/numbers.js';
import { folded } from '../names.js';
import { checkWellFormed } from '../sql-text.js';
import { typeName, type DataType, type DecimalType, type Field } from '../types/data-type.js';
import { checkDistinct, ExactNumber, isList, isRecord } from '../types/inference.js';
import { DAY_MS, decimalBytes, PLAIN_ARRAYS } from './column-decoding.js';
import type { DuckDB } from './database.js';

export interface EncodedColumn {
  /** A bit for each value that is not null. Absent if none is null. */
  readonly validity?: Uint8Array;
  readonly data?: ArrayBufferView<ArrayBuffer>;
  readonly strings?: readonly (string | Uint8Array | null | undefined)[];
  readonly fields?: readonly EncodedColumn[];
  readonly elements?: { readonly count: number; readonly column: EncodedColumn };
}

export class Misfit extends FiresteelError {}

export function encodeColumn({ name, type }: Field, values: readonly unknown[]): EncodedColumn {
  let validity: Uint8Array | undefined;
  const { column, put, finish } = encoderFor(name, type, values);
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value === null || value === undefined) {
      validity ??= new Uint8Array(Math.ceil(values.length / 64) * 8).fill(255);
      validity[i >> 3] &= ~(1 << (i & 7));
    } else if (!put(value, i)) {
      const shown = value instanceof ExactNumber ? value.digits : preview(value);
      throw new Misfit(
        `${name} is ${typeName(type)}, which cannot hold ${shown}. Convert the value, or change the type.`,
      );
    }
  }
  return { ...column, ...finish?.(), validity };
}

interface Encoder {
  readonly column?: EncodedColumn;
  /** False if the value does not fit. */
  readonly put: (value: unknown, index: number) => boolean;
  readonly finish?: () => EncodedColumn;
}

function encoderFor(name: string, type: DataType, values: readonly unknown[]): Encoder {
  const count = values.length;
  const into = <T>(
    data: ArrayBufferView<ArrayBuffer> & Record<number, T>,
    convert: (value: unknown) => T | undefined,
  ): Encoder => ({
    column: { data },
    put(value, i) {
      const converted = convert(value);
      if (converted === undefined) return false;
      data[i] = converted;
      // A typed array wraps or truncates an integer that is not its kind.
      return data[i] === converted || type.kind === 'float' || type.kind === 'double';
    },
  });
  switch (type.kind) {
    case 'void':
      return { put: () => false };
    case 'boolean':
      return into(new Uint8Array(count), (value) => (typeof value === 'boolean' ? Number(value) : undefined));
    case 'long':
      return into(new BigInt64Array(count), (value) => unscaled(value, 0));
    case 'date':
      return into(new Int32Array(count), (value) => Number(microsOf(value) ?? NaN) / (1000 * DAY_MS));
    case 'timestamp':
      return into(new BigInt64Array(count), microsOf);
    case 'decimal':
      return decimalEncoder(type, count);
    case 'string':
    case 'binary': {
      const strings = values as readonly string[];
      if (type.kind === 'binary') return { column: { strings }, put: (value) => value instanceof Uint8Array };
      return { column: { strings }, put: (value) => typeof value === 'string' && (checkWellFormed(value), true) };
    }
    case 'struct': {
      const inner = type.fields.map((field) => ({ ...field, name: `${name}.${field.name}` }));
      const finish = (): EncodedColumn => ({
        fields: columnsOfRows(values, type.fields).map((column, index) => encodeColumn(inner[index], column)),
      });
      return { put: (value) => isRecord(value) || Array.isArray(value), finish };
    }
    case 'array':
      return listEncoder({ name: `${name}[]`, type: type.element }, count, (value) =>
        isList(value) ? value : undefined,
      );
    case 'map': {
      const fields = [
        { name: 'key', type: type.key },
        { name: 'value', type: type.value },
      ];
      return listEncoder({ name, type: { kind: 'struct', fields } }, count, entriesOf);
    }
    default:
      return into<number>(new PLAIN_ARRAYS[type.kind](count), numberOf);
  }
}

function numberOf(value: unknown): number | undefined {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') return BigInt(Number(value)) === value ? Number(value) : undefined;
  return value instanceof ExactNumber ? Number(value.digits) : undefined;
}

function unscaled(value: unknown, scale: number): bigint | undefined {
  if (scale === 0 && (typeof value === 'bigint' || Number.isSafeInteger(value))) return BigInt(value as bigint);
  if (value instanceof ExactNumber) return scaledDigits(value.digits, scale);
  // A number beyond 2^53 has lost digits already.
  const isExact =
    typeof value === 'number' ? Math.abs(value) < 2 ** 53 : typeof value === 'bigint' || typeof value === 'string';
  return isExact ? scaledDigits(String(value), scale) : undefined;
}

function microsOf(value: unknown): bigint | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : BigInt(value.getTime()) * 1000n;
  const parsed = typeof value === 'string' ? parseDateTime(value) : undefined;
  return parsed && BigInt(parsed.seconds) * 1_000_000n + BigInt(parsed.micros);
}

function decimalEncoder(type: DecimalType, count: number): Encoder {
  const size = decimalBytes(type);
  const data = new DataView(new ArrayBuffer(size * count));
  const limit = 10n ** BigInt(type.precision);
  const put = (value: unknown, i: number): boolean => {
    const digits = unscaled(value, type.scale);
    if (digits === undefined || digits >= limit || digits <= -limit) return false;
    if (size === 2) data.setInt16(2 * i, Number(digits), true);
    else if (size === 4) data.setInt32(4 * i, Number(digits), true);
    else data.setBigInt64(size * i, digits, true);
    if (size === 16) data.setBigInt64(size * i + 8, digits >> 64n, true);
    return true;
  };
  return { column: { data }, put };
}

function entriesOf(value: unknown): Iterable<unknown> | undefined {
  if (value instanceof Map) return value.has(null) || value.has(undefined) ? undefined : value;
  return isRecord(value) ? Object.entries(value) : undefined;
}

function listEncoder(
  element: Field,
  count: number,
  itemsOf: (value: unknown) => Iterable<unknown> | undefined,
): Encoder {
  // An offset and a length of 64 bits each.
  const data = new Uint32Array(4 * count);
  const all: unknown[] = [];
  const put = (value: unknown, i: number): boolean => {
    const items = itemsOf(value);
    data[4 * i] = all.length;
    for (const item of items ?? []) all.push(item);
    data[4 * i + 2] = all.length - data[4 * i];
    return items !== undefined;
  };
  return {
    column: { data },
    put,
    finish: () => ({ elements: { count: all.length, column: encodeColumn(element, all) } }),
  };
}

/** The `wanted` fields of rows. A row is an object by name, an array by position, or the value of the only field. */
export function columnsOfRows(
  rows: readonly unknown[],
  fields: readonly Field[],
  wanted = [...fields.keys()] as readonly number[],
): unknown[][] {
  const columns = wanted.map(() => new Array<unknown>(rows.length));
  rows.forEach((row, index) => {
    let byFoldedName: Map<string, unknown> | undefined;
    const isByName = isRecord(row);
    const values = isByName || row === null || row === undefined ? [] : Array.isArray(row) ? row : [row];
    if (values.length > 0 && values.length !== fields.length) {
      throw new Misfit(`${preview(row)} should have a value for each of ${fields.map(({ name }) => name).join(', ')}.`);
    }
    for (let column = 0; column < wanted.length; column++) {
      const { name } = fields[wanted[column]];
      if (!isByName) columns[column][index] = values[wanted[column]];
      else if (Object.hasOwn(row, name)) columns[column][index] = row[name];
      else columns[column][index] = (byFoldedName ??= withFoldedKeys(row)).get(folded(name));
    }
  });
  return columns;
}

function withFoldedKeys(row: Record<string, unknown>): Map<string, unknown> {
  checkDistinct(Object.keys(row));
  return new Map(Object.entries(row).map(([key, value]) => [folded(key), value]));
}

export function fillVector(duckdb: DuckDB, vector: Vector, column: EncodedColumn): void {
  const { validity, data, strings, fields, elements } = column;
  if (data?.byteLength) duckdb.copy_data_to_vector(vector, 0, data.buffer, data.byteOffset, data.byteLength);
  strings?.forEach((value, index) => {
    if (typeof value === 'string' && !value.includes('\0')) duckdb.vector_assign_string_element(vector, index, value);
    else if (value) duckdb.vector_assign_string_element_len(vector, index, Buffer.from(value));
  });
  fields?.forEach((field, index) => fillVector(duckdb, duckdb.struct_vector_get_child(vector, index), field));
  if (elements) {
    duckdb.list_vector_reserve(vector, elements.count);
    duckdb.list_vector_set_size(vector, elements.count);
    fillVector(duckdb, duckdb.list_vector_get_child(vector), elements.column);
  }
  if (!validity) return;
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, validity.buffer as ArrayBuffer, 0, validity.length);
}
