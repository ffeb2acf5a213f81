import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashKey, keysEqual } from '../../packages/core/values/keys.js';
import { compareKeys } from '../../packages/core/values/order.js';
import { partitionByHash } from '../../packages/core/values/routing.js';

const leaves = [
  0,
  -0,
  1,
  1n,
  '1',
  '',
  NaN,
  null,
  undefined,
  true,
  new Date(1),
  new Date(NaN),
  new Uint8Array([1]),
  Buffer.from([1]),
  new Int8Array([1]),
];
const key = fc.anything({
  values: [fc.constantFrom(...leaves)],
  key: fc.constantFrom('a', 'b'),
  maxDepth: 2,
  maxKeys: 2,
});

test('hash, equality and order agree, and the order is total', () => {
  fc.assert(
    fc.property(key, key, key, (a, b, c) => {
      expect(compareKeys(a, b) === 0).toBe(keysEqual(a, b));
      expect(Math.sign(compareKeys(a, b)) + Math.sign(compareKeys(b, a))).toBe(0);
      if (keysEqual(a, b)) expect(hashKey(a)).toBe(hashKey(b));
      if (compareKeys(a, b) <= 0 && compareKeys(b, c) <= 0) expect(compareKeys(a, c)).toBeLessThanOrEqual(0);
    }),
    { seed: 3, numRuns: 5000 },
  );
});

test.for<[string, (i: number) => unknown]>([
  ['multiples of the partition count', (i) => i * 16],
  ['large integers', (i) => i * 2 ** 33],
  ['similar strings', (i) => `user-${i}`],
  ['grid cells', (i) => [i % 128, i >> 7]],
  ['objects', (i) => ({ x: i % 128, y: i >> 7 })],
])('%s spread evenly', ([, keyOf]) => {
  const sizes = new Array(16).fill(0);
  for (let i = 0; i < 16_000; i++) sizes[partitionByHash(keyOf(i), 16)]++;
  expect(Math.max(...sizes)).toBeLessThan(1150);
});
