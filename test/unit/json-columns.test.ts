/** The parser that reads JSON Lines into vectors, against JSON.parse. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { valuesOf } from '../../packages/core/codec/assemble.js';
import { JsonColumns } from '../../packages/executor/files/json-columns.js';
import { described } from '../support/trees.js';

function parse(columns: JsonColumns, lines: string[]) {
  const [starts, ends]: number[][] = [[], []];
  for (const line of lines) ends.push(starts[starts.push((ends.at(-1) ?? -1) + 1) - 1] + Buffer.byteLength(line));
  const vector = columns.parse({ bytes: Buffer.from(lines.join('\n')), starts, ends });
  return vector && valuesOf(vector).map(described);
}

const space = fc.constantFrom('', '', '', ' ', '\t ');
const string = fc
  .array(
    fc.constantFrom('a', 'word', 'é', 'ÿ', 'Ā', '日', '😀', '\x7f', '\\n', '\\"', '\\\\', '\\/', '\\u00e9', '\\uD83D'),
    { maxLength: 4 },
  )
  .map((pieces) => `"${pieces.join('')}"`);
const number = fc.oneof(
  fc.stringMatching(/^-?(0|[1-9]\d{0,14})(\.\d{1,18})?([eE][+-]?\d{1,3})?$/),
  fc.constantFrom('-0', '0.1', '9007199254740991', '0.30000000000000004'),
);
const key = fc.constantFrom('"a"', '"ab"', '"1"', '"0"', '"__proto__"', '""', '"é日"', '"q\\""');
const { value } = fc.letrec<{ value: string }>((tie) => ({
  value: fc
    .tuple(
      space,
      fc.oneof(
        { maxDepth: 3 },
        fc.oneof(string, number, fc.constantFrom('true', 'false', 'null')),
        fc.array(tie('value'), { maxLength: 3 }).map((elements) => `[${elements.join()}]`),
        fc
          .uniqueArray(fc.tuple(key, space, tie('value')), { selector: ([name]) => name, maxLength: 4 })
          .map((fields) => `{${fields.map(([name, gap, field]) => `${gap}${name}${gap}:${field}`).join()}}`),
      ),
      space,
    )
    .map((pieces) => pieces.join('')),
}));

test('it reads any JSON as JSON.parse does, batch after batch', () => {
  fc.assert(
    fc.property(fc.array(fc.array(value, { minLength: 1, maxLength: 12 }), { maxLength: 3 }), (batches) => {
      const columns = new JsonColumns();
      for (const lines of batches)
        expect(parse(columns, [...lines, ' '])).toEqual(lines.map((line) => described(JSON.parse(line))));
    }),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 150) },
  );
});

test('of a damaged line it gives what JSON.parse does, or gives up', () => {
  const damage = fc.constantFrom('', ...'"\\,:[]{}0.-+eu \x01tn');
  fc.assert(
    fc.property(value, fc.nat(), fc.nat(1), damage, (whole, at, cut, put) => {
      const letters = [...whole];
      letters.splice(at % (letters.length + 1), cut, put);
      const lines = [whole, letters.join(''), '1'];
      const parsed = parse(new JsonColumns(), lines);
      if (parsed)
        expect(parsed).toEqual(lines.filter((line) => line.trim()).map((line) => described(JSON.parse(line))));
    }),
    { seed: Number(process.env.SEED ?? 2), numRuns: 10 * Number(process.env.RUNS ?? 150) },
  );
});

test.each([
  ['a key that comes twice', '{"a":1,"\\u0061":2}'],
  ['an integer that a number cannot hold', '[9007199254740993]'],
  ['deep nesting', '['.repeat(5000) + ']'.repeat(5000)],
  ['keys that are data', `[${Array.from({ length: 100 }, (_, n) => `{"k${n}":1}`).join()}]`],
])('it gives up on %s, and can go on afterwards', (_, line) => {
  const columns = new JsonColumns();
  expect(parse(columns, ['{"a":"before"}', line])).toBeUndefined();
  expect(parse(columns, ['{"a":"after"}'])).toEqual([described({ a: 'after' })]);
});
