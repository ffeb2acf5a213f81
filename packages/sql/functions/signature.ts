import { checkArgument } from '../../core/rdd/arguments.js';
import { withArity } from '../api/arguments.js';
import { call, column, operand } from '../api/column-builders.js';
import { Column, type ColumnLike } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import { approximate, coerce } from '../expressions/casts.js';
import { makeCall, type Expression, type Template } from '../expressions/expression.js';
import type { DataType } from '../types/data-type.js';

/**
 * A call whose arguments are converted to fixed types. With more arguments than types, the last type repeats.
 * A function of doubles is an approximation, so they may round what it is given.
 */
export function typedCall(
  name: string,
  args: readonly Expression[],
  parameters: readonly DataType[],
  result: DataType,
  sql: Template,
): Expression {
  const converted = args.map((arg, index) => {
    const type = parameters[Math.min(index, parameters.length - 1)];
    return type.kind === 'double' ? approximate(arg, name) : coerce(arg, type, name);
  });
  return makeCall(name, result, converted, sql);
}

export function typed(
  name: string,
  args: readonly Column[],
  parameters: readonly DataType[],
  result: DataType,
  sql: Template,
): Column {
  return call(name, args, (...given) => typedCall(name, given, parameters, result, sql));
}

export function several(name: string, given: Columns): Column[] {
  checkArgument(given.flat().length > 0, `The columns of ${name}`, 'at least one', given);
  return columnsOf(given);
}

/** Its second argument may be left out. As two signatures, so that a type checker allows `names.map(fn)`. */
export interface WithOptional<Second> {
  (value: ColumnLike, second?: Second): Column;
  (value: ColumnLike): Column;
}

/** A function of one column. */
export function ofColumn(name: string, build: (value: Expression) => Expression): (value: ColumnLike) => Column {
  return withArity(name, [1, 1], (value) => call(name, [column(value)], build));
}

export function unary(
  name: string,
  parameter: DataType,
  result: DataType,
  sql: Template,
): (value: ColumnLike) => Column {
  return ofColumn(name, (x) => typedCall(name, [x], [parameter], result, sql));
}

/** For an argument where a string is a name, and a number is itself. */
export function columnOrNumber(given: ColumnLike | number): Column {
  return typeof given === 'number' || typeof given === 'bigint' ? operand(given) : column(given);
}

/** The same, for a number that must be whole. */
export function columnOrInteger(given: ColumnLike | number, name: string): Column {
  checkArgument(typeof given !== 'number' || Number.isInteger(given), name, 'a whole number or a column', given);
  return columnOrNumber(given);
}

/** For an argument where a string is the text itself. */
export function columnOrText(given: Column | string, name: string): Column {
  checkArgument(typeof given === 'string' || given instanceof Column, name, 'a string or a Column', given);
  return operand(given);
}

/** For an argument that is the same in every row. It may come wrapped in `lit`. */
export function constantOf<T>(given: T | Column): T {
  return (given instanceof Column && 'constant' in given.definition ? given.definition.constant : given) as T;
}

/** The arguments that were not left out, as they appear in a result's name. */
export function optional<T>(given: T | undefined, convert: (value: T) => Column): Column[] {
  return given === undefined ? [] : [convert(given)];
}
