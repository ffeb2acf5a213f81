/** The SQL that turns a value of one type into another, as Spark's casts do. */
import { sameName } from '../names.js';
import { mappedSql, nameSql, sharing, sharingSql } from '../sql-text.js';
import {
  arrayType,
  DOUBLE,
  isFloating,
  isIntegral,
  isNumeric,
  isTemporal,
  sameType,
  type DataType,
  type DecimalType,
  type Field,
} from '../types/data-type.js';
import { DOUBLE_DIGITS, isBelowSql } from './digits.js';
import { castSql, type Template } from './expression.js';
import { fromTextSql, zeroIfTinySql } from './from-text.js';
import { toTextSql } from './to-text.js';

/** Undefined where there is no such cast. The fields of structs are matched by name, and one that is missing is null. */
export function conversion(from: DataType, to: DataType): Template | undefined {
  const plain: Template = (x) => castSql(x, to);
  const isCountable = (type: DataType): boolean => isNumeric(type) || type.kind === 'boolean';
  if (sameType(from, to)) return (x) => x;
  if (from.kind === 'void') return () => castSql('NULL', to);
  if (to.kind === 'string') return toTextSql(from);
  if (from.kind === 'string') return fromTextSql(to);
  if (isIntegral(to) && (isFloating(from) || from.kind === 'decimal')) return (x) => plain(`trunc(${x})`);
  if (isFloating(from) && to.kind === 'decimal') return (x) => floatToDecimalSql(castSql(x, DOUBLE), to);
  if (from.kind === 'decimal' && isFloating(to)) return decimalToFloat(from, to);
  if (from.kind === 'double' && to.kind === 'float') {
    const infinite: Template = (x) => plain(`${x} * CAST('inf' AS DOUBLE)`);
    return sharing((x) => `coalesce(TRY_CAST(${x} AS FLOAT), ${infinite(x)})`);
  }
  if ((isCountable(from) && isCountable(to)) || (isTemporal(from) && isTemporal(to))) return plain;
  if (from.kind === 'timestamp' && isNumeric(to)) {
    if (isIntegral(to)) return (x) => plain(`epoch_us(date_trunc('second', ${x})) // 1000000`);
    return (x) => plain(isFloating(to) ? `epoch(${x})` : `CAST(epoch_us(${x}) AS DECIMAL(19,0)) * 0.000001`);
  }
  if (isNumeric(from) && to.kind === 'timestamp') return secondsToTimestamp(from);
  return partByPart(from, to, conversion, (fields, { name }) => fields.findIndex((each) => sameName(each.name, name)));
}

/** For types that differ only in the names of their structs' fields. */
export function renaming(from: DataType, to: DataType): Template {
  return (!sameType(from, to) && partByPart(from, to, renaming, (_, __, position) => position)) || ((x) => x);
}

/** DuckDB's own cast of a nested value has its own rules for the parts. `sourceOf` gives -1 for a missing field. */
function partByPart(
  from: DataType,
  to: DataType,
  convert: (from: DataType, to: DataType) => Template | undefined,
  sourceOf: (fields: readonly Field[], wanted: Field, position: number) => number,
): Template | undefined {
  if (from.kind === 'array' && to.kind === 'array') {
    const each = convert(from.element, to.element);
    return each && ((x) => castSql(mappedSql(x, each), to));
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const [keys, values] = (['key', 'value'] as const).map((part) =>
      convert(arrayType(from[part]), arrayType(to[part])),
    );
    return (
      keys && values && sharing((x) => castSql(`map(${keys(`map_keys(${x})`)}, ${values(`map_values(${x})`)})`, to))
    );
  }
  if (from.kind !== 'struct' || to.kind !== 'struct') return undefined;
  const sources = to.fields.map((field, position) => sourceOf(from.fields, field, position));
  const fields = to.fields.map(({ name, type }, position): Template | undefined => {
    const at = sources[position];
    const value = at < 0 ? () => castSql('NULL', type) : convert(from.fields[at].type, type);
    return value && ((x) => `${nameSql(name)} := ${value(`struct_extract_at(${x}, ${at + 1})`)}`);
  });
  if (sources.every((at) => at < 0) || !fields.every((field) => field !== undefined)) return undefined;
  return sharing((x) =>
    castSql(`CASE WHEN ${x} IS NOT NULL THEN struct_pack(${fields.map((field) => field(x)).join(', ')}) END`, to),
  );
}

/** A double is taken as it is printed. That matters only near a half, or where the decimal has more digits than it. */
function floatToDecimalSql(double: string, to: DecimalType): string {
  return sharingSql(double, (x) => {
    const scaled = `(${x} * 1e${to.scale})`;
    const isClear = `abs(${scaled}) < 1e13 AND abs(${scaled} - round(${scaled})) < 0.49`;
    const asPrinted = castSql(zeroIfTinySql(`CAST(${x} AS VARCHAR)`, to.scale), to);
    return `CASE WHEN ${isClear} THEN ${castSql(x, to)} WHEN isfinite(${x}) THEN ${asPrinted} END`;
  });
}

/** DuckDB's own cast may miss the nearest value once the digits are more than a double keeps. */
function decimalToFloat(from: DecimalType, to: DataType): Template {
  const throughText: Template = (x) => castSql(`CAST(${x} AS VARCHAR)`, to);
  if (to.kind === 'float' || from.scale > DOUBLE_DIGITS) return throughText;
  if (from.precision <= DOUBLE_DIGITS) return (x) => castSql(x, to);
  const isShort: Template = (x) => isBelowSql(x, from, DOUBLE_DIGITS - from.scale);
  return sharing((x) => `CASE WHEN ${isShort(x)} THEN ${castSql(x, to)} ELSE ${throughText(x)} END`);
}

/** What is finer than a microsecond is cut off. */
function secondsToTimestamp(from: DataType): Template {
  const ofMicros: Template = (micros) => `make_timestamp(CAST(${micros} AS BIGINT))`;
  if (isIntegral(from)) return (x) => ofMicros(`CAST(${x} AS BIGINT) * 1000000`);
  if (!isFloating(from)) return (x) => ofMicros(`CAST(trunc(${x}, 6) AS DECIMAL(19,6)) * 1000000`);
  return sharing((x) => `CASE WHEN isfinite(${x}) THEN ${ofMicros(`trunc(CAST(${x} AS DOUBLE) * 1e6)`)} END`);
}
