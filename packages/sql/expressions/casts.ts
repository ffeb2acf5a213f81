/** Conversions between types: those that users ask for, and those that operators make by themselves. */
import { FiresteelError } from '../../core/errors.js';
import { failureSql } from '../sql-text.js';
import {
  DOUBLE,
  isIntegral,
  isNested,
  isNumeric,
  isTemporal,
  sameType,
  typeName,
  VOID,
  withFieldNamesOf,
  type DataType,
} from '../types/data-type.js';
import { commonType } from '../types/widening.js';
import { conversion, renaming } from './conversions.js';
import { keepingDigits, mayLoseDigits } from './digits.js';
import { castSql, literalValue, makeCall, toText, type Expression } from './expression.js';
import { isPlainText } from './from-text.js';
import { decimalOf, doubleOf, nullOf } from './literals.js';

/**
 * Text that does not spell a value becomes null. A number that is too large for its new type is an error. The fields of
 * structs are matched by name, so call `byPosition` first where Spark goes by position.
 */
export function cast(from: Expression, to: DataType): Expression {
  if (sameType(from.type, to)) return from;
  if (from.type.kind === 'void' && from.kind === 'call') return nullOf(to);
  const constant = literalValue(from);
  if (typeof constant === 'number' && isIntegral(from.type) && to.kind === 'double') return doubleOf(constant);
  const sql = isPlainText(constant, to) ? (x: string) => castSql(x, to) : conversion(from.type, to);
  if (!sql) throw new FiresteelError(`${described(from)} cannot be cast to ${typeName(to)}.`);
  const widens = from.type.kind === 'boolean' || sameType(commonType(from.type, to) ?? VOID, to);
  const loop = widens ? { code: (x: string) => `(+${x})`, bound: (x: number) => x } : undefined;
  const type = from.type.kind === 'array' && to.kind === 'array' ? { ...to, length: from.type.length } : to;
  return makeCall('cast', type, [from], sql, { text: (x) => `CAST(${x} AS ${typeName(to)})`, loop });
}

/** `from`, with each struct in it taking the names of the one in `model`, where the two have as many fields. */
export function byPosition(from: Expression, model: DataType): Expression {
  const type = withFieldNamesOf(from.type, model);
  return sameType(type, from.type)
    ? from
    : makeCall('cast', type, [from], renaming(from.type, type), { text: (x) => x });
}

/**
 * A cast that nobody asked for, to a wider type. It fails where digits would be lost, bar a decimal's last places. For
 * a value of a file, which `stored` names, those count too.
 */
export function widen(from: Expression, to: DataType, stored?: string): Expression {
  const widened = cast(from, to);
  const isSafe = typeof literalValue(from) === 'number' || isPlainText(literalValue(from), to);
  if (widened.kind !== 'call' || !mayLoseDigits(from.type, to) || isSafe) return widened;
  const remedy =
    to.kind === 'decimal'
      ? 'Cast both to a type that has room, as this one'
      : 'Cast it to double to accept rounding, or use decimals throughout, as a double';
  const message = `${stored ?? toText(from)} is ${typeName(from.type)} and is needed as ${typeName(to)}. ${remedy} cannot hold `;
  // The pair loop's form stays, as the loop takes no long past 2^53.
  return { ...widened, sql: keepingDigits(from.type, to, widened.sql, message, stored === undefined) };
}

/** The argument of a function that wants `to`. As in Spark, text is parsed and most things can serve as text. */
export function coerce(from: Expression, to: DataType, user: string, convert = widen): Expression {
  const { type } = from;
  const isAllowed =
    type.kind === 'void' ||
    type.kind === to.kind ||
    (type.kind === 'string' && (isNumeric(to) || isTemporal(to) || to.kind === 'binary')) ||
    (to.kind === 'string' && !isNested(type)) ||
    (isNumeric(type) && isNumeric(to)) ||
    (isTemporal(type) && isTemporal(to));
  if (!isAllowed) throw new FiresteelError(`${user} needs ${typeName(to)}, not ${described(from)}. Cast it first.`);
  return spelled(from, to, user, convert);
}

function spelled(from: Expression, to: DataType, user: string, convert = widen): Expression {
  const converted = convert(from, to);
  if (typeof literalValue(from) !== 'string' || converted === from || isPlainText(literalValue(from), to))
    return converted;
  // A misspelt constant would make every row null.
  const failure = failureSql(`${user} cannot read ${toText(from)} as ${typeName(to)}.`);
  return makeCall('cast', to, [converted], (x) => `coalesce(${x}, ${failure})`, { text: (x) => x });
}

/** The argument of a function whose result is an approximation by nature, so that a double may round it. */
export function approximate(from: Expression, user: string): Expression {
  return coerce(from, DOUBLE, user, cast);
}

/** Beside a decimal, 0.1 means the decimal, not the double nearest to it. */
export function withExactLiterals(operands: readonly Expression[], narrowsIntegers = true): readonly Expression[] {
  if (!operands.some(({ type }) => type.kind === 'decimal')) return operands;
  return operands.map((operand) => {
    const value = literalValue(operand);
    return (typeof value === 'number' && (narrowsIntegers || !isIntegral(operand.type)) && decimalOf(value)) || operand;
  });
}

/** Gives operands one type. In a comparison, text may meet numbers and dates. */
export function unify(given: readonly Expression[], user: string, isComparison = false): Expression[] {
  const operands = withExactLiterals(given, isComparison).map((each) =>
    isComparison ? byPosition(each, given[0].type) : each,
  );
  const isText = ({ type }: Expression): boolean => isComparison && type.kind === 'string';
  let type = VOID;
  for (const operand of [...operands.filter((each) => !isText(each)), ...operands.filter(isText)]) {
    const common = commonType(type, operand.type) ?? (isText(operand) ? typeBesideText(type) : undefined);
    if (!common) {
      throw new FiresteelError(`${user} cannot mix ${typeName(type)} with ${described(operand)}. Cast one of them.`);
    }
    type = common;
  }
  const varying = operands.filter((operand) => !isClearOfRoundedLongs(operand));
  const convert = isComparison && varying.length === 1 && varying[0].type.kind === 'long' ? cast : widen;
  return operands.map((operand) => (isText(operand) ? spelled(operand, type, user) : convert(operand, type)));
}

/** Whether it is a constant that compares with every long just as it does with the double nearest to that long. */
function isClearOfRoundedLongs(operand: Expression): boolean {
  const value = literalValue(operand);
  return typeof value === 'number' && !(Math.abs(value) >= 2 ** 53 && Math.abs(value) <= 2 ** 63);
}

/** For a number, a type that keeps all that the text says. */
function typeBesideText(type: DataType): DataType | undefined {
  if (isTemporal(type) || type.kind === 'boolean' || type.kind === 'binary') return type;
  if (!isNumeric(type)) return undefined;
  if (type.kind !== 'long' && type.kind !== 'decimal') return DOUBLE;
  return commonType(type, { kind: 'decimal', precision: 38, scale: 18 });
}

export function described(expression: Expression): string {
  return `${toText(expression)} (${typeName(expression.type)})`;
}
