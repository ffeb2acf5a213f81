/** Which stage gets the next core, and which tasks deserve a second copy. */
import { getOrCreate } from '../collections.js';
import type { Pool } from '../settings/schema.js';
import type { SchedulerOptions } from './messages.js';
import type { Stage } from './stage.js';

const DEFAULT_POOL: Pool = { weight: 1, minShare: 0 };
const SPECULATION_MS_MIN = 100;
export const BRIEF_MS_MAX = 1;
const BRIEF_STREAK_MIN = 16;
const TASKS_PER_CORE_MAX = 16;

/** FIFO by job, then stage. With `pools`, the pool furthest below its share goes first. */
export function inPriorityOrder(stages: Iterable<Stage>, pools: ReadonlyMap<string, Pool> | undefined): Stage[] {
  const fifo = [...stages].sort((a, b) => a.job.id - b.job.id || a.id - b.id);
  if (!pools) return fifo;
  const loads = new Map<string, { running: number }>();
  for (const stage of fifo) getOrCreate(loads, stage.job.pool, () => ({ running: 0 })).running += stage.runningCount;
  const claim = ({ job }: Stage): number => {
    const { weight, minShare } = pools.get(job.pool) ?? DEFAULT_POOL;
    const running = loads.get(job.pool)?.running ?? 0;
    // Negative below the minimum share, so that those pools come before all others.
    return running < minShare ? running / minShare - 1 : running / weight;
  };
  return fifo.sort((a, b) => claim(a) - claim(b));
}

/**
 * How many tasks of a stage an executor should have for each core. While they are so brief that it would spend its time
 * waiting for the next, it gets some ahead: at most a quarter of its share, in case the rest turn out to be long.
 */
export function tasksPerCore({ briefStreak, maySendAhead, queue, runningCount }: Stage): number {
  if (!maySendAhead || briefStreak < BRIEF_STREAK_MIN) return 1;
  return Math.min(TASKS_PER_CORE_MAX, Math.floor((queue?.size ?? 0) / (4 * Math.max(1, runningCount))));
}

/** The tasks of a stage that run alone and far longer than most. */
export function stragglers(stage: Stage, now: number, options: NonNullable<SchedulerOptions['speculation']>): number[] {
  const { durations, taskCount, unfinished } = stage;
  if (durations.length === 0 || taskCount - unfinished.size < Math.floor(options.quantile * taskCount)) return [];
  const median = durations.sort((a, b) => a - b)[durations.length >> 1];
  const slowMs = Math.max(SPECULATION_MS_MIN, options.multiplier * median);
  return [...stage.running]
    .filter(([, attempts]) => attempts.length === 1 && now - attempts[0].startedAt > slowMs)
    .map(([index]) => index);
}
