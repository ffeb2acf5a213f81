import { cpSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { BlockMatrix, CoordinateMatrix, executorKernels, kernelInfo, multiplyLocal } from 'firesteel/matrix';
import { describe, expect, test } from 'vitest';
import { onEachMaster, ownContext, sharedContext, upTo, watch } from '../support/contexts.js';
import { ROOT, tempFolder } from '../support/files.js';
import {
  at,
  awkwardFactors,
  expectSame,
  integers,
  matrixOf,
  naiveProduct,
  naiveTranspose,
  ODD_SHAPES,
} from './reference.js';

const STRATEGIES = ['auto', 'shuffle', 'broadcast', 'tiles', 'local'] as const;
const placeOn = (executorId) => (stored) =>
  `${executorId}: ${stored.rddId}/${stored.partition}, ${stored.size.memoryBytes} bytes`;
const inRows = (bytes) => Math.round(bytes / 8 / 200);
const total = (values) => values.reduce((a, b) => a + b, 0);

onEachMaster('multiply', (context, master) => {
  const local = (matrix, blockSize, partitions?) => BlockMatrix.fromLocal(context(), matrix, { blockSize, partitions });

  test.for(STRATEGIES)('by %s matches plain loops on odd shapes, NaN and infinities', async (strategy) => {
    const pairs = [...ODD_SHAPES.map(([m, k, n]) => [integers(m, k, 1), integers(k, n, 2)]), awkwardFactors()];
    await Promise.all(
      pairs.map(async ([a, b]) => {
        const product = local(a, [7, 5]).multiply(local(b, [5, 9]), { strategy });
        expectSame(await product.toLocalMatrix(), naiveProduct(a, b), `${a.numRows} x ${a.numCols} x ${b.numCols}`);
      }),
    );
  });

  test('each strategy moves what it says, with blocks large enough to be read as views', async () => {
    const [a, b] = [integers(300, 200, 1), integers(200, 210, 2)];
    const expected = naiveProduct(a, b);
    const seen = watch(context());
    const moved = {};
    for (const strategy of STRATEGIES.slice(1)) {
      const [left, right] = [local(a, 100).cache(), local(b, 100).cache()];
      seen.clear();
      await left.blocks.union(right.blocks).count();
      // Which executor caches a partition is a race, so the copies to expect follow from where each one went.
      const cached = seen.of('partitionStored');
      const product = left.multiply(right, { strategy });
      seen.clear();
      await product.blocks.count();
      const last = seen.of('taskEnd').filter(({ stageId }) => stageId === seen.of('stageStart').at(-1).stageId);
      const multipliers = [...new Set(last.map(({ executorId }) => executorId))];
      const lacking = (partitions) =>
        multipliers.flatMap((id) => partitions.filter(({ executorId }) => executorId !== id).map(placeOn(id))).sort();
      const copies = seen.of('partitionStored').map((stored) => placeOn(stored.executorId)(stored));
      if (strategy === 'shuffle') expect(copies).toEqual([]);
      if (strategy === 'broadcast') {
        expect(copies.sort()).toEqual(lacking(cached.filter(({ rddId }) => rddId === right.blocks.id)));
        const rows = inRows(total(seen.of('partitionStored').map(({ size }) => size.memoryBytes)));
        expect(master === 'local[2]' ? [0] : [210, 211]).toContain(rows);
      }
      if (strategy === 'tiles') {
        expect(product.blocks.getNumPartitions()).toBe(9);
        expect(copies.sort()).toEqual(lacking(cached).filter((place) => copies.includes(place)));
        expect(copies.length > 0).toBe(master !== 'local[2]');
      }
      if (strategy === 'local') {
        expect([multipliers.length, last.length]).toEqual([1, master === 'local[2]' ? 2 : 1]);
        expect(copies.sort()).toEqual(lacking(cached));
      }
      moved[product.strategy] = [seen.total('shuffleBytesWritten'), seen.total('outputBytes')].map(inRows);
      expectSame(await product.toLocalMatrix(), expected, strategy);
      expectSame(await left.toLocalMatrix(), a, 'the cached input');
    }
    // Shuffled, and returned to the driver, in rows of 200 values.
    const near = (rows) => expect.toSatisfy((found) => Math.abs(found - rows) <= 1);
    expect(moved).toEqual({ shuffle: [near(510), 0], broadcast: [0, 0], tiles: [0, 0], local: [0, 0] });
  });

  test('says which kernel each executor runs', async () => {
    const names = (await executorKernels(context())).map(({ name }) => name);
    expect(names).toEqual(Array(master === 'local[2]' ? 1 : 2).fill(kernelInfo().name));
  });
});

describe('a BlockMatrix', () => {
  const context = sharedContext({ master: 'local[2]' });
  const local = (matrix, blockSize = 4, partitions?) =>
    BlockMatrix.fromLocal(context(), matrix, { blockSize, partitions });

  test('agrees with plain loops for any sizes, blocks, partitions and missing blocks', async () => {
    const [side, count] = [fc.integer({ min: 1, max: 14 }), fc.integer({ min: 1, max: 7 })];
    const property = fc.asyncProperty(
      fc.tuple(side, side, side),
      fc.tuple(count, count, count, count),
      fc.constantFrom(...STRATEGIES),
      fc.boolean(),
      async ([m, k, n], [size, first, second, partitions], strategy, hasGaps) => {
        const isKept = (i, j) => !hasGaps || (Math.floor(i / size) + 2 * Math.floor(j / size)) % 3 > 0;
        const full = integers(m, k, m);
        const [a, b, c] = [
          matrixOf(m, k, (i, j) => (isKept(i, j) ? at(full, i, j) : 0)),
          integers(n, k, n),
          integers(m, n, k),
        ];
        const kept = local(full, size, first).blocks.filter(([[i, j]]) => (i + 2 * j) % 3 > 0);
        const left = hasGaps
          ? BlockMatrix.fromBlocks(kept, { numRows: m, numCols: k, blockSize: size })
          : local(a, size, first);
        const product = left.multiply(local(b, size, second).transpose(), { strategy, partitions });
        const result = local(c, size, second).subtract(product.scale(2)).add(product);
        const ab = naiveProduct(a, naiveTranspose(b));
        expectSame(
          await result.toLocalMatrix(),
          matrixOf(m, n, (i, j) => at(c, i, j) - at(ab, i, j)),
        );
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test('splits a long inner index among tasks', async () => {
    const a = integers(3, 101);
    const gram = local(a).multiply(local(a).transpose(), { strategy: 'shuffle', partitions: 4 });
    expect(gram.explain()).toContain('4 tasks, 4 along the inner index');
    expectSame(await gram.toLocalMatrix(), naiveProduct(a, naiveTranspose(a)));
  });

  test('is random by SplitMix64, whatever its blocks', async () => {
    const splitMix = (seed, position) => {
      let z = BigInt.asUintN(64, BigInt(seed) + BigInt(position + 1) * 0x9e3779b97f4a7c15n);
      z = BigInt.asUintN(64, (z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
      z = BigInt.asUintN(64, (z ^ (z >> 27n)) * 0x94d049bb133111ebn);
      return z ^ (z >> 31n);
    };
    expect(splitMix(0, 0)).toBe(0xe220a8397b1dcdafn);
    const seed = 2 ** 40 + 5;
    const unit = matrixOf(3, 2500, (i, j) => Number(splitMix(seed, 2500 * i + j) >> 11n) / 2 ** 53);
    const random = (options) => BlockMatrix.random(context(), 3, 2500, options).toLocalMatrix();
    for (const blockSize of [5000, [2, 700]]) expectSame(await random({ seed, blockSize }), unit);
    expect((await random({ seed, min: -1, max: 3 })).values).toEqual(unit.values.map((u) => 4 * u - 1));
    expect(new Set((await random({ seed, min: -2, max: 2, integers: true })).values)).toEqual(
      new Set([-2, -1, 0, 1, 2]),
    );
    expect((await random({})).values).not.toEqual((await random({})).values);
  });

  test('sums an expression without computing its products, unless told how to compute or keep them', async () => {
    const [a, b, c] = [integers(9, 14, 1), integers(14, 6, 2), integers(6, 9, 3)];
    const ab = naiveProduct(a, b);
    const expected = matrixOf(6, 9, (i, j) => 3 * at(ab, j, i) - at(c, i, j));
    const x = integers(9, 1, 4);
    const seen = watch(context());
    const products = {
      open: local(a).multiply(local(b)),
      pinned: local(a).multiply(local(b), { strategy: 'shuffle' }),
      cached: local(a).multiply(local(b)).cache(),
    };
    for (const [kind, product] of Object.entries(products)) {
      seen.clear();
      const m = product.transpose().scale(3).subtract(local(c));
      expect(await m.sum()).toBe(total(expected.values));
      expect([...(await m.rowSums())]).toEqual(upTo(6).map((i) => total(upTo(9).map((j) => at(expected, i, j)))));
      expect([...(await m.colSums())]).toEqual(upTo(9).map((j) => total(upTo(6).map((i) => at(expected, i, j)))));
      expect(await m.multiplyVector(x.values)).toEqual(naiveProduct(expected, x).values);
      const operations = seen.of('stagePlanned').flatMap(({ rdds }) => rdds.map(({ operation }) => operation));
      expect([operations.includes('multiply'), m.explain().includes('skip the product')]).toEqual([
        kind !== 'open',
        kind === 'open',
      ]);
    }
  });

  test('sums a product in full where an infinity would make the shortcut differ', async () => {
    const product = local([[Infinity]]).multiply(local([[2, -1]]));
    expect([await product.sum(), ...(await product.rowSums())]).toEqual([NaN, NaN]);
  });

  test('multiplies a chain in its cheapest order, and says so', async () => {
    const [a, b, x] = [integers(20, 21, 1), integers(21, 22, 2), integers(22, 1, 3)];
    const chain = local(a).multiply(local(b)).multiply(local(x));
    expect(chain.explain()).toMatch(
      /^multiply: 20 x 1 .*\n\| order: .*\n\| strategy: local, the quickest by estimate on 2 cores/,
    );
    expect(chain.explain().match(/multiply: \d+ x \d+/g)).toEqual(['multiply: 20 x 1', 'multiply: 21 x 1']);
    expectSame(await chain.toLocalMatrix(), naiveProduct(naiveProduct(a, b), x));
  });

  test('copes with repeated squaring, and with thousands of steps', async () => {
    let power = local([
      [1, 1],
      [0, 1],
    ]);
    for (let step = 0; step < 30; step++) power = power.multiply(power);
    expect(power.explain().length).toBeLessThan(30_000);
    expect(await power.sum()).toBe(2 ** 30 + 2);
    let turned = local([[1, 2]]);
    for (let step = 0; step < 2001; step++) turned = turned.transpose();
    expect(await turned.toArrays()).toEqual([[1], [2]]);
  });

  test('adds up repeated blocks of your own, and lets tasks multiply blocks', async () => {
    const blocks = context()
      .parallelize([1, 2, 3], 3)
      .map((n) => [[n % 2, 0], multiplyLocal([[n]], [[1, 10]])]);
    const matrix = BlockMatrix.fromBlocks(blocks, { numRows: 3, numCols: 2, blockSize: [1, 2] });
    expect(await matrix.toArrays()).toEqual([
      [2, 20],
      [4, 40],
      [0, 0],
    ]);
    expect(await matrix.toCoordinateMatrix().entries.collect()).toEqual([
      [0, 0, 2],
      [0, 1, 20],
      [1, 0, 4],
      [1, 1, 40],
    ]);
  });

  test('names the shapes, the block or the option that is wrong', async () => {
    const sc = context();
    const [a, b] = [local(integers(5, 6)), local(integers(7, 5))];
    expect(() => a.multiply(b)).toThrow('Cannot multiply a 5 x 6 matrix by a 7 x 5 one');
    expect(() => a.subtract(b)).toThrow('Cannot subtract matrices of 5 x 6 and 7 x 5');
    expect(() => a.add(local(integers(5, 6), 3))).toThrow(/blocks of 4 x 4 and .* blocks of 3 x 3/);
    expect(() => b.multiply(local(integers(5, 6), 3))).toThrow(/blocks of 4 x 4 and .* blocks of 3 x 3/);
    expect(() => b.multiply(a, { strategy: 'fast' })).toThrow('must be one of auto, local, broadcast, tiles, shuffle');
    expect(() => b.multiply([[1]])).toThrow('must be a BlockMatrix');
    expect(() => BlockMatrix.random(sc, 5, 5, { blocksize: 2 })).toThrow('random has no option blocksize');
    expect(() => BlockMatrix.random(sc, -1, 5)).toThrow('numRows must be a whole number from 0');
    expect(() => BlockMatrix.random(sc, 1e4, 1e4, { blockSize: 1e4 })).toThrow('Use a smaller blockSize');
    expect(() => sc.range(1).map(() => a.sum())).toThrow('is a BlockMatrix');
    await expect(a.multiplyVector([1])).rejects.toThrow('Cannot multiply a 5 x 6 matrix by a vector of 1 value');
    await expect(BlockMatrix.random(sc, 1e5, 1e5).toLocalMatrix()).rejects.toThrow('the limit in one process is');
    await expect(BlockMatrix.random(sc, 1e4, 1e4).toArrays()).rejects.toThrow('too large for toArrays');
    const sumOf = (record) =>
      BlockMatrix.fromBlocks(sc.parallelize([record]), { numRows: 5, numCols: 5, blockSize: 4 }).sum();
    await expect(sumOf([[1, 0], integers(4, 4)])).rejects.toThrow(
      /Block \(1, 0\) of a 5 x 5 .* must be 1 x 4, not 4 x 4/,
    );
    await expect(sumOf([[2, 0], integers(4, 4)])).rejects.toThrow('is outside it');
    await expect(sumOf([[0, 0], [[1]]])).rejects.toThrow('is not a block');
  });

  test('is saved bit for bit, and a lost, foreign or cut part is an error', async () => {
    const [folder, matrix] = [tempFolder(), matrixOf(5, 3, (i, j) => [NaN, -0, 0.1, -Infinity, 5e-324][i] * (j + 1))];
    const [one, two] = [join(folder, 'one'), join(folder, 'two')];
    for (const path of [one, two]) await local(matrix, 2, 3).save(path);
    const read = async (path, options?) => (await BlockMatrix.read(context(), path, options)).toLocalMatrix();
    expect(await read(one)).toEqual(matrix);
    await expect(read(one, { numRows: 6 })).rejects.toThrow('holds a 5 x 3 matrix, not the 6 x 3');
    await expect(CoordinateMatrix.read(context(), one)).rejects.toThrow('use BlockMatrix.read');
    await expect(local(matrix).save(one)).rejects.toThrow('already exists');
    cpSync(join(two, 'part-00001'), join(one, 'part-00001'));
    await expect(read(one)).rejects.toThrow('part-00001 is not part 1 of the matrix');
    rmSync(join(one, 'part-00001'));
    await expect(read(one)).rejects.toThrow('is one of 3 parts of a saved matrix, but the path names 2 files');
    truncateSync(join(two, 'part-00002'), 200);
    await expect(read(two)).rejects.toThrow('part-00002 is damaged');
    await expect(read(join(ROOT, 'test/fixtures/formats/objects-v1'))).rejects.toThrow(
      'not one that a BlockMatrix saved',
    );
  });

  test('opens version 1 of the stored format', async () => {
    const matrix = await BlockMatrix.read(context(), join(ROOT, 'test/fixtures/formats/block-matrix-v1'));
    expect([matrix.rowsPerBlock, matrix.colsPerBlock]).toEqual([2, 3]);
    expect(await matrix.toLocalMatrix()).toEqual(matrixOf(3, 4, (i, j) => i + j / 10));
  });
});

test('with little memory, cells are cut to fit, and what is broadcast overflows to disk', async () => {
  const sc = await ownContext('local-cluster[1,2,256]', {
    'spark.executor.cores': 1,
    'spark.executor.memory': '128m',
    'spark.memory.fraction': 0.05,
  });
  const random = (rows, cols, seed) =>
    BlockMatrix.random(sc, rows, cols, { seed, blockSize: 150, integers: true, max: 9 });
  const [a, b] = [random(1050, 450, 1), random(450, 1050, 2)];
  const expected = await a.multiply(b).rowSums();
  const seen = watch(sc);
  for (const strategy of STRATEGIES)
    expect(await a.multiply(b, { strategy, partitions: 1 }).rowSums()).toEqual(expected);
  expect(Math.max(...seen.of('taskEnd').map(({ metrics }) => metrics.peakMemoryBytes))).toBeLessThan(
    0.025 * 128 * 2 ** 20 * 2,
  );
  expect(seen.of('partitionStored').some(({ size }) => size?.diskBytes > 0)).toBe(true);
  expect(() => a.toCoordinateMatrix().multiply(b)).toThrow(/450 x 1,050 matrix takes 3.6 MiB.*Raise --executor-memory/);
});

test('an executor with several cores fetches a broadcast once', async () => {
  const sc = await ownContext('local-cluster[2,2,512]');
  const [a, b] = [integers(80, 40, 1), integers(40, 30, 2)];
  const local = (matrix) => BlockMatrix.fromLocal(sc, matrix, { blockSize: 10, partitions: 4 });
  const seen = watch(sc);
  expectSame(await local(a).multiply(local(b), { strategy: 'broadcast' }).toLocalMatrix(), naiveProduct(a, b));
  const copies = seen.of('partitionStored').map(({ executorId, partition }) => `${executorId} ${partition}`);
  expect([copies.length, new Set(copies).size]).toEqual([8, 8]);
});
