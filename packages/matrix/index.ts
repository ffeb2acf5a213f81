/** `firesteel/matrix`. Whatever is exported here keeps working in every later release. */
export { BlockMatrix } from './block-matrix.js';
export { CoordinateMatrix } from './coordinate-matrix.js';
export type { MatrixBlock } from './dense/grid.js';
export type { MultiplyOptions, Strategy } from './dense/planner.js';
export type { RandomOptions } from './dense/random.js';
export { kernelInfo, type KernelInfo } from './kernels/choice.js';
export { executorKernels, type ExecutorKernel } from './kernels/executors.js';
export { multiplyLocal, type LocalMatrix, type MatrixLike } from './local.js';
export type { BlockOptions } from './options.js';
export type { BlockSize } from './shape.js';
export type { MatrixEntry } from './sparse/entries.js';
export type { MatrixReadOptions } from './sparse/read.js';
