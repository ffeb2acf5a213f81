/** Arithmetic, comparison and logic, with Spark's types and its rules for null. */
import { FiresteelError } from '../../core/errors.js';
import { sharing } from '../sql-text.js';
import { BOOLEAN, DATE, DOUBLE, INTEGER, isIntegral, isNumeric, VOID, type DataType } from '../types/data-type.js';
import { asDecimal, commonType } from '../types/widening.js';
import { approximate, cast, coerce, described, unify, widen, withExactLiterals } from './casts.js';
import { decimalProduct, decimalSum, remainderType } from './decimal-arithmetic.js';
import { quotientSql, quotientType } from './decimal-division.js';
import {
  castSql,
  isCall,
  literalValue,
  makeCall,
  type Call,
  type Expression,
  type LoopForm,
  type Template,
} from './expression.js';
import { literal, nullOf } from './literals.js';
import { orderKey } from './nested-order.js';

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=' | '<=>';

const TRUTH = (): number => 1;

export function infix(symbol: string): Template {
  return (...operands) => `(${operands.join(` ${symbol} `)})`;
}

/** A number as it is, and text or null as a double. */
export function numeric(operand: Expression, user: string): Expression {
  return isNumeric(operand.type) ? operand : coerce(operand, DOUBLE, user);
}

export function condition(operand: Expression, user: string): Expression {
  return coerce(operand, BOOLEAN, user);
}

function operands(symbol: string, given: readonly Expression[]): { args: readonly Expression[]; type: DataType } {
  const numbers = withExactLiterals(given).map((arg) => (arg.type.kind === 'void' ? arg : numeric(arg, symbol)));
  const common = commonType(numbers[0].type, numbers[1].type, VOID);
  const type = common.kind === 'void' ? DOUBLE : ['byte', 'short'].includes(common.kind) ? INTEGER : common;
  return { args: numbers.map((arg) => (arg.type.kind === 'void' ? cast(arg, type) : arg)), type };
}

export function arithmetic(symbol: '+' | '-' | '*', left: Expression, right: Expression): Expression {
  if (symbol !== '*' && left.type.kind === 'date') return daysLater(symbol, left, right);
  if (symbol === '+' && right.type.kind === 'date') return daysLater(symbol, right, left);
  const { args, type } = operands(symbol, [left, right]);
  const text = infix(symbol);
  if (type.kind !== 'decimal') {
    const bound = symbol === '*' ? (a: number, b: number) => a * b : (a: number, b: number) => a + b;
    const typed = args.map((arg) => widen(arg, type));
    return makeCall(symbol, type, typed, text, { text, loop: { code: text, bound } });
  }
  const [a, b] = args.map((arg) => asDecimal(arg.type));
  const { result, sql } = symbol === '*' ? decimalProduct(a, b) : decimalSum(symbol, a, b);
  return makeCall(symbol, result, args, sql, { text });
}

function daysLater(symbol: '+' | '-', date: Expression, days: Expression): Call {
  if (!isIntegral(days.type) && days.type.kind !== 'void') {
    throw new FiresteelError(
      `A date can be moved by a whole number of days, not by ${described(days)}. For the days between dates, use datediff.`,
    );
  }
  return makeCall(symbol, DATE, [date, cast(days, INTEGER)], infix(symbol), { text: infix(symbol) });
}

/** A decimal with a decimal or an integer gives a decimal, and all else a double. A zero divisor gives null. */
export function divide(left: Expression, right: Expression): Call {
  const { args: given, type } = operands('/', [left, right]);
  const text = infix('/');
  if (type.kind === 'decimal') {
    const [a, b] = given.map((arg) => asDecimal(arg.type));
    const result = quotientType(a, b);
    return makeCall('/', result, given, quotientSql(a, b, result), { text });
  }
  const args = given.map((arg) => widen(arg, DOUBLE));
  const divisor = literalValue(right);
  const isSafe = typeof divisor === 'number' && divisor !== 0 && Number.isFinite(divisor);
  const loop = isSafe ? { code: text, bound: (a: number) => a / Math.abs(divisor) } : undefined;
  return makeCall('/', DOUBLE, args, isSafe ? text : (a, b) => text(a, `nullif(${b}, 0)`), { text, loop });
}

/** It has the sign of the dividend, and is null for a zero divisor. */
export function remainder(left: Expression, right: Expression): Call {
  const { args, type: common } = operands('%', [left, right]);
  const type = common.kind === 'decimal' ? remainderType(asDecimal(args[0].type), asDecimal(args[1].type)) : common;
  // The least integer over -1 overflows.
  const divisor: Template = isIntegral(type) ? sharing((b) => `CASE WHEN ${b} = -1 THEN 1 ELSE ${b} END`) : (b) => b;
  const sql: Template = (a, b) => castSql(`${a} % nullif(${divisor(b)}, 0)`, type);
  const typed = args.map((arg) => widen(arg, common));
  return makeCall('%', type, typed, sql, { text: infix('%') });
}

/** The remainder, never negative for a positive divisor. */
export function positiveRemainder(left: Expression, right: Expression): Call {
  const rest = remainder(left, right);
  const sql = sharing((x, y) =>
    castSql(
      `CASE WHEN ${rest.sql(x, y)} < 0 THEN (${rest.sql(x, y)} + ${y}) % ${y} ELSE ${rest.sql(x, y)} END`,
      rest.type,
    ),
  );
  return makeCall('pmod', rest.type, rest.args, sql);
}

export function negate(operand: Expression): Call {
  const arg = numeric(operand, 'negate');
  const text: Template = (x) => `(- ${x})`;
  return makeCall('negate', arg.type, [arg], text, { text, loop: { code: text, bound: (x) => x } });
}

export function compare(symbol: Comparison, left: Expression, right: Expression): Call {
  const sql = infix(symbol === '<=>' ? 'IS NOT DISTINCT FROM' : symbol);
  // Loose equality, since the loop has a boolean as true or as 1.
  const loop = { code: infix(symbol === '=' || symbol === '<=>' ? '==' : symbol), bound: TRUTH };
  const args = unify([left, right], symbol, true);
  return makeCall(symbol, BOOLEAN, /^[<>]=?$/.test(symbol) ? args.map(orderKey) : args, sql, {
    text: infix(symbol),
    loop,
  });
}

/** A chain of them is one call, so that its length adds no depth. */
export function junction(name: 'AND' | 'OR', parts: readonly Expression[]): Expression {
  const args = parts.flatMap((part) => (isCall(part, name) ? part.args : condition(part, name)));
  if (args.length <= 1) return args[0] ?? literal(name === 'AND');
  // With no branch, which data would often make the processor mispredict.
  const loop = { code: infix(name === 'AND' ? '&' : '|'), bound: TRUTH };
  return makeCall(name, BOOLEAN, args, infix(name), { text: infix(name), loop });
}

export function conjunctsOf(expression: Expression): readonly Expression[] {
  return isCall(expression, 'AND') ? expression.args : [expression];
}

export function negation(operand: Expression): Call {
  const text: Template = (x) => `(NOT ${x})`;
  const loop = { code: (x: string) => `(!${x})`, bound: TRUTH };
  return makeCall('NOT', BOOLEAN, [condition(operand, 'not')], text, { text, loop });
}

export function isNull(operand: Expression): Call {
  const text: Template = (x) => `(${x} IS NULL)`;
  return makeCall('isNull', BOOLEAN, [operand], text, { text });
}

export function isNan(operand: Expression): Call {
  return makeCall('isnan', BOOLEAN, [approximate(operand, 'isnan')], (x) => `coalesce(isnan(${x}), false)`);
}

export function isIn(operand: Expression, values: readonly Expression[]): Expression {
  if (values.length === 0) return literal(false);
  const text: Template = (x, ...list) => `(${x} IN (${list.join(', ')}))`;
  return makeCall('isin', BOOLEAN, unify([operand, ...values], 'isin', true), text, { text });
}

export function firstNotNull(options: readonly Expression[]): Call {
  const args = unify(options, 'coalesce');
  return makeCall('coalesce', args[0].type, args, (...all) => `coalesce(${all.join(', ')})`);
}

/** The arguments of the call are conditions and values in turn, and last the value for all other rows. */
export function choice(
  branches: readonly (readonly [Expression, Expression])[],
  otherwise = nullOf(VOID) as Expression,
): Call {
  const values = unify([...branches.map(([, value]) => value), otherwise], 'when');
  const args = [...branches.flatMap(([test], index) => [condition(test, 'when'), values[index]]), ...values.slice(-1)];
  const eachBranch = (all: string[], format: Template): string =>
    branches.map((_, index) => format(all[2 * index], all[2 * index + 1])).join(' ');
  const text: Template = (...all) => `CASE ${eachBranch(all, (a, b) => `WHEN ${a} THEN ${b}`)} ELSE ${all.at(-1)} END`;
  const loop: LoopForm = {
    code: (...all) => `(${eachBranch(all, (a, b) => `${a} ? ${b} :`)} ${all.at(-1)})`,
    bound: Math.max,
  };
  return makeCall('when', values[0].type, args, text, { text, loop });
}

/** A sum of doubles that may be added in any order. */
export function sumOfTerms(terms: readonly Expression[]): Call {
  const text = infix('+');
  const balanced: Template = (...all) =>
    all.length <= 8
      ? text(...all)
      : text(balanced(...all.slice(0, all.length >> 1)), balanced(...all.slice(all.length >> 1)));
  const loop: LoopForm = { code: text, bound: (...bounds) => bounds.reduce((a, b) => a + b) };
  return makeCall('sumOfTerms', DOUBLE, terms, balanced, { text, loop });
}
