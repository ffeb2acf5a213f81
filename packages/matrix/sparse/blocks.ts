/** Between entries and dense blocks. */
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, type Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { Exchange, type Addressed } from '../../library/exchange.js';
import { allRecordsOf, recordsOf } from '../../library/records.js';
import { CELL_BYTES, cellCount, chosenGrid, partitionOf, type Grid, type MatrixBlock } from '../dense/grid.js';
import { place, type Placed } from '../dense/placed.js';
import { zeros } from '../local.js';
import type { BlockOptions } from '../options.js';
import { denseBytes, heightOf, shapeOf, widthOf, type Shape } from '../shape.js';
import {
  addressed,
  ChunkWriter,
  concatenated,
  ENTRY_BYTES,
  sortedOrder,
  type Entries,
  type Sparse,
} from './entries.js';

/** A task holds each entry twice as it gathers them, and then their sort keys. */
const SORTING_BYTES = 3 * ENTRY_BYTES;

/** A very sparse matrix has few of its blocks, so its dense size sets the partitions only up to this many. */
const DENSE_PARTITIONS_MAX = 256;

/** Blocks without entries are left out. */
export function toBlocks(matrix: Sparse, { blockSize, partitions }: BlockOptions): Placed {
  const sc = matrix.chunks.context;
  const shape = shapeOf(matrix, blockSize);
  const bytes = Math.max(matrix.count * SORTING_BYTES, Math.min(denseBytes(shape), DENSE_PARTITIONS_MAX * CELL_BYTES));
  const grid = chosenGrid(shape, partitions, sc.defaultParallelism, bytes);
  const parts = compute<Addressed<Entries>, { shape: Shape; grid: Grid }>(sc, 'toBlockMatrix', addressCells, {
    parents: [matrix.chunks],
    args: { shape, grid },
  });
  const parents = [new Exchange(parts, cellCount(grid), 'toBlockMatrix').read()];
  return place('toBlockMatrix', compute(sc, 'toBlockMatrix', fillBlocks, { parents, args: shape }), shape, grid);
}

export function addressCells({ parents, args: { shape, grid } }: RoutineStep<{ shape: Shape; grid: Grid }>): Stream {
  const cellOf = (row: number, col: number): number =>
    partitionOf(shape, grid, Math.floor(row / shape.rowsPerBlock), Math.floor(col / shape.colsPerBlock));
  return flatMapStream(recordsOf<Entries>(parents[0]), (entries) => addressed(entries, cellCount(grid), cellOf));
}

/** It holds the entries of its cell, and one block at a time. */
export function* fillBlocks({ parents, args: shape }: RoutineStep<Shape>): Stream {
  const { rowsPerBlock, colsPerBlock } = shape;
  const { rows, cols, values } = concatenated(
    (yield* allRecordsOf<Addressed<Entries>>(parents[0])).map(([, part]) => part),
  );
  const blockRows = rows.map((row) => row / rowsPerBlock);
  const blockCols = cols.map((col) => col / colsPerBlock);
  const order = sortedOrder(blockRows, blockCols);
  let next = 0;
  const nextBlock = (): MatrixBlock => {
    const [i, j] = [blockRows[order[next]], blockCols[order[next]]];
    const block = zeros(heightOf(shape, i), widthOf(shape, j));
    for (; next < order.length && blockRows[order[next]] === i && blockCols[order[next]] === j; next++) {
      const e = order[next];
      block.values[(rows[e] - i * rowsPerBlock) * block.numCols + cols[e] - j * colsPerBlock] += values[e];
    }
    return [[i, j], block];
  };
  while (next < order.length) yield [[nextBlock()]];
}

export function fromBlocks({ rdd, shape }: Placed): Sparse {
  const { numRows, numCols } = shape;
  const chunks = compute<Entries, Shape>(rdd.context, 'toCoordinateMatrix', nonZeros, { parents: [rdd], args: shape });
  return { chunks, numRows, numCols, count: numRows * numCols };
}

export function* nonZeros({ parents, args: shape }: RoutineStep<Shape>): Stream {
  const writer = new ChunkWriter();
  const addRow = ([[i, j], { numCols, values }]: MatrixBlock, row: number): void => {
    for (let col = 0; col < numCols; col++) {
      const value = values[row * numCols + col];
      if (value !== 0) writer.add(i * shape.rowsPerBlock + row, j * shape.colsPerBlock + col, value);
    }
  };
  yield* flatMapStream(recordsOf<MatrixBlock>(parents[0]), function* (record) {
    for (let row = 0; row < record[1].numRows; row++) {
      addRow(record, row);
      yield* writer.whenFull();
    }
  });
  yield* writer.rest();
}
