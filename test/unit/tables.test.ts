/** The structures under operators by key, against plain arrays. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../packages/core/codec/bytes.js';
import { viewFrame, writeFrame } from '../../packages/core/codec/frames.js';
import { keysEqual } from '../../packages/core/values/keys.js';
import { compareKeys } from '../../packages/core/values/order.js';
import { HeldColumn, pick } from '../../packages/executor/keyed/held-column.js';
import { KeyIndex } from '../../packages/executor/keyed/key-index.js';
import { sortOrder } from '../../packages/executor/keyed/sort-order.js';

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
  index.add([Cell.of(1, 2), [1, 2], [3, 4]], ids);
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
        for (const keys of chunks) {
          const ids = new Int32Array(keys.length);
          index.find(keys, ids);
          expect([...ids]).toEqual(keys.map(idOf));
          index.add(keys, ids);
          expect([...ids]).toEqual(keys.map((key) => (idOf(key) < 0 ? distinct.push(key) - 1 : idOf(key))));
        }
        const kept = index.keysOf(Int32Array.from(distinct.keys()));
        expect([index.size, kept.map(idOf)]).toEqual([distinct.length, [...distinct.keys()]]);
      },
    ),
    { seed: 2, numRuns: 200 },
  );
});
