/** Aggregates, from resolved expressions to plans. */
import { FiresteelError } from '../../core/errors.js';
import { selfMerging } from '../expressions/aggregates.js';
import {
  newAttribute,
  partsOf,
  rewrite,
  toSql,
  toText,
  type Aggregate,
  type Attribute,
  type Expression,
} from '../expressions/expression.js';
import { PlanBuilder } from './builder.js';
import { outputOf, type Plan } from './logical.js';
import type { Relation } from './recipe.js';
import { expressionOf, type Selection } from './relations.js';
import { LookingBack, Scope, type Grouping, type NamedColumn } from './scope.js';

export function hasAggregate(selection: Selection): boolean {
  return [...partsOf(expressionOf(selection))].some(({ kind }) => kind === 'aggregate');
}

export function aggregate(input: Relation, grouping: readonly Selection[], results: readonly Selection[]): Relation {
  const before = new PlanBuilder(input.plan);
  const keyColumns = grouping.map((key) => ({
    name: key.name,
    qualifier: 'qualifier' in key ? key.qualifier : undefined,
    attribute: before.attribute(expressionOf(key), key.name),
  }));
  const keys = new Map(keyColumns.map(({ attribute }, index) => [attribute, expressionOf(grouping[index])]));
  const found = new Map<Attribute, Aggregate>();
  const selections = results.map((each) => ({
    name: each.name,
    expression: overGroups(expressionOf(each), keys, keys, found),
  }));
  const aggregates = withScalarArguments(found, before);
  const after = new PlanBuilder({ kind: 'aggregate', child: before.plan, keys: [...keys.keys()], aggregates });
  const columns = selections.map(({ name, expression }) => after.column(name, expression));
  return {
    plan: after.plan,
    scope: new Scope([...keyColumns, ...columns], [], { grouping: { input: input.scope, keys } }),
  };
}

/** Keeps the first row for each value of `keys`. */
export function withoutDuplicates(input: Relation, keys: readonly NamedColumn[]): Relation {
  const { columns } = input.scope;
  const isKey = new Set(keys);
  const others = columns.filter((column) => !isKey.has(column));
  const firsts = others.map(({ name, attribute }) => ({ name, expression: selfMerging('first', 'first', attribute) }));
  const { plan, scope } = aggregate(input, keys, firsts);
  const results = new Map([...keys, ...others].map((column, index) => [column, scope.columns[index]]));
  return {
    plan,
    scope: new Scope(
      columns.map((column) => ({ ...(results.get(column) as NamedColumn), qualifier: column.qualifier })),
    ),
  };
}

/**
 * Resolves the expressions of a filter or a sort, which may use columns that are no longer seen, and the aggregates of
 * an earlier grouping. The `input` that it gives computes those too.
 */
export function lookingBack(
  given: Relation,
  resolve: (scope: Scope) => Expression[],
): { input: Relation; expressions: Expression[] } {
  const scope = new LookingBack(given.scope);
  const { grouping } = scope;
  if (!grouping) return { input: given, expressions: resolve(scope) };
  const found = new Map<Attribute, Aggregate>();
  const expressions = resolve(scope).map((each) => overGroups(each, grouping.keys, outputOf(given.plan), found));
  return { input: { ...given, plan: found.size > 0 ? withAggregates(given.plan, found) : given.plan }, expressions };
}

/** `expression` over the result of a grouping, whose columns are `available`. Its aggregates are added to `found`. */
function overGroups(
  expression: Expression,
  keys: Grouping['keys'],
  available: { has(column: Attribute): boolean },
  found: Map<Attribute, Aggregate>,
): Expression {
  return rewrite(expression, (part) => {
    if (part.kind === 'attribute' && !available.has(part)) {
      throw new FiresteelError(
        `"${part.name}" is neither grouped by nor inside an aggregate. Add it to groupBy, or wrap it in first().`,
      );
    }
    if (part.kind === 'call') return [...keys].find(([, key]) => isSameCall(key, part))?.[0];
    if (part.kind !== 'aggregate') return undefined;
    const attribute = newAttribute(toText(part), part.type);
    found.set(attribute, part);
    return attribute;
  });
}

function isSameCall(a: Expression, b: Expression): boolean {
  const isPlain = (each: Expression): boolean =>
    [...partsOf(each)].every(({ kind }) => kind === 'call' || kind === 'attribute');
  return a.kind === 'call' && a.name === b.name && isPlain(a) && isPlain(b) && toSql(a) === toSql(b);
}

function withScalarArguments(
  aggregates: ReadonlyMap<Attribute, Aggregate>,
  before: PlanBuilder,
): Map<Attribute, Aggregate> {
  return new Map(
    [...aggregates].map(([column, each]) => [column, { ...each, args: each.args.map((arg) => before.scalar(arg)) }]),
  );
}

/** `plan`, with more aggregates in its last grouping. Only steps with one input come after that. */
function withAggregates(plan: Plan, more: ReadonlyMap<Attribute, Aggregate>): Plan {
  if (!('child' in plan)) return plan;
  if (plan.kind !== 'aggregate') return { ...plan, child: withAggregates(plan.child, more) };
  const before = new PlanBuilder(plan.child);
  const aggregates = new Map([...plan.aggregates, ...withScalarArguments(more, before)]);
  return { ...plan, child: before.plan, aggregates };
}
