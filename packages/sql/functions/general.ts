/** Columns, constants, choices and UDFs. */
import type { Shipped } from '../../core/closures/format.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { hashKey } from '../../core/values/keys.js';
import { randomSeed } from '../../core/values/random.js';
import { withArity } from '../api/arguments.js';
import { call, callOfMany, cases, column, combine, conditionOf, named, operand } from '../api/column-builders.js';
import type { Column, ColumnLike, Operand } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import { coerce, unify } from '../expressions/casts.js';
import { makeCall, type Step } from '../expressions/expression.js';
import { orderKey, orderKeySql } from '../expressions/nested-order.js';
import { choice, firstNotNull, isNan } from '../expressions/operators.js';
import { sharingSql } from '../sql-text.js';
import { DOUBLE, LONG } from '../types/data-type.js';
import { parseType } from '../types/parse.js';
import { ofColumn, several } from './signature.js';

const ROW_ID: Step = { kind: 'rowId', name: 'monotonically_increasing_id', type: LONG, args: [] };

/** These take the index that `Array.from(names, col)` passes too. */
function ofOne<T>(name: string, make: (value: T) => Column): (value: T) => Column {
  const checked = withArity(name, [1, 1], (...given: unknown[]) => make(given[0] as T));
  return (...given: unknown[]) => checked(...(given.length === 2 && Number.isInteger(given[1]) ? [given[0]] : given));
}

/** A column by name, whatever its case. `alias.name` picks a side of a join, and `name.field` a field of a struct. */
export const col: (name: string) => Column = ofOne('col', named);

export const lit = ofOne('lit', operand);
export const asc = ofOne('asc', (value: ColumnLike) => column(value).asc());
export const desc = ofOne('desc', (value: ColumnLike) => column(value).desc());

export const not = withArity('not', [1, 1], (condition: ColumnLike): Column => column(condition).not());

/** The value of the first case that is true. Without `otherwise`, the other rows get null. */
export const when = withArity('when', [2, 2], (condition: Column, value: Operand): Column =>
  cases([[conditionOf(condition, 'when'), operand(value)]]),
);

/** The first that is not null. */
export function coalesce(...values: Columns): Column {
  return callOfMany('coalesce', several('coalesce', values), (...args) => firstNotNull(args));
}

export const isnull = withArity('isnull', [1, 1], (value: ColumnLike): Column => column(value).isNull());

export const isnan = ofColumn('isnan', isNan);

/** `value`, or `fallback` where that is NaN. */
export const nanvl = withArity('nanvl', [2, 2], (value: ColumnLike, fallback: ColumnLike): Column =>
  call('nanvl', [value, fallback].map(column), (...given) => {
    const [x, other] = given.every(({ type }) => type.kind === 'float')
      ? given
      : given.map((each) => coerce(each, DOUBLE, 'nanvl'));
    return choice([[isNan(x), other]], x);
  }),
);

function extreme(name: 'greatest' | 'least', values: Columns): Column {
  return callOfMany(name, several(name, values), (...given) => {
    const args = unify(given, name);
    const [{ type }] = args;
    if (orderKey(args[0]) !== args[0]) {
      const keyed = (x: string): string => `CASE WHEN ${x} IS NOT NULL THEN {k: ${orderKeySql(x, type)}, v: ${x}} END`;
      return makeCall(name, type, args, (...all) => `${name}(${all.map((x) => sharingSql(x, keyed)).join(', ')}).v`);
    }
    const loop = {
      code: (...all: string[]) => `Math.${name === 'least' ? 'min' : 'max'}(${all.join(', ')})`,
      bound: Math.max,
    };
    return makeCall(name, type, args, (...all) => `${name}(${all.join(', ')})`, { loop });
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
export const monotonically_increasing_id = withArity('monotonically_increasing_id', [0, 0], (): Column =>
  combine('monotonically_increasing_id()', [], () => ROW_ID),
);

/** Uniform in [0, 1). It depends only on the seed and the row's position, so a retried task gets the same values. */
export const rand = withArity('rand', [0, 1], (seed: number = randomSeed()): Column => {
  checkArgument(Number.isFinite(seed), 'The seed', 'a number', seed);
  const sql = (id: string): string =>
    `(CAST(hash(xor(hash(${id}), hash(${hashKey(seed)}))) >> 11 AS DOUBLE) / ${2 ** 53})`;
  return combine(`rand(${seed})`, [], () => makeCall('rand', DOUBLE, [ROW_ID], sql, { text: () => `rand(${seed})` }));
});

/**
 * Makes a JavaScript function usable on columns. It gets each row's values, nulls too, and may be async. Like any
 * function, it takes along the variables that it uses. Its result must fit `returnType`, such as `'double'`.
 */
export const udf = withArity(
  'udf',
  [1, 2],
  (fn: (...values: never[]) => unknown, returnType: string = 'string'): ((...columns: ColumnLike[]) => Column) => {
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
  },
);
