/** All pass over nulls, bar `first` and `last`. Over no rows, counts are 0 and the rest null. */
import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import { flagOf, withArity } from '../api/arguments.js';
import { column, combine } from '../api/column-builders.js';
import type { Column, ColumnLike } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import * as aggregates from '../expressions/aggregates.js';
import type { Expression } from '../expressions/expression.js';
import { columnOrInteger, constantOf, optional, type WithOptional } from './signature.js';

const EXTREMES_MAX = 100_000;

/** In a filter or a sort that follows a grouping, its arguments are the columns from before that. */
function aggregating(label: string, args: readonly Column[], build: (...args: Expression[]) => Expression): Column {
  return combine(label, args, (resolved) => build(...resolved), { isAggregate: true });
}

function over(name: string, build: (value: Expression) => Expression): (value: ColumnLike) => Column {
  return withArity(name, [1, 1], (value) =>
    aggregating(`${name}(${column(value).toString()})`, [column(value)], build),
  );
}

/** The values that are not null, or with `'*'` or nothing, the rows. */
export const count = withArity('count', [0, 1], (value: ColumnLike = '*'): Column => {
  const given = column(value);
  if (given.definition.reference?.name === '*') return aggregating('count(1)', [], aggregates.countOf);
  return aggregating(`count(${given.toString()})`, [given], aggregates.countOf);
});

export function countDistinct(value: ColumnLike, ...more: Columns): Column {
  const given = columnsOf([value, ...more]);
  checkArgument(given.length > 0, 'The columns of countDistinct', 'at least one', value);
  const label = `count(DISTINCT ${given.join(', ')})`;
  return combine(label, given, (all) => aggregates.countDistinctOf(...all), { isAggregate: true, expandsStars: true });
}

/** Integers give a long, and a total that no long can hold is an error. Decimals gain ten digits. */
export const sum = over('sum', aggregates.sumOf);

/** Decimals give a decimal with four more places, and other numbers a double. */
export const avg = over('avg', aggregates.averageOf);
export const mean = avg;

export const min = over('min', (x) => aggregates.extremeOf('min', x));
export const max = over('max', (x) => aggregates.extremeOf('max', x));

function atEnd(name: string, build: (value: Expression, ignoresNulls: boolean) => Expression): WithOptional<boolean> {
  return withArity(name, [1, 2], (value: ColumnLike, ignoreNulls: boolean = false) => {
    const ignoresNulls = flagOf('ignoreNulls', constantOf(ignoreNulls));
    return over(name, (x) => build(x, ignoresNulls))(value);
  });
}

/** In the order of the partitions, and of the rows in each. */
export const first = atEnd('first', (x, ignoresNulls) =>
  aggregates.selfMerging('first', ignoresNulls ? 'any_value' : 'first', x),
);
export const last = atEnd('last', aggregates.lastOf);

function extremeBy(extreme: 'min' | 'max'): (value: ColumnLike, order: ColumnLike, count?: number) => Column {
  return withArity(`${extreme}_by`, [2, 3], (value, order, most) => {
    const args = [value, order].map(column);
    const counts = most === undefined ? [] : [checkInteger(most, 'The number of rows', 1, EXTREMES_MAX)];
    return aggregating(`${extreme}_by(${[...args, ...counts].join(', ')})`, args, (x, by) =>
      most === undefined ? aggregates.extremeBy(extreme, x, by) : aggregates.extremesBy(extreme, x, by, most),
    );
  });
}

/** The `value` of a row in which `order` is greatest, or an array of those of the `count` greatest. */
export const max_by = extremeBy('max');

/** The `value` of a row in which `order` is least, or an array of those of the `count` least. */
export const min_by = extremeBy('min');

export const bool_and = over('bool_and', (x) => aggregates.logical('bool_and', x));
export const bool_or = over('bool_or', (x) => aggregates.logical('bool_or', x));

function spread(name: string, isSample: boolean, isRoot: boolean): (value: ColumnLike) => Column {
  return over(name, (x) => aggregates.spreadOf(name, x, { isSample, isRoot }));
}

/** It divides by n - 1. */
export const variance = spread('variance', true, false);
export const var_pop = spread('var_pop', false, false);

/** It divides by n - 1. */
export const stddev = spread('stddev', true, true);
export const stddev_pop = spread('stddev_pop', false, true);

/**
 * Exact, and interpolated between values. An array of fractions gives an array, and a row counts `frequency` times. All
 * of a group's values meet in one task.
 */
export const percentile = withArity(
  'percentile',
  [2, 3],
  (value: ColumnLike, fraction: Column | number | readonly number[], frequency?: Column | number): Column => {
    const wanted = constantOf(fraction);
    const all = [wanted].flat();
    const isValid = all.length > 0 && all.every((each) => typeof each === 'number' && each >= 0 && each <= 1);
    checkArgument(isValid, 'The fraction', 'from 0 to 1, or an array of such', fraction);
    const weights = optional(frequency, (given) => columnOrInteger(given, 'The frequency'));
    const shown = [column(value), typeof wanted === 'number' ? wanted : `array(${all.join(', ')})`, ...weights];
    const fractions = typeof wanted === 'number' ? wanted : all;
    return aggregating(`percentile(${shown.join(', ')})`, [column(value), ...weights], (x, n) =>
      aggregates.percentileOf(x, fractions, n),
    );
  },
);

export const median = over('median', (x) => aggregates.percentileOf(x, 0.5));

export const collect_list = over('collect_list', (x) => aggregates.collected('collect_list', x, false));
export const collect_set = over('collect_set', (x) => aggregates.collected('collect_set', x, true));
