/** What one way of multiplying would take. Costs are for one core; only their ratios matter, and only roughly. */
import { sum } from '../../core/collections.js';
import { colBlocks, denseBytes, productShape, rowBlocks, type Shape } from '../shape.js';
import { cellCount, cellSize, type Grid } from './grid.js';
import { SIDES, type Side } from './multiply-cell.js';
import type { MultiplyOptions, Strategy } from './planner.js';
import type { Resources } from './resources.js';

const FLOPS_PER_SECOND = 3e10;

/** To make, encode or decode a block, and to write it or read it from a disk or a peer. */
export const COPY_BYTES_PER_SECOND = 1e9;

/** From one executor's cache to another's. */
const FETCH_BYTES_PER_SECOND = 3e8;

/** To pass over a block in a cache's memory. */
const BLOCK_SECONDS = 2e-5;

const JOB_SECONDS = 0.01;
const TASK_SECONDS = 0.001;

/** The share of a task's memory that one step of a shuffled side may take. The rest is for its cell. */
const STEP_SHARE = 1 / 8;

/** How a side reaches the tasks: `gathered` is from the cache of the one executor that runs them. */
export type Delivery = 'shuffled' | 'broadcast' | 'inPlace' | 'gathered';

export interface Operand {
  readonly shape: Shape;
  readonly grid?: Grid;
  readonly isCached: boolean;
  /** What one core takes to compute it, unless it is cached. */
  readonly seconds: number;
}

export interface Problem extends MultiplyOptions {
  readonly left: Operand;
  readonly right: Operand;
  readonly resources: Resources;
}

export interface Route {
  readonly strategy: Strategy;
  readonly left: Delivery;
  readonly right: Delivery;
  /** The side that a task keeps in memory while the other streams past. */
  readonly holds: Side;
}

export interface Estimate extends Route {
  readonly grid: Grid;
  /** Tasks for each cell. With several, each takes a part of the inner index, and their sums are shuffled. */
  readonly splits: number;
  /** How many steps a task takes through its part of the inner index. */
  readonly steps: number;
  readonly tasks: number;
  /** Whether a task's cell and what it holds fit its memory. */
  readonly fits: boolean;
  /** Whether what is broadcast or gathered fits in an executor's cache. The rest is read from its disk. */
  readonly fitsCache: boolean;
  readonly shuffleBytes: number;
  readonly broadcastBytes: number;
  /** From start to end; and on one core, for the multiplying tasks alone. */
  readonly seconds: number;
  readonly taskSeconds: number;
}

export function estimate(problem: Problem, route: Route, grid: Grid, splits: number): Estimate {
  const { left, right, resources } = problem;
  const result = productShape(left.shape, right.shape);
  const { cores, taskBytes, cacheBytes } = route.strategy === 'local' ? resources.largest : resources;
  const cell = cellSize(result, grid);
  const innerBlocks = Math.max(1, Math.ceil(colBlocks(left.shape) / splits));
  const depth = Math.min(left.shape.numCols, innerBlocks * left.shape.colsPerBlock);
  const panelBytes = {
    left: denseBytes({ numRows: cell.numRows, numCols: depth }),
    right: denseBytes({ numRows: depth, numCols: cell.numCols }),
  };
  const shares = {
    left: shareRead(left.grid?.rowGroups, grid.rowGroups),
    right: shareRead(right.grid?.colGroups, grid.colGroups),
  };
  const bytesBy = (delivery: Delivery): number =>
    sum(SIDES.map((side) => (route[side] === delivery ? denseBytes(problem[side].shape) : 0)));
  const fitsCache = bytesBy('broadcast') + bytesBy('gathered') <= cacheBytes;
  // Blocks in a cache's memory are read as views, which take no room and little time.
  const isView = (side: Side): boolean => fitsCache && (route[side] === 'broadcast' || route[side] === 'gathered');

  const heldBytes = isView(route.holds) ? 0 : panelBytes[route.holds];
  const steps =
    route.strategy === 'shuffle' ? Math.min(innerBlocks, Math.ceil(heldBytes / (taskBytes * STEP_SHARE)) || 1) : 1;

  const secondsToRead = (side: Side): number => {
    const { shape, seconds, isCached } = problem[side];
    if (route[side] === 'shuffled')
      return panelBytes[side] / (resources.executors > 1 ? FETCH_BYTES_PER_SECOND : COPY_BYTES_PER_SECOND);
    if (route[side] === 'inPlace' && !isCached) return shares[side] * seconds;
    const blocks = rowBlocks(shape) * colBlocks(shape);
    return shares[side] * (isView(side) ? blocks * BLOCK_SECONDS : denseBytes(shape) / COPY_BYTES_PER_SECOND);
  };
  const tasks = cellCount(grid) * splits;
  const each =
    TASK_SECONDS + (2 * cell.numRows * cell.numCols * depth) / FLOPS_PER_SECOND + sum(SIDES.map(secondsToRead));
  const before = sum(SIDES.map((side) => secondsToDeliver(route[side], problem[side], resources)));
  const partialBytes = splits > 1 ? splits * denseBytes(result) : 0;
  const after = splits > 1 ? JOB_SECONDS + (2 * partialBytes) / COPY_BYTES_PER_SECOND / cores : 0;
  return {
    ...route,
    grid,
    splits,
    steps,
    tasks,
    fits: denseBytes(cell) + heldBytes / steps <= taskBytes,
    fitsCache,
    shuffleBytes: bytesBy('shuffled') + partialBytes,
    broadcastBytes: bytesBy('broadcast'),
    seconds: before + Math.ceil(tasks / cores) * each + after,
    taskSeconds: tasks * each,
  };
}

/** How much of a side that is cut into `own` groups a task reads, to get one of `wanted` groups. */
function shareRead(own: number | undefined, wanted: number): number {
  if (own === undefined) return 1;
  const isAligned = own % wanted === 0 || wanted % own === 0;
  return isAligned ? 1 / Math.min(own, wanted) : Math.min(1, 1 / own + 1 / wanted);
}

/** What must be done before the first product. */
function secondsToDeliver(delivery: Delivery, operand: Operand, { executors, cores, largest }: Resources): number {
  const bytes = denseBytes(operand.shape);
  const toWrite = operand.seconds + bytes / COPY_BYTES_PER_SECOND;
  const toStore = operand.isCached ? 0 : toWrite;
  const toFetch = (bytes * (1 - 1 / executors)) / FETCH_BYTES_PER_SECOND;
  switch (delivery) {
    case 'inPlace':
      return 0;
    case 'shuffled':
      return JOB_SECONDS + toWrite / cores;
    case 'gathered':
      return JOB_SECONDS / 2 + (operand.isCached ? toFetch : toStore) / largest.cores;
    case 'broadcast':
      return 2 * JOB_SECONDS + (toStore + executors * toFetch) / cores;
  }
}
