import { sum } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { checkArgument, checkFraction, checkInteger } from '../../core/rdd/arguments.js';
import { randomSeed } from '../../core/values/random.js';
import { selfMerging } from '../expressions/aggregates.js';
import { rand } from '../functions/general.js';
import { folded, sameName } from '../names.js';
import { Kept } from '../physical/kept.js';
import { PlanBuilder } from '../plan/builder.js';
import type { JoinKind } from '../plan/logical.js';
import { Recipe, type Relation } from '../plan/recipe.js';
import * as relations from '../plan/relations.js';
import { Scope, type NamedColumn } from '../plan/scope.js';
import { DataFrameActions, limited } from './actions.js';
import { checkName, Column, conditionOf, named } from './column.js';
import { GroupedData } from './grouped.js';
import { MissingValues } from './missing-values.js';
import { Bound, columnsOf, type Columns } from './selecting.js';

const SHUFFLE_PARTITIONS_MAX = 10_000;

/** Spark's spellings. Underscores and case do not matter. */
export type JoinType =
  | 'inner'
  | 'cross'
  | 'left'
  | 'left_outer'
  | 'right'
  | 'right_outer'
  | 'full'
  | 'outer'
  | 'full_outer'
  | 'semi'
  | 'left_semi'
  | 'anti'
  | 'left_anti';

const JOIN_KINDS = new Map<string, JoinKind>(
  Object.entries({
    inner: ['inner', 'cross'],
    left: ['left', 'leftouter'],
    right: ['right', 'rightouter'],
    full: ['full', 'outer', 'fullouter'],
    semi: ['semi', 'leftsemi'],
    anti: ['anti', 'leftanti'],
  }).flatMap(([kind, spellings]) => spellings.map((spelling) => [spelling, kind as JoinKind] as const)),
);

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
      return selections.some(relations.hasAggregate)
        ? relations.aggregate(input, [], selections)
        : relations.project(input, selections);
    });
  }

  /** Adds a column, or replaces the one of that name. */
  withColumn(name: string, column: Column): DataFrame {
    return this.withColumns({ [checkName(name)]: column });
  }

  /** Each sees the columns as they were before. */
  withColumns(columns: Readonly<Record<string, Column>>): DataFrame {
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
      const renamed = scope.column(name);
      return scope.columns.map((column) => (column === renamed ? { ...column, name: newName } : column));
    });
  }

  /** Renames all columns. */
  toDF(...names: string[]): DataFrame {
    names.forEach(checkName);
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

  /** Keeps the rows for which the condition is true, and not those for which it is null. */
  filter(condition: Column): DataFrame {
    const bound = this.bind([conditionOf(condition, 'filter')]);
    return this.derive('filter', (input) => relations.filter(input, bound.expressions(input.scope)[0]));
  }

  /** Another name for `filter`. */
  where(condition: Column): DataFrame {
    return this.filter(condition);
  }

  groupBy(...columns: Columns): GroupedData {
    return new GroupedData(this, this.bind(columnsOf(columns)));
  }

  /** Aggregates all rows into one. */
  agg(...columns: Columns): DataFrame {
    return this.groupBy().agg(...columns);
  }

  /** Joins on a condition, or on columns that both sides have. With neither, every row meets every other. */
  join(other: DataFrame, on: Column | string | readonly string[] = [], type: JoinType = 'inner'): DataFrame {
    const kind = JOIN_KINDS.get(String(type).toLowerCase().replaceAll('_', ''));
    checkArgument(kind !== undefined, 'The type of a join', 'inner, cross, left, right, full, semi or anti', type);
    if (on instanceof Column) {
      const bound = this.bind([on]);
      return this.deriveFrom('join', [other], ([left, right]) =>
        relations.joinOn(left, right, kind, (both) => bound.expressions(both)),
      );
    }
    const names = [on].flat().map(checkName);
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
    return this.deriveFrom('unionByName', [other], (inputs) => relations.unionByName(inputs, allowMissingColumns));
  }

  distinct(): DataFrame {
    return this.derive('distinct', (input) => relations.aggregate(input, input.scope.columns, []));
  }

  /** Keeps one row for each value of the given columns, by default all. */
  dropDuplicates(...names: (string | readonly string[])[]): DataFrame {
    const subset = names.flat().map(checkName);
    return this.derive('dropDuplicates', (input) => {
      const { columns } = input.scope;
      const keys = subset.length > 0 ? [...new Set(subset.map((name) => input.scope.column(name)))] : columns;
      const others = columns.filter((column) => !keys.includes(column));
      const firsts = others.map(({ name, attribute }) => ({
        name,
        expression: selfMerging('first', 'first', attribute),
      }));
      const { plan, scope } = relations.aggregate(input, keys, firsts);
      const positions = new Map([...keys, ...others].map((column, index) => [column, index]));
      return { plan, scope: new Scope(columns.map((column) => scope.columns[positions.get(column) as number])) };
    });
  }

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
  sample(fraction: number, seed: number = randomSeed()): DataFrame {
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
    return this.derive(method, (input) => {
      const builder = new PlanBuilder(input.plan);
      const keys = bound.expressions(input.scope).map((key, index) => ({
        attribute: builder.attribute(key),
        ...(bound.columns[index].definition.order ?? { descending: false, nullsFirst: true }),
      }));
      return relations.withPlan(input, { kind: 'sort', child: builder.plan, keys, isGlobal });
    });
  }
}

/** Marks a side of a join to be sent whole to every task. */
export function broadcast(frame: DataFrame): DataFrame {
  return frame.hint('broadcast');
}
