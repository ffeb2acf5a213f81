/** The sizes of matrices and of their blocks. */
import { FiresteelError } from '../core/errors.js';
import { checkArgument, checkInteger } from '../core/rdd/arguments.js';
import { BLOCK_ENTRIES_MAX, LOCAL_ENTRIES_MAX, SIDE_BLOCKS_MAX, SIDE_MAX } from './limits.js';

const DEFAULT_BLOCK_SIDE = 1024;

export interface Size {
  readonly numRows: number;
  readonly numCols: number;
}

export interface Shape extends Size {
  readonly rowsPerBlock: number;
  readonly colsPerBlock: number;
}

/** The side of square blocks, or their rows and columns. */
export type BlockSize = number | readonly [rows: number, cols: number];

export function checkSize({ numRows, numCols }: Size): Size {
  return {
    numRows: checkInteger(numRows, 'numRows', 0, SIDE_MAX),
    numCols: checkInteger(numCols, 'numCols', 0, SIDE_MAX),
  };
}

export function shapeOf(size: Size, blockSize: BlockSize = DEFAULT_BLOCK_SIDE): Shape {
  const sides = (Array.isArray(blockSize) ? blockSize : [blockSize, blockSize]) as number[];
  checkArgument(sides.length === 2, 'blockSize', 'a number or a pair of them', blockSize);
  const [rowsPerBlock, colsPerBlock] = sides.map((side) => checkInteger(side, 'blockSize', 1, SIDE_MAX));
  const shape = { ...checkSize(size), rowsPerBlock, colsPerBlock };
  const refuse = (problem: string): Error =>
    new FiresteelError(`A ${formatSize(size)} matrix in blocks of ${formatBlockSize(shape)} has ${problem}.`);
  if (heightOf(shape, 0) * widthOf(shape, 0) > BLOCK_ENTRIES_MAX)
    throw refuse(`over ${formatCount(BLOCK_ENTRIES_MAX)} entries in a block, the limit. Use a smaller blockSize`);
  if (Math.max(rowBlocks(shape), colBlocks(shape)) > SIDE_BLOCKS_MAX)
    throw refuse(`over ${formatCount(SIDE_BLOCKS_MAX)} blocks along a side, the limit. Use a larger blockSize`);
  return shape;
}

/** Throws unless `left` times `right` is defined. */
export function checkInnerSizes(left: Size, right: Size): void {
  if (left.numCols === right.numRows) return;
  throw new FiresteelError(
    `Cannot multiply a ${formatSize(left)} matrix by a ${formatSize(right)} one: ` +
      'the first must have as many columns as the second has rows.',
  );
}

/** Throws if a file that knows its own size was asked to have another. */
export function checkAskedSize(found: Size, asked: Partial<Size>, file: string): void {
  const { numRows = found.numRows, numCols = found.numCols } = asked;
  if (numRows === found.numRows && numCols === found.numCols) return;
  throw new FiresteelError(
    `${file} holds a ${formatSize(found)} matrix, not the ${formatSize({ numRows, numCols })} that was asked for.`,
  );
}

/** Throws unless the driver may hold `entries` numbers as `what`. */
export function checkLocalEntries(entries: number, what: string): void {
  if (entries <= LOCAL_ENTRIES_MAX) return;
  throw new FiresteelError(
    `${what} would have ${formatCount(entries)} entries; the limit in one process is ${formatCount(LOCAL_ENTRIES_MAX)}. ` +
      'Keep it distributed, as a BlockMatrix.',
  );
}

export function transposedShape({ numRows, numCols, rowsPerBlock, colsPerBlock }: Shape): Shape {
  return { numRows: numCols, numCols: numRows, rowsPerBlock: colsPerBlock, colsPerBlock: rowsPerBlock };
}

export function productShape(left: Shape, right: Shape): Shape {
  return shapeOf({ numRows: left.numRows, numCols: right.numCols }, [left.rowsPerBlock, right.colsPerBlock]);
}

export function rowBlocks({ numRows, rowsPerBlock }: Shape): number {
  return Math.ceil(numRows / rowsPerBlock);
}

export function colBlocks({ numCols, colsPerBlock }: Shape): number {
  return Math.ceil(numCols / colsPerBlock);
}

/** The rows in the blocks of a block row. Only the last can have fewer than the others. */
export function heightOf({ numRows, rowsPerBlock }: Shape, blockRow: number): number {
  return Math.min(rowsPerBlock, numRows - blockRow * rowsPerBlock);
}

export function widthOf({ numCols, colsPerBlock }: Shape, blockCol: number): number {
  return Math.min(colsPerBlock, numCols - blockCol * colsPerBlock);
}

/** With no block missing. */
export function denseBytes({ numRows, numCols }: Size): number {
  return numRows * numCols * Float64Array.BYTES_PER_ELEMENT;
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatSize({ numRows, numCols }: Size): string {
  return `${formatCount(numRows)} x ${formatCount(numCols)}`;
}

export function formatBlockSize({ rowsPerBlock, colsPerBlock }: Shape): string {
  return formatSize({ numRows: rowsPerBlock, numCols: colsPerBlock });
}
