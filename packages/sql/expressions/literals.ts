import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import { bytesSql, stringSql } from '../sql-text.js';
import {
  BINARY,
  BOOLEAN,
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  fitsInBits,
  INTEGER,
  LONG,
  STRING,
  TIMESTAMP,
  VOID,
  type DataType,
} from '../types/data-type.js';
import { castSql, makeCall, type Call, type LoopForm } from './expression.js';

/** A `Date` stands for the wall-clock time that it shows in UTC. */
export type Literal = string | number | bigint | boolean | Date | Uint8Array | null;

function constant(value: unknown, type: DataType, sql: string, loop?: LoopForm): Call {
  const typed = castSql(sql, type);
  return makeCall('literal', type, [], () => typed, { value, loop, text: () => literalText(value) });
}

export function literalText(value: unknown): string {
  return value === null ? 'NULL' : typeof value === 'bigint' ? String(value) : preview(value);
}

export function nullOf(type: DataType): Call {
  return constant(null, type, 'NULL');
}

export function doubleOf(value: number): Call {
  return numberOf(value, DOUBLE);
}

function numberOf(value: number, type: DataType): Call {
  const digits = Object.is(value, -0) ? '-0' : String(value);
  const call = constant(value, type, `'${digits}'`, { code: () => `(${digits})`, bound: () => Math.abs(value) });
  // DuckDB takes far longer to plan a cast than a constant that has its type already.
  const bare = type === DOUBLE ? value.toExponential() : digits;
  const isBare = type !== LONG && Number.isFinite(value) && !Object.is(value, -0) && value !== -(2 ** 31);
  return isBare ? { ...call, sql: () => `(${bare})` } : call;
}

/** The decimal that is written like `value`, if there is one. */
export function decimalOf(value: number | bigint): Call | undefined {
  const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(String(value)) ?? [];
  if (whole === undefined || whole.length + fraction.length > DECIMAL_DIGITS_MAX) return undefined;
  return constant(value, decimalType(whole.length + fraction.length, fraction.length), `'${value}'`);
}

export function literal(value: unknown): Call {
  if (value === null) return nullOf(VOID);
  if (typeof value === 'string') return constant(value, STRING, stringSql(value));
  if (typeof value === 'boolean')
    return constant(value, BOOLEAN, `${value}`, { code: () => `${value}`, bound: () => 1 });
  if (typeof value === 'number') {
    const isWhole = Number.isSafeInteger(value) && !Object.is(value, -0);
    return numberOf(value, !isWhole ? DOUBLE : (value | 0) === value ? INTEGER : LONG);
  }
  if (value instanceof Uint8Array) return constant(value, BINARY, bytesSql(value));
  if (value instanceof Date && !Number.isNaN(value.getTime())) {
    return constant(new Date(value), TIMESTAMP, `epoch_ms(${value.getTime()})`);
  }
  const large =
    typeof value === 'bigint' && (fitsInBits(value, 64) ? constant(value, LONG, `'${value}'`) : decimalOf(value));
  if (large) return large;
  throw new FiresteelError(
    `${preview(value)} cannot be a value in a column expression. Use a Column, a string, a number, a bigint of up to 38 digits, a boolean, a Date, bytes or null.`,
  );
}
