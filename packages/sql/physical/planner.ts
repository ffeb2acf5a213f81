/**
 * Cuts a plan into fragments, from the sources up. Under adaptive execution each shuffle runs as soon as it is
 * planned, so that every later choice rests on real sizes. A dry planner runs nothing, and gives the initial plan.
 */
import { indices, sliceStart, sum } from '../../core/collections.js';
import type { BaseContext } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { Settings } from '../../core/settings/schema.js';
import { attributesOf, toSql, toText, type Attribute } from '../expressions/expression.js';
import type { Plan, PlanOf } from '../plan/logical.js';
import { unmerged } from './adaptive.js';
import { planAggregate } from './aggregation.js';
import { blocksFor, byHash, Shuffle } from './exchanges.js';
import { describe, extended, once, resized, selectSql, toPieces, type Fragment } from './fragment.js';
import { alignJoin, findKeys, joined } from './joins.js';
import { planLimit, planSort } from './ordering.js';
import { neededAlong, withSteps } from './projection.js';

/** As in Spark, a row's id is its position, with its partition above this bit. */
const ROW_ID_BITS = 33n;

type Needed = ReadonlySet<Attribute>;

export class Planner {
  readonly cores: number;
  readonly isAdaptive: boolean;
  private readonly cleanups: (() => void)[] = [];

  constructor(
    readonly sc: BaseContext,
    readonly settings: Settings,
    readonly job: JobScope,
    readonly isDry: boolean,
  ) {
    this.cores = sc.defaultParallelism;
    this.isAdaptive = !isDry && settings['spark.sql.adaptive.enabled'];
  }

  onEnd(cleanup: () => void): void {
    this.cleanups.push(cleanup);
  }

  /** Frees the query's shuffles and broadcasts. */
  end(): void {
    if (!this.sc.isStopped) for (const cleanup of this.cleanups.splice(0)) cleanup();
  }

  /** A fragment with those of the `needed` columns that `plan` has, and no others. */
  async plan(plan: Plan, needed: Needed): Promise<Fragment> {
    const fragment = await this.planStep(plan, needed);
    return resized(
      fragment,
      fragment.columns.filter((column) => needed.has(column)),
    );
  }

  private async planStep(plan: Plan, needed: Needed): Promise<Fragment> {
    const childWith = (child: Plan, more: Iterable<Attribute>): Promise<Fragment> =>
      this.plan(child, new Set([...needed, ...more]));
    switch (plan.kind) {
      case 'scan':
        return plan.source.scan({ ...plan, needed: plan.columns.filter((column) => needed.has(column)) }, this);
      case 'extend':
        return withSteps(await this.plan(plan.child, neededAlong([plan.columns], needed)[0]), [plan.columns], needed);
      case 'filter': {
        const child = await childWith(plan.child, attributesOf(plan.conditions));
        const test = once(() => plan.conditions.map(toSql).join(' AND '));
        const title = `Filter [${plan.conditions.map(toText).join(', ')}]`;
        return extended(child, title, child.columns, (sql) => `${selectSql(child.columns, sql)} WHERE ${test()}`);
      }
      case 'aggregate':
        return planAggregate(this, plan, needed);
      case 'join':
        return joined(await alignJoin(this, plan.type, findKeys(plan), needed), needed);
      case 'union':
        return this.planUnion(plan, needed);
      case 'sort':
        return planSort(this, plan, needed);
      case 'limit':
        return planLimit(this, plan, needed);
      case 'repartition':
        return this.repartitioned(await childWith(plan.child, plan.keys), plan);
      case 'coalesce':
        return this.coalesced(await childWith(plan.child, []), plan.count);
      case 'broadcastHint':
        return { ...(await childWith(plan.child, [])), isBroadcastWanted: true };
      case 'udf':
        return needed.has(plan.column)
          ? this.withUdf(await childWith(plan.child, plan.args), plan)
          : childWith(plan.child, []);
      case 'rowId': {
        const child = await childWith(plan.child, []);
        if (!needed.has(plan.column)) return child;
        const id = (partition: number): string =>
          `row_number() OVER () + ${(BigInt(partition) << ROW_ID_BITS) - 1n} AS ${toSql(plan.column)}`;
        const columns = [...child.columns, plan.column];
        return extended(child, 'NumberRows', columns, (sql, partition) =>
          selectSql(child.columns, sql, [id(partition)]),
        );
      }
      case 'explode': {
        const child = await childWith(plan.child, attributesOf([plan.array]));
        const element = `unnest(${toSql(plan.array)}) AS ${toSql(plan.column)}`;
        const columns = [...child.columns, plan.column];
        const title = `Explode [${toText(plan.array)}]`;
        return {
          ...extended(child, title, columns, (sql) => selectSql(child.columns, sql, [element])),
          isSizeKnown: false,
        };
      }
    }
  }

  private async planUnion(plan: PlanOf<'union'>, needed: Needed): Promise<Fragment> {
    const positions = indices(plan.columns.length).filter((position) => needed.has(plan.columns[position]));
    const branches = await Promise.all(
      plan.branches.map((branch) => this.plan(branch.plan, new Set(positions.map((at) => branch.columns[at])))),
    );
    const tasks = branches.flatMap((fragment, branch) => {
      const renamed = positions.map(
        (at) => `${toSql(plan.branches[branch].columns[at])} AS ${toSql(plan.columns[at])}`,
      );
      return indices(fragment.partitions).map((partition) => ({ fragment, partition, renamed }));
    });
    return {
      columns: positions.map((position) => plan.columns[position]),
      partitions: tasks.length,
      placements: [],
      bytes: sum(branches.map(({ bytes }) => bytes)),
      isSizeKnown: branches.every(({ isSizeKnown }) => isSizeKnown),
      description: describe('Union', ...branches),
      sql(index, task) {
        const { fragment, partition, renamed } = tasks[index];
        return selectSql([], fragment.sql(partition, task), renamed);
      },
    };
  }

  /** A number of partitions that the user gave is kept to. */
  private async repartitioned(child: Fragment, { count, keys }: PlanOf<'repartition'>): Promise<Fragment> {
    const blocks = count ?? blocksFor(this, [child]);
    if (keys.length > 0) {
      const shuffle = await new Shuffle(this, child, byHash(keys, blocks)).measure();
      return count === undefined ? shuffle.readMerged() : shuffle.read(unmerged(blocks));
    }
    // Each task starts at its own place, or many small ones would all fill the first partitions.
    const turn = (partition: number): string =>
      `row_number() OVER () + ${sliceStart(blocks, child.partitions, partition)} AS turn`;
    const numbered: Fragment = {
      ...child,
      sql: (partition, task) => selectSql(child.columns, child.sql(partition, task), [turn(partition)]),
    };
    const routing = { title: 'round robin', blocks, sql: `turn % ${blocks}` };
    return (await new Shuffle(this, numbered, routing).measure()).read(unmerged(blocks));
  }

  private coalesced(child: Fragment, count: number): Fragment {
    if (count >= child.partitions) return child;
    const pieces = once(() => toPieces(this, child));
    const types = child.columns.map(({ type }) => type);
    return {
      ...child,
      partitions: count,
      placements: [],
      description: describe(`Coalesce ${count}`, child),
      sql(partition, task) {
        const [from, to] = [partition, partition + 1].map((index) => sliceStart(child.partitions, count, index));
        const parents = indices(to - from).map((offset) => task.parent(pieces(), from + offset));
        return task.read({ kind: 'pieces', parents, types }, child.columns);
      },
    };
  }

  private withUdf(child: Fragment, { column, fn, args }: PlanOf<'udf'>): Fragment {
    const pieces = once(() => toPieces(this, child));
    const columns = [...child.columns, column];
    const input = {
      kind: 'udf',
      types: child.columns.map(({ type }) => type),
      fn,
      args: args.map((arg) => child.columns.indexOf(arg)),
      result: { name: `The result of ${column.name}`, type: column.type },
    } as const;
    return {
      ...resized(child, columns),
      description: describe(`JavaScript [${column.name}]`, child),
      sql: (partition, task) => task.read({ ...input, parent: task.parent(pieces(), partition) }, columns),
    };
  }
}
