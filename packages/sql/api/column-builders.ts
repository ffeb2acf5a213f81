/** Makes columns from names, constants and other columns. */
import type { Shipped } from '../../core/closures/format.js';
import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { coerce } from '../expressions/casts.js';
import { shortened, type Expression } from '../expressions/expression.js';
import { literal, literalText } from '../expressions/literals.js';
import { arrayOf } from '../expressions/nested.js';
import * as operators from '../expressions/operators.js';
import { searching, type Search } from '../expressions/searches.js';
import type { Recipe } from '../plan/recipe.js';
import { expressionOf, type Selection } from '../plan/relations.js';
import { Column, type ColumnLike, type Definition, type Operand, type Resolution } from './column.js';

/** The columns that `given` stands for, each with its name. Only `*` and `alias.*` stand for many. @internal */
export function selectionsOf(given: Column, resolution: Resolution): readonly Selection[] {
  const { label, reference, resolve } = given.definition;
  if (!reference) return [{ name: label, expression: resolve(resolution) }];
  const { name, recipe } = reference;
  const own = recipe ? resolution.scope.of(recipe, name) : resolution.scope;
  if (isStar(name) && own.named(name).length === 0) return own.star(name.slice(0, -2));
  const found = own.resolvePath(name);
  return [found.column ?? found];
}

/** @internal */
export function isStar(name = ''): boolean {
  return /(^|\.)\*$/.test(name);
}

/** @internal */
export function combine(
  label: string,
  args: readonly Column[],
  build: (args: Expression[], resolution: Resolution) => Expression,
  more?: Partial<Definition>,
): Column {
  const sorted = args.find(({ definition: { order } }) => order && (order.descending || !order.nullsFirst));
  if (sorted)
    throw new FiresteelError(
      `${shortened(label)} would lose the sort order of ${sorted.toString()}. Put desc() or asc_nulls_last() last, and only in a sort.`,
    );
  const resolveIn = (resolution: Resolution): Expression[] =>
    args.flatMap((arg) =>
      more?.expandsStars && isStar(arg.definition.reference?.name)
        ? selectionsOf(arg, resolution).map(expressionOf)
        : arg.definition.resolve(resolution),
    );
  return new Column({
    label: shortened(label, 1000),
    resolve: (resolution) =>
      build(
        resolveIn(more?.isAggregate ? { ...resolution, scope: resolution.scope.forAggregates } : resolution),
        resolution,
      ),
    depth: 1 + args.reduce((most, { definition }) => Math.max(most, definition.depth), 0),
    ...more,
    udfs: [...new Set([...args.flatMap(({ definition }) => definition.udfs), ...(more?.udfs ?? [])])],
  });
}

/** @internal */
export function call(name: string, args: readonly Column[], build: (...args: Expression[]) => Expression): Column {
  return combine(`${name}(${args.join(', ')})`, args, (resolved) => build(...resolved));
}

/** A call of any number of columns, among which `*` stands for all. @internal */
export function callOfMany(
  name: string,
  args: readonly Column[],
  build: (...args: Expression[]) => Expression,
): Column {
  return combine(`${name}(${args.join(', ')})`, args, (resolved) => build(...resolved), { expandsStars: true });
}

/** `otherwise` stands for each argument that is left out. @internal */
export function search(name: string, how: Search, args: readonly Column[], otherwise?: Expression): Column {
  const build = (given: Expression[], { shipped }: Resolution): Expression => {
    const all = how.parameters.map((type, index) => coerce(given[index] ?? otherwise, type, name));
    return searching(name, how, all, shipped.get(how.fn) as Shipped);
  };
  return combine(`${name}(${args.join(', ')})`, args, build, { udfs: [how.fn] });
}

/** @internal */
export function cases(branches: NonNullable<Definition['branches']>, otherwise?: Column): Column {
  const label = `CASE ${branches.map(([test, value]) => `WHEN ${test.toString()} THEN ${value.toString()}`).join(' ')}${otherwise ? ` ELSE ${otherwise.toString()}` : ''} END`;
  const build = (all: Expression[]): Expression =>
    operators.choice(
      branches.map((_, index) => [all[2 * index], all[2 * index + 1]]),
      all[2 * branches.length],
    );
  return combine(label, [...branches.flat(), ...(otherwise ? [otherwise] : [])], build, {
    branches: otherwise ? undefined : branches,
  });
}

/** @internal */
export function named(name: string, recipe?: Recipe): Column {
  checkName(name);
  const resolve = ({ scope }: Resolution): Expression => (recipe ? scope.of(recipe, name) : scope).resolve(name);
  return new Column({ label: name, resolve, udfs: [], depth: 0, reference: { name, recipe } });
}

/** @internal */
export function column(given: ColumnLike): Column {
  checkArgument(
    given instanceof Column || typeof given === 'string',
    'A column',
    'a name or a Column, such as lit(1)',
    given,
  );
  return given instanceof Column ? given : named(given);
}

/** @internal */
export function operand(given: Operand): Column {
  if (given instanceof Column) return given;
  if (Array.isArray(given)) return call('array', given.map(operand), (...elements) => arrayOf(elements));
  const constant = literal(given);
  return combine(typeof given === 'string' ? given : literalText(given), [], () => constant, { constant: given });
}

/** @internal */
export function conditionOf(given: Column, method: string): Column {
  checkArgument(given instanceof Column, `The condition of ${method}`, "a Column, such as col('age').gt(18)", given);
  return given;
}

/** @internal */
export function checkName(name: string): string {
  checkArgument(typeof name === 'string', 'The name of a column', 'a string', name);
  return name;
}
