/**
 * The kernel that runs everywhere. WebAssembly sees only its own memory, so the product goes through that a panel at
 * a time. It rounds every product and adds them in order, and so gives the very bits of three plain loops.
 */
import { instantiate } from './instantiate.js';
import type { Gemm, Kernel, MultiplyRows } from './kernel.js';

/** The rows and the columns of a tile in gemm.wat. */
const TILE = 4;
const SIDE_MAX = 512;
const DEPTH_MAX = 96;
const BYTES = Float64Array.BYTES_PER_ELEMENT;

/** Where the panels are in the heap, in doubles. */
const A_AT = 0;
const B_AT = A_AT + SIDE_MAX * DEPTH_MAX;
const C_AT = B_AT + SIDE_MAX * DEPTH_MAX;
/** Not a power of two, or the rows of a tile would compete for one set of the cache. */
const C_STRIDE = SIDE_MAX + 8;

interface Machine {
  tile(this: void, depth: number, aByte: number, bByte: number, cByte: number, strideBytes: number): void;
}

export function wasmKernel(): Kernel {
  const { tile, heap } = instantiate<Machine>('gemm', C_AT + SIDE_MAX * C_STRIDE);

  const multiplyPanels = (height: number, width: number, depth: number): void => {
    for (let i = 0; i < height; i += TILE) {
      for (let j = 0; j < width; j += TILE) {
        const cAt = C_AT + i * C_STRIDE + j;
        tile(depth, (A_AT + i * depth) * BYTES, (B_AT + j * depth) * BYTES, cAt * BYTES, C_STRIDE * BYTES);
      }
    }
  };

  const gemm: Gemm = (m, n, k, a, b, c) => {
    for (let top = 0; top < m; top += SIDE_MAX) {
      for (let left = 0; left < n; left += SIDE_MAX) {
        const [height, width] = [Math.min(SIDE_MAX, m - top), Math.min(SIDE_MAX, n - left)];
        const corner = top * n + left;
        for (let i = 0; i < height; i++) heap.set(part(c, corner + i * n, width), C_AT + i * C_STRIDE);
        for (let p = 0; p < k; p += DEPTH_MAX) {
          const depth = Math.min(DEPTH_MAX, k - p);
          pack(heap.subarray(A_AT), a.subarray(top * k + p), height, k, depth, 1);
          pack(heap.subarray(B_AT), b.subarray(p * n + left), width, 1, depth, n);
          multiplyPanels(height, width, depth);
        }
        for (let i = 0; i < height; i++) c.set(part(heap, C_AT + i * C_STRIDE, width), corner + i * n);
      }
    }
  };

  return { name: 'wasm', gemm, multiplyRows };
}

function part(array: Float64Array, start: number, length: number): Float64Array {
  return array.subarray(start, start + length);
}

/** Lays out rows of A or columns of B as strips of TILE, step by step of the inner index, filled up with zeros. */
function pack(
  packed: Float64Array,
  source: Float64Array,
  lines: number,
  lineStride: number,
  depth: number,
  stepStride: number,
): void {
  for (let first = 0, at = 0; first < lines; first += TILE) {
    for (let p = 0; p < depth; p++) {
      for (let line = first; line < first + TILE; line++) {
        packed[at++] = line < lines ? source[line * lineStride + p * stepStride] : 0;
      }
    }
  }
}

/** In JavaScript, since copying the entries for WebAssembly would cost more than using them. */
const multiplyRows: MultiplyRows = (rows, starts, cols, values, x, y) => {
  for (let r = 0; r < rows.length; r++) {
    let sum = 0;
    for (let e = starts[r], end = starts[r + 1]; e < end; e++) sum += values[e] * x[cols[e]];
    y[rows[r]] = sum;
  }
};
