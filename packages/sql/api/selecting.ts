/** From the columns that a user lists to expressions over a relation. */
import { FiresteelError } from '../../core/errors.js';
import type { Engine } from '../../core/rdd/engine.js';
import type { Expression } from '../expressions/expression.js';
import { suggestion } from '../names.js';
import type { Selection } from '../plan/relations.js';
import { isQualified, type Scope } from '../plan/scope.js';
import { column, type Column, type ColumnLike, type Resolution } from './column.js';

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
    return this.columns.flatMap(({ definition: { label, reference, resolve } }): readonly Selection[] => {
      if (!reference) return [{ name: label, expression: resolve({ scope, shipped: this.shipped }) }];
      const { name, recipe } = reference;
      const own = recipe ? scope.of(recipe, name) : scope;
      if (/(^|\.)\*$/.test(name) && own.named(name).length === 0) return starOf(own, name.slice(0, -2));
      const found = own.resolvePath(name);
      return [found.column ?? found];
    });
  }
}

function starOf(scope: Scope, qualifier: string): readonly Selection[] {
  const columns = scope.columns.filter((each) => qualifier === '' || isQualified(each, qualifier));
  if (columns.length > 0 || qualifier === '') return columns;
  const type = scope.named(qualifier)[0]?.attribute.type;
  if (type?.kind === 'struct')
    return type.fields.map(({ name }) => scope.resolvePath([qualifier, name].map(quoted).join('.')));
  const aliases = scope.columns.flatMap((each) => each.qualifier ?? []);
  throw new FiresteelError(`There is no alias or struct "${qualifier}". ${suggestion(qualifier, aliases)}`);
}

function quoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}
