/** Compressed rows stay where they are cached, and the other factor is broadcast to them. */
import { getOrCreate, indices } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import type { RDD } from '../../core/rdd/rdd.js';
import type { Broadcast } from '../../core/rdd/shared-variables.js';
import { formatBytes } from '../../core/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, flatMapStream, type Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { recordsOf } from '../../library/records.js';
import { BlockTotals } from '../dense/block-totals.js';
import { defaultGrid, type MatrixBlock } from '../dense/grid.js';
import { place, sumParts, type Placed } from '../dense/placed.js';
import { spread, stored } from '../dense/replica.js';
import { resourcesOf } from '../dense/resources.js';
import { viewsIn } from '../frames.js';
import { currentKernel } from '../kernels/choice.js';
import { denseBytes, formatSize, heightOf, shapeOf, type Shape } from '../shape.js';
import type { Csr } from './csr.js';

type Piece = readonly [firstRow: number, values: Float64Array];

export async function timesVector(
  csr: RDD<Csr>,
  numRows: number,
  x: Float64Array,
  scope: JobScope,
): Promise<Float64Array> {
  const sc = csr.context;
  const factor = sc.broadcast(x);
  try {
    const { node } = compute(sc, 'multiplyVector', multiplyRowsByVector, { parents: [csr], args: factor });
    const frames = await sc.engine.collectFrames(node, scope);
    const y = new Float64Array(numRows);
    for (const [firstRow, values] of viewsIn<Piece>(frames, sc.engine.driver.shipper)) y.set(values, firstRow);
    return y;
  } finally {
    factor.destroy();
  }
}

export function multiplyRowsByVector({ parents, args: x }: RoutineStep<Broadcast<Float64Array>>): Stream {
  return flatMapStream(recordsOf<Csr>(parents[0]), ({ firstRow, rows, starts, cols, values }) => {
    const y = new Float64Array(rows[rows.length - 1] + 1);
    currentKernel().multiplyRows(rows, starts, cols, values, x.value, y);
    return [[[[firstRow, y] satisfies Piece]]];
  });
}

interface DenseShapes {
  readonly factor: Shape;
  readonly result: Shape;
}

/** The result has blocks of the same size as `dense`. */
export function timesDense(csr: RDD<Csr>, numRows: number, dense: Placed): Placed {
  const sc = csr.context;
  const factor = dense.shape;
  const result = shapeOf({ numRows, numCols: factor.numCols }, [factor.rowsPerBlock, factor.colsPerBlock]);
  const { cacheBytes } = resourcesOf(sc);
  if (denseBytes(factor) > cacheBytes) {
    throw new FiresteelError(
      `A ${formatSize(factor)} matrix takes ${formatBytes(denseBytes(factor))}, but to multiply a sparse one it must fit ` +
        `in each executor's cache, of ${formatBytes(cacheBytes)}. Raise --executor-memory, or use toBlockMatrix().multiply.`,
    );
  }
  const replica = stored(dense, 'broadcast');
  const whole = indices(replica.rdd.getNumPartitions()).map((partition) => [replica.rdd, partition] as const);
  const parts = compute<MatrixBlock, DenseShapes>(sc, 'multiply', multiplyRowsByDense, {
    parents: [csr, replica.rdd],
    copies: [replica.rdd],
    reads: (partition) => [[csr, partition], ...whole],
    args: { factor, result },
    prepare: (scope) => spread(replica, scope),
  });
  // Two partitions may share a block row.
  const grid = defaultGrid(result, sc.defaultParallelism);
  return place('sparse multiply', sumParts('multiply', parts, result, grid), result, grid);
}

export function* multiplyRowsByDense({ task, parents, args }: RoutineStep<DenseShapes>): Stream {
  const { factor, result } = args;
  const byBlockRow = new Map<number, MatrixBlock[]>();
  for (const partition of parents.slice(1))
    yield* drain(recordsOf<MatrixBlock>(partition), (record) =>
      getOrCreate(byBlockRow, record[0][0], () => []).push(record),
    );
  const totals = new BlockTotals(task);
  let i = 0;
  /** Adds the entries from `from` up to `to`, which are all in one row of the result. */
  const addRow = ({ cols, values }: Csr, from: number, to: number, row: number): void => {
    for (let e = from; e < to; e++) {
      const k = Math.floor(cols[e] / factor.rowsPerBlock);
      for (const { 0: index, 1: block } of byBlockRow.get(k) ?? []) {
        const { numCols, values: source } = block;
        const total = totals.at(i, index[1], heightOf(result, i), numCols).values;
        const [target, start] = [row * numCols, (cols[e] - k * factor.rowsPerBlock) * numCols];
        for (let j = 0; j < numCols; j++) total[target + j] += values[e] * source[start + j];
      }
    }
  };
  yield* flatMapStream(recordsOf<Csr>(parents[0]), function* (csr) {
    for (let r = 0; r < csr.rows.length; r++) {
      const row = csr.firstRow + csr.rows[r];
      if (row >= (i + 1) * result.rowsPerBlock) yield* totals.drain();
      i = Math.floor(row / result.rowsPerBlock);
      addRow(csr, csr.starts[r], csr.starts[r + 1], row - i * result.rowsPerBlock);
    }
  });
  yield* totals.drain();
}
