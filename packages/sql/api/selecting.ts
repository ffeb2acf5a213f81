/** From the columns that a user lists to expressions over a relation. */
import type { Engine } from '../../core/rdd/engine.js';
import type { Expression } from '../expressions/expression.js';
import type { Selection } from '../plan/relations.js';
import type { Scope } from '../plan/scope.js';
import { column, selectionsOf } from './column-builders.js';
import type { Column, ColumnLike, Resolution } from './column.js';

/** Columns one by one, or in arrays. */
export type Columns = readonly (ColumnLike | readonly ColumnLike[])[];

/** @internal */
export function columnsOf(given: Columns): Column[] {
  return given.flat().map(column);
}

/** The columns of one transformation, with their UDFs as they are now. @internal */
export class Bound {
  private readonly shipped: Resolution['shipped'];

  constructor(
    engine: Engine,
    readonly columns: readonly Column[],
  ) {
    const udfs = new Set(columns.flatMap(({ definition }) => definition.udfs));
    this.shipped = new Map([...udfs].map((fn) => [fn, engine.ship(fn, 'udf')]));
  }

  expressions(scope: Scope): Expression[] {
    return this.columns.map(({ definition }) => definition.resolve({ scope, shipped: this.shipped }));
  }

  /** `*` and `alias.*` stand for many. */
  selections(scope: Scope): Selection[] {
    return this.columns.flatMap((each) => selectionsOf(each, { scope, shipped: this.shipped }));
  }
}
