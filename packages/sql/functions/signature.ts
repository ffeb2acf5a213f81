import { call, column, operand, type Column, type ColumnLike } from '../api/column.js';
import { approximate, coerce } from '../expressions/casts.js';
import { makeCall, type Template } from '../expressions/expression.js';
import type { DataType } from '../types/data-type.js';

/**
 * A call whose arguments are converted to fixed types. With more arguments than types, the last type repeats.
 * A function of doubles is an approximation, so they may round what it is given.
 */
export function typed(
  name: string,
  args: readonly Column[],
  parameters: readonly DataType[],
  result: DataType,
  sql: Template,
): Column {
  return call(name, args, (...given) => {
    const converted = given.map((arg, index) => {
      const type = parameters[Math.min(index, parameters.length - 1)];
      return type.kind === 'double' ? approximate(arg, name) : coerce(arg, type, name);
    });
    return makeCall(name, result, converted, sql);
  });
}

export function unary(
  name: string,
  parameter: DataType,
  result: DataType,
  sql: Template,
): (value: ColumnLike) => Column {
  return (value) => typed(name, [column(value)], [parameter], result, sql);
}

/** For an argument where a string is a name, and a number is itself. */
export function columnOrNumber(given: ColumnLike | number): Column {
  return typeof given === 'number' ? operand(given) : column(given);
}
