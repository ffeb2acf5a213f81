/**
 * Freivalds' check: if C is A B, then C x is A (B x) for a random x. It covers every entry of C and the whole inner
 * index, in one pass over each matrix. It uses plain loops over the blocks, and none of the library's arithmetic.
 */
import type { BlockMatrix, MatrixBlock } from 'firesteel/matrix';

/** x has whole numbers from 1 to this. Errors that cancel one another slip through with at most one chance in it. */
const WEIGHT_MAX = 2 ** 14;

/** A vector that was worked out by sums of products. */
export interface Projection {
  readonly values: Float64Array;
  /** The same sums of the terms' absolute values, which bound the rounding. */
  readonly magnitudes: Float64Array;
  /** Whether every factor was a whole number. */
  readonly isWhole: boolean;
}

export interface Verdict {
  readonly isCorrect: boolean;
  /** Whether no difference at all was allowed. */
  readonly isExact: boolean;
  readonly wrongRows: number;
  readonly firstWrongRow: number | undefined;
  /** Rows with NaN or an infinity on both sides. That is all that can be said of them. */
  readonly nonFiniteRows: number;
}

export function randomWeights(length: number): Projection {
  const values = Float64Array.from({ length }, () => 1 + Math.floor(Math.random() * WEIGHT_MAX));
  return { values, magnitudes: values, isWhole: true };
}

/** `matrix` times `x`, by an action on its blocks. */
export async function project(matrix: BlockMatrix, x: Projection): Promise<Projection> {
  const { numRows, rowsPerBlock, colsPerBlock } = matrix;
  const shared = matrix.context.broadcast(x);
  const parts = await matrix.blocks.map((block) => projectBlock(block, colsPerBlock, shared.value)).collect();
  const total = { values: new Float64Array(numRows), magnitudes: new Float64Array(numRows), isWhole: x.isWhole };
  for (const [blockRow, { values, magnitudes, isWhole }] of parts) {
    total.isWhole &&= isWhole;
    values.forEach((value, row) => {
      total.values[blockRow * rowsPerBlock + row] += value;
      total.magnitudes[blockRow * rowsPerBlock + row] += magnitudes[row];
    });
  }
  return total;
}

function projectBlock([[i, j], block]: MatrixBlock, colsPerBlock: number, x: Projection): [number, Projection] {
  const { numRows, numCols, values: entries } = block;
  const [weights, bounds] = [x.values.subarray(j * colsPerBlock), x.magnitudes.subarray(j * colsPerBlock)];
  const [values, magnitudes] = [new Float64Array(numRows), new Float64Array(numRows)];
  for (let row = 0; row < numRows; row++) {
    let value = 0;
    let magnitude = 0;
    for (let col = 0; col < numCols; col++) {
      value += entries[row * numCols + col] * weights[col];
      magnitude += Math.abs(entries[row * numCols + col]) * bounds[col];
    }
    values[row] = value;
    magnitudes[row] = magnitude;
  }
  return [i, { values, magnitudes, isWhole: areWhole(entries) }];
}

function areWhole(numbers: Float64Array): boolean {
  for (let i = 0; i < numbers.length; i++) if (Math.floor(numbers[i]) !== numbers[i]) return false;
  return true;
}

/** Compares C x with A (B x). `terms` is how many additions lie behind each value: the columns of A and of B. */
export function judge(found: Projection, expected: Projection, terms: number): Verdict {
  // Doubles hold whole numbers exactly below 2^53. Past that, each addition may round by EPSILON / 2 on either side.
  const isExact = expected.isWhole && expected.magnitudes.every((bound) => bound <= Number.MAX_SAFE_INTEGER);
  const slack = isExact ? 0 : 2 * terms * Number.EPSILON;
  const wrong: number[] = [];
  let nonFiniteRows = 0;
  expected.values.forEach((value, row) => {
    const finite = [value, found.values[row]].filter(Number.isFinite).length;
    if (finite === 0) nonFiniteRows++;
    else if (finite === 1 || Math.abs(found.values[row] - value) > slack * expected.magnitudes[row]) wrong.push(row);
  });
  return { isCorrect: wrong.length === 0, isExact, wrongRows: wrong.length, firstWrongRow: wrong[0], nonFiniteRows };
}
