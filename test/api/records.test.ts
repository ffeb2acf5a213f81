/** Records of every shape through the operators that move them, with room and with none, against plain JavaScript. */
import fc from 'fast-check';
import type { RDD } from 'firesteel';
import { describe, expect, test } from 'vitest';
import { sharedContext, upTo, watch } from '../support/contexts.js';
import { Account, anyTrees, described } from '../support/trees.js';

type Pair = [unknown, unknown];

/** Each gives keys whose order is that of n. */
const KEYS: ((n: number) => unknown)[] = [
  (n) => n,
  (n) => `key ${n}`,
  (n) => `日本 ${n}`,
  (n) => 2n ** 63n - 3n + BigInt(n),
  (n) => new Date(n),
  (n) => Buffer.from([n >> 1, n]),
  (n) => ({ a: n >> 1, b: `${n}` }),
  (n) => new Account(n >> 1, new Date(n)),
  (n) => upTo(n),
  (n) => [undefined, null, true, 2.5, 'text', new Date(0), [1], { a: 1 }][n],
];

describe.each([
  ['with room', {}],
  ['with a budget of a few bytes', { 'spark.memory.fraction': 1e-7 }],
])('%s', (_, conf) => {
  const sc = sharedContext({ master: 'local[2]', conf });

  test('random trees come through shuffle, sort, group, join and cache as they went in', async () => {
    const seen = watch(sc());
    await fc.assert(
      fc.asyncProperty(anyTrees, fc.constantFrom(...KEYS), fc.boolean(), async (values, keyOf, ascending) => {
        const rankOf = (at: number) => (at * 5) % 8;
        const pairs = values.map((value, at): Pair => [keyOf(rankOf(at)), value]);
        // Through a function, so that the batches are cut anew on the executor.
        const rdd = sc()
          .parallelize(pairs, 2)
          .map((pair) => pair)
          .cache();
        const byRank = upTo(8).map((rank) => pairs.filter((_, at) => rankOf(at) === rank));
        const groups = byRank
          .filter((group) => group.length > 0)
          .map((all) => [all[0][0], all.map(([, value]) => value)]);
        const inOrder = async (result: RDD<unknown>, expected: unknown[]) =>
          expect((await result.collect()).map(described)).toEqual(expected.map(described));
        const inAnyOrder = async (result: RDD<unknown>, expected: unknown[]) =>
          expect((await result.collect()).map(described).sort()).toEqual(expected.map(described).sort());
        const few = pairs.slice(0, 11);
        await inOrder(rdd, pairs);
        await inOrder(rdd.sortByKey(ascending, 3), (ascending ? byRank : byRank.toReversed()).flat(1));
        await inAnyOrder(rdd.values().repartition(3), values);
        await inAnyOrder(rdd.groupByKey(2), groups);
        await inAnyOrder(
          rdd.mapValues((value) => [value]).reduceByKey((a, b) => a.concat(b), 2),
          groups,
        );
        await inAnyOrder(
          sc().parallelize(few, 1).join(rdd, 2),
          few.flatMap(([key, left], at) => byRank[rankOf(at)].map(([, right]) => [key, [left, right]])),
        );
        await rdd.unpersist();
      }),
      { seed: Number(process.env.SEED ?? 17), numRuns: Number(process.env.RUNS ?? 12), endOnFailure: true },
    );
    expect(seen.total('spillBytes') > 0).toBe('spark.memory.fraction' in conf);
  }, 600_000);

  test.each('spark.memory.fraction' in conf ? [3, 500] : [3, 9000])(
    'each pair of a join has objects of its own, with %i records on the right',
    async (count) => {
      const record = (n: number) => ({
        n,
        list: [n],
        bytes: new Uint8Array(n === 0 ? 9000 : 1),
        pattern: /flat or not/,
      });
      const keyed = (keys: number[]) =>
        sc()
          .parallelize(keys, 1)
          .map((key) => [{ key, parts: [key] }, record(key)] as Pair);
      // Key 0 is on both sides several times, and keys 1 and -1 are twice on one side alone.
      const [left, right] = [keyed([0, 0, 0, -1, -1, 2]), keyed([0, 1, ...upTo(count)])];
      const results = {
        join: [left.join(right, 1), 7],
        leftOuterJoin: [left.leftOuterJoin(right, 1), 9],
        rightOuterJoin: [left.rightOuterJoin(right, 1), count + 6],
        fullOuterJoin: [left.fullOuterJoin(right, 1), count + 8],
        broadcastJoin: [left.broadcastJoin(right), 7],
        broadcastLeftOuterJoin: [left.broadcastLeftOuterJoin(right), 9],
        cogroup: [left.cogroup(right, 1), count + 1],
        cartesian: [keyed([0, 1]).cartesian(right), 2 * (count + 2)],
      } as Record<string, [RDD<unknown>, number]>;
      for (const [name, [rdd, size]] of Object.entries(results)) {
        // Marking each object also shows one that a later pair, or a later task, is given again.
        const reused = rdd.map((pair) => {
          const mark = (part: unknown): number => {
            if (typeof part !== 'object' || part === null) return 0;
            if ('isMarked' in part) return 1;
            const inner = ArrayBuffer.isView(part) ? [] : Object.values(part);
            Object.assign(part, { isMarked: true });
            return inner.reduce<number>((total, each) => total + mark(each), 0);
          };
          return mark(pair);
        });
        const { count: pairs, sum } = await reused.union(reused).stats();
        expect([name, pairs, sum]).toEqual([name, 2 * size, 0]);
      }
    },
  );
});

const sc = sharedContext({ master: 'local[2]' });

test('records that cannot be stored still pair up where nothing is shuffled, each with objects of its own', async () => {
  const counters = sc()
    .range(0, 2, 1, 1)
    .map((n) => ({ calls: [] as number[], add: (m: number) => n + m }));
  const results = counters
    .cartesian(counters)
    .map(([a, b]) => a.add(b.add(0)) + 10 * (a.calls.push(1) + b.calls.push(1)));
  expect(await results.collect()).toEqual([20, 21, 21, 22]);
});

describe('a sort of many records', () => {
  const count = 200_000;
  const sizes = (rdd: RDD<unknown>) => rdd.mapPartitions((part) => [[...part].length]).collect();

  test('samples them without running its function on all, and is balanced though they come in order', async () => {
    const numbers = sc().range(0, count, 1, 1);
    // In the sample's task, an accumulator would not count.
    const counter = { calls: 0 };
    const probed = numbers.map((n) => [[n, ++counter.calls], null] as Pair).sortByKey(true, 4);
    for (const size of await sizes(probed)) expect(Math.abs(size / (count / 4) - 1)).toBeLessThan(0.25);
    const [n, callsBefore] = (probed.partitioner as never as { bounds: { keys: number[][] } }).bounds.keys[2];
    expect(callsBefore).toBeLessThan(n / 4);
  });

  test('samples them all if few pass a filter, or if a function fails on a gap', async () => {
    const numbers = sc().range(0, count, 1, 1);
    const rare = numbers.filter((n) => n > count / 2 && n % 1000 === 0).sortBy((n) => n, true, 3);
    expect(await sizes(rare)).toEqual([33, 33, 33]);
    const state = { next: 0 };
    const checked = numbers.sortBy(
      (n) => {
        if (n !== state.next++) throw new Error('A record is missing.');
        return n;
      },
      true,
      2,
    );
    expect(await checked.count()).toBe(count);
  });
});

describe('an aggregation of many keys', () => {
  test('folds the values of each in order, from one zero in each partition', async () => {
    const [keys, each] = [14_000, 3];
    const lists = sc()
      .range(0, 2 * each * keys, 1, 2)
      .map((n) => [`key ${(n * 11) % keys}`, Math.floor(n / keys)])
      .aggregateByKey(
        ['zero'] as unknown[],
        (list, value) => (list.push(value), list),
        (a, b) => [...a, 'merged', ...b],
      );
    const expected = ['zero', ...upTo(each), 'merged', 'zero', ...upTo(each).map((n) => each + n)].join();
    expect(await lists.map(([, list]) => list.join()).countByValue()).toEqual(new Map([[expected, keys]]));
  });

  test('goes on with combiners once the values that wait outweigh them', async () => {
    const [keys, each] = [12_000, 40];
    const latest = sc()
      .range(0, each * keys, 1, 1)
      .map((n) => [n % keys, Math.floor(n / keys)])
      .combineByKey(
        (turn) => ({ last: [turn] }),
        (combiner, turn) => ({ last: [turn === combiner.last[0] + 1 ? turn : NaN] }),
        (a) => a,
      );
    expect(await latest.map(([, { last }]) => last[0]).countByValue()).toEqual(new Map([[each - 1, keys]]));
  });

  test('keeps the order of values when combining before the shuffle has given up', async () => {
    const keys = 2 ** 20 + 10_000;
    const seen = watch(sc());
    const pairs = sc()
      .range(0, keys + 20, 1, 1)
      .map((n) => (n < keys ? [n, 1] : [n % 2, n - keys]));
    const results = await pairs
      .reduceByKey((_, last) => last, 2)
      .filter(([key]) => key < 2)
      .collectAsMap();
    expect([results.get(0), results.get(1)]).toEqual([18, 19]);
    expect(seen.total('shuffleRecordsWritten')).toBeGreaterThanOrEqual(keys + 20);
  });
});
