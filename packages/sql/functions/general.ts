/** Columns, constants, choices, arrays, structs and UDFs. */
import type { Shipped } from '../../core/closures/format.js';
import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { hashKey } from '../../core/values/keys.js';
import { randomSeed } from '../../core/values/random.js';
import {
  call,
  cases,
  column,
  combine,
  conditionOf,
  named,
  operand,
  type Column,
  type ColumnLike,
  type Operand,
} from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import { described, unify } from '../expressions/casts.js';
import { castSql, makeCall, type Expression, type Step } from '../expressions/expression.js';
import { arrayOf } from '../expressions/nested.js';
import { choice, firstNotNull, isNan } from '../expressions/operators.js';
import { checkNamesDiffer } from '../files/output-formats.js';
import { nameSql } from '../sql-text.js';
import { BOOLEAN, DOUBLE, INTEGER, LONG, VOID, type DataType } from '../types/data-type.js';
import { parseType } from '../types/parse.js';

const ROW_ID: Step = { kind: 'rowId', name: 'monotonically_increasing_id', type: LONG, args: [] };

/** A column by name, whatever its case. `alias.name` picks a side of a join, and `name.field` a field of a struct. */
export function col(name: string): Column {
  return named(name);
}

export function lit(value: Operand): Column {
  return operand(value);
}

export function asc(value: ColumnLike): Column {
  return column(value).asc();
}

export function desc(value: ColumnLike): Column {
  return column(value).desc();
}

export function not(condition: ColumnLike): Column {
  return column(condition).not();
}

/** The value of the first case that is true. Without `otherwise`, the other rows get null. */
export function when(condition: Column, value: Operand): Column {
  return cases([[conditionOf(condition, 'when'), operand(value)]]);
}

function several(name: string, given: Columns): Column[] {
  checkArgument(given.flat().length > 0, `The columns of ${name}`, 'at least one', given);
  return columnsOf(given);
}

/** The first that is not null. */
export function coalesce(...values: Columns): Column {
  return call('coalesce', several('coalesce', values), (...args) => firstNotNull(args));
}

export function isnull(value: ColumnLike): Column {
  return column(value).isNull();
}

export function isnan(value: ColumnLike): Column {
  return column(value).isNaN();
}

/** `value`, or `fallback` where that is NaN. */
export function nanvl(value: ColumnLike, fallback: ColumnLike): Column {
  return call('nanvl', columnsOf([value, fallback]), (x, other) => choice([[isNan(x), other]], x));
}

function extreme(name: 'greatest' | 'least', values: Columns): Column {
  return call(name, several(name, values), (...given) => {
    const args = unify(given, name);
    const loop = {
      code: (...all: string[]) => `Math.${name === 'least' ? 'min' : 'max'}(${all.join(', ')})`,
      bound: Math.max,
    };
    return makeCall(name, args[0].type, args, (...all) => `${name}(${all.join(', ')})`, { loop });
  });
}

/** Nulls are passed over. */
export function greatest(...values: Columns): Column {
  return extreme('greatest', values);
}

/** Nulls are passed over. */
export function least(...values: Columns): Column {
  return extreme('least', values);
}

/** Unique and increasing, with gaps between partitions. */
export function monotonically_increasing_id(): Column {
  return combine('monotonically_increasing_id()', [], () => ROW_ID);
}

/** Uniform in [0, 1). It depends only on the seed and the row's position, so a retried task gets the same values. */
export function rand(seed: number = randomSeed()): Column {
  checkArgument(Number.isFinite(seed), 'The seed', 'a number', seed);
  const sql = (id: string): string =>
    `(CAST(hash(xor(hash(${id}), hash(${hashKey(seed)}))) >> 11 AS DOUBLE) / ${2 ** 53})`;
  return combine(`rand(${seed})`, [], () => makeCall('rand', DOUBLE, [ROW_ID], sql, { text: () => `rand(${seed})` }));
}

export function array(...values: Columns): Column {
  return call('array', columnsOf(values), (...elements) => arrayOf(elements));
}

/** Its fields are named after the columns. */
export function struct(...values: Columns): Column {
  const columns = several('struct', values);
  const names = columns.map(({ definition: { label, reference } }) =>
    reference ? label.slice(label.lastIndexOf('.') + 1) : label,
  );
  checkNamesDiffer(names.map((name) => ({ name })));
  return call('struct', columns, (...args) => {
    const fields = args.map(({ type }, index) => ({ name: names[index], type }));
    const sql = (...all: string[]): string =>
      `struct_pack(${all.map((x, index) => `${nameSql(names[index])} := ${x}`).join(', ')})`;
    return makeCall('struct', { kind: 'struct', fields }, args, sql);
  });
}

function elementType(list: Expression, user: string): DataType {
  if (list.type.kind === 'array') return list.type.element;
  if (list.type.kind === 'void') return VOID;
  throw new FiresteelError(`${user} needs an array, not ${described(list)}.`);
}

/** The length of an array or a map. Null for null. */
export function size(value: ColumnLike): Column {
  return call('size', [column(value)], (x) => {
    if (x.type.kind !== 'map') elementType(x, 'size');
    return makeCall('size', INTEGER, [x], (sql) =>
      castSql(`${x.type.kind === 'map' ? 'cardinality' : 'len'}(${sql})`, INTEGER),
    );
  });
}

export function array_contains(list: ColumnLike, value: Operand): Column {
  return call('array_contains', [column(list), operand(value)], (x, wanted) => {
    elementType(x, 'array_contains');
    return makeCall(
      'array_contains',
      BOOLEAN,
      unify([x, arrayOf([wanted])], 'array_contains'),
      (all, one) => `list_contains(${all}, (${one})[1])`,
    );
  });
}

/** A row for each element. A null or empty array gives none. */
export function explode(list: ColumnLike): Column {
  return combine('col', [column(list)], (args) => ({
    kind: 'explode',
    name: 'explode',
    type: elementType(args[0], 'explode'),
    args,
  }));
}

/**
 * Makes a JavaScript function usable on columns. It gets each row's values, nulls too, and may be async. Like any
 * function, it takes along the variables that it uses. Its result must fit `returnType`, such as `'double'`.
 */
export function udf(fn: (...values: never[]) => unknown, returnType = 'string'): (...columns: ColumnLike[]) => Column {
  checkArgument(typeof fn === 'function', 'The argument of udf', 'a function', fn);
  const type = parseType(returnType);
  const name = fn.name || 'udf';
  return (...columns) => {
    const given = columnsOf(columns);
    const build: Parameters<typeof combine>[2] = (args, { shipped }) => ({
      kind: 'udf',
      name,
      type,
      args,
      fn: shipped.get(fn) as Shipped,
    });
    return combine(`${name}(${given.join(', ')})`, given, build, { udfs: [fn] });
  };
}
