/**
 * An aggregate over a join in which each row has many matches. DuckDB would lay out every pair as a row and then
 * make a pass over those for each operator. Here one compiled loop goes through a row's matches and keeps only their
 * aggregates, as in the groupjoin of Moerkotte and Neumann. Whatever needs just one side is computed by DuckDB, once
 * a row, so the loop needs to know only arithmetic and logic.
 */
import {
  attributesOf,
  castSql,
  isSmallerThan,
  substitute,
  toSql,
  usesOnly,
  type Attribute,
  type Expression,
  type PartialAggregate,
} from '../expressions/expression.js';
import { outputOf, type Plan, type PlanOf } from '../plan/logical.js';
import type { LoopSide } from '../runtime/pair-loop.js';
import { LONG } from '../types/data-type.js';
import { groupBySql, partialSql } from './aggregation.js';
import { isGrouped } from './exchanges.js';
import { describe, namesOf, resized, selectSql, type Fragment } from './fragment.js';
import { alignJoin, findKeys, joined, type Both } from './joins.js';
import { LoopCompiler } from './loop-compiler.js';
import type { Planner } from './planner.js';
import { neededAlong, withSteps, type Step } from './projection.js';

const PARTS_MAX = 5000;

/** How results for single rows combine into results for a group. */
const COMBINED_BY: Readonly<Record<string, string>> = { count: 'sum', sum: 'sum', min: 'min', max: 'max' };

/** Gives the partial aggregates, if the plan has the shape for it. */
export async function planPairLoop(
  planner: Planner,
  { child, keys }: PlanOf<'aggregate'>,
  partials: ReadonlyMap<Attribute, PartialAggregate>,
): Promise<Fragment | undefined> {
  const minMatches = planner.settings['firesteel.sql.pairLoop.minMatches'];
  const below = minMatches >= 0 && partials.size > 0 ? joinBelow(child) : undefined;
  const found = below && findKeys(below.join);
  // A join on equalities alone is mostly a look-up, with one match for each row.
  if (!below || !found || found.keys[0].length === 0 || found.others.length === 0) return undefined;

  const sorted = sortBySide(below.steps, found.plans.map(outputOf));
  const outer = sorted.columns.findIndex((own) => keys.every((key) => own.has(key)));
  if (outer < 0 || !sorted.isSmall) return undefined;
  const roles = [outer, 1 - outer];
  const compiler = new LoopCompiler([sorted.columns[outer], sorted.columns[1 - outer]]);
  const inlined = [...partials.values()].map((each) => ({
    ...each,
    args: each.args.map((arg) => substitute(arg, sorted.ofBoth)),
  }));
  const program = compiler.compile(found.others, inlined);
  if (!program) return undefined;

  const needed = new Set([...keys, ...attributesOf([...partials.values()].flatMap(({ args }) => args))]);
  const [neededOfJoin] = neededAlong(below.steps, needed);
  const join = await alignJoin(planner, 'inner', found, neededOfJoin);
  const plain = withSteps(joined(join, neededOfJoin), below.steps, needed);
  const sides = roles.map((side, role) => {
    const inputs = [...compiler.inputs[role].values()].map(({ value }) => value);
    const used = new Set([...keys, ...join.keys[side], ...attributesOf(inputs)]);
    return {
      fragment: withSteps(join.sides[side], sorted.steps[side], used),
      joinKeys: join.keys[side].map(toSql),
      inputs: inputs.map(toSql),
    };
  });
  const columns = [...keys, ...partials.keys()];
  const fixed = {
    kind: 'pairLoop',
    ...program,
    minMatches,
    isNullSafe: join.isNullSafe,
    carried: keys.map(toSql),
    combine: combineSql(keys, partials, isGrouped(plain, keys)),
  } as const;
  const bySql = new Map([...partials].map(([column, partial]) => [column, partialSql(partial)]));
  return {
    ...resized(plain, columns),
    description: describe(`Aggregate partial, in one loop with the join ${namesOf(keys)}`, plain),
    sql(partition, task) {
      const [first, second] = sides.map(({ fragment, ...rest }): LoopSide => ({
        sql: fragment.sql(partition, task),
        ...rest,
      }));
      const fallback = groupBySql(plain.sql(partition, task), keys, bySql);
      return task.read({ ...fixed, outer: first, inner: second, fallback }, columns);
    },
  };
}

/** The inner join under any computed columns. */
function joinBelow(plan: Plan): { join: PlanOf<'join'>; steps: Step[] } | undefined {
  if (plan.kind === 'join') return plan.type === 'inner' ? { join: plan, steps: [] } : undefined;
  if (plan.kind !== 'extend') return undefined;
  const below = joinBelow(plan.child);
  return below && { join: below.join, steps: [...below.steps, plan.columns] };
}

/** Parts the computed columns into those of each side, and formulas for those that need both. */
function sortBySide(
  all: readonly Step[],
  outputs: readonly ReadonlySet<Attribute>[],
): { columns: Set<Attribute>[]; steps: Step[][]; ofBoth: Step; isSmall: boolean } {
  const columns = outputs.map((output) => new Set(output));
  const steps: Both<Step[]> = [[], []];
  const ofBoth = new Map<Attribute, Expression>();
  let isSmall = true;
  for (const step of all) {
    const own = steps.map(() => new Map<Attribute, Expression>());
    for (const [column, value] of step) {
      const side = columns.findIndex((available) => usesOnly(value, available));
      if (side >= 0) {
        own[side].set(column, value);
        columns[side].add(column);
      } else {
        const formula = substitute(value, ofBoth);
        ofBoth.set(column, formula);
        isSmall &&= isSmallerThan(formula, PARTS_MAX);
      }
    }
    own.forEach((added, side) => steps[side].push(added));
  }
  return { columns, steps: [...steps], ofBoth, isSmall };
}

/**
 * The loop's result for aggregate i is the column `v${i}`, and that for an `arg_` one is followed by its extreme. With
 * no shuffle to come, those of single rows can go to the final aggregate as they are.
 */
function combineSql(
  keys: readonly Attribute[],
  partials: ReadonlyMap<Attribute, PartialAggregate>,
  staysInPlace: boolean,
): string {
  const values = [...partials].map(([column, { fn, type }], index) => {
    const [own, next] = [castSql(`v${index}`, type.kind === 'decimal' ? LONG : type), `v${index + 1}`];
    const combined =
      fn in COMBINED_BY ? `${COMBINED_BY[fn]}(${own})` : `${fn}(${own}, ${next}) FILTER (${next} IS NOT NULL)`;
    return [column, castSql(staysInPlace ? own : combined, type)] as const;
  });
  const named = values.map(([column, sql]) => `${sql} AS ${toSql(column)}`);
  return staysInPlace ? selectSql(keys, 'FROM per_row', named) : groupBySql('FROM per_row', keys, new Map(values));
}
