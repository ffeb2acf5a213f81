/** Matrices and vectors in one thread's memory. Every block is such a matrix. */
import { FiresteelError } from '../core/errors.js';
import { checkArgument } from '../core/rdd/arguments.js';
import { plural, preview } from '../core/text.js';
import { currentKernel } from './kernels/choice.js';
import { checkInnerSizes, checkLocalEntries, checkSize, formatSize, type Size } from './shape.js';

/** The side of the squares that a transpose works through, so that it reads and writes whole cache lines. */
const TRANSPOSE_SIDE = 16;

export interface LocalMatrix extends Size {
  /** Row by row: entry (i, j) is at `i * numCols + j`. */
  readonly values: Float64Array;
}

/** A local matrix, or an array of its rows. */
export type MatrixLike = LocalMatrix | readonly ArrayLike<number>[];

export function zeros(numRows: number, numCols: number): LocalMatrix {
  // Filled, because a fresh page that is read before it is written faults twice.
  return { numRows, numCols, values: new Float64Array(numRows * numCols).fill(0) };
}

/** The product in this thread, with the same kernel as a distributed one. It works inside tasks too. */
export function multiplyLocal(left: MatrixLike, right: MatrixLike): LocalMatrix;
export function multiplyLocal(left: MatrixLike, right: MatrixLike, stray?: unknown): LocalMatrix {
  // `matrices.reduce(multiplyLocal)` passes an index.
  if (typeof stray === 'object') throw new FiresteelError('multiplyLocal takes two matrices. For more, use reduce.');
  const [a, b] = [asLocal(left), asLocal(right)];
  checkInnerSizes(a, b);
  checkLocalEntries(a.numRows * b.numCols, `The product of ${formatSize(a)} and ${formatSize(b)} matrices`);
  const product = zeros(a.numRows, b.numCols);
  addProduct(product, a, b);
  return product;
}

export function addProduct(total: LocalMatrix, a: LocalMatrix, b: LocalMatrix): void {
  currentKernel().gemm(a.numRows, b.numCols, a.numCols, a.values, b.values, total.values);
}

export function scaled({ numRows, numCols, values }: LocalMatrix, factor: number): LocalMatrix {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) result[i] = factor * values[i];
  return { numRows, numCols, values: result };
}

/** `total += factor * values`. */
export function addScaled(total: Float64Array, values: Float64Array, factor = 1): void {
  for (let i = 0; i < values.length; i++) total[i] += factor * values[i];
}

export function transposed({ numRows, numCols, values }: LocalMatrix): LocalMatrix {
  const result = new Float64Array(values.length);
  for (let top = 0; top < numRows; top += TRANSPOSE_SIDE) {
    const bottom = Math.min(numRows, top + TRANSPOSE_SIDE);
    for (let j = 0; j < numCols; j++) {
      for (let i = top; i < bottom; i++) result[j * numRows + i] = values[i * numCols + j];
    }
  }
  return { numRows: numCols, numCols: numRows, values: result };
}

/** The product of `x` with as many `values` from `start` on. Four sums, since each must wait for its last addition. */
export function dot(x: Float64Array, values: Float64Array, start = 0): number {
  // Not by destructuring, after which V8 would box every sum.
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let i = 0;
  for (; i + 3 < x.length; i += 4) {
    const at = start + i;
    a += x[i] * values[at];
    b += x[i + 1] * values[at + 1];
    c += x[i + 2] * values[at + 2];
    d += x[i + 3] * values[at + 3];
  }
  for (; i < x.length; i++) a += x[i] * values[start + i];
  return a + b + (c + d);
}

/** Row `index`, as a view. */
export function rowOf({ numCols, values }: LocalMatrix, index: number): Float64Array {
  return values.subarray(index * numCols, (index + 1) * numCols);
}

export function isLocalMatrix(value: unknown): value is LocalMatrix {
  const { numRows, numCols, values } = Object(value) as LocalMatrix;
  return values instanceof Float64Array && values.length === numRows * numCols;
}

/** Checks what a caller gave. A local matrix is not copied. */
export function asLocal(given: MatrixLike): LocalMatrix {
  if (isLocalMatrix(given)) return { ...checkSize(given), values: given.values };
  const expected = 'an array of rows, or { numRows, numCols, values } with a Float64Array of numRows * numCols values';
  checkArgument(Array.isArray(given), 'A matrix', expected, given);
  const rows = Array.from(given as ArrayLike<number>[], (row, index) => asVector(row, `Row ${index}`));
  const matrix = zeros(rows.length, rows[0]?.length ?? 0);
  rows.forEach((row, index) => {
    if (row.length === matrix.numCols) return rowOf(matrix, index).set(row);
    throw new FiresteelError(
      `Row ${index} has ${plural(row.length, 'value')}, and row 0 has ${matrix.numCols}. Make all rows the same length.`,
    );
  });
  return matrix;
}

/** Checks the vector that a matrix of `size` is to be multiplied by. */
export function asFactor(given: ArrayLike<number>, size: Size): Float64Array {
  const vector = asVector(given, 'The vector');
  checkLocalEntries(vector.length, 'The vector');
  if (vector.length === size.numCols) return vector;
  throw new FiresteelError(
    `Cannot multiply a ${formatSize(size)} matrix by a vector of ${plural(vector.length, 'value')}: it needs one for each column.`,
  );
}

function asVector(given: ArrayLike<number>, name: string): Float64Array {
  if (given instanceof Float64Array) return given;
  const isList = typeof given === 'object' && Number.isInteger(given?.length);
  checkArgument(isList, name, 'an array of numbers', given);
  const vector = new Float64Array(given.length);
  for (let i = 0; i < vector.length; i++) {
    if (typeof given[i] !== 'number')
      throw new FiresteelError(`${name} has ${preview(given[i])} at position ${i}, which is not a number.`);
    vector[i] = given[i];
  }
  return vector;
}
