/** A matrix as an RDD of blocks, with what is known of where they are; and the operations that need no planning. */
import { indices, sum } from '../../core/collections.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { compute } from '../../library/compute.js';
import { Exchange, type Addressed } from '../../library/exchange.js';
import { denseBytes, transposedShape, type Shape } from '../shape.js';
import { addBlocks, addressBlocks, scaleBlocks, transposeBlocks } from './block-routines.js';
import { COPY_BYTES_PER_SECOND } from './estimate.js';
import {
  CELL_BYTES,
  cellCount,
  cellSize,
  defaultGrid,
  isSameGrid,
  partitionsOver,
  type Cell,
  type Grid,
  type MatrixBlock,
} from './grid.js';
import type { Plan } from './planner.js';

/** Blocks may be missing, which counts as zeros, or repeated, which adds up. They come in any order. */
export interface Placed {
  /** The method that made it. */
  readonly name: string;
  readonly rdd: RDD<MatrixBlock>;
  readonly shape: Shape;
  /** Absent if any block may be anywhere. */
  readonly grid?: Grid;
  readonly inputs: readonly Placed[];
  /** The planner's guess at what one core takes to compute it again, from the last shuffle or cache on. */
  readonly seconds: number;
  /** How it is multiplied, if it is a product. */
  readonly plan?: Plan;
  /** It ends a chain of products that is computed in another order than it was written. */
  readonly isReordered?: boolean;
}

export function isCached({ rdd }: Placed): boolean {
  return rdd.getStorageLevel() !== 'NONE';
}

/** What it takes to read the matrix once more. */
export function secondsToRead(matrix: Placed): number {
  return isCached(matrix) ? 0 : matrix.seconds;
}

/** A matrix that takes one pass over its own blocks and those of its inputs. */
export function place(
  name: string,
  rdd: RDD<MatrixBlock>,
  shape: Shape,
  grid?: Grid,
  inputs: readonly Placed[] = [],
): Placed {
  const seconds = denseBytes(shape) / COPY_BYTES_PER_SECOND + sum(inputs.map(secondsToRead));
  return { name, rdd, shape, grid, inputs, seconds };
}

/** The partitions that may hold a block of `cell`. */
export function partitionsFor({ rdd, shape, grid }: Placed, cell: Cell): number[] {
  return grid ? partitionsOver(shape, grid, cell) : indices(rdd.getNumPartitions());
}

/** Shuffles each block to its cell of `grid`. */
export function regroup(blocks: RDD<MatrixBlock>, shape: Shape, grid: Grid): RDD<MatrixBlock> {
  const addressed = compute<Addressed<MatrixBlock>, { shape: Shape; grid: Grid }>(
    blocks.context,
    'regroup',
    addressBlocks,
    { parents: [blocks], args: { shape, grid } },
  );
  return new Exchange(addressed, cellCount(grid), 'regroup').read().values();
}

/** Adds up blocks that may be anywhere and repeated, such as partial products. */
export function sumParts(name: string, parts: RDD<MatrixBlock>, shape: Shape, grid: Grid): RDD<MatrixBlock> {
  return compute(parts.context, name, addBlocks, { parents: [regroup(parts, shape, grid)], args: [1] });
}

export function scale(matrix: Placed, factor: number): Placed {
  const { rdd, shape, grid } = matrix;
  const blocks = compute<MatrixBlock, number>(rdd.context, 'scale', scaleBlocks, { parents: [rdd], args: factor });
  return place('scale', blocks, shape, grid, [matrix]);
}

/** No block moves: the cells are only numbered anew. */
export function transpose(matrix: Placed): Placed {
  const { rdd, shape, grid: old } = matrix;
  const grid = old && { rowGroups: old.colGroups, colGroups: old.rowGroups };
  const blocks = compute<MatrixBlock>(rdd.context, 'transpose', transposeBlocks, {
    parents: [rdd],
    reads: grid && ((cell) => [[rdd, (cell % grid.colGroups) * grid.rowGroups + Math.floor(cell / grid.colGroups)]]),
  });
  return place('transpose', blocks, transposedShape(shape), grid, [matrix]);
}

/** `left + sign * right`. A task holds a cell of the result, so a side stays in place if its cells are small enough. */
export function add(left: Placed, right: Placed, sign: 1 | -1): Placed {
  const { shape, rdd } = left;
  const name = sign === 1 ? 'add' : 'subtract';
  const isUsable = (grid?: Grid): boolean => grid !== undefined && denseBytes(cellSize(shape, grid)) <= 2 * CELL_BYTES;
  const grid = [left.grid, right.grid].find(isUsable) ?? defaultGrid(shape, rdd.context.defaultParallelism);
  const parents = [left, right].map((side) =>
    isSameGrid(side.grid, grid) ? side.rdd : regroup(side.rdd, shape, grid),
  );
  return place(name, compute(rdd.context, name, addBlocks, { parents, args: [1, sign] }), shape, grid, [left, right]);
}
