/** Conversions between types: those that users ask for, and those that operators make by themselves. */
import { FiresteelError } from '../../core/errors.js';
import { sameName } from '../names.js';
import { failureSql, nameSql, sharingSql } from '../sql-text.js';
import {
  arrayType,
  DOUBLE,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  isTemporal,
  sameType,
  typeName,
  typeSql,
  VOID,
  type DataType,
  type Field,
} from '../types/data-type.js';
import { commonType } from '../types/widening.js';
import { keepingDigits, mayLoseDigits } from './digits.js';
import { castSql, literalValue, makeCall, toText, type Expression, type Template } from './expression.js';
import { decimalOf, doubleOf, nullOf } from './literals.js';

/** Text that does not spell a value becomes null. A number that is too large for its new type is an error. */
export function cast(from: Expression, to: DataType): Expression {
  if (sameType(from.type, to)) return from;
  if (from.type.kind === 'void' && from.kind === 'call') return nullOf(to);
  const constant = literalValue(from);
  if (typeof constant === 'number' && isIntegral(from.type) && to.kind === 'double') return doubleOf(constant);
  const sql = conversion(from.type, to);
  if (!sql) throw new FiresteelError(`${described(from)} cannot be cast to ${typeName(to)}.`);
  const widens = from.type.kind === 'boolean' || sameType(commonType(from.type, to) ?? VOID, to);
  const loop = widens ? { code: (x: string) => `(+${x})`, bound: (x: number) => x } : undefined;
  const type = from.type.kind === 'array' && to.kind === 'array' ? { ...to, length: from.type.length } : to;
  return makeCall('cast', type, [from], sql, { text: (x) => `CAST(${x} AS ${typeName(to)})`, loop });
}

function conversion(from: DataType, to: DataType): Template | undefined {
  const plain: Template = (x) => castSql(x, to);
  const isCountable = (type: DataType): boolean => isNumeric(type) || type.kind === 'boolean';
  if (from.kind === 'void') return () => castSql('NULL', to);
  if (to.kind === 'string') return toStringSql(from);
  if (from.kind === 'string') return fromStringSql(to);
  if (isIntegral(to) && (isFloating(from) || from.kind === 'decimal')) return (x) => plain(`trunc(${x})`);
  // As in Spark, a double is taken as it is printed. DuckDB would fill a wide decimal with noise.
  if (isFloating(from) && to.kind === 'decimal' && mayLoseDigits(to, from)) {
    return (x) => plain(zeroIfTiny(`CAST(${x} AS VARCHAR)`, to.scale));
  }
  if ((isCountable(from) && isCountable(to)) || (isTemporal(from) && isTemporal(to))) return plain;
  if (from.kind === 'timestamp' && isNumeric(to)) {
    if (isIntegral(to)) return (x) => plain(`epoch_us(date_trunc('second', ${x})) // 1000000`);
    return (x) => plain(isFloating(to) ? `epoch(${x})` : `CAST(epoch_us(${x}) AS DECIMAL(19,0)) * 0.000001`);
  }
  if (isNumeric(from) && to.kind === 'timestamp') {
    const seconds = isFloating(from) ? 'DOUBLE' : isIntegral(from) ? 'BIGINT' : 'DECIMAL(19,6)';
    return (x) => `make_timestamp(CAST(CAST(${x} AS ${seconds}) * 1000000 AS BIGINT))`;
  }
  if (from.kind === 'array' && to.kind === 'array') {
    const each = sameType(from.element, to.element) ? plain : conversion(from.element, to.element);
    return each && ((x) => plain(`list_transform(${x}, lambda item: ${each('item')})`));
  }
  const common = from.kind === to.kind ? commonType(from, to) : undefined;
  if (!common || sameType(common, to)) return common && plain;
  // Part by part, as DuckDB's own cast would round where ours truncates.
  if (from.kind === 'map' && to.kind === 'map') {
    const [keys, values] = (['key', 'value'] as const).map((part) =>
      partSql(arrayType(from[part]), arrayType(to[part])),
    );
    return (x) => plain(`map(${keys(`map_keys(${x})`)}, ${values(`map_values(${x})`)})`);
  }
  if (from.kind !== 'struct' || to.kind !== 'struct') return plain;
  const field = (x: string, { name, type }: Field): string => {
    const at = from.fields.findIndex((each) => sameName(each.name, name));
    return `${nameSql(name)} := ${at < 0 ? 'NULL' : partSql(from.fields[at].type, type)(`struct_extract_at(${x}, ${at + 1})`)}`;
  };
  return (x) =>
    plain(`CASE WHEN ${x} IS NOT NULL THEN struct_pack(${to.fields.map((each) => field(x, each)).join(', ')}) END`);
}

function partSql(from: DataType, to: DataType): Template {
  return (!sameType(from, to) && conversion(from, to)) || ((x) => castSql(x, to));
}

function toStringSql(from: DataType): Template {
  if (from.kind === 'binary') return (x) => `decode(${x})`;
  if (!isFloating(from)) return (x) => `CAST(${x} AS VARCHAR)`;
  return (x) => `replace(replace(replace(CAST(${x} AS VARCHAR), '-nan', 'nan'), 'nan', 'NaN'), 'inf', 'Infinity')`;
}

/** DuckDB would round the text `9e-30` up to the last place of any decimal. */
function zeroIfTiny(text: string, scale: number): string {
  const isTiny: Template = (x) => `contains(${x}, '-') AND abs(TRY_CAST(${x} AS DOUBLE)) < 1e-${scale + 1}`;
  return sharingSql(text, (x) => `CASE WHEN ${isTiny(x)} THEN '0' ELSE ${x} END`);
}

function fromStringSql(to: DataType): Template | undefined {
  const attempt: Template = (x) => `TRY_CAST(${x} AS ${typeSql(to)})`;
  if (isNested(to) || to.kind === 'void') return undefined;
  if (to.kind === 'binary') return (x) => `encode(${x})`;
  // DuckDB would round a fraction, and read hexadecimal.
  if (isIntegral(to)) return (x) => attempt(`regexp_extract(${x}, '^\\s*([+-]?\\d+)(\\.\\d*)?\\s*$', 1)`);
  if (to.kind === 'decimal') return (x) => attempt(zeroIfTiny(`trim(${x})`, to.scale));
  if (!isTemporal(to)) return (x) => attempt(`trim(${x})`);
  // DuckDB would read 1/2/24 as a day in the year 1, and "epoch" as 1970.
  const dated: Template = (x) => `regexp_extract(${x}, '^\\s*(-?\\d{4}.*?)\\s*$', 1)`;
  // Only the slower type heeds an offset, and only one that follows seconds.
  const zoned: Template = (x) =>
    `TRY_CAST(regexp_replace(${dated(x)}, '([ T]\\d+:\\d+)([Z+-])', '\\1:00\\2') AS TIMESTAMPTZ)`;
  const [usual, other] = to.kind === 'date' ? ['____-__-__%', dated] : ['____-__-_____:__:__', zoned];
  return (x) => `CASE WHEN ${x} LIKE '${usual}' THEN ${attempt(x)} ELSE ${attempt(other(x))} END`;
}

/** A cast that nobody asked for, to a wider type. It fails where digits would be lost. */
export function widen(from: Expression, to: DataType, what?: string): Expression {
  const widened = cast(from, to);
  if (widened.kind !== 'call' || !mayLoseDigits(from.type, to) || typeof literalValue(from) === 'number')
    return widened;
  const remedy =
    to.kind === 'decimal'
      ? 'Cast both to a type that has room, as this one'
      : 'Cast it to double to accept rounding, or use decimals throughout, as a double';
  const message = `${what ?? toText(from)} is ${typeName(from.type)} and is needed as ${typeName(to)}. ${remedy} cannot hold `;
  // The pair loop's form stays, as the loop takes no long past 2^53.
  return { ...widened, sql: keepingDigits(from.type, to, widened.sql, message) };
}

/** The argument of a function that wants `to`. As in Spark, text is parsed and most things can serve as text. */
export function coerce(from: Expression, to: DataType, user: string, convert = widen): Expression {
  const { type } = from;
  const isAllowed =
    type.kind === 'void' ||
    type.kind === to.kind ||
    (type.kind === 'string' && (isNumeric(to) || isTemporal(to))) ||
    (to.kind === 'string' && !isNested(type)) ||
    (isNumeric(type) && isNumeric(to)) ||
    (isTemporal(type) && isTemporal(to));
  if (!isAllowed) throw new FiresteelError(`${user} needs ${typeName(to)}, not ${described(from)}. Cast it first.`);
  const converted = convert(from, to);
  if (typeof literalValue(from) !== 'string' || converted === from) return converted;
  // A misspelt constant would make every row null.
  const failure = failureSql(`${user} cannot read ${toText(from)} as ${typeName(to)}.`);
  return makeCall('cast', to, [converted], (x) => `coalesce(${x}, ${failure})`, { text: (x) => x });
}

/** The argument of a function whose result is an approximation by nature, so that a double may round it. */
export function approximate(from: Expression, user: string): Expression {
  return coerce(from, DOUBLE, user, cast);
}

/** Beside a decimal, 0.1 means the decimal, not the double nearest to it. */
export function withExactLiterals(operands: readonly Expression[]): readonly Expression[] {
  if (!operands.some(({ type }) => type.kind === 'decimal')) return operands;
  return operands.map((operand) => {
    const value = literalValue(operand);
    return (typeof value === 'number' && decimalOf(value)) || operand;
  });
}

/** Gives operands one type. In a comparison, text may meet numbers and dates. */
export function unify(given: readonly Expression[], user: string, isComparison = false): Expression[] {
  const operands = withExactLiterals(given);
  const isText = ({ type }: Expression): boolean => isComparison && type.kind === 'string';
  let type = VOID;
  for (const operand of [...operands.filter((each) => !isText(each)), ...operands.filter(isText)]) {
    const common = commonType(type, operand.type) ?? (isText(operand) ? typeBesideText(type, operand) : undefined);
    if (!common) {
      throw new FiresteelError(`${user} cannot mix ${typeName(type)} with ${described(operand)}. Cast one of them.`);
    }
    type = common;
  }
  const varying = operands.filter((operand) => !isClearOfRoundedLongs(operand));
  const convert = isComparison && varying.length === 1 && varying[0].type.kind === 'long' ? cast : widen;
  return operands.map((operand) => (isText(operand) ? coerce(operand, type, user) : convert(operand, type)));
}

/** Whether it is a constant that compares with every long just as it does with the double nearest to that long. */
function isClearOfRoundedLongs(operand: Expression): boolean {
  const value = literalValue(operand);
  return typeof value === 'number' && !(Math.abs(value) >= 2 ** 53 && Math.abs(value) <= 2 ** 63);
}

/** A type that keeps all that the text says. */
function typeBesideText(type: DataType, text: Expression): DataType | undefined {
  const value = literalValue(text);
  if (isTemporal(type)) return typeof value === 'string' && value.length <= 10 ? type : { kind: 'timestamp' };
  if (!isNumeric(type)) return undefined;
  if (type.kind !== 'long' && type.kind !== 'decimal') return DOUBLE;
  return commonType(type, { kind: 'decimal', precision: 38, scale: 18 });
}

export function described(expression: Expression): string {
  return `${toText(expression)} (${typeName(expression.type)})`;
}
