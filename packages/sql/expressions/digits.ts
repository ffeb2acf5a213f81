/** The checks that a number keeps its digits in a conversion which nobody asked for, and has no more than its type. */
import { PRINTED_WHOLE_DIGITS } from '../files/spellings/numbers.js';
import { sameName } from '../names.js';
import { failureSql, sharingSql } from '../sql-text.js';
import { DECIMAL_DIGITS_MAX, isFloating, typeSql, type DataType, type DecimalType } from '../types/data-type.js';
import { castSql, type Template } from './expression.js';

/** A double keeps any number of this many digits. */
export const DOUBLE_DIGITS = 15;

/** A double keeps two places of a number with this many digits before them. */
const ROUNDED_WHOLE_DIGITS = 13;

/** Whether a number, at any depth, may have more digits than the double, or for text the decimal, that it becomes. */
export function mayLoseDigits(from: DataType, to: DataType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return mayLoseDigits(from.element, to.element);
  if (from.kind === 'map' && to.kind === 'map')
    return mayLoseDigits(from.key, to.key) || mayLoseDigits(from.value, to.value);
  if (from.kind === 'struct' && to.kind === 'struct')
    return from.fields.some((a) => to.fields.some((b) => sameName(a.name, b.name) && mayLoseDigits(a.type, b.type)));
  if (from.kind === 'string' && to.kind === 'decimal') return true;
  const isWide = from.kind === 'decimal' ? from.precision > DOUBLE_DIGITS : ['long', 'string'].includes(from.kind);
  return isWide && isFloating(to);
}

/**
 * `convert`, but failing with `message` and the value where that would lose digits. With `mayRoundPlaces`, a decimal
 * may lose those after its second place, as almost every quotient must.
 */
export function keepingDigits(
  from: DataType,
  to: DataType,
  convert: Template,
  message: string,
  mayRoundPlaces: boolean,
): Template {
  const checked: Template = (x) =>
    `CASE WHEN ${isKeptSql(x, convert(x), from, to)} THEN ${convert(x)} ELSE ${failureSql(message, x)} END`;
  const isLarge: Template | undefined =
    mayRoundPlaces && from.kind === 'decimal'
      ? (x) => `NOT ${isBelowSql(x, from, ROUNDED_WHOLE_DIGITS)}`
      : largeTest(from, to);
  const guarded: Template = isLarge
    ? (x) => `CASE WHEN ${isLarge(x)} THEN ${checked(x)} ELSE ${convert(x)} END`
    : checked;
  return (x) => sharingSql(x, guarded);
}

/** DuckDB lets `sum` and `round` give the widest decimal a 39th digit. `user` is the function to name. */
export function withinPrecisionSql(value: string, type: DataType, user: string): string {
  if (type.kind !== 'decimal' || type.precision < DECIMAL_DIGITS_MAX) return value;
  const largest = castSql(`'0${'9'.repeat(type.precision - type.scale)}.${'9'.repeat(type.scale)}'`, type);
  const failure = failureSql(
    `Overflow in ${user}: the result has over ${DECIMAL_DIGITS_MAX} digits. Cast to 'double' or to fewer places first`,
  );
  return sharingSql(value, (x) => `CASE WHEN abs(${x}) > ${largest} THEN ${failure} ELSE ${x} END`);
}

/** A cheap test, which spares ordinary values the full one. */
function largeTest(type: DataType, to: DataType): Template | undefined {
  if (to.kind === 'decimal') {
    const length = Math.min(to.scale, to.precision - to.scale);
    return (x) => `strlen(${x}) > ${length} OR contains(${x}, 'e') OR contains(${x}, 'E')`;
  }
  if (to.kind !== 'double') return undefined;
  if (type.kind === 'long') return (x) => `${x} NOT BETWEEN ${-(2 ** 53)} AND ${2 ** 53}`;
  if (type.kind === 'string') return (x) => `strlen(${x}) > ${DOUBLE_DIGITS}`;
  if (type.kind !== 'decimal' || type.scale > DOUBLE_DIGITS) return undefined;
  return (x) => `NOT ${isBelowSql(x, type, DOUBLE_DIGITS - type.scale)}`;
}

/** Whether a decimal has at most `digits` before its point. */
export function isBelowSql(x: string, type: DecimalType, digits: number): string {
  return digits >= type.precision - type.scale ? 'true' : `(abs(${x}) < ${castSql(`'1${'0'.repeat(digits)}'`, type)})`;
}

/** A double that prints like a decimal is as good as that decimal. Text that spells no number has nothing to lose. */
function isKeptSql(x: string, converted: string, from: DataType, to: DataType): string {
  if (from.kind !== 'string') {
    const back = from.kind === 'decimal' ? textSql(converted) : converted;
    return `TRY_CAST(${back} AS ${typeSql(from)}) IS NOT DISTINCT FROM ${x}`;
  }
  const significant: Template = (text) => `trim(regexp_replace(${text}, '[eE].*|\\D', '', 'g'), '0')`;
  const isKept = `TRY_CAST(trim(${x}) AS DOUBLE) IS NULL OR ${significant(x)} = ${significant(`coalesce(${textSql(converted)}, '')`)}`;
  if (to.kind === 'decimal') return isKept;
  // What `exceedsDouble` takes for a printed double in a file.
  const isSmall = `abs(${converted}) < 1e${PRINTED_WHOLE_DIGITS} AND strlen(${significant(x)}) <= 17`;
  return `contains(lower(${x}), 'e') OR (${isSmall}) OR ${isKept}`;
}

function textSql(x: string): string {
  return `CAST(${x} AS VARCHAR)`;
}
