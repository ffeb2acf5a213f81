import { BlockMatrix, CoordinateMatrix, executorKernels } from 'firesteel/matrix';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { nextEvent, ownContext, watch } from '../support/contexts.js';
import { expectSame, integers, naiveProduct } from './reference.js';

let cluster: Cluster;
beforeAll(async () => void (cluster = await Cluster.start(3)));
afterAll(() => cluster.stop());

test('killing workers changes no product, though the one that is left runs another kernel', async () => {
  cluster.env.FIRESTEEL_MATRIX_KERNEL = 'wasm';
  await cluster.addWorker();
  const sc = await ownContext(cluster.url);
  expect((await executorKernels(sc)).filter(({ reason }) => reason.includes('names it'))).toHaveLength(1);
  const seen = watch(sc);

  /** Kills the next worker as it starts a task of a job's last stage, when it holds a part of all that came before. */
  async function underFire<T>(work: () => Promise<T>) {
    const victim = cluster.workers.shift();
    const isLast = (id) => seen.of('stagePlanned').some(({ stageId, sink }) => stageId === id && sink === 'collect');
    const isProduct = (id) =>
      seen.of('stagePlanned').some(({ stageId, rdds }) => stageId === id && /^multiply/.test(rdds[0].operation));
    const stop = sc.addListener((event) => {
      if (
        event.type !== 'taskStart' ||
        event.worker !== victim.address ||
        !isLast(event.stageId) ||
        !isProduct(event.stageId)
      )
        return;
      stop();
      victim.process.killTree();
    });
    const [result] = await Promise.all([work(), nextEvent(sc, ({ type }) => type === 'executorRemoved')]);
    return result;
  }

  const options = { blockSize: 50, integers: true, min: -9, max: 9 };
  const [a, b] = [1, 2].map((seed) => BlockMatrix.random(sc, 200, 200, { seed, ...options }).cache());
  const expected = naiveProduct(await a.toLocalMatrix(), await b.toLocalMatrix());
  // Sevenths round, so the two kernels give different bits for what is computed again.
  const sevenths = a
    .scale(1 / 7)
    .multiply(b, { strategy: 'shuffle', partitions: 8 })
    .cache();
  await sevenths.blocks.count();

  const shuffled = a.multiply(b, { strategy: 'shuffle', partitions: 8 });
  expectSame(await underFire(() => shuffled.toLocalMatrix()), expected, 'shuffle');
  expectSame(await underFire(() => a.multiply(b, { strategy: 'tiles' }).toLocalMatrix()), expected, 'tiles');

  const sparse = await CoordinateMatrix.fromEntries(shuffled.toCoordinateMatrix().entries, {
    numRows: 200,
    numCols: 200,
  });
  const x = integers(200, 1);
  await sparse.multiplyVector(x.values);
  expect(await underFire(() => sparse.multiplyVector(x.values))).toEqual(naiveProduct(expected, x).values);

  expect((await executorKernels(sc)).map(({ name }) => name)).toEqual(['wasm']);
  const { values } = await sevenths.toLocalMatrix();
  expect(values.every((value, i) => Math.abs(7 * value - expected.values[i]) < 1e-10)).toBe(true);
  for (const strategy of ['broadcast', 'local'])
    expectSame(await a.multiply(b, { strategy }).toLocalMatrix(), expected, strategy);
});

test('a product is cancelled inside the kernel, and the executor lives on', async () => {
  const sc = await ownContext('local[1]');
  const [a, abort, seen] = [
    BlockMatrix.random(sc, 2000, 2000, { blockSize: 2000 }).cache(),
    new AbortController(),
    watch(sc),
  ];
  await a.blocks.count();
  sc.addListener(
    (event) => event.type === 'stagePlanned' && event.sink === 'collect' && setTimeout(() => abort.abort(), 30),
  );
  await expect(a.multiply(a, { strategy: 'local' }).sum({ signal: abort.signal })).rejects.toThrow('was cancelled');
  expect(
    await BlockMatrix.fromLocal(sc, [[2]])
      .multiply(BlockMatrix.fromLocal(sc, [[3]]))
      .toArrays(),
  ).toEqual([[6]]);
  expect(seen.of('executorRemoved')).toEqual([]);
});
