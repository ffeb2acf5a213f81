/** The types of JavaScript values, for rows that come with no schema. */
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import { TYPE_DEPTH_MAX } from '../limits.js';
import { repeatedName } from '../names.js';
import {
  arrayType,
  BINARY,
  BOOLEAN,
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  fitsInBits,
  LONG,
  STRING,
  TIMESTAMP,
  typeName,
  VOID,
  type DataType,
  type Field,
} from './data-type.js';
import { commonType, mergeFields } from './widening.js';

/** A number from a text file that a double would change. */
export class ExactNumber {
  constructor(readonly digits: string) {}

  get type(): DataType {
    const [whole, fraction = ''] = this.digits.replace('-', '').split('.');
    if (fraction === '' && fitsInBits(BigInt(this.digits), 64)) return LONG;
    const precision = whole.length + fraction.length;
    return precision > DECIMAL_DIGITS_MAX ? STRING : decimalType(DECIMAL_DIGITS_MAX, fraction.length);
  }
}

/** Gathers the fields of rows. With `fallback`, values of unlike types get that type; without, they are an error. */
export class FieldFinder {
  fields: Field[] = [];

  constructor(private readonly fallback?: DataType) {}

  addRow(row: unknown): void {
    this.addFields(this.fieldsOf(row, 0));
  }

  addFields(fields: readonly Field[]): void {
    const isKnown = ({ name, type }: Field, index: number): boolean =>
      this.fields[index]?.name === name && (type === this.fields[index].type || type === VOID);
    if (fields.every(isKnown)) return;
    checkDistinct(fields.map(({ name }) => name));
    this.fields = mergeFields([this.fields, fields], (a, b, name) => this.merge(a, b, name));
  }

  private fieldsOf(row: unknown, depth: number): Field[] {
    const entries = Array.isArray(row)
      ? row.map((value, index): [string, unknown] => [`_${index + 1}`, value])
      : Object.entries(isRecord(row) ? row : { value: row });
    return entries.map(([name, value]) => ({ name, type: this.typeOf(value, name, depth) }));
  }

  private typeOf(value: unknown, name: string, depth: number): DataType {
    if (value === null || value === undefined) return VOID;
    if (typeof value === 'number') return Number.isSafeInteger(value) ? LONG : DOUBLE;
    if (typeof value === 'string') return STRING;
    if (typeof value === 'boolean') return BOOLEAN;
    if (typeof value === 'bigint') return fitsInBits(value, 64) ? LONG : decimalType(DECIMAL_DIGITS_MAX, 0);
    if (value instanceof Date) return TIMESTAMP;
    if (value instanceof Uint8Array) return BINARY;
    if (value instanceof ExactNumber) return value.type;
    if (depth === TYPE_DEPTH_MAX) {
      throw new FiresteelError(`"${name}" is nested over ${TYPE_DEPTH_MAX} deep, which is the limit. Is it circular?`);
    }
    const ofAll = (values: Iterable<unknown>): DataType =>
      [...values].reduce<DataType>((type, each) => this.merge(type, this.typeOf(each, name, depth + 1), name), VOID);
    if (value instanceof Float64Array || value instanceof Float32Array) return arrayType(DOUBLE);
    if (isList(value)) return arrayType(ofAll(value));
    if (value instanceof Map) return { kind: 'map', key: ofAll(value.keys()), value: ofAll(value.values()) };
    if (!isRecord(value)) throw new FiresteelError(`"${name}" holds ${preview(value)}, which no column type can hold.`);
    const fields = this.fieldsOf(value, depth + 1);
    checkDistinct(fields.map((field) => field.name));
    return { kind: 'struct', fields };
  }

  private merge(a: DataType, b: DataType, name: string): DataType {
    const type = commonType(a, b, this.fallback);
    if (type) return type;
    throw new FiresteelError(`"${name}" holds both ${typeName(a)} and ${typeName(b)} values. Convert one kind first.`);
  }
}

export function checkDistinct(keys: readonly string[]): void {
  const repeated = repeatedName(keys);
  if (repeated === undefined) return;
  throw new FiresteelError(
    `A row has two keys that differ only in case, one of them ${preview(repeated)}. Rename one.`,
  );
}

/** An object that never has a key gives no struct, so it is kept as `fallback`. */
export function withoutEmptyStructs(type: DataType, fallback: DataType): DataType {
  if (type.kind === 'array') return arrayType(withoutEmptyStructs(type.element, fallback));
  if (type.kind === 'map') return { ...type, value: withoutEmptyStructs(type.value, fallback) };
  if (type.kind !== 'struct') return type;
  const fields = type.fields.map((field) => ({ ...field, type: withoutEmptyStructs(field.type, fallback) }));
  return fields.length > 0 ? { kind: 'struct', fields } : fallback;
}

export function isList(value: unknown): value is ArrayLike<unknown> & Iterable<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof ExactNumber);
}
