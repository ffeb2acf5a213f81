import { HashPartitioner, RangePartitioner } from 'firesteel';
import { expect, test } from 'vitest';
import { onEachMaster, sorted, upTo, watch } from '../support/contexts.js';

onEachMaster('operators', (sc) => {
  const pairs = () =>
    sc().parallelize(
      [
        ['a', 1],
        ['b', 2],
        ['a', 3],
        ['c', 4],
      ],
      3,
    );
  const others = () =>
    sc().parallelize(
      [
        ['a', 'x'],
        ['d', 'y'],
        ['a', 'z'],
      ],
      2,
    );

  test('parallelize and range slice as Spark does', async () => {
    expect(await sc().parallelize([1, 2, 3, 4, 5], 3).glom().collect()).toEqual([[1], [2, 3], [4, 5]]);
    expect(
      await sc()
        .parallelize(new Set([1]), 3)
        .glom()
        .collect(),
    ).toEqual([[], [], [1]]);
    expect(await sc().range(3).collect()).toEqual([0, 1, 2]);
    expect(await sc().range(10, 0, -3, 2).glom().collect()).toEqual([
      [10, 7],
      [4, 1],
    ]);
    expect(
      await sc()
        .range(2 ** 53 - 3, 2 ** 53 - 1)
        .collect(),
    ).toEqual([2 ** 53 - 3, 2 ** 53 - 2]);
    expect(await sc().range(5, 0).collect()).toEqual([]);
    expect(() => sc().parallelize([1], 0)).toThrow(/number of partitions must be a whole number from 1/);
    expect(() => sc().range(0, 1, 0)).toThrow(/step other than 0/);
  });

  test('per-record and per-partition transformations', async () => {
    const words = sc()
      .parallelize(['a b', '', 'c'], 2)
      .flatMap((line) => new Set(line.split(' ')))
      .filter(Boolean);
    expect(
      await words
        .keyBy((word) => word.toUpperCase())
        .mapValues((word) => word + word)
        .collect(),
    ).toEqual([
      ['A', 'aa'],
      ['B', 'bb'],
      ['C', 'cc'],
    ]);
    expect(
      await pairs()
        .flatMapValues((n) => upTo(n - 2))
        .collect(),
    ).toEqual([
      ['a', 0],
      ['c', 0],
      ['c', 1],
    ]);
    expect(await pairs().keys().zip(pairs().values()).collect()).toEqual(await pairs().collect());
    const sums = sc()
      .range(0, 6, 1, 2)
      .mapPartitionsWithIndex(function* (index, numbers) {
        let sum = 0;
        for (const n of numbers) sum += n;
        yield `${index}:${sum}`;
      });
    expect(await sums.collect()).toEqual(['0:3', '1:12']);
    await expect(words.flatMap(() => undefined).count()).rejects.toThrow(/iterable returned undefined/);
    await expect(words.groupByKey().count()).rejects.toThrow(/not a \[key, value\] pair/);
  });

  test('an error that mapPartitions catches from its input still fails the task', async () => {
    const swallowing = sc()
      .range(0, 100, 1, 1)
      .map((n) => (n === 50 ? JSON.parse('{') : n))
      .mapPartitions((numbers) => {
        try {
          return [...numbers];
        } catch {
          return [];
        }
      });
    await expect(swallowing.count()).rejects.toThrow(/SyntaxError/);
  });

  test('aggregation by key', async () => {
    const concat = (a: string, b: unknown) => `${a}${b}`;
    expect(
      sorted(
        await pairs()
          .reduceByKey((a, b) => a * 10 + b)
          .collect(),
      ),
    ).toEqual([
      ['a', 13],
      ['b', 2],
      ['c', 4],
    ]);
    expect(sorted(await pairs().groupByKey().collect())).toEqual([
      ['a', [1, 3]],
      ['b', [2]],
      ['c', [4]],
    ]);
    expect(
      await pairs()
        .foldByKey(100, (a, b) => a + b)
        .lookup('a'),
    ).toEqual([204]);
    expect(
      await pairs()
        .combineByKey((n) => `<${n}`, concat, concat)
        .lookup('a'),
    ).toEqual(['<1<3']);
    const sets = pairs()
      .coalesce(1)
      .aggregateByKey(
        new Set<number>(),
        (set, n) => set.add(n),
        (a, b) => new Set([...a, ...b]),
      );
    expect(await sets.collectAsMap()).toEqual(
      new Map([
        ['a', new Set([1, 3])],
        ['b', new Set([2])],
        ['c', new Set([4])],
      ]),
    );
    expect(await pairs().countByKey()).toEqual(
      new Map([
        ['a', 2],
        ['b', 1],
        ['c', 1],
      ]),
    );
    expect(await pairs().reduceByKeyLocally(Math.max)).toEqual(
      new Map([
        ['a', 3],
        ['b', 2],
        ['c', 4],
      ]),
    );
    expect([
      ...(await sc()
        .parallelize([[1], [1]], 2)
        .countByValue()),
    ]).toEqual([[[1], 2]]);
    expect([
      ...(await sc()
        .parallelize(
          [
            [[1], 'x'],
            [[1], 'y'],
          ],
          2,
        )
        .collectAsMap()),
    ]).toEqual([[[1], 'y']]);
    expect(
      sorted(
        await sc()
          .range(5)
          .groupBy((n) => n % 2)
          .collect(),
      ),
    ).toEqual([
      [0, [0, 2, 4]],
      [1, [1, 3]],
    ]);
  });

  test('keys that are equal by value make one group, wherever they were made', async () => {
    const groups = [
      [
        [1, 2],
        [1, 2],
      ],
      [
        { a: 1, b: [2] },
        { b: [2], a: 1 },
      ],
      [null, null],
      [undefined, undefined],
      [NaN, NaN],
      [0, -0],
      [1, 1],
      ['1', '1'],
      [1n, 1n],
      [new Date(1), new Date(1)],
      [Buffer.from([1]), new Uint8Array([1])],
    ];
    const records = [0, 1].flatMap((side) => groups.map((keys, id) => [keys[side], id]));
    const grouped = await sc().parallelize(records, 4).groupByKey(5).values().collect();
    expect(sorted(grouped)).toEqual(groups.map((_, id) => [id, id]));
    expect(
      await sc()
        .parallelize(records, 4)
        .reduceByKey((a) => a, 5)
        .count(),
    ).toBe(groups.length);
    await expect(
      sc()
        .parallelize([[new Map(), 1]])
        .groupByKey()
        .count(),
    ).rejects.toThrow(/cannot be a key/);
  });

  test('joins', async () => {
    const inner = [
      ['a', [1, 'x']],
      ['a', [1, 'z']],
      ['a', [3, 'x']],
      ['a', [3, 'z']],
    ];
    const leftOnly = [
      ['b', [2, undefined]],
      ['c', [4, undefined]],
    ];
    const rightOnly = [['d', [undefined, 'y']]];
    expect(sorted(await pairs().join(others()).collect())).toEqual(inner);
    expect(sorted(await pairs().leftOuterJoin(others()).collect())).toEqual([...inner, ...leftOnly]);
    expect(sorted(await pairs().rightOuterJoin(others(), 5).collect())).toEqual([...inner, ...rightOnly]);
    expect(sorted(await pairs().fullOuterJoin(others()).collect())).toEqual([...inner, ...leftOnly, ...rightOnly]);
    expect(sorted(await pairs().subtractByKey(others()).collect())).toEqual([
      ['b', 2],
      ['c', 4],
    ]);
    expect(await pairs().cogroup(others()).lookup('a')).toEqual([
      [
        [1, 3],
        ['x', 'z'],
      ],
    ]);
    expect(await pairs().groupWith(others(), pairs(), 2).lookup('d')).toEqual([[[], ['y'], []]]);
    expect(await pairs().join(sc().emptyRDD()).collect()).toEqual([]);

    const seen = watch(sc());
    expect(sorted(await pairs().broadcastJoin(others()).collect())).toEqual(inner);
    expect(sorted(await pairs().broadcastLeftOuterJoin(others()).collect())).toEqual([...inner, ...leftOnly]);
    expect(seen.total('shuffleBytesWritten')).toBe(0);
  });

  test('set operations', async () => {
    const [a, b] = [sc().parallelize([1, 1, 2, 3, 3], 2), sc().parallelize([3, 3, 4], 2)];
    expect(await a.union(b).collect()).toEqual([1, 1, 2, 3, 3, 3, 3, 4]);
    expect(await sc().union([b, sc().emptyRDD(), b]).glom().collect()).toEqual([[3], [3, 4], [3], [3, 4]]);
    expect(sorted(await a.distinct().collect())).toEqual([1, 2, 3]);
    expect(await a.intersection(b).collect()).toEqual([3]);
    expect(sorted(await a.subtract(b).collect())).toEqual([1, 1, 2]);
    expect(
      sorted(
        await b
          .cartesian(sc().parallelize(['x', 'y'], 2))
          .distinct()
          .collect(),
      ),
    ).toEqual([
      [3, 'x'],
      [3, 'y'],
      [4, 'x'],
      [4, 'y'],
    ]);
  });

  test('sorting is stable, total and balanced', async () => {
    expect(await pairs().sortByKey(false).collect()).toEqual([
      ['c', 4],
      ['b', 2],
      ['a', 1],
      ['a', 3],
    ]);
    expect(
      await pairs()
        .sortBy(([key, n]) => [key, -n])
        .values()
        .collect(),
    ).toEqual([3, 1, 2, 4]);
    const ordered = [
      undefined,
      null,
      false,
      true,
      -Infinity,
      -1,
      0.5,
      1n,
      2,
      Infinity,
      NaN,
      '',
      'B',
      'a',
      new Date(0),
      [],
      [1],
      [1, 0],
      { a: 1 },
    ];
    expect(
      await sc()
        .parallelize(ordered.toReversed(), 3)
        .sortBy((x) => x)
        .collect(),
    ).toEqual(ordered);
    expect(await pairs().sortByKey().filterByRange('b', 'c').keys().collect()).toEqual(['b', 'c']);
    // Nearly all of the input is in one partition, which has to be sampled again.
    const skewed = sc()
      .range(0, 20_000, 1, 1)
      .union(sc().range(0, 40, 1, 40));
    const sizes = await skewed
      .sortBy((n) => n, true, 4)
      .glom()
      .map((part) => part.length)
      .collect();
    expect(Math.max(...sizes)).toBeLessThan(6500);
    expect(() => pairs().sortBy((a, b) => a - b)).toThrow(/not 'a comparator'/);
  });

  test('partitioners', async () => {
    const byLetter = {
      numPartitions: 2,
      first: 'a',
      getPartition(key: string) {
        return key === this.first ? 0 : 1;
      },
    };
    expect(await pairs().partitionBy(byLetter).values().glom().collect()).toEqual([
      [1, 3],
      [2, 4],
    ]);
    expect(await pairs().repartitionAndSortWithinPartitions(byLetter, false).values().glom().collect()).toEqual([
      [1, 3],
      [4, 2],
    ]);
    expect(await pairs().partitionBy(new RangePartitioner(2, pairs())).keys().glom().collect()).toEqual([
      ['a', 'a'],
      ['b', 'c'],
    ]);
    const hash = new HashPartitioner(7);
    const places = await pairs()
      .partitionBy(hash)
      .mapPartitionsWithIndex((index, part) => [...part].map(([key]) => [key, index]))
      .collect();
    expect(places).toEqual(places.map(([key]) => [key, hash.getPartition(key)]));
    expect(hash.getPartition(null)).toBe(0);
    await expect(
      pairs()
        .partitionBy({ numPartitions: 2, getPartition: () => 2 })
        .count(),
    ).rejects.toThrow(/gave 2 for the key.*from 0 to 1/);
  });

  test("partitioners are kept and chosen by Spark's rules", () => {
    const placed = pairs().partitionBy(4);
    const keeping = [
      placed.filter(Boolean),
      placed.mapValues(String),
      placed.flatMapValues(() => []),
      placed.sample(false, 1),
      placed.distinct(),
      placed.union(placed),
      placed.mapPartitions((x) => x, true),
      placed.subtractByKey(others()),
      placed.join(others()),
    ];
    const dropping = [
      placed.map((x) => x),
      placed.keys(),
      placed.coalesce(4),
      placed.repartition(4),
      placed.union(pairs()),
      placed.mapPartitions((x) => x),
      placed.sortBy(String),
      placed.distinct(3),
    ];
    expect(keeping.map((rdd) => rdd.partitioner)).toEqual(keeping.map(() => new HashPartitioner(4)));
    expect(dropping.map((rdd) => rdd.partitioner)).toEqual(dropping.map(() => undefined));
    expect(placed.union(placed).getNumPartitions()).toBe(4);
    expect(placed.join(others().repartition(39)).getNumPartitions()).toBe(4);
    expect(placed.join(others().repartition(40)).getNumPartitions()).toBe(40);
  });

  test('coalesce, repartition and the zips', async () => {
    const numbers = sc().range(0, 5, 1, 5);
    expect(await numbers.coalesce(2).glom().collect()).toEqual([
      [0, 1],
      [2, 3, 4],
    ]);
    expect(numbers.coalesce(9).getNumPartitions()).toBe(5);
    expect(
      await sc()
        .range(0, 90, 1, 1)
        .repartition(9)
        .glom()
        .map((part) => part.length)
        .distinct()
        .collect(),
    ).toEqual([10]);
    const letters = sc().parallelize([...'abcde'], 2);
    expect(await letters.zipWithIndex().values().collect()).toEqual([0, 1, 2, 3, 4]);
    expect(await letters.zipWithUniqueId().values().collect()).toEqual([0, 2, 1, 3, 5]);
    expect(await letters.zipPartitions(sc().range(0, 2, 1, 2), (a, b) => [[...a, ...b].join('')]).collect()).toEqual([
      'ab0',
      'cde1',
    ]);
    expect(() => letters.zip(numbers)).toThrow(/equal numbers of partitions.*2 and 5/);
    await expect(letters.zip(sc().range(0, 6, 1, 2)).count()).rejects.toThrow(/equally many records/);
  });

  test('folding actions use the zero once for each partition and once more, in order', async () => {
    const letters = sc().parallelize([...'abcdefghijklmnop'], 16);
    const concat = (a: string, b: string) => a + b;
    expect(await letters.reduce(concat)).toBe('abcdefghijklmnop');
    expect(await letters.treeReduce(concat, 3)).toBe('abcdefghijklmnop');
    expect(await letters.coalesce(2).fold('.', concat)).toBe('..abcdefgh.ijklmnop');
    const push = (all: string[], letter: string) => (all.push(letter), all);
    expect(await letters.aggregate([], push, (a, b) => a.concat(b))).toEqual([...'abcdefghijklmnop']);
    expect(
      await letters.treeAggregate(
        1,
        (n) => n + 1,
        (a, b) => a + b,
      ),
    ).toBe(33);
  });

  test('taking', async () => {
    const numbers = sc().range(0, 100, 1, 20);
    const seen = watch(sc());
    expect(await numbers.take(3)).toEqual([0, 1, 2]);
    expect(seen.of('taskEnd')).toHaveLength(1);
    expect(await numbers.filter((n) => n > 90).take(2)).toEqual([91, 92]);
    expect(seen.of('stageStart').map(({ numTasks }) => numTasks)).toEqual([1, 1, 4, 15]);
    expect(
      await sc()
        .range(0, 2 ** 50, 1, 1)
        .map((n) => n + 1)
        .first(),
    ).toBe(1);
    expect(await numbers.top(2)).toEqual([99, 98]);
    expect(await numbers.takeOrdered(2, (n) => -(n % 50))).toEqual([49, 99]);
    expect(await numbers.takeOrdered(2, (a, b) => b - a)).toEqual([99, 98]);
    expect([await numbers.min(), await numbers.max(), await numbers.max(String)]).toEqual([0, 99, 99]);
    expect(await sc().runJob(numbers, (part) => [...part][0], [3, 1])).toEqual([15, 5]);
    const iterated: number[] = [];
    for await (const n of numbers) if (iterated.push(n) === 7) break;
    expect(iterated).toEqual(upTo(7));
  });

  test('empty RDDs', async () => {
    for (const empty of [sc().emptyRDD<number>(), sc().parallelize<number>([], 3)]) {
      for (const action of [
        () => empty.reduce(Math.max),
        () => empty.treeReduce(Math.max),
        () => empty.first(),
        () => empty.min(),
        () => empty.histogram(2),
      ]) {
        await expect(action()).rejects.toThrow(/empty/);
      }
      expect(
        await Promise.all([
          empty.take(1),
          empty.top(1),
          empty.takeSample(true, 3),
          empty.sortBy(Number).collect(),
          empty.distinct().collect(),
        ]),
      ).toEqual([[], [], [], [], []]);
      expect(
        await Promise.all([empty.sum(), empty.mean(), empty.variance(), empty.isEmpty(), empty.countApproxDistinct()]),
      ).toEqual([0, 0, NaN, true, 0]);
    }
  });

  test('statistics', async () => {
    const numbers = sc().parallelize([2, 4, 4, 4, 5, 5, 7, 9], 3);
    expect(await numbers.stats()).toMatchObject({
      count: 8,
      sum: 40,
      mean: 5,
      min: 2,
      max: 9,
      stdev: expect.closeTo(2, 12),
      sampleVariance: expect.closeTo(32 / 7, 12),
    });
    expect(await numbers.map((n) => n + 1e9).variance()).toBeCloseTo(4, 5);
    expect(await numbers.histogram(2)).toEqual([
      [2, 5.5, 9],
      [6, 2],
    ]);
    expect(await numbers.union(sc().parallelize([NaN])).histogram([4, 5, 7])).toEqual([
      [4, 5, 7],
      [3, 3],
    ]);
    expect(await sc().parallelize([3, 3]).histogram(4)).toEqual([[3, 3], [2]]);
    await expect(sc().parallelize([1, Infinity]).histogram(2)).rejects.toThrow(/infinity/);
    await expect(sc().parallelize(['1']).sum()).rejects.toThrow(/RDD of numbers/);
  });

  test.for([10, 3000, 300_000])('countApproxDistinct of %i is within four deviations', async (count) => {
    const estimate = await sc()
      .range(2 * count)
      .map((n) => `key ${n % count}`)
      .countApproxDistinct(0.01);
    expect(Math.abs(estimate / count - 1)).toBeLessThan(0.04);
    expect(await pairs().countApproxDistinctByKey().lookup('a')).toEqual([2]);
  });

  test('sampling is seeded and fair', async () => {
    const numbers = sc().range(0, 20_000, 1, 4);
    const sample = await numbers.sample(false, 0.1, 7).collect();
    expect(await numbers.sample(false, 0.1, 7).collect()).toEqual(sample);
    expect(await numbers.sample(false, 0.1, 8).collect()).not.toEqual(sample);
    expect(Math.abs(sample.length - 2000)).toBeLessThan(200);
    expect(Math.abs((await numbers.sample(true, 2.5, 7).count()) - 50_000)).toBeLessThan(1000);

    const splits = await Promise.all(
      numbers
        .repartition(3)
        .randomSplit([3, 1], 7)
        .map((split) => split.collect()),
    );
    expect(splits.flat().sort((a, b) => a - b)).toEqual(upTo(20_000));
    expect(Math.abs(splits[1].length - 5000)).toBeLessThan(300);

    const taken = await numbers.takeSample(false, 1000, 7);
    expect(new Set(taken).size).toBe(1000);
    expect(Math.abs(taken.reduce((a, b) => a + b) / 1000 - 10_000)).toBeLessThan(800);
    expect(await numbers.takeSample(false, 1000, 7)).toEqual(taken);
    expect(sorted(await sc().range(3).takeSample(false, 9))).toEqual([0, 1, 2]);
    expect(await sc().range(1).takeSample(true, 3)).toEqual([0, 0, 0]);

    const keyed = numbers.keyBy((n) => n % 2);
    expect([...(await keyed.sampleByKey(false, { 0: 0, 1: 1 }).countByKey())]).toEqual([[1, 10_000]]);
    expect(
      await keyed
        .sampleByKeyExact(
          false,
          new Map([
            [0, 0.25],
            [1, 0.5],
          ]),
        )
        .distinct()
        .countByKey(),
    ).toEqual(
      new Map([
        [0, 2500],
        [1, 5000],
      ]),
    );
    await expect(keyed.sampleByKey(false, { 0: 1 }).count()).rejects.toThrow(/No fraction .* key 1/);
  });

  test('pipe', async () => {
    expect(await sc().parallelize(['a b', 'é'], 2).pipe('sed "s/ /_ _/"').collect()).toEqual(['a_ _b', 'é']);
    expect(await sc().range(0, 300_000, 1, 1).pipe('cat').map(Number).sum()).toBe((300_000 * 299_999) / 2);
    expect(await sc().range(0, 300_000, 1, 1).pipe(['head', '-n', '1']).collect()).toEqual(['0']);
    expect(await sc().range(0, 1, 1, 1).pipe('echo $HOME; id').collect()).toEqual(['$HOME; id']);
    expect(await sc().range(0, 1, 1, 1).pipe(['sh', '-c', 'echo $WORD'], { WORD: 'set' }).collect()).toEqual(['set']);
    await expect(sc().range(1).pipe(['sh', '-c', 'echo broken >&2; exit 3']).count()).rejects.toThrow(
      /status 3. broken/,
    );
    await expect(sc().range(1).pipe('no-such-program').count()).rejects.toThrow(/Cannot run no-such-program/);
  });

  test('mapAsync keeps the order and the bound', async () => {
    const calls = { now: 0, most: 0 };
    const results = await sc()
      .range(0, 60, 1, 1)
      .mapAsync(async (n) => {
        calls.most = Math.max(calls.most, ++calls.now);
        await new Promise((resolve) => setTimeout(resolve, (n * 7) % 5));
        calls.now--;
        return [n, calls.most];
      }, 5)
      .collect();
    expect(results.map(([n]) => n)).toEqual(upTo(60));
    expect(Math.max(...results.map(([, most]) => most))).toBe(5);
    await expect(
      sc()
        .range(9)
        .mapAsync((n) => (n === 4 ? Promise.reject(new Error('refused')) : n))
        .count(),
    ).rejects.toThrow(/refused/);
  });

  test('broadcasts and accumulators', async () => {
    const names = sc().broadcast(new Map([[1, { name: 'one' }]]));
    const count = sc().accumulator(100);
    const odd = sc().collectionAccumulator<number>();
    const longest = sc().accumulator('', { merge: (a, b) => (b.length > a.length ? b : a) });
    await sc()
      .range(0, 4, 1, 3)
      .foreach((n) => (count.add(1), n % 2 && odd.add(n), longest.add(names.value.get(n)?.name ?? '-')));
    await sc()
      .range(0, 4, 1, 3)
      .foreachPartition(() => count.add(10));
    expect([count.value, sorted(odd.value), longest.value]).toEqual([134, [1, 3], 'one']);
    await expect(
      sc()
        .range(1)
        .map(() => count.value)
        .collect(),
    ).rejects.toThrow(/only add to an accumulator/);

    const usesNames = sc()
      .range(1)
      .map(() => names.value.size);
    names.unpersist();
    expect(await usesNames.collect()).toEqual([1]);
    names.destroy();
    await expect(usesNames.collect()).rejects.toThrow(/after destroy/);
    expect(() =>
      sc()
        .range(1)
        .map(() => names.value),
    ).toThrow(/after destroy/);
  });

  test('a sort or zipWithIndex does not count accumulators in its first look at the data', async () => {
    const count = sc().longAccumulator();
    await sc()
      .range(0, 10, 1, 2)
      .map((n) => (count.add(1), n))
      .zipWithIndex()
      .sortByKey()
      .collect();
    expect(count.value).toBe(10);
  });

  test('toDebugString shows the stages and the lines', () => {
    const lineage = pairs()
      .reduceByKey(Math.max, 2)
      .cache()
      .setName('best')
      .toDebugString()
      .replace(/\[\d+\]|:\d+/g, '');
    expect(lineage.replaceAll(' at test/api/operators.test.ts', '').split('\n')).toEqual([
      '(2) best reduceByKey [MEMORY_ONLY]',
      ' |  reduceByKey [shuffle]',
      ' +-(3) reduceByKey',
      '    |  parallelize',
    ]);
  });

  test('chains of 10,000 maps and of 2,000 unions and mapPartitions run', async () => {
    let chain = sc().range(0, 4, 1, 2);
    for (let i = 0; i < 10_000; i++) chain = chain.map((n) => n + 1);
    expect(await chain.collect()).toEqual([10_000, 10_001, 10_002, 10_003]);
    expect(chain.toDebugString().split('\n')).toHaveLength(10_001);
    let nested = sc().range(0, 1, 1, 1);
    for (let i = 0; i < 2000; i++) nested = nested.union(sc().emptyRDD()).mapPartitions((numbers) => numbers);
    expect(await nested.collect()).toEqual([0]);
  });

  test('100 MB gets through as a record, a result, a broadcast and a captured array', async () => {
    const SIZE = 100 * 2 ** 20;
    const floats = new Float64Array(SIZE / 8).map((_, i) => i);
    const last = floats.length - 1;
    const both = sc().range(0, 2, 1, 2);
    expect(await both.map((i) => floats[last - i]).collect()).toEqual([last, last - 1]);
    const shared = sc().broadcast(floats);
    expect(await both.map((i) => shared.value[last - i]).collect()).toEqual([last, last - 1]);
    shared.destroy();
    const [text] = await sc()
      .parallelize(['x'.repeat(SIZE)], 1)
      .map((record) => `${record}!`)
      .repartition(2)
      .collect();
    expect([text.length, text.at(-1)]).toEqual([SIZE + 1, '!']);
  });
});
