import { join } from 'node:path';
import { BlockMatrix } from 'firesteel/matrix';
import { expect, test } from 'vitest';
import { judge, project, randomWeights } from '../../examples/matmul/freivalds.js';
import { ownContext } from '../support/contexts.js';
import { savedLines, tempFolder } from '../support/files.js';
import { firesteel } from '../support/processes.js';

async function json(args: string[], cwd?: string) {
  const { code, stdout, stderr } = await firesteel(['run-example', '--master', 'local[2]', ...args, '--json'], { cwd })
    .ended;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

const EXACT = { verdict: { isCorrect: true, isExact: true } };

test('matmul compares the strategies on integers of 1,000', async () => {
  const megabytes = (count: number) => expect.toSatisfy((bytes) => Math.round(bytes / 1e6) === count);
  expect((await json(['matmul', '--n', '1000', '--block-size', '300', '--integers', '--compare'])).runs).toMatchObject([
    { strategy: 'shuffle', shuffleWriteBytes: megabytes(16), broadcastBytes: 0, ...EXACT },
    { strategy: 'broadcast', shuffleWriteBytes: 0, broadcastBytes: megabytes(8), ...EXACT },
    { strategy: 'tiles', shuffleWriteBytes: 0, broadcastBytes: megabytes(16), ...EXACT },
    { strategy: 'local', shuffleWriteBytes: 0, broadcastBytes: 0, ...EXACT },
  ]);
});

test('matmul is exact on integers of 5,000', async () => {
  expect((await json(['matmul', '--n', '5000', '--integers'])).runs).toMatchObject([EXACT]);
});

test('matmul reads its inputs and saves its result, and spmv reads a file and saves y', async () => {
  const cwd = tempFolder({
    'a.txt': '0 0 1\n0 1 2\n2 1 3\n',
    'b.mtx': '%%MatrixMarket matrix array real general\n2 1\n4\n0.5\n',
  });
  const [product, vector] = await Promise.all([
    json(['matmul', 'a.txt', 'b.mtx', '--save', 'c'], cwd),
    json(['spmv', 'a.txt', '--rows', '4', '--output', 'y'], cwd),
  ]);
  expect(product.runs).toMatchObject([{ verdict: { isCorrect: true, isExact: false } }]);
  expect(await (await BlockMatrix.read(await ownContext('local'), join(cwd, 'c'))).toArrays()).toEqual([
    [5],
    [0],
    [1.5],
  ]);
  expect(vector).toMatchObject({ rows: 4, cols: 2, entries: 3, emptyRows: 2 });
  expect(savedLines(join(cwd, 'y')).map(Number)).toEqual([1 + 2 * (1 + 1 / 7), 0, 3 * (1 + 1 / 7), 0]);
});

test('spmv generates a matrix, and both forms are right', async () => {
  const runs = Array(3).fill({ isCorrect: true });
  expect(await json(['spmv'])).toMatchObject({ rows: 10_000, cols: 10_000, entries: 20_000, runs });
});

test("Freivalds' check passes a product of 500, and fails a corrupted or missing block", async () => {
  const sc = await ownContext('local[2]');
  const layout = { numRows: 500, numCols: 500, blockSize: 200 };
  for (const [integers, error] of [
    [true, 1],
    [false, 1e-3],
    [false, NaN],
  ]) {
    const [a, b] = [1, 2].map((seed) => BlockMatrix.random(sc, 500, 500, { seed, blockSize: 200, integers }));
    const { blocks } = a.multiply(b).cache();
    const x = randomWeights(500);
    x.values[499] = 9999;
    const expected = await project(a, await project(b, x));
    const verdictOn = async (changed) =>
      judge(await project(BlockMatrix.fromBlocks(changed, layout), x), expected, 1000);
    expect(await verdictOn(blocks)).toMatchObject({ isCorrect: true, isExact: integers });
    const corrupted = blocks.map(([[i, j], block]) => {
      if (i === 2 && j === 2) block.values[block.values.length - 1] += error;
      return [[i, j], block];
    });
    expect(await verdictOn(corrupted)).toMatchObject({ isCorrect: false, wrongRows: 1, firstWrongRow: 499 });
    expect(await verdictOn(blocks.filter(([[i, j]]) => i !== 1 || j !== 0))).toMatchObject({
      isCorrect: false,
      wrongRows: 200,
    });
  }
});
