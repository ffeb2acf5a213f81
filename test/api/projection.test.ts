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
  for (const fn of FUNCTIONS) {
    const changed = records();
    const results = await Promise.all(changed.map((record) => fn(record)));
    const all = sc().union<unknown>([rdd.map(fn), pairs.mapValues(fn), rdd.filter(fn), rdd.keyBy(fn)]);
    expect([String(fn), await all.collect()]).toStrictEqual([
      String(fn),
      [
        ...results,
        ...results.map((result, n) => [n, result]),
        ...changed.filter((_, n) => results[n]),
        ...changed.map((record, n) => [results[n], record]),
      ],
    ]);
  }
});
