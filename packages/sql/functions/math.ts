/** Outside its domain a function gives NaN, or null for a logarithm, as in Spark. */
import { checkInteger } from '../../core/rdd/arguments.js';
import { withArity } from '../api/arguments.js';
import { call, column, operand } from '../api/column-builders.js';
import type { Column, ColumnLike } from '../api/column.js';
import { makeCall, type Template } from '../expressions/expression.js';
import * as operators from '../expressions/operators.js';
import { rounded, toPlaces, toWhole } from '../expressions/rounding.js';
import { sharing } from '../sql-text.js';
import { DOUBLE } from '../types/data-type.js';
import { columnOrNumber, constantOf, ofColumn, typed, unary } from './signature.js';

const NAN = "CAST('NaN' AS DOUBLE)";

/** DuckDB raises an error for a value that fails `test`. */
function within(fn: string, test: Template, otherwise = NAN): Template {
  return sharing((x) => `CASE WHEN NOT (${test(x)}) THEN ${otherwise} ELSE ${fn}(${x}) END`);
}

function real(name: string, sql: Template = (x) => `${name}(${x})`): (value: ColumnLike) => Column {
  return unary(name, DOUBLE, DOUBLE, sql);
}

const isFinite: Template = (x) => `isfinite(${x})`;
const isUnit: Template = (x) => `abs(${x}) <= 1`;
const logarithm = (fn: string): Template => within(fn, (x) => `${x} > 0`, 'NULL');

export const sqrt = real(
  'sqrt',
  within('sqrt', (x) => `${x} >= 0`),
);
export const cbrt = real('cbrt');
export const exp = real('exp');
export const log2 = real('log2', logarithm('log2'));
export const log10 = real('log10', logarithm('log10'));
export const sin = real('sin', within('sin', isFinite));
export const cos = real('cos', within('cos', isFinite));
export const tan = real('tan', within('tan', isFinite));
export const asin = real('asin', within('asin', isUnit));
export const acos = real('acos', within('acos', isUnit));
export const atan = real('atan');
export const degrees = real('degrees');
export const radians = real('radians');
export const signum = real(
  'signum',
  sharing((x) => `CASE WHEN isnan(${x}) OR ${x} = 0 THEN ${x} ELSE sign(${x}) END`),
);

/** The natural logarithm, or with a base before the value, that to the base. */
export const log: { (value: ColumnLike): Column; (base: ColumnLike | number, value: ColumnLike): Column } = withArity(
  'log',
  [1, 2],
  (first: ColumnLike | number, value?: ColumnLike) => {
    const ln = logarithm('ln');
    if (value === undefined) return typed('log', [column(first as ColumnLike)], [DOUBLE], DOUBLE, ln);
    return typed(
      'log',
      [columnOrNumber(first), column(value)],
      [DOUBLE],
      DOUBLE,
      (base, x) => `(${ln(x)} / ${ln(base)})`,
    );
  },
);

function ofTwo(name: string, sql: Template): (a: ColumnLike | number, b: ColumnLike | number) => Column {
  return withArity(name, [2, 2], (a, b) => typed(name, [a, b].map(columnOrNumber), [DOUBLE], DOUBLE, sql));
}

export const pow = ofTwo(
  'pow',
  sharing((x, y) => `CASE WHEN abs(${x}) = 1 AND NOT isfinite(${y}) THEN ${NAN} ELSE pow(${x}, ${y}) END`),
);

/** Adding 0 turns -0 into 0, as Spark does. */
export const atan2 = ofTwo('atan2', (y, x) => `atan2(${y} + 0e0, ${x} + 0e0)`);

/** Very large and very small sides are scaled first, so that their squares fit. */
export const hypot = ofTwo(
  'hypot',
  sharing((x, y) => {
    const scaledBy = (factor: number): string =>
      `sqrt(pow(${x} * ${factor}, 2) + pow(${y} * ${factor}, 2)) / ${factor}`;
    const size = `abs(${x}) + abs(${y})`;
    return `CASE WHEN ${size} BETWEEN 1e-140 AND 1e140 THEN sqrt(${x} * ${x} + ${y} * ${y}) WHEN ${size} < 1 THEN ${scaledBy(2 ** 600)} WHEN ${size} IS NOT NULL AND (isinf(${x}) OR isinf(${y})) THEN CAST('inf' AS DOUBLE) ELSE ${scaledBy(2 ** -600)} END`;
  }),
);

export const abs = ofColumn('abs', (given) => {
  const x = operators.numeric(given, 'abs');
  return makeCall('abs', x.type, [x], (sql) => `abs(${sql})`, {
    loop: { code: (js) => `Math.abs(${js})`, bound: (most) => most },
  });
});

export const negate = ofColumn('negate', operators.negate);

/** The remainder, never negative for a positive divisor. */
export const pmod = withArity('pmod', [2, 2], (dividend: ColumnLike | number, divisor: ColumnLike | number): Column =>
  call('pmod', [dividend, divisor].map(columnOrNumber), operators.positiveRemainder),
);

function scaleOf(given: Column | number): number {
  return checkInteger(constantOf(given), 'The scale', -38, 38);
}

function towards(name: 'floor' | 'ceil'): (value: ColumnLike, scale?: Column | number) => Column {
  return withArity(name, [1, 2], (value, scale) => {
    if (scale === undefined) return call(name, [column(value)], (x) => toWhole(name, x));
    const places = scaleOf(scale);
    return call(name, [column(value), operand(places)], (x) => toPlaces(name, x, places));
  });
}

/** A double gives a long, or null if it is NaN or infinite. With a number of decimal places, the result is a decimal. */
export const floor = towards('floor');
export const ceil = towards('ceil');

/** Halves go away from zero. `scale` is the number of decimal places, and may be negative. */
export const round = withArity('round', [1, 2], (value: ColumnLike, scale: Column | number = 0): Column => {
  const places = scaleOf(scale);
  return call('round', [column(value), operand(places)], (x) => rounded(x, places));
});
