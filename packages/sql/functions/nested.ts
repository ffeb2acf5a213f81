/** Arrays, maps and structs. */
import { FiresteelError } from '../../core/errors.js';
import { withArity } from '../api/arguments.js';
import { call, callOfMany, column, combine, isStar, operand, selectionsOf } from '../api/column-builders.js';
import type { Column, ColumnLike, Operand, Resolution } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import { byPosition, described, unify } from '../expressions/casts.js';
import { castSql, makeCall, type Expression } from '../expressions/expression.js';
import { arrayOf } from '../expressions/nested.js';
import { checkNamesDiffer } from '../files/output-formats.js';
import { expressionOf } from '../plan/relations.js';
import { nameSql, sharing } from '../sql-text.js';
import { BOOLEAN, INTEGER, VOID, type DataType } from '../types/data-type.js';
import { ofColumn, several } from './signature.js';

export function array(...values: Columns): Column {
  return callOfMany('array', columnsOf(values), (...elements) => arrayOf(elements));
}

/** Its fields are named after the columns. */
export function struct(...values: Columns): Column {
  const columns = several('struct', values);
  const resolve = (resolution: Resolution): Expression => {
    const selections = columns.flatMap((each) => {
      const { label, reference } = each.definition;
      // A field is spelt as the user spelt its column.
      const spelled = label.slice(label.lastIndexOf('.') + 1);
      return reference && !isStar(reference.name)
        ? [{ name: spelled, expression: each.definition.resolve(resolution) }]
        : selectionsOf(each, resolution);
    });
    checkNamesDiffer(selections);
    const args = selections.map(expressionOf);
    const fields = selections.map(({ name }, index) => ({ name, type: args[index].type }));
    const sql = (...all: string[]): string =>
      `struct_pack(${all.map((x, index) => `${nameSql(fields[index].name)} := ${x}`).join(', ')})`;
    return makeCall('struct', { kind: 'struct', fields }, args, sql);
  };
  return combine(`struct(${columns.join(', ')})`, columns, (_, resolution) => resolve(resolution), { resolve });
}

function elementType(list: Expression, user: string): DataType {
  if (list.type.kind === 'array') return list.type.element;
  if (list.type.kind === 'void') return VOID;
  throw new FiresteelError(`${user} needs an array, not ${described(list)}.`);
}

/** The length of an array or a map. Null for null. */
export const size = ofColumn('size', (x) => {
  if (x.type.kind !== 'map') elementType(x, 'size');
  const fn = x.type.kind === 'map' ? 'cardinality' : 'len';
  return makeCall('size', INTEGER, [x], (sql) => castSql(x.type.kind === 'void' ? 'NULL' : `${fn}(${sql})`, INTEGER));
});

/** Null, and not false, if the array has a null that might have been the value. */
export const array_contains = withArity('array_contains', [2, 2], (list: ColumnLike, value: Operand): Column =>
  call('array_contains', [column(list), operand(value)], (x, wanted) => {
    const args = unify([x, arrayOf([byPosition(wanted, elementType(x, 'array_contains'))])], 'array_contains');
    const sql = sharing(
      (all, one) => `(list_contains(${all}, (${one})[1]) OR CASE WHEN list_count(${all}) = len(${all}) THEN false END)`,
    );
    return makeCall('array_contains', BOOLEAN, args, sql);
  }),
);

/** A row for each element. A null or empty array gives none. */
export const explode = withArity('explode', [1, 1], (list: ColumnLike): Column =>
  combine('col', [column(list)], (args) => ({
    kind: 'explode',
    name: 'explode',
    type: elementType(args[0], 'explode'),
    args,
  })),
);
