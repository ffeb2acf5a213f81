/** Each aggregate whole, and split into what tasks do before the shuffle and how their results are merged. */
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
import { castSql, type Aggregate, type Expression, type PartialAggregate, type Template } from './expression.js';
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
  const type = isIntegral(arg.type) ? LONG : running;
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

export function extremeBy(extreme: 'min' | 'max', value: Expression, order: Expression): Aggregate {
  const fn = `arg_${extreme}_null`;
  const sql: Template = (x, by) => `${fn}(${x}, ${by}) FILTER (${by} IS NOT NULL)`;
  return aggregate(`${extreme}_by`, value.type, [value, order], sql, {
    partials: (x, by) => [partial(fn, x.type, x, by), partial(extreme, by.type, by)],
    merge: sql,
  });
}

/** DuckDB's own variance refuses NaN and infinity, and its covariance does not. */
export function spreadOf(name: string, operand: Expression, { isSample, isRoot }: Record<string, boolean>): Aggregate {
  const finish: Template = (variance) => (isRoot ? `sqrt(${variance})` : variance);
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

export function percentileOf(operand: Expression, fraction: number): Aggregate {
  return aggregate(
    'percentile',
    DOUBLE,
    [coerce(operand, DOUBLE, 'percentile')],
    (x) => `quantile_cont(${x}, ${fraction})`,
  );
}
