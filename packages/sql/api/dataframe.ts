import { sum } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { checkArgument, checkFraction, checkInteger } from '../../core/rdd/arguments.js';
import { randomSeed } from '../../core/values/random.js';
import { orderKey } from '../expressions/nested-order.js';
import { rand } from '../functions/general.js';
import { folded, sameName } from '../names.js';
import { Kept } from '../physical/kept.js';
import { PlanBuilder } from '../plan/builder.js';
import * as grouping from '../plan/grouping.js';
import { Recipe, type Relation } from '../plan/recipe.js';
import * as relations from '../plan/relations.js';
import type { NamedColumn, Scope } from '../plan/scope.js';
import { isRecord } from '../types/inference.js';
import { DataFrameActions, limited } from './actions.js';
import { each, flagOf, setArities, withArity } from './arguments.js';
import { checkName, conditionOf, named } from './column-builders.js';
import { Column } from './column.js';
import { GroupedData, type Aggregates } from './grouped.js';
import { joinKindOf, type JoinType } from './join-types.js';
import { MissingValues } from './missing-values.js';
import { Bound, columnsOf, type Columns } from './selecting.js';

const SHUFFLE_PARTITIONS_MAX = 10_000;

/**
 * Rows with named, typed columns, in partitions. Transformations are lazy: names and types are checked when an
 * action starts, before it runs any task. Make one with a `Session`.
 */
export class DataFrame extends DataFrameActions {
  /** Drops or fills nulls and NaN. */
  get na(): MissingValues {
    return new MissingValues(this);
  }

  /** A column of this DataFrame, which stays distinct from one of the same name on the other side of a join. */
  col(name: string): Column {
    return named(name, this.recipe);
  }

  select(...columns: Columns): DataFrame {
    const bound = this.bind(columnsOf(columns));
    return this.derive('select', (input) => {
      const selections = bound.selections(input.scope);
      return selections.some(grouping.hasAggregate)
        ? grouping.aggregate(input, [], selections)
        : relations.project(input, selections);
    });
  }

  /** Adds a column, or replaces the one of that name. */
  withColumn(name: string, column: Column): DataFrame {
    return this.withColumns({ [checkName(name)]: column });
  }

  /** Each sees the columns as they were before. */
  withColumns(columns: Readonly<Record<string, Column>>): DataFrame {
    checkArgument(
      isRecord(columns) && !(columns instanceof Column),
      'The argument of withColumns',
      'like { name: column }',
      columns,
    );
    const entries = Object.entries(columns);
    for (const [name, column] of entries)
      checkArgument(column instanceof Column, `The new column "${name}"`, 'a Column, such as lit(1)', column);
    const bound = this.bind(entries.map(([, column]) => column));
    return this.derive('withColumn', (input) => {
      const added = new Map(
        bound
          .expressions(input.scope)
          .map((expression, at) => [folded(entries[at][0]), { name: entries[at][0], expression }]),
      );
      const kept = input.scope.columns.map((column) => added.get(folded(column.name)) ?? column);
      return relations.project(input, [
        ...kept,
        ...[...added.values()].filter(({ name }) => input.scope.named(name).length === 0),
      ]);
    });
  }

  /** Unlike in Spark, an unknown name is an error. */
  withColumnRenamed(name: string, newName: string): DataFrame {
    [name, newName].forEach(checkName);
    return this.relabel('withColumnRenamed', (scope) => {
      const renamed = scope.named(name).length > 0 ? scope.named(name) : [scope.column(name)];
      return scope.columns.map((column) => (renamed.includes(column) ? { ...column, name: newName } : column));
    });
  }

  /** Renames all columns. */
  toDF(...given: (string | readonly string[])[]): DataFrame {
    const names = given.flat().map(checkName);
    return this.relabel('toDF', ({ columns }) => {
      checkArgument(names.length === columns.length, 'The number of names', String(columns.length), names.length);
      return columns.map((column, index) => ({ ...column, name: names[index] }));
    });
  }

  /** As in Spark, a name that is not there is passed over. */
  drop(...columns: Columns): DataFrame {
    const given = columns.flat();
    const bound = this.bind(columnsOf(given.filter((column) => typeof column !== 'string')));
    return this.relabel('drop', (scope) => {
      const picked = bound.selections(scope);
      const isDropped = ({ name, attribute }: NamedColumn): boolean =>
        given.some((each) => typeof each === 'string' && sameName(each, name)) ||
        picked.some((each) => each.name === name && relations.expressionOf(each) === attribute);
      return scope.columns.filter((column) => !isDropped(column));
    });
  }

  /** Names this DataFrame, so that `col('name.column')` picks its side of a join. */
  alias(name: string): DataFrame {
    checkName(name);
    return this.relabel('alias', ({ columns }) => columns.map((column) => ({ ...column, qualifier: name })));
  }

  /**
   * Keeps the rows for which the condition is true, and not those for which it is null. It may use a column that an
   * earlier step dropped, and after a grouping, an aggregate.
   */
  filter(condition: Column): DataFrame {
    const bound = this.bind([conditionOf(condition, 'filter')]);
    return this.derive('filter', (given) => {
      const { input, expressions } = grouping.lookingBack(given, (scope) => bound.expressions(scope));
      return relations.filter(input, expressions[0]);
    });
  }

  /** Another name for `filter`. */
  where(condition: Column): DataFrame {
    return this.filter(condition);
  }

  groupBy(...columns: Columns): GroupedData {
    return new GroupedData(this, this.bind(columnsOf(columns)));
  }

  /** Aggregates all rows into one. */
  agg(...columns: Aggregates): DataFrame {
    return this.groupBy().agg(...columns);
  }

  /** Joins on conditions, or on columns that both sides have. With neither, every row meets every other. */
  join(
    other: DataFrame,
    on: Column | string | readonly string[] | readonly Column[] | null = [],
    type: JoinType = 'inner',
  ): DataFrame {
    const kind = joinKindOf(type);
    const given: readonly unknown[] = [on ?? []].flat();
    if (given.length > 0 && given.every((condition) => condition instanceof Column)) {
      const bound = this.bind(given);
      return this.deriveFrom('join', [other], ([left, right]) =>
        relations.joinOn(left, right, kind, (both) => bound.expressions(both)),
      );
    }
    const names = (given as string[]).map(checkName);
    return this.deriveFrom('join', [other], ([left, right]) => relations.joinUsing(left, right, kind, names));
  }

  crossJoin(other: DataFrame): DataFrame {
    return this.join(other);
  }

  /** `broadcast` has this side of a join sent whole to every task, whatever its size. */
  hint(name: 'broadcast'): DataFrame {
    checkArgument(name === 'broadcast', 'A hint', "'broadcast'", name);
    return this.derive('hint', (input) => relations.withPlan(input, { kind: 'broadcastHint', child: input.plan }));
  }

  /** Matches columns by position, and keeps duplicates. */
  union(...others: DataFrame[]): DataFrame {
    return this.deriveFrom('union', others, relations.unionByPosition);
  }

  /** With `allowMissingColumns`, a column that one side lacks is null in its rows. */
  unionByName(other: DataFrame, allowMissingColumns = false): DataFrame {
    const allowsMissing = flagOf('allowMissingColumns', allowMissingColumns);
    return this.deriveFrom('unionByName', [other], (inputs) => relations.unionByName(inputs, allowsMissing));
  }

  distinct(): DataFrame {
    return this.derive('distinct', (input) => grouping.withoutDuplicates(input, input.scope.columns));
  }

  /** Keeps one row for each value of the given columns, by default all. */
  dropDuplicates(...names: (string | readonly string[])[]): DataFrame {
    const subset = names.flat().map(checkName);
    return this.derive('dropDuplicates', (input) => {
      const keys = subset.length > 0 ? subset.map((name) => input.scope.column(name)) : input.scope.columns;
      return grouping.withoutDuplicates(input, [...new Set(keys)]);
    });
  }

  /** Like `filter`, it may use a column that an earlier step dropped, or an aggregate. */
  orderBy(...columns: Columns): DataFrame {
    return this.sorted('orderBy', columns, true);
  }

  /** Another name for `orderBy`. */
  sort(...columns: Columns): DataFrame {
    return this.orderBy(...columns);
  }

  sortWithinPartitions(...columns: Columns): DataFrame {
    return this.sorted('sortWithinPartitions', columns, false);
  }

  limit(count: number): DataFrame {
    checkInteger(count, 'The number of rows', 0);
    return this.derive('limit', (input) => limited(input, count));
  }

  /** Keeps each row with the given probability. The same seed and the same partitions give the same rows. */
  sample(fraction: number, seed?: number): DataFrame;
  sample(withReplacement: false, fraction: number, seed?: number): DataFrame;
  sample(...given: (number | boolean | undefined)[]): DataFrame {
    if (given[0] === true) throw new FiresteelError('A DataFrame cannot be sampled with replacement. Its toRDD() can.');
    const [fraction, seed = randomSeed(), extra] = given.slice(given[0] === false ? 1 : 0) as number[];
    checkArgument(extra === undefined, 'The arguments of sample', 'a fraction and a seed', given);
    return this.filter(rand(seed).lt(checkFraction(fraction, false)));
  }

  /** Every row goes to exactly one of the parts, in proportion to their weights. */
  randomSplit(weights: readonly number[], seed: number = randomSeed()): DataFrame[] {
    const isValid =
      Array.isArray(weights) && weights.every((weight) => Number.isFinite(weight) && weight >= 0) && sum(weights) > 0;
    checkArgument(isValid, 'The weights', 'numbers that are not negative, and not all 0', weights);
    // Planned once: a part that was planned by itself might meet the rows in another order.
    const fixed = this.relabel('randomSplit', ({ columns }) => columns);
    fixed.recipe.standIn = new Kept(this.environment, 'NONE');
    const edge = (index: number): number => sum(weights.slice(0, index)) / sum(weights);
    return weights.map((_, index) =>
      fixed.filter(
        rand(seed)
          .geq(edge(index))
          .and(rand(seed).lt(edge(index + 1))),
      ),
    );
  }

  /** Shuffles rows by the hash of columns, or evenly with none. Later joins and aggregates by them need no shuffle. */
  repartition(count: number, ...columns: Columns): DataFrame;
  repartition(...columns: Columns): DataFrame;
  repartition(...given: (number | Columns[number])[]): DataFrame {
    const count =
      typeof given[0] === 'number'
        ? checkInteger(given.shift() as number, 'The number of partitions', 1, SHUFFLE_PARTITIONS_MAX)
        : undefined;
    const bound = this.bind(columnsOf(given as Columns));
    return this.derive('repartition', (input) => {
      const builder = new PlanBuilder(input.plan);
      const keys = bound.expressions(input.scope).map((key) => builder.attribute(key));
      return relations.withPlan(input, { kind: 'repartition', child: builder.plan, count, keys });
    });
  }

  /** Joins neighbouring partitions, with no shuffle. */
  coalesce(count: number): DataFrame {
    checkInteger(count, 'The number of partitions', 1);
    return this.derive('coalesce', (input) =>
      relations.withPlan(input, { kind: 'coalesce', child: input.plan, count }),
    );
  }

  /** @internal */
  derive(method: string, build: (input: Relation) => Relation): DataFrame {
    return this.deriveFrom(method, [], ([input]) => build(input));
  }

  /** @internal */
  bind(columns: readonly Column[]): Bound {
    return new Bound(this.environment.sc.engine, columns);
  }

  private deriveFrom(method: string, others: readonly DataFrame[], build: (inputs: Relation[]) => Relation): DataFrame {
    for (const other of others) {
      checkArgument(other instanceof DataFrame, `The other side of ${method}`, 'a DataFrame', typeof other);
      if (other.environment.sc !== this.environment.sc)
        throw new FiresteelError('These DataFrames belong to different contexts. Make them with one.');
    }
    return new DataFrame(
      this.session,
      new Recipe(
        method,
        [this, ...others].map(({ recipe }) => recipe),
        build,
      ),
    );
  }

  private relabel(method: string, columnsOf: (scope: Scope) => readonly NamedColumn[]): DataFrame {
    return this.derive(method, (input) => relations.project(input, columnsOf(input.scope)));
  }

  private sorted(method: string, columns: Columns, isGlobal: boolean): DataFrame {
    const bound = this.bind(columnsOf(columns));
    checkArgument(bound.columns.length > 0, `The columns of ${method}`, 'at least one', columns);
    return this.derive(method, (given) => {
      const { input, expressions } = grouping.lookingBack(given, (scope) => bound.expressions(scope));
      const builder = new PlanBuilder(input.plan);
      const keys = expressions.map((key, index) => ({
        attribute: builder.attribute(orderKey(key)),
        ...(bound.columns[index].definition.order ?? { descending: false, nullsFirst: true }),
      }));
      return relations.withPlan(input, { kind: 'sort', child: builder.plan, keys, isGlobal });
    });
  }
}

setArities(DataFrame.prototype, {
  ...each([1, 1], 'col', 'withColumns', 'alias', 'filter', 'where', 'crossJoin', 'hint', 'limit', 'coalesce'),
  ...each([2, 2], 'withColumn', 'withColumnRenamed'),
  ...each([1, 2], 'unionByName', 'randomSplit'),
  ...each([1, 3], 'join', 'sample'),
  distinct: [0, 0],
});

/** Marks a side of a join to be sent whole to every task. */
export const broadcast = withArity('broadcast', [1, 1], (frame: DataFrame): DataFrame => {
  checkArgument(frame instanceof DataFrame, 'The argument of broadcast', 'a DataFrame', frame);
  return frame.hint('broadcast');
});
