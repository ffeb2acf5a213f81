/** The structures under operators by key, against plain arrays. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../packages/core/codec/bytes.js';
import { encodeRecords, viewFrame, writeFrame } from '../../packages/core/codec/frames.js';
import { flattened, vectorOf } from '../../packages/core/codec/vectors.js';
import { keysEqual } from '../../packages/core/values/keys.js';
import { compareKeys } from '../../packages/core/values/order.js';
import { HeldColumn, pick } from '../../packages/executor/columns/held-column.js';
import { Combiners } from '../../packages/executor/keyed/combiners.js';
import { KeyIndex } from '../../packages/executor/keyed/key-index.js';
import { sortOrder } from '../../packages/executor/keyed/sort-order.js';
import { inRepeatableBatches } from '../../packages/executor/pipeline/stream.js';
import { routerFor } from '../../packages/executor/shuffle/routers.js';

class Point {
  constructor(readonly x: unknown) {}
}
const CLASSES = { idOf: () => 'Point', prototypeOf: () => Point.prototype };

/** Every chunk passes through one buffer, as frames do. */
function hold(chunks: unknown[][], widthMax?: number) {
  const [column, out] = [new HeldColumn(widthMax), new ByteWriter()];
  for (const chunk of chunks) {
    writeFrame(out, [chunk], CLASSES);
    column.add(viewFrame(out.written(), CLASSES)[0]);
    out.buffer.fill(0);
    out.length = 0;
  }
  return column.take();
}

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
const narrow = textOf('\0', 'a', 'ÿ', 'eleven long', 'same'.repeat(30));
const text = textOf('\0', 'a', 'š', '日', '\ud800', '\uffff', 'eleven long');
const few = fc.integer({ min: -2, max: 2 });
const odd = fc.constantFrom(null, undefined, true, 1n, new Date(1), '1', 1, [1], { a: 1 });
const KINDS: fc.Arbitrary<unknown>[] = [
  few,
  fc.nat(255),
  fc.nat(70_000),
  fc.integer(),
  fc.double(),
  fc.constantFrom(0, -0, NaN, 1, 1 + 2 ** -50, -1, -1 - 2 ** -50),
  narrow,
  text,
  odd,
  fc.constant([]),
  fc.tuple(few, fc.integer()),
  fc.tuple(narrow, few),
  fc.tuple(few, text),
  fc.tuple(odd, fc.tuple(few, fc.double())),
  fc.array(few, { maxLength: 3 }),
  fc.tuple(few, narrow).map(([b, a]) => ({ b, a })),
  few.map((x) => new Point(x)),
];
const chunksOf = (value: fc.Arbitrary<unknown>, maxLength: number) =>
  fc.array(value, { minLength: 1, maxLength, size: 'max' });
const alike = (length: number) => fc.oneof(...KINDS.map((kind) => fc.array(chunksOf(kind, length), { maxLength: 4 })));
const unlike = fc.array(fc.oneof(...KINDS.map((kind) => chunksOf(kind, 40))), { maxLength: 5 });

test('a held column gives back any of its values, in any order', () => {
  fc.assert(
    fc.property(
      fc.oneof(alike(40), unlike),
      fc.array(fc.nat(), { size: 'medium' }),
      fc.constantFrom(100, Infinity),
      (chunks, draws, widthMax) => {
        const values = chunks.flat(1);
        const positions = values.length > 0 ? draws.map((draw) => draw % values.length) : [];
        expect(pick(hold(chunks, widthMax), Int32Array.from(positions))).toStrictEqual(
          positions.map((at) => values[at]),
        );
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});

test('the radix sort gives the order of a stable comparison sort', () => {
  fc.assert(
    fc.property(fc.oneof(alike(30), alike(1500), unlike), fc.boolean(), (chunks, ascending) => {
      const keys = chunks.flat(1);
      const expected = [...keys.keys()].sort((a, b) => (ascending ? 1 : -1) * compareKeys(keys[a], keys[b]));
      expect([...sortOrder(hold(chunks), ascending)]).toEqual(expected);
    }),
    { seed: 4, numRuns: 300 },
  );
});

test('a pair of a subclass of Array is the same key as a plain one, and comes back as it was', () => {
  class Cell extends Array {}
  const [index, ids] = [new KeyIndex(), new Int32Array(3)];
  index.add(vectorOf([Cell.of(1, 2), [1, 2], [3, 4]]), ids);
  expect(index.keysOf(ids)).toStrictEqual([Cell.of(1, 2), Cell.of(1, 2), [3, 4]]);
});

test('an index numbers keys as they first come, and gives them back', () => {
  fc.assert(
    fc.property(
      fc.oneof(alike(300), unlike, fc.array(chunksOf(fc.oneof(...KINDS), 300), { maxLength: 2 })),
      (chunks) => {
        const index = new KeyIndex();
        const distinct: unknown[] = [];
        const idOf = (key: unknown) => distinct.findIndex((other) => keysEqual(key, other));
        for (const [turn, keys] of chunks.entries()) {
          const ids = new Int32Array(keys.length);
          index.find(keys, ids);
          expect([...ids]).toEqual(keys.map(idOf));
          index.add(turn % 2 === 0 ? flattened(vectorOf(keys)) : vectorOf(keys), ids);
          expect([...ids]).toEqual(keys.map((key) => (idOf(key) < 0 ? distinct.push(key) - 1 : idOf(key))));
        }
        const kept = index.keysOf(Int32Array.from(distinct.keys()));
        expect([index.size, kept.map(idOf)]).toEqual([distinct.length, [...distinct.keys()]]);
      },
    ),
    { seed: 2, numRuns: 200 },
  );
});

test('flat strings go to the partitions that the strings do', () => {
  const strings = fc.array(fc.oneof(narrow, text), { minLength: 1 });
  fc.assert(
    fc.property(strings, strings, fc.boolean(), (keys, drawn, ascending) => {
      const bounds = drawn.sort((a, b) => (ascending ? 1 : -1) * compareKeys(a, b));
      for (const routing of [{ kind: 'hash' }, { kind: 'range', ascending, bounds: encodeRecords(bounds, CLASSES) }]) {
        const route = routerFor({ reviver: CLASSES } as never, routing as never, bounds.length + 1);
        const [plain, flat] = [new Int32Array(keys.length), new Int32Array(keys.length)];
        route(vectorOf(keys), plain);
        route(flattened(vectorOf(keys)), flat);
        expect(flat).toEqual(plain);
      }
    }),
    { seed: 5, numRuns: 300 },
  );
});

test.each([
  ['tuples', (n: unknown) => [n, 'a']],
  ['objects', (n: unknown) => ({ n, 'odd "name"': 'a' })],
])('a large table of %s keeps whatever the function returns, of that shape or not', (_, shaped) => {
  class Row extends Array {}
  const cyclic: unknown[] = [1];
  cyclic.push(cyclic);
  const oddities = [
    ...[-0, 0.5, NaN, null, undefined, 1n, { inner: 1 }].map(shaped),
    ...[null, 7, [1], [1, 2, 3], new Array(2), Row.of(1, 2), cyclic, { n: 1 }, { 'odd "name"': 1, n: 2 }],
    Object.assign(new Point(1), shaped(1)),
    Object.assign(Object.create(null), shaped(1)),
  ];
  const size = 9000;
  for (const [turn, odd] of oddities.entries()) {
    const met: unknown[] = [];
    const combiners = new Combiners(undefined, (old, value) => (met.push(old), value), 'test');
    const ids = Int32Array.from({ length: size }, (_, id) => id);
    combiners.fold(ids, [...ids].map(shaped));
    const place = turn % 2 === 0 ? 5 : size;
    combiners.fold(Int32Array.of(4, place, 6), [shaped('before'), odd, shaped('after')]);
    expect(met).toStrictEqual((place === 5 ? [4, 5, 6] : [4, 6]).map(shaped));
    expect([3, 4, place, 6].flatMap((id) => combiners.slice(id, id + 1))).toStrictEqual([
      shaped(3),
      shaped('before'),
      odd,
      shaped('after'),
    ]);
  }
});

test('a large table keeps getters, and an object that its keys share', () => {
  const ids = Int32Array.from({ length: 9000 }, (_, id) => id);
  const twice = (create: () => unknown, add: (combiner: never) => unknown) => {
    const combiners = new Combiners(create, add as never, 'test');
    for (let pass = 0; pass < 2; pass++) combiners.fold(ids, [...ids]);
    return combiners.slice(0, 1)[0];
  };
  const doubling = () => ({
    n: 1,
    get double() {
      return 2 * this.n;
    },
  });
  expect(twice(doubling, (combiner: { n: number }) => (combiner.n++, combiner))).toEqual({ n: 2, double: 4 });
  const shared = { isKnown: false };
  expect(
    twice(
      () => shared,
      (combiner) => ({ isKnown: combiner === shared }),
    ),
  ).toEqual({ isKnown: true });
});

test('batches that timing has cut are cut again by their records alone', () => {
  const records = Array.from({ length: 700 }, (_, n) => n);
  fc.assert(
    fc.property(fc.uniqueArray(fc.integer({ min: 1, max: 699 })), (drawn) => {
      const cuts = [0, ...drawn.sort((a, b) => a - b)];
      const batches = [...inRepeatableBatches(cuts.map((cut, i) => [records.slice(cut, cuts[i + 1])]))] as number[][][];
      expect(batches.map(([rows]) => rows.length)).toEqual([1, 8, 64, 512, 115]);
      expect(batches.flat(2)).toEqual(records);
    }),
    { seed: 6, numRuns: 20 },
  );
});
