/** The structures under operators by key, against plain arrays. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { valuesOf } from '../../packages/core/codec/assemble.js';
import { ByteWriter } from '../../packages/core/codec/bytes.js';
import { flattened } from '../../packages/core/codec/flatten.js';
import { encodeRecords, viewFrame, writeFrame, writeVectors } from '../../packages/core/codec/frames.js';
import { vectorOf } from '../../packages/core/codec/vectors.js';
import { hashKey, keysEqual } from '../../packages/core/values/keys.js';
import { compareKeys } from '../../packages/core/values/order.js';
import { partitionByBounds } from '../../packages/core/values/routing.js';
import { hashesOf } from '../../packages/executor/columns/hashes.js';
import { HeldColumn } from '../../packages/executor/columns/held-column.js';
import { take, takeBatches } from '../../packages/executor/columns/take.js';
import { weightOf } from '../../packages/executor/columns/weight.js';
import { Combiners } from '../../packages/executor/keyed/combiners.js';
import { KeyIndex } from '../../packages/executor/keyed/key-index.js';
import { sortOrder } from '../../packages/executor/keyed/sort-order.js';
import { inRepeatableBatches } from '../../packages/executor/pipeline/stream.js';
import { routerFor } from '../../packages/executor/shuffle/routers.js';
import { anyBatches, CLASSES as TREE_CLASSES, described } from '../support/trees.js';

class Point {
  constructor(readonly x: unknown) {}
}
const CLASSES = { idOf: () => 'Point', prototypeOf: () => Point.prototype };

/** Every chunk passes through one buffer, as frames do. */
function hold(chunks: unknown[][], flatLengthMax?: number, classes = CLASSES) {
  const [column, out] = [new HeldColumn(classes, flatLengthMax), new ByteWriter()];
  for (const chunk of chunks) {
    writeFrame(out, [chunk], classes);
    column.add(viewFrame(out.written(), classes)[0]);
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
  fc.date(),
  fc.boolean(),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 64n - 1n }),
  fc.constantFrom(-(2n ** 63n) - 1n, -(2n ** 63n), -1n, 0n, 2n ** 31n, 2n ** 63n, 2n ** 64n - 1n, 2n ** 64n),
  narrow.map((letters) => Buffer.from(letters, 'latin1')),
  narrow.map((letters) => new Uint8Array(Buffer.from(letters, 'latin1'))),
  fc.array(fc.constantFrom(0, -0, NaN, -1), { maxLength: 2 }).map((numbers) => new Float32Array(numbers)),
  fc.oneof(fc.constant(null), narrow, few),
  fc.array(fc.oneof(fc.constant(undefined), narrow, fc.array(few, { maxLength: 2 })), { maxLength: 3 }),
  fc.tuple(few, few, fc.boolean()).map(([a, b, isFirst]) => (isFirst ? { a, b } : { b, a })),
  fc.record({ a: few, b: narrow }, { requiredKeys: [] }),
];
const chunksOf = (value: fc.Arbitrary<unknown>, maxLength: number) =>
  fc.array(value, { minLength: 1, maxLength, size: 'max' });
const alike = (length: number) => fc.oneof(...KINDS.map((kind) => fc.array(chunksOf(kind, length), { maxLength: 4 })));
const unlike = fc.array(fc.oneof(...KINDS.map((kind) => chunksOf(kind, 40))), { maxLength: 5 });

test('a held column gives back any of its values, in any order, and they can be written and held again', () => {
  fc.assert(
    fc.property(
      fc.oneof(alike(40), unlike, anyBatches),
      fc.array(fc.nat(), { size: 'medium' }),
      fc.constantFrom(3, Infinity),
      (chunks, draws, flatLengthMax) => {
        const classes = TREE_CLASSES(Point);
        const values = chunks.flat(1);
        const positions = values.length > 0 ? draws.map((draw) => (draw % (values.length + 1)) - 1) : [];
        const taken = take(hold(chunks, flatLengthMax, classes), Int32Array.from(positions));
        const expected = positions.map((at) => described(values[at]));
        expect(valuesOf(taken).map(described)).toEqual(expected);
        const [out, again] = [new ByteWriter(), new HeldColumn(classes)];
        writeVectors(out, [taken], classes);
        for (const vector of [viewFrame(out.written(), classes)[0], taken]) again.add(vector);
        expect(valuesOf(again.take()).map(described)).toEqual([...expected, ...expected]);
      },
    ),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 250) },
  );
});

test('a large value that is taken many times comes in small batches', () => {
  const held = hold([[{ list: new Array(20_000).fill(1) }], new Array(4000).fill({ list: [] })]);
  const batches = [...takeBatches([[held, new Int32Array(500)]])].map(([batch]) => batch);
  expect(batches.reduce((count, { length }) => count + length, 0)).toBe(500);
  expect(Math.max(...batches.map(weightOf))).toBeLessThan(2 ** 21);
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
  const [index, ids] = [new KeyIndex(TREE_CLASSES(Cell)), new Int32Array(3)];
  index.add(vectorOf([Cell.of(1, 2), [1, 2], [3, 4]]), ids);
  expect(valuesOf(index.keysOf(ids))).toStrictEqual([Cell.of(1, 2), Cell.of(1, 2), [3, 4]]);
});

test('an index numbers keys as they first come, and gives them back', () => {
  fc.assert(
    fc.property(
      fc.oneof(alike(300), unlike, fc.array(chunksOf(fc.oneof(...KINDS), 300), { maxLength: 2 })),
      (chunks) => {
        const index = new KeyIndex(CLASSES);
        const distinct: unknown[] = [];
        const idOf = (key: unknown) => distinct.findIndex((other) => keysEqual(key, other));
        for (const [turn, keys] of chunks.entries()) {
          const ids = new Int32Array(keys.length);
          index.find(turn % 3 === 0 ? flattened(vectorOf(keys), CLASSES) : vectorOf(keys), ids);
          expect([...ids]).toEqual(keys.map(idOf));
          index.add(turn % 2 === 0 ? flattened(vectorOf(keys), CLASSES) : vectorOf(keys), ids);
          expect([...ids]).toEqual(keys.map((key) => (idOf(key) < 0 ? distinct.push(key) - 1 : idOf(key))));
        }
        const kept = valuesOf(index.keysOf(Int32Array.from(distinct.keys())));
        expect([index.size, kept.map(idOf)]).toEqual([distinct.length, [...distinct.keys()]]);
      },
    ),
    { seed: 2, numRuns: 200 },
  );
});

test('flat keys go to the partitions that the keys do', () => {
  fc.assert(
    fc.property(fc.oneof(alike(30), unlike), fc.boolean(), ([keys = [0], drawn = []], ascending) => {
      const flat = flattened(vectorOf(keys), CLASSES);
      expect([...hashesOf(flat)]).toEqual(keys.map((key) => hashKey(key)));
      const bounds = [...drawn.slice(0, 5), keys[0]].map((key) => [key]);
      const inOrder = bounds.sort((a, b) => (ascending ? 1 : -1) * compareKeys(a, b)).flat(1);
      const routing = { kind: 'range', ascending, bounds: encodeRecords(inOrder, CLASSES) } as const;
      const partitions = new Int32Array(keys.length);
      routerFor({ reviver: CLASSES } as never, routing, bounds.length + 1)(flat, partitions);
      expect([...partitions]).toEqual(keys.map((key) => partitionByBounds(key, inOrder, ascending)));
    }),
    { seed: 5, numRuns: 600 },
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
