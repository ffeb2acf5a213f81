/** Aggregates in two steps around a shuffle, or in one where the groups lie together already. */
import {
  attributesOf,
  castSql,
  newAttribute,
  POSITION,
  toSql,
  toText,
  type Aggregate,
  type Attribute,
  type Expression,
  type PartialAggregate,
} from '../expressions/expression.js';
import type { PlanOf } from '../plan/logical.js';
import { listSql } from '../sql-text.js';
import { widthOf } from '../types/data-type.js';
import { grouped, isGrouped } from './exchanges.js';
import { extended, namesOf, selectSql, type Fragment } from './fragment.js';
import { planPairLoop } from './pair-loop.js';
import type { Planner } from './planner.js';

/** What each task works out before the shuffle, and how the results follow from that. */
export interface Split {
  readonly partials: Map<Attribute, PartialAggregate>;
  /** The arguments of DISTINCT aggregates. Tasks group by these too. */
  readonly distinct: Map<Attribute, Expression>;
  /** SQL over the columns above. */
  readonly results: Map<Attribute, string>;
}

export async function planAggregate(
  planner: Planner,
  plan: PlanOf<'aggregate'>,
  needed: ReadonlySet<Attribute>,
): Promise<Fragment> {
  const { keys } = plan;
  const aggregates = new Map([...plan.aggregates].filter(([column]) => needed.has(column)));
  const title = `${namesOf(keys)} ${namesOf([...aggregates.keys()])}`;
  const split = splitUp(aggregates);
  const needsPosition = [...aggregates.values()].some((each) => each.needsPosition);
  const groupBy: typeof groupedBy = (child, ...rest) => groupedBy(needsPosition ? numbered(child) : child, ...rest);
  const merge = async (partial: Fragment, { results, distinct }: Split): Promise<Fragment> =>
    groupBy(await grouped(planner, partial, keys, distinct.size === 0), `Aggregate final ${title}`, keys, results);

  const fused = split?.distinct.size === 0 && (await planPairLoop(planner, plan, split.partials));
  if (split && fused) return merge(fused, split);

  const child = await planner.plan(plan.child, new Set([...keys, ...attributesOf(aggregates.values())]));
  if (!split || isGrouped(child, keys)) {
    const whole = new Map([...aggregates].map(([column, aggregate]) => [column, toSql(aggregate)]));
    return groupBy(await grouped(planner, child, keys), `Aggregate ${title}`, keys, whole);
  }
  const allKeys = [...keys, ...split.distinct.keys()];
  const computed = [...split.distinct].map(([column, value]) => `${toSql(value)} AS ${toSql(column)}`);
  const withDistinct: Fragment = { ...child, sql: (...args) => selectSql(child.columns, child.sql(...args), computed) };
  const partials = new Map([...split.partials].map(([column, partial]) => [column, partialSql(partial)]));
  const partial = groupBy(computed.length > 0 ? withDistinct : child, `Aggregate partial ${title}`, allKeys, partials);
  // With no keys an empty partition would give a row of nulls, which first() and last() would take for data.
  const ofFilled: Fragment = { ...partial, sql: (...args) => `${partial.sql(...args)} HAVING count(*) > 0` };
  return merge(allKeys.length > 0 ? partial : ofFilled, split);
}

function splitUp(aggregates: ReadonlyMap<Attribute, Aggregate>): Split | undefined {
  const split: Split = { partials: new Map(), distinct: new Map(), results: new Map() };
  const add = <T extends { type: Attribute['type'] }>(to: Map<Attribute, T>, name: string, value: T): string => {
    const column = newAttribute(name, value.type);
    to.set(column, value);
    return toSql(column);
  };
  for (const [column, aggregate] of aggregates) {
    const { args, split: how } = aggregate;
    if (!how) return undefined;
    const result =
      how === 'distinct'
        ? aggregate.sql(...args.map((arg) => add(split.distinct, toText(arg), arg)))
        : how.merge(...how.partials(...args).map((partial) => add(split.partials, partial.fn, partial)));
    split.results.set(column, result);
  }
  // Grouping by the distinct arguments loses the order of the rows.
  const needsOrder = [...aggregates.values()].some(({ name }) => name === 'first' || name === 'last');
  return needsOrder && split.distinct.size > 0 ? undefined : split;
}

export function partialSql({ fn, args, type, sql }: PartialAggregate): string {
  const all = args.map(toSql);
  return castSql(sql?.(...all) ?? `${fn}(${all.join(', ')})`, type);
}

export function groupBySql(from: string, keys: readonly Attribute[], results: ReadonlyMap<Attribute, string>): string {
  const computed = [...results].map(([column, sql]) => `${sql} AS ${toSql(column)}`);
  // With no keys, an aggregate is what makes it one row.
  const items = [...keys.map(toSql), ...(keys.length + computed.length > 0 ? computed : ['count(*) AS placeholder'])];
  return `SELECT ${listSql(items)} FROM (${from})${keys.length > 0 ? ` GROUP BY ${keys.map(toSql).join(', ')}` : ''}`;
}

function numbered(child: Fragment): Fragment {
  return { ...child, sql: (...args) => `SELECT *, row_number() OVER () AS ${POSITION} FROM (${child.sql(...args)})` };
}

function groupedBy(
  child: Fragment,
  title: string,
  keys: readonly Attribute[],
  results: ReadonlyMap<Attribute, string>,
): Fragment {
  const columns = [...keys, ...results.keys()];
  const fragment = extended(child, title, columns, (sql) => groupBySql(sql, keys, results));
  const size = keys.length === 0 && { bytes: widthOf(columns) * child.partitions, isSizeKnown: true };
  return { ...fragment, ...size, isBroadcastWanted: false };
}
