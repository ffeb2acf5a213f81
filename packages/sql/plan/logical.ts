/**
 * What a query means. No step drops or renames a column unless it must, as an aggregate does: which columns a user
 * sees is the business of a `Scope`, and which are computed is the planner's.
 */
import type { Shipped } from '../../core/closures/format.js';
import { getOrCreate } from '../../core/collections.js';
import type { Aggregate, Attribute, Expression, SortKey } from '../expressions/expression.js';
import type { Fragment } from '../physical/fragment.js';
import type { Planner } from '../physical/planner.js';

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

export interface ScanRequest {
  /** One for each of the source's fields. */
  readonly columns: readonly Attribute[];
  readonly needed: readonly Attribute[];
  /** A source may use these to read less. They are applied afterwards in any case. */
  readonly filters: readonly Expression[];
}

export interface Source {
  scan(request: ScanRequest, planner: Planner): Fragment | Promise<Fragment>;
}

interface Steps {
  scan: { source: Source; columns: readonly Attribute[]; filters: readonly Expression[] };
  extend: { child: Plan; columns: ReadonlyMap<Attribute, Expression> };
  filter: { child: Plan; conditions: readonly Expression[] };
  aggregate: { child: Plan; keys: readonly Attribute[]; aggregates: ReadonlyMap<Attribute, Aggregate> };
  join: { left: Plan; right: Plan; type: JoinKind; conditions: readonly Expression[] };
  /** Each branch has a column for each of the union's. */
  union: { branches: readonly { plan: Plan; columns: readonly Attribute[] }[]; columns: readonly Attribute[] };
  sort: { child: Plan; keys: readonly SortKey[]; isGlobal: boolean };
  limit: { child: Plan; count: number };
  repartition: { child: Plan; count: number | undefined; keys: readonly Attribute[] };
  coalesce: { child: Plan; count: number };
  broadcastHint: { child: Plan };
  udf: { child: Plan; column: Attribute; fn: Shipped; args: readonly Attribute[] };
  rowId: { child: Plan; column: Attribute };
  explode: { child: Plan; column: Attribute; array: Expression };
}

export type PlanOf<Kind extends keyof Steps> = { readonly kind: Kind } & Readonly<Steps[Kind]>;
export type Plan = { [Kind in keyof Steps]: PlanOf<Kind> }[keyof Steps];

export function keepsOnlyLeft(type: JoinKind): boolean {
  return type === 'semi' || type === 'anti';
}

const outputs = new WeakMap<Plan, ReadonlySet<Attribute>>();

/** All the columns that later steps may use. */
export function outputOf(plan: Plan): ReadonlySet<Attribute> {
  return getOrCreate(outputs, plan, () => new Set(columnsOf(plan)));
}

function columnsOf(plan: Plan): readonly Attribute[] {
  switch (plan.kind) {
    case 'scan':
    case 'union':
      return plan.columns;
    case 'aggregate':
      return [...plan.keys, ...plan.aggregates.keys()];
    case 'join':
      return [...outputOf(plan.left), ...(keepsOnlyLeft(plan.type) ? [] : outputOf(plan.right))];
    case 'extend':
      return [...columnsOf(plan.child), ...plan.columns.keys()];
    default:
      return 'column' in plan ? [...columnsOf(plan.child), plan.column] : columnsOf(plan.child);
  }
}
