/** Random chains of operators, run with almost no memory, against the same chains on plain arrays. */
import { inspect } from 'node:util';
import fc from 'fast-check';
import type { RDD } from 'firesteel';
import { expect, test } from 'vitest';
import { onEachMaster, upTo, watch } from '../support/contexts.js';

type Pair = [unknown, unknown];

/** Equal keys and values have the same text. It is written without the engine's own hash, equality or order. */
function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (value?.constructor === Object)
    return `{${Object.entries(value)
      .map(([name, field]) => `${name}:${canonical(field)}`)
      .sort()
      .join()}}`;
  return inspect(value === 0 ? 0 : value);
}

/** A small number that depends only on the value. */
function weigh(value: unknown): number {
  return [...canonical(value)].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1009, 0);
}

function groups(pairs: Pair[]) {
  const byKey = new Map<string, [unknown, unknown[]]>();
  for (const [key, value] of pairs) {
    if (!byKey.has(canonical(key))) byKey.set(canonical(key), [key, []]);
    byKey.get(canonical(key))![1].push(value);
  }
  return byKey;
}

function joinModel(left: Pair[], right: Pair[], keepsLeft: boolean, keepsRight: boolean): Pair[] {
  const [lefts, rights] = [groups(left), groups(right)];
  const partners = (key: unknown) => rights.get(canonical(key))?.[1] ?? (keepsLeft ? [undefined] : []);
  return [
    ...left.flatMap(([key, value]) => partners(key).map((other): Pair => [key, [value, other]])),
    ...right
      .filter(([key]) => keepsRight && !lefts.has(canonical(key)))
      .map(([key, value]): Pair => [key, [undefined, value]]),
  ];
}

const unordered = (values: unknown[]) => values.map(weigh).sort().join();
const rekey = ([key, value]: Pair): Pair => [weigh(value) % 2 ? weigh(key) % 40 : `k${weigh(key)}`, value];
const twice = (pair: Pair): Pair[] => (weigh(pair) % 3 ? [pair] : [pair, [pair[1], pair[0]]]);
const isKept = (pair: Pair) => weigh(pair) % 4 > 0;
const total = (values: unknown[]) => values.reduce<number>((sum, value) => sum + weigh(value), 0);
const unique = (pairs: Pair[]) => [...new Map(pairs.map((pair) => [canonical(pair), pair])).values()];
const has = (pairs: Pair[]) => new Set(pairs.map(canonical));

type Step = [
  real: (rdd: RDD<Pair>, other: RDD<Pair>, n: number) => RDD<Pair>,
  model: (pairs: Pair[], other: Pair[]) => Pair[],
];

const STEPS: Record<string, Step> = {
  map: [(rdd) => rdd.map(rekey), (pairs) => pairs.map(rekey)],
  flatMap: [(rdd) => rdd.flatMap(twice), (pairs) => pairs.flatMap(twice)],
  filter: [(rdd) => rdd.filter(isKept), (pairs) => pairs.filter(isKept)],
  asyncThenPartitions: [
    (rdd) => rdd.filter(async (pair) => isKept(pair)).mapPartitions((part) => part, true),
    (pairs) => pairs.filter(isKept),
  ],
  reduceByKey: [
    (rdd, _, n) => rdd.mapValues(weigh).reduceByKey((a, b) => a + b, n),
    (pairs) => [...groups(pairs).values()].map(([key, values]) => [key, total(values)]),
  ],
  aggregateByKey: [
    (rdd) =>
      rdd
        .aggregateByKey(
          [] as unknown[],
          (all, value) => (all.push(value), all),
          (a, b) => a.concat(b),
        )
        .mapValues(unordered),
    (pairs) => [...groups(pairs).values()].map(([key, values]) => [key, unordered(values)]),
  ],
  groupByKey: [
    (rdd, _, n) => rdd.groupByKey(n).mapValues(unordered),
    (pairs) => [...groups(pairs).values()].map(([key, values]) => [key, unordered(values)]),
  ],
  cogroup: [
    (rdd, other, n) => rdd.cogroup(other, n).mapValues((sides) => sides.map(total)),
    (pairs, other) => {
      const sides = [groups(pairs), groups(other)];
      return [...groups([...pairs, ...other])].map(([name, [key]]) => [
        key,
        sides.map((side) => total(side.get(name)?.[1] ?? [])),
      ]);
    },
  ],
  join: [(rdd, other, n) => rdd.join(other, n), (pairs, other) => joinModel(pairs, other, false, false)],
  leftOuterJoin: [(rdd, other) => other.leftOuterJoin(rdd), (pairs, other) => joinModel(other, pairs, true, false)],
  rightOuterJoin: [(rdd, other) => other.rightOuterJoin(rdd), (pairs, other) => joinModel(other, pairs, false, true)],
  fullOuterJoin: [
    (rdd, other, n) => rdd.fullOuterJoin(other, n),
    (pairs, other) => joinModel(pairs, other, true, true),
  ],
  broadcastJoin: [(rdd, other) => rdd.broadcastJoin(other), (pairs, other) => joinModel(pairs, other, false, false)],
  subtractByKey: [
    (rdd, other) => other.subtractByKey(rdd),
    (pairs, other) => ((keys) => other.filter(([key]) => !keys.has(canonical(key))))(groups(pairs)),
  ],
  subtract: [
    (rdd, other) => rdd.subtract(other),
    (pairs, other) => ((out) => pairs.filter((pair) => !out.has(canonical(pair))))(has(other)),
  ],
  intersection: [(rdd, other) => rdd.union(other).intersection(rdd), (pairs) => unique(pairs)],
  distinct: [(rdd) => rdd.distinct(), unique],
  union: [(rdd, other) => rdd.union(other), (pairs, other) => [...pairs, ...other]],
  sortByKey: [(rdd, _, n) => rdd.sortByKey(n % 2 === 0, n), (pairs) => pairs],
  partitionBy: [(rdd, _, n) => rdd.partitionBy(n), (pairs) => pairs],
  repartition: [(rdd, _, n) => rdd.repartition(n), (pairs) => pairs],
  coalesce: [(rdd, _, n) => rdd.coalesce(n), (pairs) => pairs],
  persist: [(rdd, _, n) => rdd.filter(Boolean).persist(n % 2 ? 'MEMORY_ONLY' : 'MEMORY_AND_DISK'), (pairs) => pairs],
  localCheckpoint: [(rdd) => rdd.localCheckpoint(), (pairs) => pairs],
};

const small = fc.integer({ min: 0, max: 12 });
const anyValue = fc.oneof(
  small,
  fc.constantFrom(null, undefined, NaN, -0, 0.5, true, '1', 1n, 'a fairly long string, repeated', '日本'),
  fc.string({ maxLength: 1 }),
  fc.tuple(small, fc.boolean()),
  small.map((n) => (n % 2 ? { a: n >> 1, b: 'x' } : { b: 'x', a: n >> 1 })),
  small.map((n) => new Date(n)),
);
const anyPairs = (maxLength: number) =>
  fc.oneof(...[anyValue, small].map((key) => fc.array(fc.tuple(key, anyValue), { maxLength, size: 'max' })));
const anyChain = fc.array(fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.integer({ min: 1, max: 4 })), {
  minLength: 1,
  maxLength: 5,
});

onEachMaster(
  'with a budget of a few bytes',
  (sc, master) => {
    test('random chains of operators match a model on plain arrays', async () => {
      const seen = watch(sc());
      await fc.assert(
        fc.asyncProperty(anyPairs(120), anyPairs(25), anyChain, async (first, second, chain) => {
          let [rdd, model] = [sc().parallelize(first, 3) as RDD<Pair>, first as Pair[]];
          const other = sc().parallelize(second, 2);
          for (const [name, n] of chain) [rdd, model] = [STEPS[name][0](rdd, other, n), STEPS[name][1](model, second)];
          const result = await rdd.collect();
          expect(result.map(canonical).sort()).toEqual(model.map(canonical).sort());
          expect(await rdd.count()).toBe(model.length);
        }),
        { seed: Number(process.env.SEED ?? master.length), numRuns: Number(process.env.RUNS ?? 60) },
      );
      expect(seen.of('taskEnd').filter(({ metrics }) => metrics.spillBytes > 0).length).toBeGreaterThan(100);
    }, 600_000);

    test('spilling keeps the order of values, and of a sort through several merges', async () => {
      const pairs = sc()
        .range(0, 3000, 1, 100)
        .map((n) => [n % 7, n]);
      const ascending = (values: number[]) => values.every((value, i) => i === 0 || value > values[i - 1]);
      expect(await pairs.groupByKey(1).values().map(ascending).distinct().collect()).toEqual([true]);
      expect(
        await pairs
          .mapValues((n) => [n])
          .reduceByKey((a, b) => a.concat(b), 1)
          .values()
          .map(ascending)
          .distinct()
          .collect(),
      ).toEqual([true]);
      const expected = (await pairs.collect()).sort((a, b) => b[0] - a[0]);
      expect(await pairs.sortByKey(false, 1).collect()).toEqual(expected);
    });
  },
  { 'spark.memory.fraction': 1e-7, 'spark.shuffle.compress': true },
);

onEachMaster('a map output of several runs', (sc) => {
  test('gives each partition its records in order, and counts as no spill', async () => {
    const seen = watch(sc());
    const count = 3000;
    const shuffled = sc()
      .range(0, count, 1, 2)
      .map((n) => [n, new Float64Array(1500).map((_, i) => Math.sin(n + i))])
      .partitionBy({ numPartitions: 3, getPartition: (n: number) => n % 3 });
    const keys = shuffled.map(([n, numbers]) => (numbers[1499] === Math.sin(n + 1499) ? n : -1));
    expect(await keys.glom().collect()).toEqual([0, 1, 2].map((part) => upTo(count).filter((n) => n % 3 === part)));
    expect(seen.total('shuffleLocalBlocksRead') + seen.total('shuffleRemoteBlocksRead')).toBeGreaterThan(6);
    expect(seen.total('shuffleLocalBytesRead') + seen.total('shuffleRemoteBytesRead')).toBe(
      seen.total('shuffleBytesWritten'),
    );
    expect(seen.total('spillBytes')).toBe(0);
  });
});
