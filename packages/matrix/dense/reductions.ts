/** Sums, and products with a vector: one pass over the blocks of a matrix, with a small result. */
import { getOrCreate, sum } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { Broadcast } from '../../core/rdd/shared-variables.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, type Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { recordsOf } from '../../library/records.js';
import { addScaled, dot, type LocalMatrix } from '../local.js';
import type { Shape } from '../shape.js';
import type { MatrixBlock } from './grid.js';
import type { Placed } from './placed.js';

/** Entries are summed in runs of this length and then the runs, which loses fewer digits than one long sum. */
const SUM_RUN = 1024;

/** With `rows` the result has a value for each row, as in A x. With `cols`, for each column, as in x A. */
export type Axis = 'rows' | 'cols';

/** `undefined` stands for a vector of ones. */
export type Factor = Float64Array | undefined;

interface VectorArgs {
  readonly shape: Shape;
  readonly axis: Axis;
  readonly factor: Broadcast<Float64Array> | undefined;
}

type Piece = readonly [start: number, values: Float64Array];

export async function sumOf({ rdd }: Placed, scope: JobScope): Promise<number> {
  const { node } = compute(rdd.context, 'sum', sumBlocks, { parents: [rdd] });
  return sum(await rdd.engine.collect<number>(node, scope));
}

export function* sumBlocks({ parents }: RoutineStep): Stream {
  const ones = new Float64Array(SUM_RUN).fill(1);
  let total = 0;
  yield* drain(recordsOf<MatrixBlock>(parents[0]), ([, { values }]) => {
    let subtotal = 0;
    for (let at = 0; at < values.length; at += SUM_RUN)
      subtotal += dot(ones.subarray(0, values.length - at), values, at);
    total += subtotal;
  });
  yield [[total]];
}

export async function timesVector(
  { rdd, shape }: Placed,
  axis: Axis,
  x: Factor,
  scope: JobScope,
): Promise<Float64Array> {
  const sc = rdd.context;
  const factor = x && sc.broadcast(x);
  try {
    const args = { shape, axis, factor };
    const { node } = compute(sc, 'multiplyVector', multiplyBlocksByVector, { parents: [rdd], args });
    const result = new Float64Array(axis === 'rows' ? shape.numRows : shape.numCols);
    for (const [start, values] of await sc.engine.collect<Piece>(node, scope))
      addScaled(result.subarray(start), values);
    return result;
  } finally {
    factor?.destroy();
  }
}

export function* multiplyBlocksByVector({ parents, args: { shape, axis, factor } }: RoutineStep<VectorArgs>): Stream {
  const pieces = new Map<number, Float64Array>();
  const piece = (start: number, length: number): Float64Array =>
    getOrCreate(pieces, start, () => new Float64Array(length));
  const part = (start: number, length: number): Float64Array =>
    factor?.value.subarray(start, start + length) ?? new Float64Array(length).fill(1);
  yield* drain(recordsOf<MatrixBlock>(parents[0]), ([[i, j], block]) => {
    const [top, left] = [i * shape.rowsPerBlock, j * shape.colsPerBlock];
    if (axis === 'rows') addRowProducts(piece(top, block.numRows), block, part(left, block.numCols));
    else addColProducts(piece(left, block.numCols), block, part(top, block.numRows));
  });
  for (const each of pieces) yield [[each satisfies Piece]];
}

function addRowProducts(totals: Float64Array, { numRows, numCols, values }: LocalMatrix, x: Float64Array): void {
  for (let i = 0; i < numRows; i++) totals[i] += dot(x, values, i * numCols);
}

/** Four rows at a time, for a quarter of the stores. */
function addColProducts(totals: Float64Array, { numRows, numCols, values }: LocalMatrix, x: Float64Array): void {
  let i = 0;
  for (; i + 3 < numRows; i += 4) {
    const [a, b, c, d] = [x[i], x[i + 1], x[i + 2], x[i + 3]];
    for (let j = 0, at = i * numCols; j < numCols; j++, at++) {
      totals[j] +=
        a * values[at] + b * values[at + numCols] + (c * values[at + 2 * numCols] + d * values[at + 3 * numCols]);
    }
  }
  for (; i < numRows; i++) addScaled(totals, values.subarray(i * numCols, (i + 1) * numCols), x[i]);
}
