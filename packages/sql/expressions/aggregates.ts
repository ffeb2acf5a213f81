/** Each aggregate whole, and split into what tasks do before the shuffle and how their results are merged. */
import { failureSql, mappedSql, onceSql } from '../sql-text.js';
import {
  arrayType,
  BOOLEAN,
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  isIntegral,
  isNumeric,
  LONG,
} from '../types/data-type.js';
import type { DataType } from '../types/data-type.js';
import { asDecimal } from '../types/widening.js';
import { approximate, cast, coerce } from './casts.js';
import { quotientSql } from './decimal-division.js';
import { withinPrecisionSql } from './digits.js';
import {
  castSql,
  POSITION,
  type Aggregate,
  type Expression,
  type PartialAggregate,
  type Template,
} from './expression.js';
import { orderKey } from './nested-order.js';
import { numeric } from './operators.js';

function aggregate(
  name: string,
  type: DataType,
  args: readonly Expression[],
  sql: Template,
  split?: Aggregate['split'],
): Aggregate {
  return { kind: 'aggregate', name, type, args, sql, split };
}

function partial(fn: string, type: DataType, ...args: Expression[]): PartialAggregate {
  return { fn, type, args };
}

function applying(fn: string): Template {
  return (...args) => `${fn}(${args.join(', ')})`;
}

/** With no argument, it counts rows. */
export function countOf(...args: Expression[]): Aggregate {
  return aggregate('count', LONG, args, applying('count'), {
    partials: (...all) => [partial('count', LONG, ...all)],
    merge: (counts) => castSql(`coalesce(sum(${counts}), 0)`, LONG),
  });
}

export function countDistinctOf(...args: Expression[]): Aggregate {
  const ofSeveral: Template = (...all) =>
    `count(DISTINCT row(${all.join(', ')})) FILTER (${all.map((x) => `${x} IS NOT NULL`).join(' AND ')})`;
  return aggregate(
    'countDistinct',
    LONG,
    args,
    args.length > 1 ? ofSeveral : (x) => `count(DISTINCT ${x})`,
    'distinct',
  );
}

/** Exact numbers are added in 38 digits, so that only a total that is too large is an error. */
function summable(operand: Expression, user: string): { arg: Expression; running: DataType } {
  const arg = numeric(operand, user);
  if (arg.type.kind === 'decimal') return { arg, running: decimalType(DECIMAL_DIGITS_MAX, arg.type.scale) };
  return isIntegral(arg.type)
    ? { arg, running: decimalType(DECIMAL_DIGITS_MAX, 0) }
    : { arg: cast(arg, DOUBLE), running: DOUBLE };
}

export function sumOf(operand: Expression): Aggregate {
  const { arg, running } = summable(operand, 'sum');
  const type =
    arg.type.kind === 'decimal'
      ? decimalType(arg.type.precision + 10, arg.type.scale)
      : isIntegral(arg.type)
        ? LONG
        : running;
  const sql: Template = (x) => withinPrecisionSql(castSql(`sum(${x})`, type), type, 'sum');
  return aggregate('sum', type, [arg], sql, { partials: (x) => [partial('sum', running, x)], merge: sql });
}

/** That of decimals is exact, with four more places. */
export function averageOf(operand: Expression): Aggregate {
  const { arg, running } = summable(isNumeric(operand.type) ? operand : approximate(operand, 'avg'), 'avg');
  const exact =
    arg.type.kind === 'decimal' &&
    decimalType(arg.type.precision + 4, Math.min(DECIMAL_DIGITS_MAX, arg.type.scale + 4));
  const over: Template = exact
    ? quotientSql(asDecimal(running), asDecimal(LONG), exact)
    : (sum, count) => `(${castSql(sum, DOUBLE)} / ${castSql(count, DOUBLE)})`;
  return aggregate('avg', exact || DOUBLE, [arg], (x) => over(`sum(${x})`, `count(${x})`), {
    partials: (x) => [partial('sum', running, x), partial('count', LONG, x)],
    merge: (sums, counts) => over(`sum(${sums})`, `sum(${counts})`),
  });
}

/** For an aggregate that gives the same over partial results as over rows. */
export function selfMerging(name: string, fn: string, arg: Expression): Aggregate {
  const sql = applying(fn);
  return aggregate(name, arg.type, [arg], sql, { partials: (x) => [partial(fn, x.type, x)], merge: sql });
}

export function logical(fn: 'bool_and' | 'bool_or', operand: Expression): Aggregate {
  return selfMerging(fn, fn, coerce(operand, BOOLEAN, fn));
}

export function extremeOf(extreme: 'min' | 'max', value: Expression): Aggregate {
  const key = orderKey(value);
  return key === value ? selfMerging(extreme, extreme, value) : { ...extremeBy(extreme, value, value), name: extreme };
}

export function extremeBy(extreme: 'min' | 'max', value: Expression, order: Expression): Aggregate {
  const fn = `arg_${extreme}_null`;
  const sql: Template = (x, by) => `${fn}(${x}, ${by}) FILTER (${by} IS NOT NULL)`;
  return aggregate(`${extreme}_by`, value.type, [value, orderKey(order)], sql, {
    partials: (x, by) => [{ ...partial(fn, x.type, x, by), sql }, partial(extreme, by.type, by)],
    merge: sql,
  });
}

/** The values of the `count` rows that come first in that order. */
export function extremesBy(extreme: 'min' | 'max', value: Expression, order: Expression, count: number): Aggregate {
  // In a struct, since DuckDB passes over a null value.
  const sql: Template = (x, by) => mappedSql(`arg_${extreme}({v: ${x}}, ${by}, ${count})`, (each) => `${each}.v`);
  return aggregate(`${extreme}_by`, arrayType(value.type), [value, orderKey(order)], sql);
}

/** DuckDB's own `last` gives the last row of the first of the parts that it combines, such as the files of a task. */
export function lastOf(value: Expression, ignoresNulls: boolean): Aggregate {
  const sql: Template = (x) => `arg_max${ignoresNulls ? '' : '_null'}(${x}, ${POSITION})`;
  const split = { partials: (x: Expression) => [{ ...partial('last', x.type, x), sql }], merge: sql };
  return { ...aggregate('last', value.type, [value], sql, split), needsPosition: true };
}

/** DuckDB's own variance refuses NaN and infinity, and its covariance does not. */
export function spreadOf(name: string, operand: Expression, { isSample, isRoot }: Record<string, boolean>): Aggregate {
  // Where squares overflow, the covariance may be minus infinity.
  const finish: Template = (variance) => (isRoot ? `sqrt(abs(${variance}))` : `abs(${variance})`);
  const sql: Template = (x) => finish(`covar_${isSample ? 'samp' : 'pop'}(${x}, ${x})`);
  return aggregate(name, DOUBLE, [approximate(operand, name)], sql, {
    partials: (x) => [partial('count', LONG, x), partial('avg', DOUBLE, x), partial('covar_pop', DOUBLE, x, x)],
    merge(count, mean, variance) {
      // The spread of the means is taken about their own mean, so nothing large is subtracted.
      const parts = `list({n: ${count}, mean: ${mean}}) FILTER (${count} > 0)`;
      const overall = `sum(${count} * ${mean}) / sum(${count})`;
      const between = `list_sum(list_transform(${parts}, lambda part: part.n * pow(part.mean - ${overall}, 2)))`;
      return finish(`((sum(${count} * ${variance}) + ${between}) / nullif(sum(${count}) - ${Number(isSample)}, 0))`);
    },
  });
}

export function collected(name: string, arg: Expression, isDistinct: boolean): Aggregate {
  const type = arrayType(arg.type);
  const sql: Template = (x) =>
    `coalesce(list(${isDistinct ? 'DISTINCT ' : ''}${x}) FILTER (${x} IS NOT NULL), ${castSql('[]', type)})`;
  return aggregate(name, type, [arg], sql, isDistinct ? 'distinct' : undefined);
}

/** A list of fractions gives a list. A row counts as many times as its `frequency`. */
export function percentileOf(
  operand: Expression,
  fractions: number | readonly number[],
  frequency?: Expression,
): Aggregate {
  const arg = coerce(operand, DOUBLE, 'percentile');
  const [type, wanted] =
    typeof fractions === 'number' ? [DOUBLE, `${fractions}`] : [arrayType(DOUBLE), `[${fractions.join(', ')}]`];
  const asDoubles = castSql(wanted, type);
  if (!frequency) return aggregate('percentile', type, [arg], (x) => `quantile_cont(${x}, ${asDoubles})`);
  const failure = failureSql('A frequency of percentile is negative');
  const sql: Template = (x, n) => {
    const rows = `list_sort(list({x: ${x}, n: CASE WHEN ${n} < 0 THEN ${failure} ELSE ${n} END}) FILTER (${x} IS NOT NULL AND ${n} != 0))`;
    return onceSql(rows, (all) =>
      type === DOUBLE
        ? weightedSql(all, asDoubles)
        : `CASE WHEN ${all} IS NOT NULL THEN ${mappedSql(asDoubles, (each) => weightedSql(all, each))} END`,
    );
  };
  return aggregate('percentile', type, [arg, coerce(frequency, LONG, 'percentile')], sql);
}

/** A percentile of sorted values `x`, each of which stands for `n` rows. */
function weightedSql(rows: string, fraction: string): string {
  const valueAt = (rank: string): string =>
    `list_reduce(${rows}, lambda seen, next: CASE WHEN seen.n > ${rank} THEN seen ELSE {x: next.x, n: seen.n + next.n} END).x`;
  return onceSql(`(list_sum(${mappedSql(rows, (row) => `${row}.n`)}) - 1) * ${fraction}`, (at) =>
    onceSql(
      `{low: ${valueAt(`floor(${at})`)}, high: ${valueAt(`ceil(${at})`)}}`,
      (near) =>
        `CASE WHEN ${near}.low = ${near}.high THEN ${near}.low ELSE (ceil(${at}) - ${at}) * ${near}.low + (${at} - floor(${at})) * ${near}.high END`,
    ),
  );
}
