/**
 * Where blocks are. A grid cuts the block rows into even groups, and the block columns too. Each rectangle that this
 * makes is a cell, and cells are partitions, row by row.
 */
import { sliceStart } from '../../core/collections.js';
import { MIB } from '../../core/settings/units.js';
import type { LocalMatrix } from '../local.js';
import { colBlocks, denseBytes, rowBlocks, type Shape, type Size } from '../shape.js';

/** Small enough to cache, shuffle or hold without spilling, under the default memory. */
export const CELL_BYTES: number = 128 * MIB;

export type BlockIndex = readonly [blockRow: number, blockCol: number];
export type MatrixBlock = readonly [index: BlockIndex, block: LocalMatrix];

export interface Grid {
  readonly rowGroups: number;
  readonly colGroups: number;
}

/** Block numbers, from the first up to the second. */
export type Range = readonly [from: number, to: number];

export interface Cell {
  readonly rows: Range;
  readonly cols: Range;
}

export function cellCount({ rowGroups, colGroups }: Grid): number {
  return rowGroups * colGroups;
}

export function isSameGrid(a: Grid | undefined, b: Grid): boolean {
  return a?.rowGroups === b.rowGroups && a.colGroups === b.colGroups;
}

export function isIn([from, to]: Range, index: number): boolean {
  return index >= from && index < to;
}

export function groupRange(blocks: number, groups: number, group: number): Range {
  return [sliceStart(blocks, groups, group), sliceStart(blocks, groups, group + 1)];
}

/** The inverse of `groupRange`. */
function groupOf(blocks: number, groups: number, block: number): number {
  return Math.floor(((block + 1) * groups - 1) / blocks);
}

export function cellAt(shape: Shape, { rowGroups, colGroups }: Grid, partition: number): Cell {
  return {
    rows: groupRange(rowBlocks(shape), rowGroups, Math.floor(partition / colGroups)),
    cols: groupRange(colBlocks(shape), colGroups, partition % colGroups),
  };
}

export function partitionOf(shape: Shape, { rowGroups, colGroups }: Grid, blockRow: number, blockCol: number): number {
  return groupOf(rowBlocks(shape), rowGroups, blockRow) * colGroups + groupOf(colBlocks(shape), colGroups, blockCol);
}

/** The partitions that may hold a block of `cell`, in order. */
export function partitionsOver(shape: Shape, grid: Grid, { rows, cols }: Cell): number[] {
  if (rows[0] === rows[1] || cols[0] === cols[1]) return [];
  const first = partitionOf(shape, grid, rows[0], cols[0]);
  const width = partitionOf(shape, grid, rows[0], cols[1] - 1) - first + 1;
  const partitions: number[] = [];
  for (let start = first; start <= partitionOf(shape, grid, rows[1] - 1, cols[0]); start += grid.colGroups) {
    for (let offset = 0; offset < width; offset++) partitions.push(start + offset);
  }
  return partitions;
}

export function* indicesIn({ rows, cols }: Cell): Generator<BlockIndex, void> {
  for (let i = rows[0]; i < rows[1]; i++) for (let j = cols[0]; j < cols[1]; j++) yield [i, j];
}

/** The rows and columns of the largest cell. */
export function cellSize(shape: Shape, { rowGroups, colGroups }: Grid): Size {
  return {
    numRows: Math.min(shape.numRows, Math.ceil(rowBlocks(shape) / rowGroups) * shape.rowsPerBlock),
    numCols: Math.min(shape.numCols, Math.ceil(colBlocks(shape) / colGroups) * shape.colsPerBlock),
  };
}

/** About `partitions` cells. They are whole block rows where there are enough, which suits a broadcast product. */
function gridOf(shape: Shape, partitions: number): Grid {
  const rowGroups = Math.max(1, Math.min(rowBlocks(shape), partitions));
  return { rowGroups, colGroups: Math.max(1, Math.min(colBlocks(shape), Math.round(partitions / rowGroups))) };
}

/** At least a cell for each core, and none over CELL_BYTES, as far as the blocks allow. */
export function defaultGrid(shape: Shape, cores: number, bytes: number = denseBytes(shape)): Grid {
  const evenGroups = (blocks: number, wanted: number): number =>
    Math.max(1, Math.ceil(blocks / Math.max(1, Math.floor(blocks / wanted))));
  const wanted = Math.max(cores, bytes / CELL_BYTES);
  const rowGroups = wanted === cores ? gridOf(shape, cores).rowGroups : evenGroups(rowBlocks(shape), wanted);
  return { rowGroups, colGroups: evenGroups(colBlocks(shape), Math.max(1, wanted / rowGroups)) };
}

export function chosenGrid(shape: Shape, partitions: number | undefined, cores: number, bytes?: number): Grid {
  return partitions === undefined ? defaultGrid(shape, cores, bytes) : gridOf(shape, partitions);
}
