/** No answer depends on how records are batched, or on what a zero value is made of. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cloneSimple, cloneValue, survey } from '../../packages/core/values/clone.js';
import { sharedContext, upTo, warnings } from '../support/contexts.js';

const sc = sharedContext({ master: 'local[2]' });
const numbers = (count) => sc().range(0, count, 1, 1);

test('a generator does not run ahead of what reads it', async () => {
  const told = warnings();
  function* linked(records) {
    const link = { isOpen: true };
    try {
      for (const _ of records) yield link;
    } finally {
      link.isOpen = false;
    }
  }
  const sources = [
    numbers(100).mapPartitions(linked),
    numbers(100).mapPartitions(async function* (records) {
      yield* linked(records);
    }),
    numbers(10).flatMap(() => linked(upTo(10))),
  ];
  const readers = [
    (links) => links.map((link) => link.isOpen),
    (links) => links.sample(false, 1).map((link) => link.isOpen),
    (links) => links.zipWithIndex().map(([link]) => link.isOpen),
    (links) => links.union(sc().emptyRDD()).map((link) => link.isOpen),
    (links) => links.mapAsync(async (link) => (await null, link.isOpen), 1),
  ];
  const allOpen = Array(100).fill(true);
  for (const source of sources)
    for (const read of readers) expect(await read(source).collect(), String(read)).toEqual(allOpen);
  const chained = sources[0].mapPartitions((links) => Array.from(links, (link) => link.isOpen));
  expect(await chained.collect()).toEqual(allOpen);
  expect((await sources[0].collect()).map((link) => link.isOpen)).toEqual(allOpen);
  expect(told).toEqual([]);
});

test('take asks a generator for no more than it needs, and closes every iterator', async () => {
  const [made, closed] = [sc().longAccumulator(), sc().longAccumulator()];
  const endless = () => ({
    [Symbol.iterator]: () => ({ next: () => (made.add(1), { value: 1 }), return: () => (closed.add(1), {}) }),
  });
  expect(
    await numbers(1)
      .mapPartitions(async () => endless())
      .flatMap(endless)
      .take(3),
  ).toEqual([1, 1, 1]);
  expect([made.value, closed.value]).toEqual([4, 2]);
});

test.each([5, 600])('an object or a buffer that is filled again gives each of %i records as it was', async (count) => {
  const told = warnings();
  const reused = numbers(count).mapPartitions(function* (records) {
    const [row, buffer] = [{ tags: [] }, new Int32Array(4)];
    for (const n of records) {
      row.n = row.tags[0] = buffer[0] = n;
      yield [n % 2, { row, view: buffer.subarray(0, 1) }];
    }
  });
  const expected = upTo(count).map((n) => [n % 2, { row: { n, tags: [n] }, view: Int32Array.of(n) }]);
  const byKey = expected.toSorted(([a], [b]) => a - b);
  expect(await reused.collect()).toEqual(expected);
  expect(await reused.take(4)).toEqual(expected.slice(0, 4));
  expect(await reused.glom().first()).toEqual(expected);
  expect(await reused.repartition(1).collect()).toEqual(expected);
  expect(await reused.sortByKey().collect()).toEqual(byKey);
  expect(
    await reused
      .reduceByKey((first) => first)
      .sortByKey()
      .collect(),
  ).toEqual(expected.slice(0, 2));
  expect(await reused.cache().collect()).toEqual(expected);
  expect(told).toEqual([]);
});

test('reuse in a map differs from an array, and reuse that begins late cannot be undone, so both warn', async () => {
  const told = warnings();
  const shared = { n: 0 };
  expect(
    await numbers(100)
      .map((n) => [n, shared])
      .count(),
  ).toBe(100);
  expect(
    (
      await numbers(100)
        .map((n) => [n, shared])
        .collect()
    )[99],
  ).toEqual([99, shared]);
  expect(told).toEqual([]);
  const filled = await numbers(100)
    .map((n) => Object.assign(shared, { n }))
    .collect();
  expect(filled).toEqual(upTo(100).map((n) => ({ n })));
  await numbers(100)
    .map((n) => Object.assign(shared, { n: Math.max(n, 50) }))
    .collect();
  expect(told.filter((line) => line.includes('earlier record'))).toEqual([
    expect.stringMatching(/aliasing.test.ts:\d+ .* keeps each as it was/),
    expect.stringMatching(/aliasing.test.ts:\d+ .* Some records show the change/),
  ]);
});

test('a zero value keeps its getters, shared parts and #private fields, over several partitions', async () => {
  const pairs = sc().parallelize(
    upTo(12).map((n) => ['k', n]),
    6,
  );
  const mean = {
    sum: 0,
    n: 0,
    get mean() {
      return this.sum / this.n;
    },
  };
  const add = (total, n) => ((total.sum += n), total.n++, total);
  const merge = (a, b) => ((a.sum += b.sum), (a.n += b.n), a);
  expect(
    await pairs
      .aggregateByKey(mean, add, merge)
      .map(([, total]) => total.mean)
      .collect(),
  ).toEqual([5.5]);
  expect((await pairs.values().treeAggregate(mean, add, merge, 3)).mean).toBe(5.5);

  const root = { sum: 0, n: 0 };
  const shared = pairs.aggregateByKey(
    { root, cursor: root },
    (total, n) => (add(total.cursor, n), total),
    (a, b) => (merge(a.cursor, b.root), a),
  );
  expect(await shared.map(([, total]) => total.root.sum).collect()).toEqual([66]);

  class Bag {
    #items = [];
    add(...items) {
      return (this.#items.push(...items), this);
    }
    get items() {
      return this.#items;
    }
  }
  const bags = pairs
    .values()
    .keyBy((n) => n % 2)
    .aggregateByKey(
      new Bag(),
      (bag, n) => bag.add(n),
      (a, b) => a.add(...b.items),
    );
  expect(await bags.mapValues((bag) => bag.items).lookup(1)).toEqual([[1, 3, 5, 7, 9, 11]]);
});

test('a copy is equal to its original and shares nothing with it', () => {
  const objectsIn = (value, found = new Set()) => {
    if (typeof value !== 'object' || value === null || found.has(value)) return found;
    found.add(value);
    const parts = value instanceof Map || value instanceof Set ? [...value].flat() : Object.values(value);
    for (const part of [...parts, ArrayBuffer.isView(value) ? value.buffer : null]) objectsIn(part, found);
    return found;
  };
  const options = { withMap: true, withSet: true, withDate: true, withTypedArray: true, withBoxedValues: true };
  fc.assert(
    fc.property(fc.anything({ ...options, withSparseArray: true, withNullPrototype: true }), (value) => {
      for (const copy of [cloneValue(value), ...(survey(value).isSimple ? [cloneSimple(value)] : [])]) {
        expect(copy).toStrictEqual(value);
        expect([...objectsIn(copy)].filter((part) => objectsIn(value).has(part))).toEqual([]);
      }
    }),
    { seed: 1, numRuns: 100 },
  );

  const buffer = new ArrayBuffer(8);
  const zero = {
    views: [new DataView(buffer, 4), new Uint8Array(buffer)],
    error: new RangeError('none yet'),
    url: new URL('file:///a?b=1'),
    list: Object.assign([1], { total: 1 }),
    pattern: Object.assign(/a/g, { lastIndex: 1 }),
    collator: new Intl.Collator(),
    chain: upTo(20_000).reduce((next) => ({ next }), null),
  };
  Object.defineProperty(zero, 'self', { value: zero });
  const copy = cloneValue(zero);
  expect({ ...copy, chain: 0 }).toStrictEqual({ ...zero, chain: 0 });
  copy.views[0].setUint8(0, 7);
  expect([copy.views[1][4], zero.views[1][4], copy.pattern.lastIndex]).toEqual([7, 0, 1]);
  expect([copy.self === copy, copy.url === zero.url, copy.collator === zero.collator]).toEqual([true, false, true]);
  expect(copy.error.stack).toBe(zero.error.stack);
});
