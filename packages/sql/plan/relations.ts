/** The transformations that change a DataFrame's columns, from resolved expressions to plans. */
import { FiresteelError } from '../../core/errors.js';
import { plural } from '../../core/text.js';
import { byPosition, widen } from '../expressions/casts.js';
import { newAttribute, type Attribute, partsOf, rewrite, type Expression } from '../expressions/expression.js';
import { nullOf } from '../expressions/literals.js';
import { compare, condition, conjunctsOf, firstNotNull } from '../expressions/operators.js';
import { unknownColumn } from '../names.js';
import { typeName, VOID } from '../types/data-type.js';
import { commonType, mergeFields } from '../types/widening.js';
import { PlanBuilder } from './builder.js';
import { keepsOnlyLeft, outputOf, type JoinKind, type Plan } from './logical.js';
import { fieldsOf, type Relation } from './recipe.js';
import { Scope, type NamedColumn } from './scope.js';

/** A column to be: one that is there already, or a name for an expression. */
export type Selection = NamedColumn | { readonly name: string; readonly expression: Expression };

export function expressionOf(selection: Selection): Expression {
  return 'expression' in selection ? selection.expression : selection.attribute;
}

/** The same columns over another plan. */
export function withPlan({ scope }: Relation, plan: Plan): Relation {
  return { plan, scope: new Scope(scope.columns, [scope], { hidden: scope.extras.hidden }) };
}

export function project(input: Relation, selections: readonly Selection[]): Relation {
  const builder = new PlanBuilder(input.plan);
  const columns = selections.map((each) => ('expression' in each ? builder.column(each.name, each.expression) : each));
  return { plan: builder.plan, scope: new Scope(columns, [input.scope]) };
}

export function filter(input: Relation, test: Expression): Relation {
  let { plan } = input;
  // One at a time, so that a UDF in one sees only the rows that pass those before it.
  for (const conjunct of conjunctsOf(condition(test, 'filter'))) {
    const builder = new PlanBuilder(plan);
    const conditions = [builder.scalar(conjunct)];
    const child = builder.plan;
    plan =
      child.kind === 'filter'
        ? { ...child, conditions: [...child.conditions, ...conditions] }
        : { kind: 'filter', child, conditions };
  }
  return withPlan(input, plan);
}

/** Joins on columns that both sides have. They appear once, and first. */
export function joinUsing(left: Relation, right: Relation, type: JoinKind, names: readonly string[]): Relation {
  const pairs = names.map((name) => [left.scope.column(name), right.scope.column(name)]);
  const conditions = pairs.map(([a, b]) => compare('=', a.attribute, b.attribute));
  const joined = joinOn(left, right, type, () => conditions);
  const keys = pairs.map(([a, b]): Selection => {
    if (type === 'full') return { name: a.name, expression: firstNotNull([a.attribute, b.attribute]) };
    return type === 'right' ? b : a;
  });
  const used = new Set(pairs.flat());
  const { plan, scope } = project(joined, [...keys, ...joined.scope.columns.filter((column) => !used.has(column))]);
  const hidden = [...(left.scope.extras.hidden ?? []), ...(keepsOnlyLeft(type) ? [] : used)];
  return { plan, scope: new Scope(scope.columns, scope.earlier, { hidden }) };
}

export function joinOn(
  left: Relation,
  right: Relation,
  type: JoinKind,
  conditionsIn: (both: Scope) => readonly Expression[],
): Relation {
  // An outer join makes a whole array null, which its elements cannot show.
  const side = ({ scope }: Relation, mayBeNull: boolean): readonly NamedColumn[] =>
    scope.columns.map((column) => (mayBeNull && column.elements ? { ...column, elements: undefined } : column));
  const columns = [
    ...side(left, type === 'right' || type === 'full'),
    ...side(right, type === 'left' || type === 'full'),
  ];
  const both = new Scope(columns, [left.scope, right.scope]);
  const all = conditionsIn(both).flatMap((each) => conjunctsOf(condition(each, 'join')));
  const builders = [left, right].map(({ plan }) => ({ builder: new PlanBuilder(plan), columns: outputOf(plan) }));
  // A UDF of one side runs before the join. One of both sides can only filter its result.
  const early = all.map((each) =>
    rewrite(each, (part) => {
      if (part.kind === 'attribute' || part.kind === 'call') return undefined;
      const used = [...partsOf(part)].filter((inner) => inner.kind === 'attribute');
      return builders
        .find(({ columns }) => used.length > 0 && used.every((one) => columns.has(one)))
        ?.builder.scalar(part);
    }),
  );
  const isPlain = (each: Expression): boolean =>
    [...partsOf(each)].every(({ kind }) => kind === 'attribute' || kind === 'call');
  if (type !== 'inner' && !early.every(isPlain)) {
    throw new FiresteelError('Only the condition of an inner join may have rand(), or a UDF of both sides.');
  }
  const [leftPlan, rightPlan] = builders.map(({ builder }) => builder.plan);
  const plan: Plan = { kind: 'join', left: leftPlan, right: rightPlan, type, conditions: early.filter(isPlain) };
  const joined = keepsOnlyLeft(type) ? withPlan(left, plan) : { plan, scope: both };
  return early.filter((each) => !isPlain(each)).reduce(filter, joined);
}

export function unionByPosition(inputs: readonly Relation[]): Relation {
  const names = inputs[0].scope.columns.map(({ name }) => name);
  const odd = inputs.find(({ scope }) => scope.columns.length !== names.length);
  if (odd) {
    throw new FiresteelError(
      `One DataFrame has ${plural(names.length, 'column')} and another ${odd.scope.columns.length}. Select the same ones, or use unionByName.`,
    );
  }
  return union(inputs, names, ({ scope }, index) =>
    byPosition(scope.columns[index].attribute, inputs[0].scope.columns[index].attribute.type),
  );
}

export function unionByName(inputs: readonly Relation[], allowsMissing: boolean): Relation {
  const names = mergeFields(inputs.map(fieldsOf), (type) => type).map(({ name }) => name);
  return union(inputs, names, ({ scope }, index) => {
    if (scope.named(names[index]).length > 0) return scope.column(names[index]).attribute;
    if (allowsMissing) return nullOf(VOID);
    const known = scope.columns.map(({ name }) => name);
    throw unknownColumn(names[index], known);
  });
}

function union(
  inputs: readonly Relation[],
  names: readonly string[],
  pick: (input: Relation, index: number) => Expression,
): Relation {
  const picked = inputs.map((input) => names.map((_, index) => pick(input, index)));
  const columns = names.map((name, index) => {
    const type = picked.reduce((known, row) => {
      const common = commonType(known, row[index].type);
      if (common) return common;
      throw new FiresteelError(
        `"${name}" is ${typeName(known)} in one DataFrame and ${typeName(row[index].type)} in another. Cast one of them.`,
      );
    }, VOID);
    const counts = new Set(picked.map((row) => (row[index] as Attribute).categories));
    return newAttribute(name, type, counts.size === 1 ? [...counts][0] : undefined);
  });
  const branches = inputs.map((input, branch) => {
    const builder = new PlanBuilder(input.plan);
    const own = columns.map(({ name, type }, index) => builder.attribute(widen(picked[branch][index], type), name));
    return { plan: builder.plan, columns: own };
  });
  const scope = new Scope(columns.map((attribute) => ({ name: attribute.name, attribute })));
  return { plan: { kind: 'union', branches, columns }, scope };
}
