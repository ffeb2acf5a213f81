/** The types of columns, and their names in Spark and in DuckDB. */
import { nameSql } from '../sql-text.js';

export const DECIMAL_DIGITS_MAX = 38;

/** `bytes` is a guess where sizes vary. A column of `void` holds only nulls, and any type would do to store it. */
const SIMPLE_TYPES = {
  void: { sql: 'BOOLEAN', bytes: 1 },
  boolean: { sql: 'BOOLEAN', bytes: 1 },
  byte: { sql: 'TINYINT', bytes: 4 },
  short: { sql: 'SMALLINT', bytes: 4 },
  integer: { sql: 'INTEGER', bytes: 4 },
  long: { sql: 'BIGINT', bytes: 8 },
  float: { sql: 'FLOAT', bytes: 4 },
  double: { sql: 'DOUBLE', bytes: 8 },
  string: { sql: 'VARCHAR', bytes: 20 },
  binary: { sql: 'BLOB', bytes: 100 },
  date: { sql: 'DATE', bytes: 4 },
  timestamp: { sql: 'TIMESTAMP', bytes: 8 },
} as const;

export type SimpleKind = keyof typeof SIMPLE_TYPES;

export interface DecimalType {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
}

export interface ArrayType {
  readonly kind: 'array';
  readonly element: DataType;
  /** Known for an array that the query itself puts together. */
  readonly length?: number;
}

export type DataType =
  | { readonly kind: SimpleKind }
  | DecimalType
  | ArrayType
  | { readonly kind: 'map'; readonly key: DataType; readonly value: DataType }
  | { readonly kind: 'struct'; readonly fields: readonly Field[] };

export interface Field {
  readonly name: string;
  readonly type: DataType;
}

export const VOID: DataType = { kind: 'void' };
export const BOOLEAN: DataType = { kind: 'boolean' };
export const INTEGER: DataType = { kind: 'integer' };
export const LONG: DataType = { kind: 'long' };
export const DOUBLE: DataType = { kind: 'double' };
export const STRING: DataType = { kind: 'string' };
export const BINARY: DataType = { kind: 'binary' };
export const DATE: DataType = { kind: 'date' };
export const TIMESTAMP: DataType = { kind: 'timestamp' };

/** From the narrowest to the widest. */
export const INTEGRAL_BITS: Readonly<Record<string, number>> = { byte: 8, short: 16, integer: 32, long: 64 };

export function decimalType(precision: number, scale: number): DecimalType {
  return { kind: 'decimal', precision: Math.max(1, Math.min(DECIMAL_DIGITS_MAX, precision)), scale };
}

export function arrayType(element: DataType, length?: number): ArrayType {
  return { kind: 'array', element, length };
}

export function isSimpleKind(name: string): name is SimpleKind {
  return Object.hasOwn(SIMPLE_TYPES, name);
}

export function isIntegral({ kind }: DataType): boolean {
  return kind in INTEGRAL_BITS;
}

export function isFloating({ kind }: DataType): boolean {
  return kind === 'float' || kind === 'double';
}

export function isNumeric(type: DataType): boolean {
  return isIntegral(type) || isFloating(type) || type.kind === 'decimal';
}

export function isTemporal({ kind }: DataType): boolean {
  return kind === 'date' || kind === 'timestamp';
}

export function isNested({ kind }: DataType): boolean {
  return kind === 'array' || kind === 'map' || kind === 'struct';
}

export function fitsInBits(value: bigint, bits: number): boolean {
  return BigInt.asIntN(bits, value) === value;
}

export function sameType(a: DataType, b: DataType): boolean {
  return a.kind === b.kind && typeName(a) === typeName(b);
}

/** `type`, with each struct in it taking the names of the one in `model`, where the two have as many fields. */
export function withFieldNamesOf(type: DataType, model: DataType): DataType {
  if (type.kind === 'array' && model.kind === 'array')
    return { ...type, element: withFieldNamesOf(type.element, model.element) };
  if (type.kind === 'map' && model.kind === 'map')
    return { ...type, key: withFieldNamesOf(type.key, model.key), value: withFieldNamesOf(type.value, model.value) };
  if (type.kind !== 'struct' || model.kind !== 'struct' || type.fields.length !== model.fields.length) return type;
  const fields = model.fields.map((field, at) => ({
    ...field,
    type: withFieldNamesOf(type.fields[at].type, field.type),
  }));
  return { kind: 'struct', fields };
}

/** As Spark spells it, and as `parseType` reads it. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return `array<${typeName(type.element)}>`;
    case 'map':
      return `map<${typeName(type.key)},${typeName(type.value)}>`;
    case 'struct': {
      const quoted = (name: string): string => (/^\w+$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``);
      return `struct<${type.fields.map((field) => `${quoted(field.name)}:${typeName(field.type)}`).join(',')}>`;
    }
    default:
      return type.kind;
  }
}

export function typeSql(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'array':
      return `${typeSql(type.element)}[]`;
    case 'map':
      return `MAP(${typeSql(type.key)}, ${typeSql(type.value)})`;
    case 'struct':
      return `STRUCT(${type.fields.map((field) => `${nameSql(field.name)} ${typeSql(field.type)}`).join(', ')})`;
    default:
      return SIMPLE_TYPES[type.kind].sql;
  }
}

/** About how many bytes a row of these takes in a shuffle. */
export function widthOf(columns: readonly { readonly type: DataType }[]): number {
  return columns.reduce((bytes, { type }) => bytes + valueBytes(type), 1);
}

function valueBytes(type: DataType): number {
  switch (type.kind) {
    case 'decimal':
      return type.precision > 18 ? 16 : 8;
    case 'array':
      return (type.length ?? 8) * valueBytes(type.element);
    case 'map':
      return 8 * (valueBytes(type.key) + valueBytes(type.value));
    case 'struct':
      return widthOf(type.fields);
    default:
      return SIMPLE_TYPES[type.kind].bytes;
  }
}
