/** Between a matrix on the driver and its blocks. */
import { indices } from '../../core/collections.js';
import type { BaseContext } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { viewsIn } from '../frames.js';
import { addScaled, rowOf, zeros, type LocalMatrix } from '../local.js';
import type { BlockOptions } from '../options.js';
import { checkLocalEntries, formatSize, heightOf, shapeOf, widthOf, type Shape } from '../shape.js';
import { cellAt, cellCount, chosenGrid, indicesIn, type BlockIndex, type MatrixBlock } from './grid.js';
import { place, type Placed } from './placed.js';

export function fromLocal(sc: BaseContext, matrix: LocalMatrix, { blockSize, partitions }: BlockOptions): Placed {
  const { engine } = sc;
  const shape = shapeOf(matrix, blockSize);
  const grid = chosenGrid(shape, partitions, sc.defaultParallelism);
  const blockAt = (index: BlockIndex): MatrixBlock => {
    const block = zeros(heightOf(shape, index[0]), widthOf(shape, index[1]));
    eachRow(matrix, shape, [index, block], (inMatrix, inBlock) => inBlock.set(inMatrix));
    return [index, block];
  };
  // What `parallelize` does, but with a cell in each slice.
  const slices = indices(cellCount(grid)).map((cell) =>
    engine.encode(Array.from(indicesIn(cellAt(shape, grid, cell)), blockAt)),
  );
  const recipe = { operator: { kind: 'slice' }, input: Array.prototype.at.bind(slices) } as const;
  return place('fromLocal', sc.wrap(engine.node('fromLocal', recipe, { numPartitions: slices.length })), shape, grid);
}

export async function toLocal({ rdd, shape }: Placed, scope: JobScope): Promise<LocalMatrix> {
  checkLocalEntries(shape.numRows * shape.numCols, `A local copy of a ${formatSize(shape)} matrix`);
  const matrix = zeros(shape.numRows, shape.numCols);
  const seen = new Set<string>();
  const frames = await rdd.engine.collectFrames(rdd.node, scope);
  for (const record of viewsIn<MatrixBlock>(frames, rdd.engine.driver.shipper)) {
    const isRepeated = seen.has(String(record[0]));
    seen.add(String(record[0]));
    eachRow(matrix, shape, record, isRepeated ? addScaled : (inMatrix, inBlock) => inMatrix.set(inBlock));
  }
  return matrix;
}

/** Visits each row of a block, with the part of the whole matrix that it stands for. */
function eachRow(
  matrix: LocalMatrix,
  shape: Shape,
  [[i, j], block]: MatrixBlock,
  visit: (inMatrix: Float64Array, inBlock: Float64Array) => void,
): void {
  const left = j * shape.colsPerBlock;
  for (let row = 0; row < block.numRows; row++)
    visit(rowOf(matrix, i * shape.rowsPerBlock + row).subarray(left, left + block.numCols), rowOf(block, row));
}
