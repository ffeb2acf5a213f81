/** A vector is an `array<double>`. Its elements are worked on one by one, so that a query rarely has to build it. */
import { indices } from '../core/collections.js';
import { FiresteelError } from '../core/errors.js';
import { call, column } from '../sql/api/column-builders.js';
import type { Column, ColumnLike } from '../sql/api/column.js';
import { approximate, cast, described } from '../sql/expressions/casts.js';
import { makeCall, type Expression, type Template } from '../sql/expressions/expression.js';
import { literal } from '../sql/expressions/literals.js';
import { itemOf } from '../sql/expressions/nested.js';
import { failureSql } from '../sql/sql-text.js';
import { arrayType, DOUBLE } from '../sql/types/data-type.js';

export const FEATURES_MAX = 4096;

export function checkSize(size: number, what: string): number {
  if (size <= FEATURES_MAX) return size;
  throw new FiresteelError(
    `${what} would have ${size} elements, and the limit is ${FEATURES_MAX}. Vectors are dense: use fewer features or categories.`,
  );
}

export function asDouble(value: Expression, user: string): Expression {
  if (value.type.kind === 'string')
    throw new FiresteelError(`${user} needs a number, not ${described(value)}. Cast it, or use StringIndexer.`);
  return value.type.kind === 'boolean' ? cast(value, DOUBLE) : approximate(value, user);
}

/** `value`, or an error for a row in which `test` is not true. The message ends with `shown`. */
export function checked(value: Expression, test: Template, message: string, shown: Template = (x) => x): Expression {
  const sql: Template = (x) =>
    `CASE WHEN ${test(x)} THEN ${x} ELSE ${failureSql(message, `coalesce(CAST(${shown(x)} AS VARCHAR), 'null')`)} END`;
  return makeCall('checked', value.type, [value], sql, { text: (x) => x });
}

export function asVector(value: Expression, user: string): Expression {
  if (value.type.kind !== 'array')
    throw new FiresteelError(`${user} needs a vector, not ${described(value)}. Make one with VectorAssembler.`);
  return cast(value, arrayType(DOUBLE));
}

export function elementsOf(given: Expression, size: number, user: string): Expression[] {
  const known = given.type.kind === 'array' ? given.type.length : undefined;
  if (known !== undefined && known !== size)
    throw new FiresteelError(`${user} needs vectors of ${size} elements, not of ${known}.`);
  const vector =
    known === undefined
      ? checked(
          asVector(given, user),
          (x) => `${x} IS NULL OR len(${x}) = ${size}`,
          `${user} needs vectors of ${size} elements, not of `,
          (x) => `len(${x})`,
        )
      : given;
  return indices(size).map((index) => asDouble(itemOf(vector, literal(index)), user));
}

export function labelOf(name: ColumnLike): Column {
  return call('label', [column(name)], (x) =>
    checked(asDouble(x, 'A label'), (y) => `${y} IN (0, 1)`, `"${String(name)}" must be 0 or 1, not `),
  );
}

/** 1 where there is no such column. */
export function weightOf(name: string | undefined): Column {
  if (name === undefined) return call('weight', [], () => cast(literal(1), DOUBLE));
  const isValid: Template = (x) => `${x} >= 0 AND isfinite(${x})`;
  return call('weight', [column(name)], (x) =>
    checked(asDouble(x, 'A weight'), isValid, `"${name}" must be finite and not negative, not `),
  );
}
