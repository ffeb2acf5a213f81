/** The matrix workloads on Firesteel. Usage: matrix.ts WORKLOAD N RUNS. matrix_peers.py has the same inputs. */
import { Context } from 'firesteel';
import { BlockMatrix, CoordinateMatrix, type MatrixBlock, type Strategy } from 'firesteel/matrix';
import { currentKernel } from '../../packages/matrix/kernels/choice.js';

const ENTRIES_PER_ROW = 20;

const [workload, side, runs] = process.argv.slice(2);
const n = Number(side);
const blockSize = Math.min(1000, Math.ceil(n / 4));

/** Times `work` alone. `answerOf` then turns its result into what the harness checks. */
async function report<T>(work: (run: number) => T | Promise<T>, answerOf: (result: T) => unknown): Promise<void> {
  const [answers, seconds]: [unknown[], number[]] = [[], []];
  for (let run = 0; run < Number(runs); run++) {
    const start = performance.now();
    const result = await work(run);
    seconds.push((performance.now() - start) / 1000);
    answers.push(await answerOf(result));
  }
  console.log(`RESULT ${JSON.stringify({ answers, seconds })}`);
}

/** Whole numbers, so that every engine must give the very same checksum. */
function inputs(sc: Context): BlockMatrix[] {
  return [1, 2].map((seed) => BlockMatrix.random(sc, n, n, { seed, blockSize, integers: true, min: -9, max: 9 }));
}

async function cachedInputs(sc: Context): Promise<BlockMatrix[]> {
  const matrices = inputs(sc);
  for (const matrix of matrices) await matrix.cache().blocks.count();
  return matrices;
}

function weights(length: number, period: number, first = 0): Float64Array {
  return new Float64Array(length).map((_, index) => 1 + ((first + index) % period));
}

function weighted(y: Float64Array, first = 0): number {
  return y.reduce((total, value, row) => total + value * (1 + ((first + row) % 7)), 0);
}

/** A block's part of the checksum: each entry times a weight of its row and one of its column. */
function checksum([[i, j], { numRows, numCols, values }]: MatrixBlock): number {
  const [x, y] = [weights(numCols, 11, j * blockSize), new Float64Array(numRows)];
  for (let row = 0; row < numRows; row++) {
    let total = 0;
    for (let col = 0; col < numCols; col++) total += values[row * numCols + col] * x[col];
    y[row] = total;
  }
  return weighted(y, i * blockSize);
}

function hash(number: number): number {
  let bits = Math.imul(number, 0x9e3779b1);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

function sparseEntry(e: number): [row: number, col: number, value: number] {
  return [hash(2 * e) % n, hash(2 * e + 1) % n, 1 + (e % 9)];
}

async function onWorkers(sc: Context, strategy: Strategy): Promise<void> {
  const [a, b] = await cachedInputs(sc);
  let shuffleBytes = 0;
  sc.addListener((event) => event.type === 'taskEnd' && (shuffleBytes += event.metrics.shuffleBytesWritten));
  await report(
    () => ((shuffleBytes = 0), a.multiply(b, { strategy }).blocks.map(checksum).sum()),
    (answer) => ({ answer, shuffleBytes }),
  );
}

const WORKLOADS: Record<string, (sc: Context) => Promise<void>> = {
  /** The checksum of A B from two products with a vector, which use no kernel. */
  async expected(sc) {
    const [a, b] = inputs(sc);
    await report(async () => a.multiplyVector(await b.multiplyVector(weights(n, 11))), weighted);
  },

  async kernel(sc) {
    const [a, b] = await Promise.all(inputs(sc).map((matrix) => matrix.toLocalMatrix()));
    await sc.stop();
    const c = { numRows: n, numCols: n, values: new Float64Array(n * n) };
    await report(
      () => currentKernel().gemm(n, n, n, a.values, b.values, c.values.fill(0)),
      () => checksum([[0, 0], c]),
    );
  },

  /** From inputs in memory to a product in memory, as in NumPy. */
  async inMemory(sc) {
    const [a, b] = await cachedInputs(sc);
    await report(
      async () => {
        const c = a.multiply(b).cache();
        await c.blocks.count();
        return c;
      },
      (c) =>
        c.blocks
          .map(checksum)
          .sum()
          .finally(() => c.unpersist()),
    );
  },

  shuffle: (sc) => onWorkers(sc, 'shuffle'),
  broadcast: (sc) => onWorkers(sc, 'broadcast'),
  tiles: (sc) => onWorkers(sc, 'tiles'),

  /** The time includes making both matrices. */
  async sumOfProduct(sc) {
    const random = (seed: number): BlockMatrix => BlockMatrix.random(sc, n, n, { seed });
    await sc.range(2).count();
    await report(
      (run) =>
        random(2 * run)
          .multiply(random(2 * run + 1))
          .sum(),
      (sum) => sum / (n ** 3 / 4),
    );
  },

  async spmv(sc) {
    const entries = sc.range(ENTRIES_PER_ROW * n).map(sparseEntry);
    const matrix = await CoordinateMatrix.fromEntries(entries, { numRows: n, numCols: n });
    const x = weights(n, 11);
    await matrix.multiplyVector(x);
    await report(() => matrix.multiplyVector(x), weighted);
  },

  async expectedSpmv() {
    const [x, y] = [weights(n, 11), new Float64Array(n)];
    for (let e = 0; e < ENTRIES_PER_ROW * n; e++) {
      const [row, col, value] = sparseEntry(e);
      y[row] += value * x[col];
    }
    await report(() => y, weighted);
  },
};

const sc = await Context.create();
await WORKLOADS[workload](sc);
await sc.stop();
