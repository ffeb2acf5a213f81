/** A function gets only the parts of flat records that its text reads, and must not be able to tell. */
import { expect, test } from 'vitest';
import { sharedContext, upTo } from '../support/contexts.js';
import { Account } from '../support/trees.js';

const sc = sharedContext({ master: 'local[1]' });

class Span {
  constructor(
    public from: number,
    public to: number,
  ) {}

  get length() {
    return this.to - this.from;
  }

  *[Symbol.iterator]() {
    yield* [this.from, this.to];
  }
}

const records = () =>
  upTo(40).map((n) => ({
    n,
    geo: n % 5 === 0 ? null : { city: `city ${n % 3}`, lat: n / 2 },
    ...(n % 3 === 0 && { ref: 'set' }),
    tags: upTo(n % 4).reverse(),
    pair: [n, { deep: n % 2 }],
    bytes: Buffer.alloc(100, n),
    floats: new Float32Array([n, 0.5]),
    at: new Date(n),
    span: new Span(n, 2 * n),
    account: new Account(n % 2, 'today'),
  }));

const FUNCTIONS = [
  (r) => r.n % 2,
  (r) => r.ref,
  (r) => r.geo?.city,
  (r) => r['geo']?.['lat'],
  (r) => r.pair[1].deep,
  (r) => r.pair.at(-1).deep + r.pair.length,
  (r) => r.tags.length,
  (r) => r.bytes[99] + r.bytes.readUInt16BE(0) + r.floats[1],
  (r) => r.bytes.buffer.byteLength + r.floats.byteOffset,
  (r) => r.bytes.subarray(1).byteOffset,
  (r) => r.span.length,
  (r) => r.account.owner,
  (r) => Object.keys(r).length,
  (r) => ({ r }).r.n,
  (r) => [r.n].map((r) => r + 1)[0],
  // eslint-disable-next-line no-prototype-builtins
  (r) => r.hasOwnProperty('ref'),
  (r) => r[r.n % 2 ? 'n' : 'ref'],
  ({ n, ref = n }) => ref,
  ({ n, ...rest }) => n + Object.keys(rest).length,
  ({ pair: [, { deep }] }) => deep,
  ({ pair: [, ...rest] }) => rest[0].deep,
  ({ span: [from] }) => from % 2,
  ({ tags: [first] }) => first,
  async (r) => r.n % 2,
  function (r) {
    // eslint-disable-next-line prefer-rest-params
    return r.n + arguments[0].tags.length;
  },
  // These change the record, which `filter` and `keyBy` then hand on.
  (r) => r.tags.sort()[0],
  (r) => r.at.setTime(r.n % 2),
  (r) => (r.n = r.n % 2),
  (r) => r.pair[1].deep++,
  (r) => delete r.ref,
  (r) => Object.assign(r.account, { opened: 'never' }).owner,
];

test('map, mapValues, filter and keyBy give what they would of whole records', async () => {
  const rdd = sc().parallelize(records(), 1);
  const pairs = sc().parallelize(
    records().map((record) => [record.n, record]),
    1,
  );
  const sorted = pairs.sortByKey(true, 1);
  for (const fn of FUNCTIONS) {
    const changed = records();
    const results = await Promise.all(changed.map((record) => fn(record)));
    const all = sc().union<unknown>([
      rdd.map(fn),
      sorted.values().map(fn),
      sorted.mapValues(fn),
      pairs.mapValues(fn),
      rdd.filter(fn),
      rdd.keyBy(fn),
    ]);
    expect([String(fn), await all.collect()]).toStrictEqual([
      String(fn),
      [
        ...results,
        ...results,
        ...results.map((result, n) => [n, result]),
        ...results.map((result, n) => [n, result]),
        ...changed.filter((_, n) => results[n]),
        ...changed.map((record, n) => [results[n], record]),
      ],
    ]);
  }
});

test('a function that reads parts of a join gets them from the right sides', async () => {
  const keyed = (from: number) =>
    sc()
      .parallelize(records().slice(from, from + 3), 1)
      .keyBy((record) => record.n);
  const joined = keyed(1).fullOuterJoin(keyed(3));
  expect(await joined.map(([, [left, right]]) => [left?.geo.lat, right?.tags, right?.ref]).collect()).toEqual([
    [0.5, undefined, undefined],
    [1, undefined, undefined],
    [1.5, [2, 1, 0], 'set'],
    [undefined, [], undefined],
    [undefined, [0], undefined],
  ]);
  expect(await joined.map((pair) => pair[1].findLast(Boolean).n).collect()).toEqual([1, 2, 3, 4, 5]);
  expect(
    await keyed(1)
      .subtractByKey(keyed(2))
      .map(([, { geo }]) => geo.lat)
      .collect(),
  ).toEqual([0.5]);
  await expect(
    sc()
      .parallelize([{ n: 1 }])
      .mapValues((value) => value.other)
      .count(),
  ).rejects.toThrow('{ n: 1 }');
});
