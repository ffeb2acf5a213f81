/** All pass over nulls, bar `first` and `last`. Over no rows, counts are 0 and the rest null. */
import { checkArgument } from '../../core/rdd/arguments.js';
import { call, column, combine, type Column, type ColumnLike } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import * as aggregates from '../expressions/aggregates.js';
import type { Expression } from '../expressions/expression.js';

function over(name: string, build: (value: Expression) => Expression): (value: ColumnLike) => Column {
  return (value) => call(name, [column(value)], build);
}

/** The values that are not null, or with `'*'` or nothing, the rows. */
export function count(value: ColumnLike = '*'): Column {
  const given = column(value);
  if (given.definition.reference?.name === '*') return combine('count(1)', [], () => aggregates.countOf());
  return call('count', [given], aggregates.countOf);
}

export function countDistinct(value: ColumnLike, ...more: Columns): Column {
  const given = columnsOf([value, ...more]);
  return combine(`count(DISTINCT ${given.join(', ')})`, given, (args) => aggregates.countDistinctOf(...args));
}

/** Integers give a long, and a total that no long can hold is an error. */
export const sum = over('sum', aggregates.sumOf);

/** Decimals give a decimal with four more places, and other numbers a double. */
export const avg = over('avg', aggregates.averageOf);
export const mean = avg;

export const min = over('min', (x) => aggregates.selfMerging('min', 'min', x));
export const max = over('max', (x) => aggregates.selfMerging('max', 'max', x));

/** In the order of the partitions, and of the rows in each. */
export function first(value: ColumnLike, ignoreNulls = false): Column {
  return call('first', [column(value)], (x) => aggregates.selfMerging('first', ignoreNulls ? 'any_value' : 'first', x));
}

export const last = over('last', (x) => aggregates.selfMerging('last', 'last', x));

/** The `value` of a row in which `order` is greatest. */
export function max_by(value: ColumnLike, order: ColumnLike): Column {
  return call('max_by', columnsOf([value, order]), (x, by) => aggregates.extremeBy('max', x, by));
}

/** The `value` of a row in which `order` is least. */
export function min_by(value: ColumnLike, order: ColumnLike): Column {
  return call('min_by', columnsOf([value, order]), (x, by) => aggregates.extremeBy('min', x, by));
}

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

/** Exact, and interpolated between values. All of a group's values meet in one task. */
export function percentile(value: ColumnLike, fraction: number): Column {
  checkArgument(
    typeof fraction === 'number' && fraction >= 0 && fraction <= 1,
    'The fraction',
    'from 0 to 1',
    fraction,
  );
  return combine(`percentile(${column(value).toString()}, ${fraction})`, [column(value)], ([x]) =>
    aggregates.percentileOf(x, fraction),
  );
}

export const median = over('median', (x) => aggregates.percentileOf(x, 0.5));

export const collect_list = over('collect_list', (x) => aggregates.collected('collect_list', x, false));
export const collect_set = over('collect_set', (x) => aggregates.collected('collect_set', x, true));
