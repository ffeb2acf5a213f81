/** Entry (i, j) comes from number `i * numCols + j` of one sequence, so no block, partition or retry changes it. */
import type { BaseContext } from '../../core/context.js';
import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import { randomSeed } from '../../core/values/random.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { instantiate } from '../kernels/instantiate.js';
import { zeros, type LocalMatrix } from '../local.js';
import { BLOCK_OPTIONS, checkOptions, type BlockOptions } from '../options.js';
import { heightOf, shapeOf, widthOf, type Shape, type Size } from '../shape.js';
import { cellAt, cellCount, chosenGrid, indicesIn, type BlockIndex, type Grid } from './grid.js';
import { place, type Placed } from './placed.js';

/** Numbers made at a time: few enough to stay in the first cache until they are copied out. */
const RUN_LENGTH = 2048;

export interface RandomOptions extends BlockOptions {
  /** A whole number from 0. Without one, each call gives another matrix. */
  seed?: number;
  /** Entries are uniform from `min` up to `max`. The defaults are 0 and 1. */
  min?: number;
  max?: number;
  /** Whole numbers, with `max` among them. */
  integers?: boolean;
}

interface Recipe {
  readonly shape: Shape;
  readonly grid: Grid;
  readonly seed: number;
  readonly min: number;
  readonly span: number;
  readonly integers: boolean;
}

interface Generator {
  readonly heap: Float64Array;
  fill(
    count: number,
    min: number,
    span: number,
    isWhole: boolean,
    seed: number,
    row: number,
    numCols: number,
    col: number,
  ): void;
}

let generator: Generator | undefined;

export function random(sc: BaseContext, size: Size, options: RandomOptions): Placed {
  checkOptions('random', options, [...BLOCK_OPTIONS, 'seed', 'min', 'max', 'integers']);
  const { seed = randomSeed(), min = 0, max = 1, integers = false } = options;
  checkArgument(typeof integers === 'boolean', 'integers', 'true or false', integers);
  const isValid = [min, max, max - min].every(integers ? Number.isSafeInteger : Number.isFinite) && min <= max;
  checkArgument(isValid, 'min and max', `${integers ? 'whole' : 'finite'} numbers in that order`, [min, max]);
  checkInteger(seed, 'The seed', 0);
  const shape = shapeOf(size, options.blockSize);
  const grid = chosenGrid(shape, options.partitions, sc.defaultParallelism);
  const args = { shape, grid, seed, min, span: max - min + (integers ? 1 : 0), integers };
  return place('random', compute(sc, 'random', randomBlocks, { numPartitions: cellCount(grid), args }), shape, grid);
}

export function* randomBlocks({ partition, args }: RoutineStep<Recipe>): Stream {
  for (const index of indicesIn(cellAt(args.shape, args.grid, partition))) yield [[[index, randomBlock(args, index)]]];
}

function randomBlock({ shape, seed, min, span, integers }: Recipe, [i, j]: BlockIndex): LocalMatrix {
  generator ??= instantiate<Generator>('random', RUN_LENGTH);
  const block = zeros(heightOf(shape, i), widthOf(shape, j));
  const { numRows, numCols, values } = block;
  const [top, left] = [i * shape.rowsPerBlock, j * shape.colsPerBlock];
  for (let row = 0; row < numRows; row++) {
    for (let col = 0; col < numCols; col += RUN_LENGTH) {
      const count = Math.min(RUN_LENGTH, numCols - col);
      generator.fill(count, min, span, integers, seed, top + row, shape.numCols, left + col);
      values.set(generator.heap.subarray(0, count), row * numCols + col);
    }
  }
  return block;
}
