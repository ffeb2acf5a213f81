// What a function does that means something else on an executor draws a warning, and what is right stays quiet.
import semver from 'semver';
import { describe, expect, test } from 'vitest';
import * as helpers from '../fixtures/helpers.js';
import { sharedContext, warnings } from '../support/contexts.js';

const sc = sharedContext({ master: 'local[1]' });
const about = (f: (record: never) => unknown) => {
  const said = warnings();
  sc().range(1).map(f);
  return said;
};

describe('changing a captured object', () => {
  test('draws a warning where the change is lost', () => {
    const [list, tally, counts, groups, seen] = [[], {}, new Map(), new Map(), new Set()];
    const state = { rows: [], n: 0, ids: 0 };
    const histogram = new Int32Array(4);
    const firsts = new Map();
    const merged = {};
    class Stats {
      total = 0;
      rows = [];
      record(n) {
        this.total += n;
      }
      get mean() {
        return this.total;
      }
      gather() {
        return (row) => this.rows.push(row);
      }
    }
    const stats = new Stats();
    const cases = {
      list: (x) => list.push(x),
      tally: (x) => (tally[x] = (tally[x] ?? 0) + 1),
      counts: (x) => {
        const before = counts.get(x) ?? 0;
        counts.set(x, before + 1);
      },
      groups: (x) => {
        if (!groups.has(x)) groups.set(x, []);
        groups.get(x).push(x);
      },
      seen: (x) => !seen.has(x) && seen.add(x),
      'state.rows': (x) => state.rows.unshift(x),
      'state.n': () => void state.n++,
      'state.ids': (x) => [x, ++state.ids],
      histogram: (x) => histogram[x]++,
      firsts: (x) => {
        if (firsts.get(x) === undefined) firsts.set(x, x);
      },
      merged: (x) => {
        Object.assign(merged, x);
      },
      'stats.total': (x) => stats.record(x),
      'this.rows': stats.gather(),
      remembered: (x) => helpers.remember(x),
    };
    for (const [name, f] of Object.entries(cases))
      expect(about(f), name).toEqual([expect.stringMatching(`\\.ts:\\d+ changes \`${name}\`.*accumulator`)]);
    expect([counts.size, histogram[0], firsts.size, stats.mean]).toEqual([0, 0, 0, 0]);
  });

  test('is quiet for caches, scratch space, accumulators and records', () => {
    const memo = new Map([[0, 1]]);
    const table = {};
    const fibonacci = [0, 1];
    const scratch = new Float64Array(2);
    const stack = [];
    const words = /\w+/g;
    const totals = [sc().longAccumulator()];
    const total = sc().longAccumulator();
    class Geocoder {
      cache = new Map();
      find(place) {
        if (!this.cache.has(place)) this.cache.set(place, place.length);
        return this.cache.get(place);
      }
    }
    const geocoder = new Geocoder();
    const square = (x) => {
      if (!memo.has(x)) memo.set(x, x * x);
      return memo.get(x);
    };
    expect(memo.size).toBe(1);
    for (const f of [
      square,
      (x) => (table[x] ??= x * 2),
      (n) => {
        while (fibonacci.length <= n) fibonacci.push(fibonacci.at(-1) + fibonacci.at(-2));
        return fibonacci[n];
      },
      (x) => ((scratch[0] = x), (scratch[1] = 1), Math.hypot(...scratch)),
      (x) => (stack.push(x), stack.pop()),
      (text) => ((words.lastIndex = 0), words.exec(text)),
      (x) => (totals[x].add(1), total.add(1)),
      (place) => geocoder.find(place),
      (text) => ((semver.re[0] = /a/), semver.valid(text)),
      (row) => ((row.seen = true), row.tags.push('a'), Object.assign({}, row)),
    ])
      expect(about(f), String(f)).toEqual([]);
    expect([square(3), geocoder.find('Oslo'), words.test('a'), total.value]).toEqual([9, 4, true, 0]);
  });
});

describe('looking an object up in a captured collection', () => {
  const [GOLD, FREE] = [{ name: 'gold' }, { name: 'free' }];
  const prices = new Map([[GOLD, 10]]);
  const paying = [GOLD];
  const rules = { blocked: new Set([FREE]) };

  test('draws a warning where the object may be a record', () => {
    const shared = sc().broadcast(prices);
    const cases = {
      prices: (tier) => prices.get(tier).toFixed(),
      paying: ({ tier }) => paying.indexOf(tier),
      'rules.blocked': (row) => row.tiers.some((tier) => rules.blocked.has(tier)),
      'shared.value': (row) => {
        const { tier } = row;
        return shared.value.get(tier ?? FREE);
      },
    };
    for (const [name, f] of Object.entries(cases))
      expect(about(f), name).toEqual([expect.stringMatching(`looks an object up in \`${name}\`.*a field`)]);
  });

  test("is quiet for primitives and for the function's own copies", () => {
    const byName = new Map([['gold', GOLD]]);
    for (const f of [
      (name) => byName.get(name),
      (spend) => prices.get(spend > 100 ? GOLD : FREE),
      (name) => paying.includes(byName.get(name)),
      (n) => paying.map((tier) => n * prices.get(tier)),
    ])
      expect(about(f), String(f)).toEqual([]);
  });
});
