/** Rounding, with Spark's types. `scale` is a number of decimal places, and may be negative. */
import { sharing } from '../sql-text.js';
import {
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  isFloating,
  isIntegral,
  LONG,
  type DataType,
  type DecimalType,
} from '../types/data-type.js';
import { asDecimal } from '../types/widening.js';
import { cast } from './casts.js';
import { withinPrecisionSql } from './digits.js';
import { castSql, makeCall, type Expression, type Template } from './expression.js';
import { numeric } from './operators.js';

/** The largest power of ten that a double holds exactly. */
const EXACT_POWER_MAX = 22;

const AS_DECIMAL: Partial<Record<DataType['kind'], DecimalType>> = {
  float: decimalType(14, 7),
  double: decimalType(30, 15),
};

type Direction = 'floor' | 'ceil';

function roundedType({ precision, scale }: DecimalType, wanted: number): DecimalType {
  const places = Math.max(0, Math.min(wanted, scale));
  return decimalType(Math.max(precision - scale, -wanted) + 1 + places, places);
}

/** Rounding to tens or more, DuckDB lets an integer wrap around, and gives 0 for a decimal with no digit to spare. */
function withRoomSql(x: string, type: DataType, scale: number): string {
  return scale >= 0 ? x : castSql(isIntegral(type) ? x : `trunc(${x})`, decimalType(DECIMAL_DIGITS_MAX, 0));
}

/** A double gives a long, or null if it is NaN or infinite. */
export function toWhole(name: Direction, operand: Expression): Expression {
  const x = numeric(operand, name);
  if (x.type.kind === 'decimal' && x.type.scale === 0) return x;
  const type = x.type.kind === 'decimal' ? roundedType(x.type, 0) : LONG;
  const whole: Template = (sql) => castSql(isIntegral(x.type) ? sql : `${name}(${sql})`, type);
  return makeCall(
    name,
    type,
    [x],
    isFloating(x.type) ? sharing((sql) => `CASE WHEN isfinite(${sql}) THEN ${whole(sql)} END`) : whole,
  );
}

/** As in Spark, any other number becomes a decimal first. */
export function toPlaces(name: Direction, operand: Expression, scale: number): Expression {
  const { type: given } = operand;
  const from =
    isIntegral(given) || given.kind === 'decimal'
      ? asDecimal(given)
      : (AS_DECIMAL[given.kind] ?? decimalType(DECIMAL_DIGITS_MAX, 18));
  const type = roundedType(from, scale);
  const sql = sharing((x) => {
    if (scale >= from.scale) return castSql(x, type);
    const [beyond, sign] = name === 'floor' ? ['<', '-'] : ['>', '+'];
    const cut = castSql(`trunc(${withRoomSql(x, from, scale)}, ${scale})`, type);
    const moved = `${cut} ${sign} ${castSql(`'1e${-scale}'`, type)}`;
    return castSql(`CASE WHEN ${x} ${beyond} ${castSql(cut, from)} THEN ${moved} ELSE ${cut} END`, type);
  });
  const exact = cast(given.kind === 'string' ? operand : numeric(operand, name), from);
  return makeCall(name, type, [exact], sql, { text: (x) => `${name}(${x}, ${scale})` });
}

/** Halves go away from zero. */
export function rounded(operand: Expression, scale: number): Expression {
  const x = numeric(operand, 'round');
  const type = x.type.kind === 'decimal' ? roundedType(x.type, scale) : x.type;
  const sql: Template = (value) => withinPrecisionSql(castSql(roundSql(value, type, scale), type), type, 'round');
  return makeCall('round', type, [x], sql, { text: (text) => `round(${text}, ${scale})` });
}

/**
 * As in Spark, a double is rounded as it is printed: 1.005 is a half, though the nearest double is just below it. Adding
 * 0 turns -0 into 0.
 */
function roundSql(value: string, type: DataType, scale: number): string {
  if (!isFloating(type)) return `round(${withRoomSql(value, type, scale)}, ${scale})`;
  if (scale === 0) return `(round(${value}) + 0e0)`;
  return sharing((x) => {
    if (Math.abs(scale) > EXACT_POWER_MAX)
      return `CASE WHEN isfinite(${x}) THEN round(${x}, ${scale}) + 0e0 ELSE ${x} END`;
    const unit = `1e${Math.abs(scale)}`;
    const [up, down] = scale > 0 ? [`* ${unit}`, `/ ${unit}`] : [`/ ${unit}`, `* ${unit}`];
    const below = `floor(abs(${x}) ${up})`;
    const isUp = `CAST(abs(${x}) >= (${below} + 5e-1) ${down} AS DOUBLE)`;
    // Past 14 digits, the double nearest to a half may be that of a shorter number too.
    const printed = castSql(`CAST(${x} AS VARCHAR)`, decimalType(DECIMAL_DIGITS_MAX, Math.max(scale, 0)));
    const nearLastDigit = `WHEN abs(${x}) < least(1e17 ${down}, 1e37) THEN CAST(CAST(round(${printed}, ${scale}) AS VARCHAR) AS DOUBLE)`;
    return `CASE WHEN abs(${x}) < 1e14 ${down} THEN sign(${x}) * (${below} + ${isUp}) ${down} + 0e0 ${nearLastDigit} ELSE ${x} END`;
  })(castSql(value, DOUBLE));
}
