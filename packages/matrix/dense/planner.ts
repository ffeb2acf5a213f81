/**
 * Chooses how to multiply. Every strategy cuts the result into cells, and has a task add up each cell's products in
 * place. They differ in how the two sides reach that task. The planner estimates each with its best cells.
 */
import { formatBytes } from '../../core/text.js';
import { colBlocks, denseBytes, productShape, rowBlocks } from '../shape.js';
import { estimate, type Estimate, type Problem, type Route } from './estimate.js';
import { cellSize } from './grid.js';
import { SIDES } from './multiply-cell.js';
import type { Resources } from './resources.js';

export const STRATEGIES = ['local', 'broadcast', 'tiles', 'shuffle'] as const;
export type Strategy = (typeof STRATEGIES)[number];

/** Past this many, tasks of one block each cost the driver more than they can gain. */
const CHOSEN_TILES_MAX = 10_000;

export interface MultiplyOptions {
  /** The default is `auto`, the planner's choice. Any other also has the product computed as it is written. */
  strategy?: Strategy | 'auto';
  /** How many tasks multiply, as nearly as blocks and memory allow. `tiles` has one for each block regardless. */
  partitions?: number;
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

function obstacleTo(
  { strategy, broadcastBytes, fitsCache, tasks }: Estimate,
  { resources }: Problem,
): string | undefined {
  if (broadcastBytes > 0 && !fitsCache)
    return `needs ${formatBytes(broadcastBytes)} of cache, and an executor has ${formatBytes(resources.cacheBytes)}`;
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
      return (['inPlace', 'shuffled'] as const).flatMap((other) =>
        SIDES.map((holds) =>
          denseBytes(left.shape) < denseBytes(right.shape)
            ? { strategy, left: 'broadcast', right: other, holds }
            : { strategy, left: other, right: 'broadcast', holds },
        ),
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
