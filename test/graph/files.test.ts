import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Graph } from 'firesteel/graph';
import { expect, test } from 'vitest';
import { DialectFinder, parseLine } from '../../packages/graph/files/dialect.js';
import { PlainLineReader } from '../../packages/graph/files/plain-lines.js';
import { sharedContext, sorted } from '../support/contexts.js';
import { tempFile, tempFolder } from '../support/files.js';

// Splits of a few bytes, so that headers and comments fall in any of them.
const context = sharedContext({ master: 'local[2]', conf: { 'spark.files.maxPartitionBytes': 13 } });

async function read(content: string | Uint8Array, options = {}, name?: string) {
  const graph = await Graph.edgeListFile(context(), tempFile(content, name), options);
  return sorted((await graph.edges.collect()).map(({ srcId, dstId, attr }) => [srcId, dstId, attr]));
}

const WEIGHTED = [
  [1, 2, 0.5],
  [2, 30, 7],
];
const PLAIN = [
  [1, 2, 1],
  [2, 30, 1],
];

test.each([
  ['comments, blank lines and runs of blanks', '# a\n%b\n\n  1 \t 2  \n// c\n2   30 # last', PLAIN],
  ['a mark, CRLF, a title and a header', '\uFEFFWho follows whom\r\nSource,Target\r\n1,2\r\n,\r\n2, 30\r\n', PLAIN],
  ['old Mac line ends', '1\t2\t0.5\r2\t30\t7\r', WEIGHTED],
  ['semicolons and decimal commas', 'sep=;\nfrom;to;weight\n1;2;0,5\n2;30;7\n;;\n', WEIGHTED],
  ['quotes and surplus separators', '"1","2","0.5",,\n"2","30","7e0",,\n', WEIGHTED],
  ['columns in another order', 'Id,Weight,Target,Source\n0,.5,2,1\n1,7,30,2\n', WEIGHTED],
  ['a third column that is named as no weight', 'src dst time\n1 2 1700000000\n2 30 1700000001\n', PLAIN],
  ['a label', '1,2,"a, b"\n2,30,c\n', PLAIN],
  ['ids saved as floats', '1.0|2.0\n2.0|30.0\n', PLAIN],
  ['two files end to end', 'a b\n1 2\n\uFEFFa b\n2 30\n', PLAIN],
  ['UTF-16', Buffer.from('\uFEFF# café\r\n1\t2\t0.5\r\n2\t30\t7', 'utf16le'), WEIGHTED],
  ['a Latin-1 remark', Buffer.from('# caf\xe9\n1 2\n2 30', 'latin1'), PLAIN],
  ['a title with the words of a header', 'Roads from Rome to Milan\n1 2 0.5\n2 30 7\n', WEIGHTED],
  ['a label before the ids', 'name,source,target\nVia Appia,1,2\nA1,2,30\n', PLAIN],
  ['a weight with a unit', 'from,to,Distance (km)\n1,2,0.5\n2,30,7\n', WEIGHTED],
  ['tabs with empty cells', '\tsource\tnote\ttarget\tyear\n0\t1\t\t2\t1999\n1\t2\ta b\t30\t\n', PLAIN],
  ["NumPy's default format", '1.0000e+00 2.0000e+00 5.0000e-01\n2.0000e+00 3.0000e+01 7.0000e+00\n', WEIGHTED],
  [
    'an infinite first weight',
    '1 2 inf\n2 30 7\n',
    [
      [1, 2, Infinity],
      [2, 30, 7],
    ],
  ],
  ['only a header', 'source,target\n', []],
  ['nothing', '', []],
  [
    'the largest ids',
    '9007199254740992 -9007199254740992\n9007199254740991 -0',
    [
      [2 ** 53 - 1, 0, 1],
      [2 ** 53, -(2 ** 53), 1],
    ],
  ],
])('reads %s', async (_, content, edges) => expect(await read(content)).toEqual(edges));

test('reads gzip, both directions, one direction, and without weights', async () => {
  expect(await read(gzipSync('a,b,w\n1,2,0.5\n2,30,7\n'), {}, 'edges.csv.gz')).toEqual(WEIGHTED);
  expect(await read('1 2 4\n3 3 5', { undirected: true })).toEqual([
    [1, 2, 4],
    [2, 1, 4],
    [3, 3, 5],
  ]);
  expect(await read('2 1\n2 30', { canonicalOrientation: true })).toEqual(PLAIN);
  expect(await read('1 2 9 9\n2 30', { weighted: false })).toEqual(PLAIN);
});

test('vertices with no edge come from a list, or from the p line of DIMACS', async () => {
  const folder = tempFolder({ e: '1 2\n', v: 'name,id\na,1\nb c,5\n', gr: 'c roads\np sp 4 1\nc arcs\na 1 2 7\n' });
  const ids = async (name: string, options = {}) =>
    sorted(await (await Graph.edgeListFile(context(), join(folder, name), options)).vertices.keys().collect());
  expect(await ids('e', { vertices: join(folder, 'v') })).toEqual([1, 2, 5]);
  expect(await ids('gr')).toEqual([1, 2, 3, 4]);
});

test.each([
  ['1 2\n# note\n3 4\n5 6\n7 x\n', /Line 5 of .*input\.txt, '7 x', has the vertex id "x"/],
  ['1 2\n3\n', /Line 2 .* needs a source and a target/],
  ['1 2\n9007199254740993 1\n', /Line 2 .* beyond 2\^53/],
  ['1,2\n1.23457E+11,1\n', /Line 2 .* may have been rounded/],
  ['1 2.5\n', /Line 1 .* not a whole number/],
  ['1 2 3\n4 5\n', /Line 2 .* has 2 fields, where the first edge has 3/],
  ['1 2 3\n4 5 NaN\n', /Line 2 .* the weight "NaN"/],
  ['1 2 n/a\n4 5 6\n', /Line 2 .* the third field of the first edge is not a number/],
  ['source\ttarget\tweight\tyear\n1\t2\t3\t1999\n4\t5\t\t2000\n', /Line 3 .* has no weight/],
  ['"from" "to"\n"1" 5 6\n', /Line 2 .* has 3 fields, but the header names 2/],
  ['from,to,weight\n1,2,3\n4,5,1,250\n', /Line 3 .* has 4 fields, but the header names 3/],
  [',a,b\n0,5,6\n', /Line 1 .* first column does not hold vertex ids/],
  ['weight,a,b\n1,5,6\n', /Line 1 .* first column does not hold vertex ids/],
  ['2\t1,000\n', /Line 1 .* id 1,000, which may have decimals or thousands/],
  ['1;2;1,250\n', /decimals or thousands/],
  ['x 2\n3 4\n', /Line 1 .*'x 2', does not start with vertex ids/],
  ['# people\nann bob\nbob eve\neve ann\n', /Line 2 .*if vertices have names/],
  ['ann bob\n', /Line 1 .*if vertices have names/],
  ['%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 1\n', /Matrix Market/],
  ['p sp 3 2\na 1 2 5\n', /has 1 arc, but its p line declares 2/],
  ['p sp 3 1\na 1 4 5\n', /Line 2 .* outside 1 to 3/],
])('refuses %j', (content, message) => expect(read(content)).rejects.toThrow(message));

test('the quick reader agrees with the grammar on every line that it takes', () => {
  const mostly = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<T>) => fc.oneof({ arbitrary: usual, weight: 4 }, rare);
  const number = mostly<unknown>(
    fc.nat(999),
    fc.oneof(fc.bigInt(0n, 10n ** 17n), fc.constantFrom('', 'a', '1.', '2.75', '-1')),
  );
  const gap = mostly(fc.constant(undefined), fc.constantFrom(' ', '  ', '\t', ',', ', ', ';', '.'));
  let taken = 0;
  fc.assert(
    fc.property(
      fc.constantFrom('1 2', '1,2', '1 2 3', '1,2,3', '1 2 x', 'p sp 9 9'),
      fc.array(fc.tuple(number, gap), { minLength: 2, maxLength: 4 }),
      (first, pieces) => {
        const dialect = new DialectFinder({ idCount: 2, weighted: undefined }).next(first);
        const [line, reader] = [
          pieces
            .map(([field, after = dialect.separator]) => field + after)
            .join('')
            .slice(0, -1),
          new PlainLineReader(dialect),
        ];
        if (!reader.read({ bytes: Buffer.from(`${line}\n7`), starts: [0], ends: [line.length] }, 0)) return;
        expect([...reader.values]).toEqual(parseLine(line, dialect));
        taken++;
      },
    ),
    { seed: 3, numRuns: 5000 },
  );
  expect(taken).toBeGreaterThan(100);
});
