/** The check that a double keeps the digits of what it is made from. */
import { PRINTED_WHOLE_DIGITS } from '../files/spellings/numbers.js';
import { sameName } from '../names.js';
import { failureSql, sharingSql } from '../sql-text.js';
import { isFloating, typeSql, type DataType } from '../types/data-type.js';
import { castSql, type Template } from './expression.js';

/** A double keeps any number of this many digits. */
const DOUBLE_DIGITS = 15;

/** Whether a double would stand for a number, at any depth, that may have more digits than it keeps. */
export function mayLoseDigits(from: DataType, to: DataType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return mayLoseDigits(from.element, to.element);
  if (from.kind === 'map' && to.kind === 'map')
    return mayLoseDigits(from.key, to.key) || mayLoseDigits(from.value, to.value);
  if (from.kind === 'struct' && to.kind === 'struct')
    return from.fields.some((a) => to.fields.some((b) => sameName(a.name, b.name) && mayLoseDigits(a.type, b.type)));
  const isWide = from.kind === 'decimal' ? from.precision > DOUBLE_DIGITS : ['long', 'string'].includes(from.kind);
  return isWide && isFloating(to);
}

/** `convert`, but failing with `message` and the value where that would lose digits. */
export function keepingDigits(from: DataType, to: DataType, convert: Template, message: string): Template {
  // DuckDB's own cast of a wide decimal may miss the nearest double.
  const nearest: Template = from.kind === 'decimal' ? (x) => castSql(textSql(x), to) : convert;
  const checked: Template = (x) =>
    `CASE WHEN ${isKeptSql(x, nearest(x), from)} THEN ${nearest(x)} ELSE ${failureSql(message, x)} END`;
  const isLarge = to.kind === 'double' ? largeTest(from) : undefined;
  const guarded: Template = isLarge
    ? (x) => `CASE WHEN ${isLarge(x)} THEN ${checked(x)} ELSE ${convert(x)} END`
    : checked;
  return (x) => sharingSql(x, guarded);
}

/** A cheap test, which spares ordinary values the full one. */
function largeTest(type: DataType): Template | undefined {
  if (type.kind === 'long') return (x) => `${x} NOT BETWEEN ${-(2 ** 53)} AND ${2 ** 53}`;
  if (type.kind === 'string') return (x) => `strlen(${x}) > ${DOUBLE_DIGITS}`;
  if (type.kind !== 'decimal' || type.scale > DOUBLE_DIGITS) return undefined;
  const limit = castSql(`'${10 ** (DOUBLE_DIGITS - type.scale)}'`, type);
  return (x) => `abs(${x}) >= ${limit}`;
}

/** A double that prints like a decimal is as good as that decimal. */
function isKeptSql(x: string, double: string, type: DataType): string {
  if (type.kind !== 'string') {
    const back = type.kind === 'decimal' ? textSql(double) : double;
    return `TRY_CAST(${back} AS ${typeSql(type)}) IS NOT DISTINCT FROM ${x}`;
  }
  const significant: Template = (text) => `trim(regexp_replace(${text}, 'e.*|\\D', '', 'g'), '0')`;
  // What `exceedsDouble` takes for a printed double in a file.
  const isPrinted = `contains(lower(${x}), 'e') OR (abs(${double}) < 1e${PRINTED_WHOLE_DIGITS} AND strlen(${significant(x)}) <= 17)`;
  return `${double} IS NULL OR ${isPrinted} OR ${significant(x)} = ${significant(textSql(double))}`;
}

function textSql(x: string): string {
  return `CAST(${x} AS VARCHAR)`;
}
