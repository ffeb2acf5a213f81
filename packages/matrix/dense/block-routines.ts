/** What tasks do to blocks, one at a time. None changes its input, which may be a view of a cache. */
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, flatMapStream, rowsOf, type Stream } from '../../executor/pipeline/stream.js';
import { recordsOf } from '../../library/records.js';
import { addScaled, isLocalMatrix, scaled, transposed } from '../local.js';
import { colBlocks, formatBlockSize, formatSize, heightOf, rowBlocks, widthOf, type Shape } from '../shape.js';
import { BlockTotals } from './block-totals.js';
import { isIn, partitionOf, type Cell, type Grid, type MatrixBlock } from './grid.js';

function mapBlocks(source: Stream, change: (block: MatrixBlock) => unknown): Stream {
  return flatMapStream(source, (batch) => [[(rowsOf(batch) as MatrixBlock[]).map(change)]]);
}

export function passBlocks({ parents }: RoutineStep): Stream {
  return parents[0];
}

export function* selectBlocks({ parents, input: { rows, cols } }: RoutineStep<undefined, Cell>): Stream {
  for (const parent of parents) {
    yield* flatMapStream(recordsOf<MatrixBlock>(parent), (record) =>
      isIn(rows, record[0][0]) && isIn(cols, record[0][1]) ? [[[record]]] : [],
    );
  }
}

export function scaleBlocks({ parents, args: factor }: RoutineStep<number>): Stream {
  return mapBlocks(parents[0], ([index, block]) => [index, scaled(block, factor)]);
}

export function transposeBlocks({ parents }: RoutineStep): Stream {
  return mapBlocks(parents[0], ([[i, j], block]) => [[j, i], transposed(block)]);
}

export function addressBlocks({ parents, args }: RoutineStep<{ shape: Shape; grid: Grid }>): Stream {
  return mapBlocks(parents[0], (record) => [partitionOf(args.shape, args.grid, ...record[0]), record]);
}

/** The sum of its parents, each times its own factor. */
export function* addBlocks({ task, parents, args: factors }: RoutineStep<readonly number[]>): Stream {
  const totals = new BlockTotals(task);
  for (const [position, parent] of parents.entries()) {
    yield* drain(recordsOf<MatrixBlock>(parent), ([[i, j], block]) => {
      const total = totals.get(i, j);
      if (total) addScaled(total.values, block.values, factors[position]);
      else totals.set(i, j, scaled(block, factors[position]));
    });
  }
  yield* totals.drain();
}

/** For blocks that a user or a file gave. */
export function checkBlocks({ parents, args: shape }: RoutineStep<Shape>): Stream {
  return mapBlocks(parents[0], (record) => checkedBlock(record, shape));
}

function checkedBlock(record: unknown, shape: Shape): MatrixBlock {
  const [index, block] = Array.isArray(record) ? (record as unknown[]) : [];
  if (!Array.isArray(index) || index.length !== 2 || !index.every(Number.isInteger) || !isLocalMatrix(block)) {
    throw new FiresteelError(
      `${preview(record)} is not a block. A block is [[blockRow, blockCol], { numRows, numCols, values }], ` +
        'with a Float64Array of numRows * numCols values.',
    );
  }
  const [i, j] = index as number[];
  const refuse = (problem: string): Error =>
    new FiresteelError(
      `Block (${i}, ${j}) of a ${formatSize(shape)} matrix in blocks of ${formatBlockSize(shape)} ${problem}.`,
    );
  if (!isIn([0, rowBlocks(shape)], i) || !isIn([0, colBlocks(shape)], j))
    throw refuse(`is outside it: there are ${rowBlocks(shape)} x ${colBlocks(shape)} blocks, numbered from 0`);
  const size = { numRows: heightOf(shape, i), numCols: widthOf(shape, j) };
  if (block.numRows !== size.numRows || block.numCols !== size.numCols)
    throw refuse(`must be ${formatSize(size)}, not ${formatSize(block)}`);
  return [[i, j], { ...size, values: block.values }];
}
