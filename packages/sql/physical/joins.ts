/** Brings the sides of a join together: as they lie, by broadcast, or by a shuffle. */
import {
  attributesOf,
  isCall,
  newAttribute,
  toSql,
  toText,
  usesOnly,
  type Attribute,
  type Expression,
} from '../expressions/expression.js';
import { keepsOnlyLeft, outputOf, type JoinKind, type Plan, type PlanOf } from '../plan/logical.js';
import { listSql } from '../sql-text.js';
import { joinSlices, sameLayout, unmerged } from './adaptive.js';
import { readByEach, blocksFor, broadcasted, byHash, gathered, Shuffle } from './exchanges.js';
import { describe, type Fragment, type Placement } from './fragment.js';
import type { Planner } from './planner.js';

/** The left side and the right. */
export type Both<T> = readonly [T, T];

export interface JoinKeys {
  readonly plans: Both<Plan>;
  readonly keys: Both<readonly Attribute[]>;
  /** For each pair of keys, whether null matches null. */
  readonly isNullSafe: readonly boolean[];
  /** The conditions that are not equalities between the sides. */
  readonly others: readonly Expression[];
}

/** Sides whose partitions pair up. */
export interface AlignedJoin extends JoinKeys {
  readonly type: JoinKind;
  readonly strategy: string;
  readonly sides: Both<Fragment>;
}

const JOIN_SQL: Readonly<Record<JoinKind, string>> = {
  inner: 'INNER',
  left: 'LEFT',
  right: 'RIGHT',
  full: 'FULL',
  semi: 'SEMI',
  anti: 'ANTI',
};

const SIDE_NAMES = ['left', 'right'];

/** Whether a side's rows can be parted among tasks that each have all of the other side's. */
function mayBeParted(type: JoinKind): Both<boolean> {
  return [type !== 'right' && type !== 'full', type === 'inner' || type === 'right'];
}

export function findKeys({ left, right, conditions }: PlanOf<'join'>): JoinKeys {
  const outputs = [outputOf(left), outputOf(right)];
  const keys: Both<Attribute[]> = [[], []];
  const computed = [new Map<Attribute, Expression>(), new Map<Attribute, Expression>()];
  const isNullSafe: boolean[] = [];
  const others = conditions.filter((condition) => {
    const args = isCall(condition, '=') || isCall(condition, '<=>') ? condition.args : [];
    const pair = outputs.flatMap((output) =>
      args.filter((arg) => attributesOf([arg]).size > 0 && usesOnly(arg, output)).slice(0, 1),
    );
    if (pair.length < 2) return true;
    pair.forEach((expression, side) => {
      const key = expression.kind === 'attribute' ? expression : newAttribute(toText(expression), expression.type);
      if (key !== expression) computed[side].set(key, expression);
      keys[side].push(key);
    });
    isNullSafe.push(isCall(condition, '<=>'));
    return false;
  });
  const withKeys = (child: Plan, side: number): Plan => ({ kind: 'extend', child, columns: computed[side] });
  return { plans: [withKeys(left, 0), withKeys(right, 1)], keys, isNullSafe, others };
}

export async function alignJoin(
  planner: Planner,
  type: JoinKind,
  found: JoinKeys,
  needed: Iterable<Attribute>,
): Promise<AlignedJoin> {
  const used = new Set([...needed, ...found.keys.flat(), ...attributesOf(found.others)]);
  const [left, right] = await Promise.all(found.plans.map((plan) => planner.plan(plan, used)));
  return { ...found, type, ...(await new Aligner(planner, type, found.keys, [left, right]).align()) };
}

type Alignment = Pick<AlignedJoin, 'strategy' | 'sides'>;

class Aligner {
  /** The sides that may be broadcast, the smaller first. */
  private readonly candidates: number[];

  constructor(
    private readonly planner: Planner,
    private readonly type: JoinKind,
    private readonly keys: JoinKeys['keys'],
    private readonly sides: Both<Fragment>,
  ) {
    this.candidates = this.bySize().filter((side) => mayBeParted(type)[1 - side]);
  }

  async align(): Promise<Alignment> {
    const { planner, sides, candidates } = this;
    const hinted = candidates.find((side) => sides[side].isBroadcastWanted);
    if (hinted !== undefined) return this.broadcast(hinted, sides);
    if (this.isAligned()) return { strategy: 'already partitioned', sides };
    const threshold = planner.settings['spark.sql.autoBroadcastJoinThreshold'];
    const small = candidates.find((side) => sides[side].isSizeKnown && sides[side].bytes <= threshold);
    if (small !== undefined) return this.broadcast(small, sides);
    if (this.keys[0].length > 0) return this.shuffle();
    if (candidates.length > 0) return this.broadcast(candidates[0], sides);
    return { strategy: 'in one task', sides: [gathered(planner, sides[0]), gathered(planner, sides[1])] };
  }

  private bySize(): number[] {
    const [left, right] = this.sides.map(({ bytes, partitions }) => bytes || partitions);
    return left < right ? [0, 1] : [1, 0];
  }

  private isAligned(): boolean {
    const [left, right] = this.sides;
    if (left.partitions === 1 && right.partitions === 1) return true;
    const isPair = (a: Attribute, b: Attribute): boolean =>
      this.keys[0].some((key, at) => key === a && this.keys[1][at] === b);
    const match = (a: Placement, b: Placement): boolean =>
      sameLayout(a.layout, b.layout) &&
      a.keys.length === b.keys.length &&
      a.keys.every((key, at) => isPair(key, b.keys[at]));
    return left.placements.some((a) => right.placements.some((b) => match(a, b)));
  }

  private async broadcast(side: number, sides: Both<Fragment>, why = ''): Promise<Alignment> {
    const whole = readByEach(this.planner, sides[side]) ?? (await broadcasted(this.planner, sides[side], 'Broadcast'));
    const everywhere = { ...whole, partitions: sides[1 - side].partitions };
    return { strategy: `broadcast ${SIDE_NAMES[side]}${why}`, sides: replaced(sides, side, everywhere) };
  }

  private async shuffle(): Promise<Alignment> {
    const { planner, sides, keys } = this;
    const { settings, cores } = planner;
    const threshold =
      settings['spark.sql.adaptive.autoBroadcastJoinThreshold'] ?? settings['spark.sql.autoBroadcastJoinThreshold'];
    const kept = this.placementToKeep();
    const blocks = kept?.layout.blocks ?? blocksFor(planner, sides);
    const positions = kept?.keys.map((key) => keys[kept.side].indexOf(key)) ?? [...keys[0].keys()];
    const shuffles = sides.map((input, side) => {
      const own = positions.map((position) => keys[side][position]);
      return new Shuffle(planner, input, byHash(own, blocks));
    });
    // The smaller goes first: if it turns out small enough, the other is never shuffled.
    let current = sides;
    for (const side of this.bySize().filter((each) => each !== kept?.side)) {
      const shuffle = await shuffles[side].measure();
      current = replaced(current, side, kept ? shuffle.read(kept.layout) : shuffle.readMerged());
      const isSmall = shuffle.measured && shuffle.bytes <= threshold && this.candidates.includes(side);
      if (isSmall) return this.broadcast(side, current, ' (adaptive)');
    }
    if (kept) return { strategy: `shuffle ${SIDE_NAMES[1 - kept.side]}`, sides: current };
    const [left, right] = shuffles;
    if (!left.measured || !right.measured) {
      return { strategy: 'shuffle', sides: [left.read(unmerged(blocks)), right.read(unmerged(blocks))] };
    }
    const { slices, layout, blocksCut } = joinSlices(
      settings,
      cores,
      [left.measured, right.measured],
      mayBeParted(this.type),
    );
    const read = (side: number): Fragment => shuffles[side].readSlices(slices[side], layout, blocksCut[side]);
    return { strategy: layout ? 'shuffle' : 'shuffle, skew split', sides: [read(0), read(1)] };
  }

  /** A side that lies by its keys stays where it is, unless that would crowd a larger one into few partitions. */
  private placementToKeep(): (Placement & { side: number }) | undefined {
    const { planner, sides, keys } = this;
    const isRoomy = (side: number): boolean =>
      sides[side].bytes >= sides[1 - side].bytes || 2 * sides[side].partitions >= blocksFor(planner, sides);
    return this.bySize()
      .filter(isRoomy)
      .flatMap((side) => sides[side].placements.map((placement) => ({ ...placement, side })))
      .findLast((placement) => placement.keys.every((key) => keys[placement.side].includes(key)));
  }
}

function replaced<T>([left, right]: Both<T>, side: number, value: T): Both<T> {
  return side === 0 ? [value, right] : [left, value];
}

function keyTests(
  { keys: [left, right], isNullSafe }: JoinKeys,
  format: (key: Attribute) => string,
  nullSafe: string,
): string[] {
  return left.map((key, at) => `${format(key)} ${isNullSafe[at] ? nullSafe : '='} ${format(right[at])}`);
}

/** `inputs` are the queries of the two sides. */
function joinSql(join: AlignedJoin, columns: readonly Attribute[], inputs: readonly string[]): string {
  const tests = [...keyTests(join, toSql, 'IS NOT DISTINCT FROM'), ...join.others.map(toSql)];
  const from = `(${inputs[0]}) AS a ${JOIN_SQL[join.type]} JOIN (${inputs[1]}) AS b ON ${tests.join(' AND ') || 'true'}`;
  return `SELECT ${listSql(columns.map(toSql))} FROM ${from}`;
}

export function joined(join: AlignedJoin, needed: ReadonlySet<Attribute>): Fragment {
  const { type, strategy, sides } = join;
  const [left, right] = sides;
  const columns = [...left.columns, ...(keepsOnlyLeft(type) ? [] : right.columns)].filter((column) =>
    needed.has(column),
  );
  const tests = [...keyTests(join, toText, '<=>'), ...join.others.map(toText)];
  return {
    columns,
    partitions: left.partitions,
    // A side that gets rows of nulls has those in every partition.
    placements: sides.flatMap(({ placements }, side) => (mayBeParted(type)[side] ? placements : [])),
    bytes: keepsOnlyLeft(type) ? left.bytes : left.bytes + right.bytes,
    isSizeKnown: keepsOnlyLeft(type) && left.isSizeKnown,
    description: describe(`Join ${type}, ${strategy} [${tests.join(', ')}]`, left, right),
    sql: (partition, task) => joinSql(join, columns, [left.sql(partition, task), right.sql(partition, task)]),
  };
}
