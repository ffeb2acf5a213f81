import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../core/installation.js';

/** Where scripts/build-kernels.js puts what it builds. */
export const KERNELS_FOLDER: string = join(PACKAGE_ROOT, 'dist/kernels');

/** From the fastest to the slowest. All but `wasm` are in the native addon. */
export type KernelName = 'avx512' | 'avx2' | 'portable' | 'wasm';

/** C += A B, where A is m x k, B is k x n and C is m x n, each row by row. */
export type Gemm = (m: number, n: number, k: number, a: Float64Array, b: Float64Array, c: Float64Array) => void;

/** Sets `y[rows[r]]` to the product of `x` with the entries from `starts[r]` up to `starts[r + 1]`, for each r. */
export type MultiplyRows = (
  rows: Int32Array,
  starts: Int32Array,
  cols: Int32Array,
  values: Float64Array,
  x: Float64Array,
  y: Float64Array,
) => void;

export interface Kernel {
  readonly name: KernelName;
  readonly gemm: Gemm;
  readonly multiplyRows: MultiplyRows;
}
