/**
 * Chooses how to multiply. Every strategy cuts the result into cells, and has a task add up each cell's products in
 * place. They differ in how the two sides reach that task. The planner estimates each with its best cells.
 */
import { formatBytes } from '../../core/text.js';
import { colBlocks, denseBytes, productShape, rowBlocks, type Shape } from '../shape.js';
import {
  BROADCAST_BYTES_PER_SECOND,
  COPY_BYTES_PER_SECOND,
  FLOPS_PER_SECOND,
  JOB_SECONDS,
  TASK_SECONDS,
} from './costs.js';
import { cellCount, cellSize, type Grid } from './grid.js';
import type { Resources } from './resources.js';

export const STRATEGIES = ['local', 'broadcast', 'tiles', 'shuffle'] as const;
export type Strategy = (typeof STRATEGIES)[number];

/** The share of an executor's memory that is set aside neither for caches nor for tasks. */
const BROADCAST_SHARE = 0.4;

/** Past this many, tasks of one block each cost the driver more than they can gain. */
const CHOSEN_TILES_MAX = 10_000;

export interface MultiplyOptions {
  /** The default is `auto`, the planner's choice. Any other also has the product computed as it is written. */
  strategy?: Strategy | 'auto';
  /** How many tasks multiply, as nearly as blocks and memory allow. `tiles` has one for each block regardless. */
  partitions?: number;
}

/** How a side reaches the tasks: `gathered` is from the cache of the one executor that runs them. */
export type Delivery = 'shuffled' | 'broadcast' | 'inPlace' | 'gathered';

export interface Operand {
  readonly shape: Shape;
  readonly grid?: Grid;
  readonly isCached: boolean;
  /** What reading it takes: time on one core, and broadcasts on every executor. */
  readonly seconds: number;
  readonly broadcastBytes: number;
}

export interface Problem extends MultiplyOptions {
  readonly left: Operand;
  readonly right: Operand;
  readonly resources: Resources;
}

interface Route {
  readonly strategy: Strategy;
  readonly left: Delivery;
  readonly right: Delivery;
  /** The side that a task keeps in memory while the other streams past. */
  readonly holds: 'left' | 'right';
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
  readonly shuffleBytes: number;
  readonly broadcastBytes: number;
  /** From start to end; and on one core, for the multiplying tasks alone. */
  readonly seconds: number;
  readonly taskSeconds: number;
}

export interface Plan extends Estimate {
  readonly isAskedFor: boolean;
  readonly resources: Resources;
  /** The best of each strategy, with what rules it out if anything does. */
  readonly candidates: readonly (Estimate & { readonly obstacle?: string })[];
}

export function planProduct(problem: Problem): Plan {
  const { strategy = 'auto', resources } = problem;
  const candidates = STRATEGIES.map((each) => bestOf(each, problem)).map((best) => ({
    ...best,
    obstacle: obstacleTo(best, problem),
  }));
  const allowed = candidates.filter((each) => (strategy === 'auto' ? !each.obstacle : each.strategy === strategy));
  const chosen = least(allowed, ({ fits, seconds }) => [Number(!fits), seconds]);
  return { ...chosen, isAskedFor: strategy !== 'auto', resources, candidates };
}

function obstacleTo({ strategy, broadcastBytes, tasks }: Estimate, problem: Problem): string | undefined {
  const { left, right, resources } = problem;
  if (broadcastBytes === 0) return undefined;
  const room = Math.min(resources.resultBytes, resources.memoryBytes * BROADCAST_SHARE);
  const needed = broadcastBytes + left.broadcastBytes + right.broadcastBytes;
  if (needed > room) return `needs ${formatBytes(needed)} of broadcasts, and there is room for ${formatBytes(room)}`;
  return strategy === 'tiles' && tasks > CHOSEN_TILES_MAX ? 'has too many tasks' : undefined;
}

function routesOf(strategy: Strategy, { left, right }: Problem): Route[] {
  switch (strategy) {
    case 'local':
      return [{ strategy, left: 'gathered', right: 'gathered', holds: 'left' }];
    case 'tiles':
      return [{ strategy, left: 'broadcast', right: 'broadcast', holds: 'left' }];
    case 'shuffle':
      return [{ strategy, left: 'shuffled', right: 'shuffled', holds: 'right' }];
    case 'broadcast':
      return (['inPlace', 'shuffled'] as const).map((other) =>
        denseBytes(left.shape) < denseBytes(right.shape)
          ? { strategy, left: 'broadcast', right: other, holds: 'left' }
          : { strategy, left: other, right: 'broadcast', holds: 'right' },
      );
  }
}

function bestOf(strategy: Strategy, problem: Problem): Estimate {
  const { left, right, partitions, resources } = problem;
  const sides = [rowBlocks(left.shape), colBlocks(right.shape)].map((blocks) => Math.max(1, blocks));
  const [rowChoices, colChoices] = sides.map((blocks) =>
    strategy === 'tiles' ? [blocks] : groupCounts(blocks, partitions ?? resources.cores),
  );
  const splitChoices = strategy === 'shuffle' ? splitCounts(colBlocks(left.shape), partitions ?? resources.cores) : [1];
  function* estimates(): Generator<Estimate> {
    for (const route of routesOf(strategy, problem))
      for (const rowGroups of rowChoices)
        for (const colGroups of colChoices)
          for (const splits of splitChoices) yield estimate(problem, route, { rowGroups, colGroups }, splits);
  }
  const result = productShape(left.shape, right.shape);
  return least(estimates(), ({ fits, grid, tasks, seconds }) => [
    // Where nothing fits, the smallest cells come nearest.
    fits ? 0 : denseBytes(cellSize(result, grid)),
    partitions === undefined ? 0 : Math.abs(tasks - partitions),
    seconds,
  ]);
}

/** The numbers of groups that are worth a try: a spread that cuts `blocks` evenly, and the divisors of `tasks`. */
function groupCounts(blocks: number, tasks: number): number[] {
  const counts = new Set([blocks]);
  for (let count = 1; count < blocks; count = Math.ceil(count * 1.2))
    counts.add(Math.ceil(blocks / Math.ceil(blocks / count)));
  for (let count = 1; count <= Math.min(blocks, tasks); count++) if (tasks % count === 0) counts.add(count);
  return [...counts].sort((a, b) => b - a);
}

function splitCounts(innerBlocks: number, tasks: number): number[] {
  const most = Math.max(1, Math.min(innerBlocks, tasks));
  const counts = [];
  for (let count = 1; count < most; count *= 2) counts.push(count);
  return [...counts, most];
}

function estimate(problem: Problem, route: Route, grid: Grid, splits: number): Estimate {
  const { left, right, resources } = problem;
  const result = productShape(left.shape, right.shape);
  const { cores, taskBytes } = route.strategy === 'local' ? resources.largest : resources;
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
  // Blocks in a cache's memory or a broadcast are read as views, which take neither time nor room.
  const fitsCache = denseBytes(left.shape) + denseBytes(right.shape) <= resources.largest.cacheBytes;
  const isView = (delivery: Delivery): boolean => delivery === 'broadcast' || (delivery === 'gathered' && fitsCache);

  const heldBytes = isView(route[route.holds]) ? 0 : panelBytes[route.holds];
  const steps = route.strategy === 'shuffle' ? Math.min(innerBlocks, Math.ceil(heldBytes / (taskBytes / 8)) || 1) : 1;
  const fits = denseBytes(cell) + heldBytes / steps <= taskBytes;

  const tasks = cellCount(grid) * splits;
  const partialBytes = splits > 1 ? splits * denseBytes(result) : 0;
  let each = TASK_SECONDS + (2 * cell.numRows * cell.numCols * depth) / FLOPS_PER_SECOND;
  let rest = splits > 1 ? JOB_SECONDS + (2 * partialBytes) / COPY_BYTES_PER_SECOND / cores : 0;
  const sent = { shuffled: partialBytes, broadcast: 0, inPlace: 0, gathered: 0 };
  for (const side of ['left', 'right'] as const) {
    const [delivery, operand] = [route[side], problem[side]];
    sent[delivery] += denseBytes(operand.shape);
    rest += secondsToDeliver(delivery, operand, resources);
    if (delivery === 'inPlace') each += shares[side] * (operand.seconds + rereadSeconds(operand));
    else if (!isView(delivery)) each += panelBytes[side] / COPY_BYTES_PER_SECOND;
  }
  return {
    ...route,
    grid,
    splits,
    steps,
    tasks,
    fits,
    shuffleBytes: sent.shuffled,
    broadcastBytes: sent.broadcast,
    seconds: rest + Math.ceil(tasks / cores) * each,
    taskSeconds: tasks * each,
  };
}

/** How much of a side that is cut into `own` groups a task reads, to get one of `wanted` groups. */
function shareRead(own: number | undefined, wanted: number): number {
  if (own === undefined) return 1;
  const isAligned = own % wanted === 0 || wanted % own === 0;
  return isAligned ? 1 / Math.min(own, wanted) : Math.min(1, 1 / own + 1 / wanted);
}

/** A cached partition may be on a disk or on another executor. */
function rereadSeconds({ isCached, shape }: Operand): number {
  return isCached ? denseBytes(shape) / COPY_BYTES_PER_SECOND / 4 : 0;
}

function secondsToDeliver(delivery: Delivery, operand: Operand, { executors, cores, largest }: Resources): number {
  const bytes = denseBytes(operand.shape);
  const toStore = operand.seconds + bytes / COPY_BYTES_PER_SECOND;
  switch (delivery) {
    case 'inPlace':
      return 0;
    case 'shuffled':
      return JOB_SECONDS + toStore / cores;
    case 'gathered':
      return operand.isCached && executors === 1 ? 0 : JOB_SECONDS / 2 + toStore / largest.cores;
    case 'broadcast':
      return 2 * JOB_SECONDS + operand.seconds / cores + bytes / BROADCAST_BYTES_PER_SECOND;
  }
}

/** The first of the items whose ranks are lowest. Earlier ranks count before later ones. */
function least<T>(items: Iterable<T>, ranksOf: (item: T) => number[]): T {
  let best: { item: T; ranks: number[] } | undefined;
  for (const item of items) {
    const ranks = ranksOf(item);
    const deciding = ranks.findIndex((rank, position) => rank !== best?.ranks[position]);
    if (!best || ranks[deciding] < best.ranks[deciding]) best = { item, ranks };
  }
  return best?.item as T;
}
