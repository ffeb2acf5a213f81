/**
 * An aggregate over a join in which each row has many matches. DuckDB would lay out every pair as a row and then
 * make a pass over those for each operator. Here one compiled loop goes through a row's matches and keeps only their
 * aggregates, as in the groupjoin of Moerkotte and Neumann. Whatever needs just one side is computed by DuckDB, once
 * a row, so the loop needs to know only arithmetic and logic.
 */
import { getOrCreate } from '../../core/collections.js';
import {
  attributesOf,
  castSql,
  isCall,
  isSmallerThan,
  literalValue,
  substitute,
  toSql,
  usesOnly,
  type Attribute,
  type Expression,
  type PartialAggregate,
} from '../expressions/expression.js';
import { junction, sumOfTerms } from '../expressions/operators.js';
import { outputOf, type Plan, type PlanOf } from '../plan/logical.js';
import { LOOP_INPUT_MAX, LOOP_SUMMAND_MAX, type LoopAggregate, type LoopSide } from '../runtime/pair-loop.js';
import { isIntegral, type DataType } from '../types/data-type.js';
import { groupBySql, partialSql } from './aggregation.js';
import { describe, namesOf, resized, selectSql, type Fragment } from './fragment.js';
import { alignJoin, findKeys, joined, joinSql, type Both } from './joins.js';
import type { Planner } from './planner.js';

const PARTS_MAX = 5000;

/** The largest magnitude at which the loop's doubles give what DuckDB's own types would. */
const EXACT_UP_TO: Readonly<Partial<Record<DataType['kind'], number>>> = {
  boolean: 1,
  byte: 2 ** 53,
  short: 2 ** 53,
  integer: 2 ** 53,
  long: 2 ** 53,
  double: 1e290,
};

/** How results for single rows combine into results for a group. */
const COMBINED_BY: Readonly<Record<string, string>> = { count: 'sum', sum: 'sum', min: 'min', max: 'max' };

class Unsupported extends Error {}

/** Gives the partial aggregates, if the plan has the shape for it. */
export async function planPairLoop(
  planner: Planner,
  { child, keys }: PlanOf<'aggregate'>,
  given: ReadonlyMap<Attribute, PartialAggregate>,
): Promise<Fragment | undefined> {
  const minMatches = planner.settings['firesteel.sql.pairLoop.minMatches'];
  const below = minMatches >= 0 && given.size > 0 ? joinBelow(child) : undefined;
  const found = below && findKeys(below.join);
  // A join on equalities alone is mostly a look-up, with one match for each row.
  if (!below || !found || found.keys[0].length === 0 || found.others.length === 0) return undefined;

  const outputs = found.plans.map(outputOf);
  const keyValues = keys.map(below.inline);
  const outer = outputs.findIndex((output) => keyValues.every((value) => usesOnly(value, output)));
  const partials = new Map(
    [...given].map(([column, each]) => [column, { ...each, args: each.args.map(below.inline) }]),
  );
  const values = [...keyValues, ...[...partials.values()].flatMap(({ args }) => args)];
  if (outer < 0 || ![...values, ...found.others].every((value) => isSmallerThan(value, PARTS_MAX))) return undefined;
  const compiler = new LoopCompiler([outputs[outer], outputs[1 - outer]]);
  const program = compiler.compile(junction('AND', found.others), [...partials.values()]);
  if (!program) return undefined;

  const needed = attributesOf(values);
  const join = await alignJoin(planner, 'inner', found, needed);
  const plain = joined(join, needed);
  const columns = [...keys, ...partials.keys()];
  const computedKeys = keyValues.map((value, index) => `${toSql(value)} AS key_${index}`);
  const keyNames = keys.map((key, index) => `key_${index} AS ${toSql(key)}`);
  const bySql = new Map([...partials].map(([column, partial]) => [column, partialSql(partial)]));
  const added = keys.flatMap((key, index) =>
    key === keyValues[index] ? [] : `${toSql(keyValues[index])} AS ${toSql(key)}`,
  );
  const sideOf = (role: number, sql: string): LoopSide => ({
    sql,
    joinKeys: join.keys[role === 0 ? outer : 1 - outer].map(toSql),
    inputs: [...compiler.inputs[role].keys()],
  });
  return {
    ...resized(plain, columns),
    description: describe(`Aggregate partial, in one loop with the join ${namesOf(keys)}`, plain),
    sql(partition, task) {
      const queries = join.sides.map((side) => side.sql(partition, task));
      const input = {
        kind: 'pairLoop',
        ...program,
        minMatches,
        outer: sideOf(0, queries[outer]),
        inner: sideOf(1, queries[1 - outer]),
        isNullSafe: join.isNullSafe,
        carried: computedKeys,
        combine: groupBySql(`SELECT ${[...keyNames, '*'].join(', ')} FROM per_row`, keys, combiners(partials)),
        fallback: groupBySql(selectSql(plain.columns, joinSql(join, plain.columns, queries), added), keys, bySql),
      } as const;
      return task.read(input, columns);
    },
  };
}

/** The inner join under any computed columns, and how to write an expression in that join's own columns. */
function joinBelow(plan: Plan): { join: PlanOf<'join'>; inline: (value: Expression) => Expression } | undefined {
  if (plan.kind === 'join') return plan.type === 'inner' ? { join: plan, inline: (value) => value } : undefined;
  const below = plan.kind === 'extend' ? joinBelow(plan.child) : undefined;
  if (plan.kind !== 'extend' || !below) return undefined;
  const inline = (value: Expression): Expression =>
    isSmallerThan(value, PARTS_MAX) ? below.inline(substitute(value, plan.columns)) : value;
  return { join: below.join, inline };
}

/** The loop's result for aggregate i is the column `v${i}`. That for an `arg_` one is followed by its extreme. */
function combiners(partials: ReadonlyMap<Attribute, PartialAggregate>): Map<Attribute, string> {
  return new Map(
    [...partials].map(([column, { fn, type }], index) => {
      const own = castSql(`v${index}`, type.kind === 'decimal' ? { kind: 'long' } : type);
      const sql =
        fn in COMBINED_BY
          ? `${COMBINED_BY[fn]}(${own})`
          : `${fn}(${own}, v${index + 1}) FILTER (v${index + 1} IS NOT NULL)`;
      return [column, castSql(sql, type)];
    }),
  );
}

interface Code {
  readonly text: string;
  readonly bound: number;
}

/** Writes JavaScript over `a0, a1...` for the outer row and `b0, b1...` for its match. No text of the user's is in it. */
class LoopCompiler {
  /** For each side, the SQL of its inputs and their variables. */
  readonly inputs: Both<Map<string, string>> = [new Map(), new Map()];

  constructor(private readonly sides: Both<ReadonlySet<Attribute>>) {}

  compile(
    condition: Expression,
    partials: readonly PartialAggregate[],
  ): { test: string; aggregates: LoopAggregate[] } | undefined {
    try {
      return { test: this.code(condition).text, aggregates: partials.map((partial) => this.aggregate(partial)) };
    } catch (error) {
      if (error instanceof Unsupported) return undefined;
      throw error;
    }
  }

  private aggregate({ fn, args }: PartialAggregate): LoopAggregate {
    if (fn === 'count' && args.length === 0) return { fn, guard: 'true', value: '0' };
    if (fn === 'arg_max_null' || fn === 'arg_min_null') {
      const { guard, value } = this.guarded(args[1]);
      return { fn: fn === 'arg_max_null' ? 'max' : 'min', guard, value: value.text, chosen: this.code(args[0]).text };
    }
    if (fn !== 'count' && fn !== 'sum' && fn !== 'min' && fn !== 'max') throw new Unsupported();
    const { guard, value } = this.guarded(args[0]);
    if (fn === 'sum' && isIntegral(args[0].type) && value.bound > LOOP_SUMMAND_MAX) throw new Unsupported();
    return { fn, guard, value: value.text };
  }

  /** The loop has no null. But `when(test, value)` with no `otherwise` only says which pairs an aggregate takes. */
  private guarded(arg: Expression): { guard: string; value: Code } {
    const isGuarded = isCall(arg, 'when') && arg.args.length === 3 && literalValue(arg.args[2]) === null;
    return isGuarded
      ? { guard: this.code(arg.args[0]).text, value: this.code(arg.args[1]) }
      : { guard: 'true', value: this.code(arg) };
  }

  private code(expression: Expression): Code {
    const limit = EXACT_UP_TO[expression.type.kind];
    if (limit === undefined) throw new Unsupported();
    const isLiteral = isCall(expression, 'literal');
    const side = isLiteral ? -1 : this.sideOf(expression);
    if (side >= 0) {
      const inputs = this.inputs[side];
      const text = getOrCreate(inputs, toSql(expression), () => `${'ab'[side]}${inputs.size}`);
      return { text, bound: expression.type.kind === 'integer' ? 2 ** 31 : Math.min(limit, LOOP_INPUT_MAX) };
    }
    if (expression.kind !== 'call' || !expression.loop) throw new Unsupported();
    const args = (isCall(expression, 'sumOfTerms') ? this.bySide(expression.args) : expression.args).map((arg) =>
      this.code(arg),
    );
    const bound = expression.loop.bound(...args.map((arg) => arg.bound));
    if (!(bound <= limit)) throw new Unsupported();
    return { text: expression.loop.code(...args.map((arg) => arg.text)), bound };
  }

  private sideOf(expression: Expression): number {
    return this.sides.findIndex((side) => usesOnly(expression, side));
  }

  /** Adds up each side's terms first. */
  private bySide(terms: readonly Expression[]): Expression[] {
    const of = (side: number): Expression[] => terms.filter((term) => this.sideOf(term) === side);
    return [...[of(0), of(1)].filter((own) => own.length > 0).map(sumOfTerms), ...of(-1)];
  }
}
