/** Outside its domain a function gives NaN, or null for a logarithm, as in Spark. */
import { checkInteger } from '../../core/rdd/arguments.js';
import { call, column, operand, type Column, type ColumnLike } from '../api/column.js';
import { withinPrecisionSql } from '../expressions/digits.js';
import { castSql, makeCall, type Template } from '../expressions/expression.js';
import * as operators from '../expressions/operators.js';
import {
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  isFloating,
  isIntegral,
  LONG,
  type DataType,
} from '../types/data-type.js';
import { columnOrNumber, typed, unary } from './signature.js';

/** DuckDB raises an error for a value that fails `test`. */
function real(
  name: string,
  test?: Template,
  otherwise = "CAST('NaN' AS DOUBLE)",
  fn = name,
): (value: ColumnLike) => Column {
  return unary(name, DOUBLE, DOUBLE, (x) =>
    test ? `CASE WHEN NOT (${test(x)}) THEN ${otherwise} ELSE ${fn}(${x}) END` : `${fn}(${x})`,
  );
}

const isFinite: Template = (x) => `isfinite(${x})`;
const isUnit: Template = (x) => `abs(${x}) <= 1`;
const isPositive: Template = (x) => `${x} > 0`;

export const sqrt = real('sqrt', (x) => `${x} >= 0`);
export const cbrt = real('cbrt');
export const exp = real('exp');
/** The natural logarithm. */
export const log = real('log', isPositive, 'NULL', 'ln');
export const log2 = real('log2', isPositive, 'NULL');
export const log10 = real('log10', isPositive, 'NULL');
export const sin = real('sin', isFinite);
export const cos = real('cos', isFinite);
export const tan = real('tan', isFinite);
export const asin = real('asin', isUnit);
export const acos = real('acos', isUnit);
export const atan = real('atan');
export const degrees = real('degrees');
export const radians = real('radians');
export const signum = real('signum', (x) => `NOT isnan(${x})`, undefined, 'sign');

function ofTwo(name: string, sql: Template): (a: ColumnLike | number, b: ColumnLike | number) => Column {
  return (a, b) => typed(name, [a, b].map(columnOrNumber), [DOUBLE], DOUBLE, sql);
}

export const pow = ofTwo('pow', (x, y) => `pow(${x}, ${y})`);
export const atan2 = ofTwo('atan2', (y, x) => `atan2(${y}, ${x})`);
export const hypot = ofTwo('hypot', (x, y) => `sqrt(pow(${x}, 2) + pow(${y}, 2))`);

export function abs(value: ColumnLike): Column {
  return call('abs', [column(value)], (given) => {
    const x = operators.numeric(given, 'abs');
    return makeCall('abs', x.type, [x], (sql) => `abs(${sql})`, {
      loop: { code: (js) => `Math.abs(${js})`, bound: (most) => most },
    });
  });
}

export function negate(value: ColumnLike): Column {
  return call('negate', [column(value)], operators.negate);
}

/** The remainder, never negative for a positive divisor. */
export function pmod(dividend: ColumnLike | number, divisor: ColumnLike | number): Column {
  return call('pmod', [dividend, divisor].map(columnOrNumber), (a, b) => {
    const rest = operators.remainder(a, b);
    const sql: Template = (x, y) =>
      castSql(
        `CASE WHEN ${rest.sql(x, y)} < 0 THEN (${rest.sql(x, y)} + ${y}) % ${y} ELSE ${rest.sql(x, y)} END`,
        rest.type,
      );
    return makeCall('pmod', rest.type, rest.args, sql);
  });
}

/** A double gives a long, or null if it is NaN or infinite. */
function toWhole(name: 'floor' | 'ceil'): (value: ColumnLike) => Column {
  return (value) =>
    call(name, [column(value)], (given) => {
      const x = operators.numeric(given, name);
      const type = x.type.kind === 'decimal' ? decimalType(x.type.precision - x.type.scale + 1, 0) : LONG;
      const whole: Template = (sql) => castSql(isIntegral(x.type) ? sql : `${name}(${sql})`, type);
      return makeCall(
        name,
        type,
        [x],
        isFloating(x.type) ? (sql) => `CASE WHEN isfinite(${sql}) THEN ${whole(sql)} END` : whole,
      );
    });
}

export const floor = toWhole('floor');
export const ceil = toWhole('ceil');

/** As in Spark, a double is rounded as it is printed: 1.005 is a half, though the nearest double is just below it. */
function roundSql(x: string, type: DataType, scale: number): string {
  const plain = `round(${x}, ${scale})`;
  // DuckDB lets an integer that is rounded up wrap around.
  if (isIntegral(type) && scale < 0) return `round(${castSql(x, decimalType(DECIMAL_DIGITS_MAX, 0))}, ${scale})`;
  if (!isFloating(type)) return plain;
  if (scale === 0) return `round(${x})`;
  // Up to 1e22 a power of ten is exact.
  if (type.kind === 'float' || scale < 0 || scale > 22) return `CASE WHEN isfinite(${x}) THEN ${plain} ELSE ${x} END`;
  const [unit, below] = [`1e${scale}`, `floor(abs(${x}) * 1e${scale})`];
  const isUp = `CAST(abs(${x}) >= (${below} + 5e-1) / ${unit} AS DOUBLE)`;
  return `CASE WHEN abs(${x}) < ${2 ** 52} / ${unit} THEN sign(${x}) * (${below} + ${isUp}) / ${unit} ELSE ${x} END`;
}

/** Halves go away from zero. `scale` is the number of decimal places, and may be negative. */
export function round(value: ColumnLike, scale = 0): Column {
  checkInteger(scale, 'The scale', -38, 38);
  return call('round', [column(value), operand(scale)], (given) => {
    const x = operators.numeric(given, 'round');
    const places = x.type.kind === 'decimal' ? Math.max(0, Math.min(scale, x.type.scale)) : 0;
    const type = x.type.kind === 'decimal' ? decimalType(x.type.precision - x.type.scale + places + 1, places) : x.type;
    const rounded = (sql: string): string =>
      withinPrecisionSql(castSql(roundSql(sql, type, scale), type), type, 'round');
    return makeCall('round', type, [x], rounded, {
      text: (text) => `round(${text}, ${scale})`,
    });
  });
}
