/** Conversions between types: those that users ask for, and those that operators make by themselves. */
import { FiresteelError } from '../../core/errors.js';
import { failureSql } from '../sql-text.js';
import {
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
} from '../types/data-type.js';
import { commonType } from '../types/widening.js';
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
  if ((isCountable(from) && isCountable(to)) || (isTemporal(from) && isTemporal(to))) return plain;
  if (from.kind === 'timestamp' && isNumeric(to)) {
    return (x) => plain(isIntegral(to) ? `floor(epoch(${x}))` : `epoch(${x})`);
  }
  if (isNumeric(from) && to.kind === 'timestamp') {
    return (x) => `make_timestamp(CAST(CAST(${x} AS DOUBLE) * 1000000 AS BIGINT))`;
  }
  if (from.kind === 'array' && to.kind === 'array') {
    const each = sameType(from.element, to.element) ? plain : conversion(from.element, to.element);
    return each && ((x) => plain(`list_transform(${x}, lambda item: ${each('item')})`));
  }
  return from.kind === to.kind && commonType(from, to) ? plain : undefined;
}

function toStringSql(from: DataType): Template {
  if (from.kind === 'binary') return (x) => `decode(${x})`;
  if (!isFloating(from)) return (x) => `CAST(${x} AS VARCHAR)`;
  return (x) => `replace(replace(replace(CAST(${x} AS VARCHAR), '-nan', 'nan'), 'nan', 'NaN'), 'inf', 'Infinity')`;
}

function fromStringSql(to: DataType): Template | undefined {
  const attempt: Template = (x) => `TRY_CAST(${x} AS ${typeSql(to)})`;
  if (isNested(to) || to.kind === 'void') return undefined;
  if (to.kind === 'binary') return (x) => `encode(${x})`;
  // DuckDB would round a fraction, and read hexadecimal.
  if (isIntegral(to)) return (x) => attempt(`regexp_extract(${x}, '^\\s*([+-]?\\d+)(\\.\\d*)?\\s*$', 1)`);
  if (to.kind !== 'timestamp') return (x) => attempt(`trim(${x})`);
  // Only the slower type heeds an offset, and only a longer text can have one.
  return (x) => `CASE WHEN strlen(${x}) <= 19 THEN ${attempt(x)} ELSE ${attempt(`TRY_CAST(${x} AS TIMESTAMPTZ)`)} END`;
}

/** A cast that nobody asked for, to a wider type. It fails where a double would lose digits. */
export function widen(from: Expression, to: DataType, what = toText(from)): Expression {
  const { type } = from;
  const mayLose = isFloating(to) && (type.kind === 'long' || (type.kind === 'decimal' && type.precision > 15));
  if (!mayLose) return cast(from, to);
  const message = `${what} is ${typeName(type)} here and double elsewhere. Cast both to one type, as a double cannot hold `;
  // By way of text, as a double that prints like a decimal is as good as that decimal.
  const back: Template = (x) =>
    `TRY_CAST(${type.kind === 'long' ? castSql(x, to) : `CAST(${castSql(x, to)} AS VARCHAR)`} AS ${typeSql(type)})`;
  const sql: Template = (x) =>
    `CASE WHEN ${back(x)} IS NOT DISTINCT FROM ${x} THEN ${castSql(x, to)} ELSE ${failureSql(message, x)} END`;
  return makeCall('cast', to, [from], sql, { text: (x) => `CAST(${x} AS double)` });
}

/** The argument of a function that wants `to`. As in Spark, text is parsed and most things can serve as text. */
export function coerce(from: Expression, to: DataType, user: string): Expression {
  const { type } = from;
  const isAllowed =
    type.kind === 'void' ||
    type.kind === to.kind ||
    (type.kind === 'string' && (isNumeric(to) || isTemporal(to))) ||
    (to.kind === 'string' && !isNested(type)) ||
    (isNumeric(type) && isNumeric(to)) ||
    (isTemporal(type) && isTemporal(to));
  if (!isAllowed) throw new FiresteelError(`${user} needs ${typeName(to)}, not ${described(from)}. Cast it first.`);
  const converted = cast(from, to);
  if (typeof literalValue(from) !== 'string' || converted === from) return converted;
  // A misspelt constant would make every row null.
  const failure = failureSql(`${user} cannot read ${toText(from)} as ${typeName(to)}.`);
  return makeCall('cast', to, [converted], (x) => `coalesce(${x}, ${failure})`, { text: (x) => x });
}

/** Beside a decimal, 0.1 means the decimal, not the double nearest to it. */
export function withExactLiterals(operands: readonly Expression[]): readonly Expression[] {
  if (!operands.some(({ type }) => type.kind === 'decimal')) return operands;
  return operands.map((operand) => {
    const value = literalValue(operand);
    return (typeof value === 'number' && decimalOf(value)) || operand;
  });
}

/** Gives operands one type. `parsesText` lets text meet numbers and dates, as in a comparison. */
export function unify(given: readonly Expression[], user: string, parsesText = false): Expression[] {
  const operands = withExactLiterals(given);
  const isText = ({ type }: Expression): boolean => parsesText && type.kind === 'string';
  let type = VOID;
  for (const operand of [...operands.filter((each) => !isText(each)), ...operands.filter(isText)]) {
    const common = commonType(type, operand.type) ?? (isText(operand) ? typeBesideText(type, operand) : undefined);
    if (!common) {
      throw new FiresteelError(`${user} cannot mix ${typeName(type)} with ${described(operand)}. Cast one of them.`);
    }
    type = common;
  }
  return operands.map((operand) => (isText(operand) ? coerce(operand, type, user) : cast(operand, type)));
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
