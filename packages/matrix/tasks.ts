/** What runs on executors. It travels by name, and so keeps its kernels loaded. */
export * from './dense/block-routines.js';
export { multiplyCell } from './dense/multiply-cell.js';
export { randomBlocks } from './dense/random.js';
export { multiplyBlocksByVector, sumBlocks } from './dense/reductions.js';
export { touchParents } from './dense/replica.js';
export { headedBlocks, storedBlocks } from './dense/stored.js';
export { reportKernel } from './kernels/executors.js';
export { kernelInfo } from './kernels/choice.js';
export { multiplyLocal } from './local.js';
export { addressCells, fillBlocks, nonZeros } from './sparse/blocks.js';
export { addressStripes, compressStripes } from './sparse/csr.js';
export * from './sparse/listing.js';
export { completeEntries } from './sparse/matrix-market.js';
export { parseEntries } from './sparse/parse.js';
export { multiplyRowsByDense, multiplyRowsByVector } from './sparse/products.js';
export { chunkEntries, surveyChunks } from './sparse/survey.js';
