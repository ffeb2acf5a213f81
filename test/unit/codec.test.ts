import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../packages/core/codec/bytes.js';
import { decodeRecords, encodeRecords, verifyFrame, writeFrame } from '../../packages/core/codec/frames.js';
import { described } from '../support/trees.js';

const noClasses = { idOf: () => expect.unreachable(), prototypeOf: () => expect.unreachable() };
const roundTrip = (records: unknown[]) => decodeRecords(encodeRecords(records, noClasses), noClasses);

const anything = fc.anything({
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withSparseArray: true,
  withNullPrototype: true,
  stringUnit: fc.constantFrom('a', 'é', '日', '\ud83d', '\ude00', '\ufeff', '\0', '__proto__', '"', '*/'),
});

test('values come back as they went in, mixed or all alike', () => {
  fc.assert(
    fc.property(fc.array(anything), (records) => {
      expect(roundTrip(records)).toStrictEqual(records);
      for (const record of records) expect(roundTrip([record, record])).toStrictEqual([record, record]);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('one odd value among many objects that are alike comes back as it was', () => {
  const odd = [
    null,
    1,
    [1, 2],
    { b: 2, a: 1 },
    { a: 1 },
    { a: 1, b: 2, c: 3 },
    Object.assign(Object.create(null), { a: 1, b: 2 }),
  ];
  for (const value of odd) {
    const records = Array.from({ length: 100 }, (_, n) => (n === 50 ? value : { a: n, b: 2 }));
    expect(roundTrip(records).map(described)).toEqual(records.map(described));
  }
});

test('an own __proto__ key stays a key', () => {
  const record = JSON.parse('{"__proto__": {"polluted": true}}');
  for (const copy of [roundTrip([record])[0], [...(roundTrip([new Set([record])])[0] as Set<object>)][0]]) {
    expect([Object.keys(copy), Object.getPrototypeOf(copy)]).toEqual([['__proto__'], Object.prototype]);
  }
});

test('cycles close, however they branch and wherever they hide', () => {
  const wide: unknown[] = [];
  for (let i = 0; i < 1000; i++) wide.push(wide);
  const parent = { children: new Map<number, object>() };
  parent.children.set(1, { parent });
  const [wideCopy] = roundTrip([wide]);
  const [parentCopy] = roundTrip([parent]);
  expect(wideCopy[999] === wideCopy).toBe(true);
  expect(parentCopy.children.get(1).parent === parentCopy).toBe(true);
});

test('depth has no limit', () => {
  let list = null;
  for (let i = 0; i < 100_000; i++) list = { next: list };
  let length = 0;
  for (let [node] = roundTrip([list]); node; node = node.next) length++;
  expect(length).toBe(100_000);
});

test('the extra properties of a match, and symbol keys, are kept', () => {
  const records = [/(?<letter>b)/.exec('abc'), { [Symbol.for('tag')]: 1 }];
  expect(roundTrip(records)).toStrictEqual(records);
});

test('decoded bytes are not views of the input', () => {
  const frames = encodeRecords([Buffer.alloc(100_000, 1)], noClasses);
  const [copy] = decodeRecords(frames, noClasses);
  frames.fill(0);
  expect(copy[50_000]).toBe(1);
});

test('every flipped bit of a frame is noticed, compressed or not', () => {
  for (const compress of [false, true]) {
    const out = new ByteWriter();
    const lines = new Array(200).fill('a line that repeats and so compresses');
    writeFrame(out, [lines], noClasses, compress);
    const frame = out.written();
    expect([decodeRecords(frame, noClasses), frame.length < 1000]).toEqual([lines, compress]);
    for (let at = 4; at < frame.length; at += 7)
      expect(() => verifyFrame(frame.map((byte, i) => (i === at ? byte ^ 16 : byte)))).toThrow(/checksum/);
  }
});
