/** Answers by plain loops, which share nothing with the library. */
import type { LocalMatrix } from 'firesteel/matrix';
import { expect } from 'vitest';

export function matrixOf(numRows: number, numCols: number, entry: (i: number, j: number) => number): LocalMatrix {
  const values = new Float64Array(numRows * numCols).map((_, at) => entry(Math.floor(at / numCols), at % numCols));
  return { numRows, numCols, values };
}

export const at = ({ numCols, values }: LocalMatrix, i: number, j: number) => values[i * numCols + j];

/** Whole numbers from -9 to 9, whose sums are exact in any order. */
export function integers(numRows: number, numCols: number, seed = 1) {
  let state = seed + 1;
  return matrixOf(numRows, numCols, () => ((state = (state * 48271) % 2147483647) % 19) - 9);
}

export function naiveProduct(a: LocalMatrix, b: LocalMatrix) {
  return matrixOf(a.numRows, b.numCols, (i, j) => {
    let sum = 0;
    for (let k = 0; k < a.numCols; k++) sum += at(a, i, k) * at(b, k, j);
    return sum;
  });
}

export const naiveTranspose = (a: LocalMatrix) => matrixOf(a.numCols, a.numRows, (i, j) => at(a, j, i));

/** The same values, NaN too. The sign of a zero depends on the order of a sum, and is not compared. */
export function expectSame(found: LocalMatrix, expected: LocalMatrix, label = '') {
  expect([found.numRows, found.numCols, found.values.length], label).toEqual([
    expected.numRows,
    expected.numCols,
    expected.values.length,
  ]);
  const index = expected.values.findIndex((value, i) => !Object.is(value + 0, found.values[i] + 0));
  expect(index, `${label}: ${found.values[index]} in place of ${expected.values[index]}`).toBe(-1);
}

/** Rows, inner size and columns: single lines, primes, and nothing at all. */
export const ODD_SHAPES = [
  [1, 1, 1],
  [1, 37, 1],
  [1, 13, 29],
  [31, 1, 17],
  [23, 19, 1],
  [17, 31, 13],
  [0, 5, 7],
  [5, 0, 7],
  [5, 7, 0],
];

/** Factors with a row of zeros, a NaN, and infinities that meet a zero, one another and ordinary numbers. */
export function awkwardFactors() {
  const [a, b] = [integers(13, 11, 3), integers(11, 17, 4)];
  a.values.fill(0, 2 * 11, 3 * 11);
  a.values[4 * 11 + 3] = NaN;
  a.values[12 * 11 + 10] = Infinity;
  b.values[5 * 17 + 16] = -Infinity;
  b.values[10 * 17 + 1] = 0;
  return [a, b];
}
