import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { BlockMatrix, CoordinateMatrix } from 'firesteel/matrix';
import { describe, expect, test } from 'vitest';
import { sharedContext, upTo, watch } from '../support/contexts.js';
import { savedLines, sharedFile, tempFile, tempFolder } from '../support/files.js';
import { at, expectSame, integers, matrixOf, naiveProduct, naiveTranspose } from './reference.js';

const context = sharedContext({ master: 'local[2]', conf: { 'spark.log.level': 'error' } });
const read = (content, options?, name?) => CoordinateMatrix.read(context(), tempFile(content, name), options);
const rowsOf = async (content, options?, name?) => (await read(content, options, name)).toBlockMatrix().toArrays();
const market = (kind: string, ...lines: string[]) => [`%%MatrixMarket matrix ${kind}`, ...lines, ''].join('\n');

test.for(['494_bus', 'Ragusa16', 'array_general', 'jagmesh7', 'lp_afiro', 'plskz362', 'west0067', 'zenios'])(
  "%s gives SciPy's y",
  async (name, testContext) => {
    const expected = JSON.parse(readFileSync(sharedFile(testContext, `matrices/${name}.expected.json`), 'utf8'));
    const matrix = await CoordinateMatrix.read(context(), sharedFile(testContext, `matrices/${name}.mtx`));
    expect([matrix.numRows, matrix.numCols, await matrix.entries.count()]).toEqual([
      expected.rows,
      expected.cols,
      expected.nnzExpanded,
    ]);
    const x = upTo(matrix.numCols).map((j) => 1 + (j % 7) / 7);
    const { sum, norm2, first5, sumOfAbsoluteProducts } = expected.y;
    for (const y of [
      await matrix.multiplyVector(x),
      await matrix.toBlockMatrix({ blockSize: 300 }).multiplyVector(x),
    ]) {
      expect(y.length).toBe(expected.rows);
      const found = [y.reduce((a, b) => a + b), Math.hypot(...y), ...y.slice(0, 5)];
      const errors = [sum, norm2, ...first5].map((value, i) => Math.abs(value - found[i]));
      expect(Math.max(...errors)).toBeLessThan(1e-14 * sumOfAbsoluteProducts);
    }
  },
);

test('every operation agrees with plain loops, with repeats and empty rows', async () => {
  const side = fc.integer({ min: 1, max: 25 });
  const triples = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.integer({ min: -9, max: 9 })), {
    maxLength: 80,
    size: 'max',
  });
  const property = fc.asyncProperty(
    side,
    side,
    triples,
    fc.integer({ min: 2, max: 9 }),
    async (numRows, numCols, raw, blockSize) => {
      const entries = raw.map(([i, j, value]) => [i % numRows, j % numCols, value]);
      const dense = matrixOf(numRows, numCols, () => 0);
      for (const [i, j, value] of entries) dense.values[i * numCols + j] += value;
      const matrix = await CoordinateMatrix.fromEntries(context().parallelize(entries, 3), { numRows, numCols });
      const [x, z, b] = [integers(numCols, 1), integers(numRows, 1), integers(numCols, 5)];
      expect(await matrix.multiplyVector(x.values)).toEqual(naiveProduct(dense, x).values);
      expect(await matrix.transpose().multiplyVector(z.values)).toEqual(naiveProduct(naiveTranspose(dense), z).values);
      expectSame(await matrix.toBlockMatrix({ blockSize }).toLocalMatrix(), dense);
      expectSame(
        await matrix.multiply(BlockMatrix.fromLocal(context(), b, { blockSize })).toLocalMatrix(),
        naiveProduct(dense, b),
      );
      const places = [...new Set(entries.map(([i, j]) => i * numCols + j))].sort((p, q) => p - q);
      expect(await matrix.entries.collect()).toEqual(
        places.map((p) => [Math.floor(p / numCols), p % numCols, dense.values[p]]),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

test('a skewed matrix is balanced, sorted once and then only read', async () => {
  const [n, count] = [50_000, 600_000];
  const entry = (e) => [Math.floor(50_000 * (e / 600_000) ** 2), (e * 7919) % 50_000, 1 + (e % 5)];
  const matrix = await CoordinateMatrix.fromEntries(context().range(count).map(entry));
  const [x, expected] = [integers(n, 1).values, new Float64Array(n)];
  for (const [row, col, value] of upTo(count).map(entry)) expected[row] += value * x[col];
  const isRight = (y) => y.length === n && expected.every((value, row) => value === y[row]);
  expect(isRight(await matrix.multiplyVector(x))).toBe(true);
  const seen = watch(context());
  expect(isRight(await matrix.multiplyVector(x))).toBe(true);
  expect([seen.of('stageStart').length, seen.total('shuffleRecordsRead')]).toEqual([1, 0]);
  const [first, second] = seen.of('taskEnd').map(({ metrics }) => metrics.inputBytes);
  expect(Math.abs(first - second) / (first + second)).toBeLessThan(0.15);
  expect(isRight(await matrix.unpersist().multiplyVector(x))).toBe(true);
  expect(isRight((await matrix.multiply({ numRows: n, numCols: 1, values: x }).toLocalMatrix()).values)).toBe(true);
  expect(matrix.transpose().transpose()).toBe(matrix);
});

test('a huge matrix with few entries costs little, and its vectors are refused', async () => {
  const matrix = await read('2147483646 3 1\n0 2000000000 2\n2147483646 3 4\n');
  expect(await matrix.entries.collect()).toEqual([
    [0, 2e9, 2],
    [2147483646, 3, 5],
  ]);
  await expect(matrix.multiplyVector([])).rejects.toThrow('the limit in one process is 134,217,728');
});

describe('plain text', () => {
  const CLEAN = '0 1 2.5\n2 0 -1e-3\n0 1 1\n';
  const ROWS = [
    [0, 3.5],
    [0, 0],
    [-0.001, 0],
  ];

  test.for(
    Object.entries({
      clean: CLEAN,
      'indices as floats': '0.0 1.00e+00 2.5\n2.00e+00 0 -1.0D-03\n0 1 +1.',
      'a mark and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
      'UTF-16': Buffer.from(`\ufeff${CLEAN.replaceAll(' ', '\t')}`, 'utf16le'),
      'a title, names and empty rows': `Export of 2024\nRow,Col,Value\n,,\n${CLEAN.replaceAll(' ', ', ')}\n\n`,
      'semicolons and quotes': '"0";"1";"2.5";\n2;0;-1e-3;\n0;1;1;\n',
      'comments and padding': `# made by hand\n% twice\n  ${CLEAN.replaceAll(' ', ' \t ')}`,
    }),
  )('is read with %s', async ([, content]) => expect(await rowsOf(content)).toEqual(ROWS));

  test('is read from gzip, from several files, and with a given size', async () => {
    expect(await rowsOf(gzipSync(CLEAN), {}, 'm.txt.gz')).toEqual(ROWS);
    const folder = tempFolder({ a: 'i j v\n0 1 2.5\n', b: '', c: 'i j v\n2 0 -1e-3\n0 1 1' });
    expect(await (await BlockMatrix.read(context(), folder)).toArrays()).toEqual(ROWS);
    expect(await (await read(CLEAN, { numRows: 4, numCols: 3 })).multiplyVector([1, 2, 3])).toEqual(
      Float64Array.of(7, 0, -0.001, 0),
    );
    expect(await rowsOf('', { numRows: 1, numCols: 2 })).toEqual([[0, 0]]);
    expect(await rowsOf('0 0 nan\n0 1 -Inf\n')).toEqual([[NaN, -Infinity]]);
  });

  test.for([
    ['0 0 1\n-1 0 1\n', {}, /Line 2 of .*input.txt is '-1 0 1': the row index -1 is below 0/],
    ['0 0 1\n\n0 1.5 1\n', {}, /Line 3 .* the column index 1.5 is not a whole number/],
    ['0 3 1\n', { numRows: 2, numCols: 3 }, /Line 1 .* column index 3 is outside the 2 x 3 matrix/],
    ['3e9 0 1\n', {}, /Line 1 .* is over 2,147,483,646, the limit/],
    ['0 0 1\n1 1', {}, /Line 2 .* has 2 fields. Is the file cut short/],
    ['0 0 1\n1 1 2e', {}, /Line 2 .* '2e' is not a number/],
    ['0 0 0x10\n', {}, /'0x10' is not a number/],
    ['x 0 1\n', {}, /Line 1 .* 'x' is not a number/],
    ['0 0 1 7\n', {}, /has 4 fields/],
    ['0;1;2,5\n', {}, /must have a decimal point/],
    ['0 2,5\n', {}, /must have a decimal point/],
    ['col,row,value\n0,1,2\n', {}, /must come in the order row, col, value/],
    ['value,a,b\n0,1,2\n', {}, /must come in the order row, col, value/],
    ['NA,NA,3\n0,1,2\n', {}, /Line 1 .* 'NA' is not a number/],
    ['a b 1\nb c 2\nc d 3\n0 1 2\n', {}, /Line 3 .* 'c' is not a number/],
    ['', {}, /has no entries/],
    [`${'0 0 1\n'.repeat(30_000)}oops\n`, { minPartitions: 3 }, /Line 30001 of/],
  ])('is refused where it is wrong: %#', ([content, options, message]) =>
    expect(read(content, options)).rejects.toThrow(message),
  );
});

describe('Matrix Market', () => {
  test.for([
    [market('coordinate integer general', '% note', '', '2 3 3', '1 3 4', '2 1 5', '1 3 1'), '[[0,0,5],[5,0,0]]'],
    [market('coordinate pattern symmetric', '2 2 2', '1 1', '2 1'), '[[1,1],[1,0]]'],
    [market('Coordinate Real Symmetric', '2 2 1', '1 2 .5'), '[[0,0.5],[0.5,0]]'],
    [market('coordinate real skew-symmetric', '2 2 1', '2 1 3'), '[[0,-3],[3,0]]'],
    [market('coordinate real general', '1 2 0'), '[[0,0]]'],
    [market('array real general', '2 3', ...'123456'), '[[1,3,5],[2,4,6]]'],
    [market('array integer symmetric', '3 3', ...'123456'), '[[1,2,3],[2,4,5],[3,5,6]]'],
    [market('array real skew-symmetric', '3 3', ...'123'), '[[0,-1,-2],[1,0,-3],[2,3,0]]'],
  ])('is read: %#', async ([content, rows]) => expect(await rowsOf(content)).toEqual(JSON.parse(rows)));

  test('gives the same matrix from many splits, after a long heading', async () => {
    const whole = integers(300, 300);
    const expected = matrixOf(300, 300, (i, j) => at(whole, Math.max(i, j), Math.min(i, j)));
    const values = upTo(300).flatMap((j) => upTo(300 - j).map((below) => at(whole, j + below, j).toFixed(20)));
    const content = `${market('array real symmetric', ...Array(1000).fill(`% ${'x'.repeat(70)}`), '300 300')}${values.join('\n')}`;
    const seen = watch(context());
    expectSame(await (await read(content, { minPartitions: 50 })).toBlockMatrix().toLocalMatrix(), expected);
    expect(seen.of('stageStart')[0].numTasks).toBeGreaterThan(3);
  });

  test('is what save writes', async () => {
    const path = join(tempFolder(), 'saved');
    await (await read('1 0 0.1\n0 2 -Infinity\n1 0 0.2\n', { numRows: 3 })).save(path);
    expect(savedLines(path)).toEqual([
      '%%MatrixMarket matrix coordinate real general',
      '3 3 2',
      '1 3 -Infinity',
      '2 1 0.30000000000000004',
    ]);
    expect(await (await BlockMatrix.read(context(), path)).toArrays()).toEqual([
      [0, 0, -Infinity],
      [0.1 + 0.2, 0, 0],
      [0, 0, 0],
    ]);
  });

  test.for([
    [market('coordinate real general', '2 2 3', '1 1 1'), /m.mtx is cut short: it ends after 1 of the 3 entries/],
    [market('array real general', '2 2', '1'), /cut short: it ends after 1 of the 4 entries/],
    [market('coordinate real general', '% only this'), /cut short: it ends at line 2/],
    [market('coordinate real general', '2 2 1', '1 1 1', '2 2 1'), /has 2 entries, but its heading promises 1/],
    [market('coordinate real general', '2 2 1', '0 1 1'), /Line 3 .* row index 0 is below 1/],
    [
      market('coordinate real general', '2 2 1', '1 3 1'),
      /Line 3 .* outside the 2 x 2 matrix, whose indices start at 1/,
    ],
    [market('coordinate real general', '2 2'), /Line 2 .* must give the numbers of rows, columns, entries/],
    [market('coordinate complex general', '1 1 0'), /Line 1 .* has 'complex' where Firesteel reads only: real/],
    [market('coordinate integer general', '1 1 1', '1 1 0.5'), /values are integers/],
    [market('coordinate real symmetric', '2 3 0'), /2 x 3, but a symmetric matrix is square/],
    [
      market('coordinate real symmetric', '2 2 2', '1 2 1', '2 1 1'),
      /one triangle, but it has entries at \(1, 2\) and \(2, 1\)/,
    ],
    [market('coordinate real skew-symmetric', '2 2 1', '1 1 1'), /only zeros on its diagonal/],
    [market('coordinate real general', '1 1 0').repeat(2), /Line 3 .* Read one such file at a time/],
    ['2 2 1\n1 1 1\n', /does not begin with a line such as "%%MatrixMarket/],
  ])('is refused where it is wrong: %#', ([content, message]) =>
    expect(read(content, {}, 'm.mtx')).rejects.toThrow(message),
  );
});

test('mismatched shapes, bad entries and a missing file are named', async () => {
  const matrix = await read('1 2 1\n');
  await expect(matrix.multiplyVector([1, 2])).rejects.toThrow('Cannot multiply a 2 x 3 matrix by a vector of 2 values');
  expect(() => matrix.multiply([[1], [2]])).toThrow('Cannot multiply a 2 x 3 matrix by a 2 x 1 one');
  expect(() => matrix.multiply(matrix)).toThrow('toBlockMatrix');
  const from = (entry) => CoordinateMatrix.fromEntries(context().parallelize([entry]), { numRows: 2 });
  await expect(from([2, 0, 1])).rejects.toThrow(
    '[ 2, 0, 1 ] is not an entry of the matrix: the row index 2 is outside',
  );
  await expect(from([0, 0])).rejects.toThrow('must be [row, col, value]');
  await expect(read(market('array real general', '1 1', '1'), { numCols: 2 })).rejects.toThrow(
    'holds a 1 x 1 matrix, not the 1 x 2',
  );
  await expect(CoordinateMatrix.read(context(), join(tempFolder(), 'none'))).rejects.toThrow(
    'There is no file or folder',
  );
});
