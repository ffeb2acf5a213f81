/** Says in plain words what the numbers show: skew, spill, garbage, tiny tasks, and work that is done twice. */
import { getOrCreate } from '../../core/collections.js';
import type { PlannedRdd } from '../../core/events.js';
import { formatBytes } from '../../core/text.js';
import { formatCount, formatDuration } from '../format.js';
import { quantiles } from './metrics.js';
import type { Storage } from './storage.js';
import type { StageStatus } from './work.js';

/** A fault that costs less than this is not worth anyone's attention. */
const COST_MS_MIN = 500;
const SKEW_RATIO_MIN = 3;
const GC_SHARE_MIN = 0.3;
const TINY_TASK_MS = 2;
const TINY_TASKS_MIN = 2000;

export interface Hint {
  readonly kind: 'skew' | 'spill' | 'gc' | 'tinyTasks' | 'recomputed' | 'evicted';
  readonly stageId: number;
  readonly finding: string;
  readonly advice: string;
}

type Finding = Omit<Hint, 'stageId'> | undefined;

/** The hints of a stage that has ended stay as they are, and outlast its tasks. */
const settled = new WeakMap<StageStatus, Hint[]>();

export function stageHints(stage: StageStatus): Hint[] {
  const find = (): Hint[] =>
    [skew, spill, garbage, tinyTasks].flatMap((check) => {
      const finding = check(stage);
      return finding ? { ...finding, stageId: stage.id } : [];
    });
  return stage.endedAt === undefined ? find() : getOrCreate(settled, stage, find);
}

function skew({ tasks, tally }: StageStatus): Finding {
  if (tally.metrics.runTimeMs < COST_MS_MIN) return undefined;
  // Of two tasks the median would be the slower.
  const middleAndMost = (sorted: Float64Array): number[] => quantiles(sorted, [sorted.length === 2 ? 0 : 0.5, 1]);
  const [median = 0, slowest = 0] = middleAndMost(tasks.sorted('runTimeMs'));
  if (slowest < SKEW_RATIO_MIN * median || slowest - median < COST_MS_MIN) return undefined;
  const finding = `The slowest task took ${formatDuration(slowest)}, and the median ${formatDuration(median)}.`;
  const [usual, most] = middleAndMost(tasks.sorted('inputRecords', 'shuffleRecordsRead'));
  if (most <= 2 * usual) {
    const advice = 'They read about as many records, so look for records that cost more, or for a slow machine.';
    return { kind: 'skew', finding, advice };
  }
  return {
    kind: 'skew',
    finding: `${finding} The largest read ${formatCount(most)} records, and the median ${formatCount(usual)}.`,
    advice:
      tally.metrics.shuffleRecordsRead > 0
        ? 'A few keys hold most of the data. Reduce before the shuffle, split the hot keys, or use broadcastJoin.'
        : 'The input is cut unevenly. repartition() spreads it out.',
  };
}

function spill({ tally: { metrics } }: StageStatus): Finding {
  if (metrics.spillBytes === 0) return undefined;
  return {
    kind: 'spill',
    finding: `Tasks ran short of memory and spilled ${formatBytes(metrics.spillBytes)} to disk.`,
    advice: 'Use more partitions, so that each holds less, or raise --executor-memory.',
  };
}

function garbage({ tally: { metrics } }: StageStatus): Finding {
  const share = metrics.gcTimeMs / metrics.runTimeMs;
  if (metrics.gcTimeMs < COST_MS_MIN || share < GC_SHARE_MIN) return undefined;
  return {
    kind: 'gc',
    finding: `Tasks spent ${Math.round(100 * share)}% of their time collecting garbage.`,
    advice: 'Hold fewer objects at once: use more partitions, or numbers and typed arrays in place of small objects.',
  };
}

function tinyTasks({ tally: { succeeded, metrics } }: StageStatus): Finding {
  const meanMs = metrics.runTimeMs / succeeded;
  if (succeeded < TINY_TASKS_MIN || meanMs > TINY_TASK_MS) return undefined;
  return {
    kind: 'tinyTasks',
    finding: `${formatCount(succeeded)} tasks ran for ${meanMs.toFixed(2)} ms on average, so starting them is much of the cost.`,
    advice: 'Ask for fewer partitions, or coalesce().',
  };
}

interface Computed {
  rdd: PlannedRdd;
  /** A stage that runs on half of the partitions counts as a half. */
  times: number;
  /** The run time of the stages that computed it after the first. */
  repeatMs: number;
  stageId: number;
}

/** RDDs that several stages have computed. Of a chain of them only the last is named, as that is the one to cache. */
export function recomputationHints(stages: Iterable<StageStatus>, storage: Storage): Hint[] {
  const computed = new Map<number, Computed>();
  for (const { id, state, plan, tally } of stages) {
    for (const rdd of state === 'succeeded' ? plan.rdds : []) {
      if (rdd.isCached) continue;
      const entry = getOrCreate(computed, rdd.id, () => ({ rdd, times: 0, repeatMs: 0, stageId: id }));
      if (entry.times >= 1) entry.repeatMs += tally.metrics.runTimeMs;
      Object.assign(entry, { rdd, stageId: id, times: entry.times + tally.succeeded / plan.rdds[0].numPartitions });
    }
  }
  const repeated = [...computed.values()].filter(({ times, repeatMs }) => times >= 2 && repeatMs >= COST_MS_MIN);
  const upstream = new Set(repeated.flatMap(({ rdd }) => rdd.parentIds));
  // Reading a file or a shuffle again costs about what reading a cache would.
  const last = repeated.filter(({ rdd }) => !upstream.has(rdd.id) && rdd.parentIds.length > 0);
  // Of two stages that start together, one may have found in the cache what the other had just put there.
  return last.filter(({ rdd }) => rdd.storageLevel === undefined || storage.isShortOfRoom(rdd.id)).map(recomputed);
}

function recomputed({ rdd, times, stageId }: Computed): Hint {
  const subject = `${rdd.name ?? rdd.operation} at ${rdd.site}`;
  if (rdd.operation === 'sortBy') {
    const finding = `${subject} computed its input twice: once to sample the keys, and once to sort.`;
    return { kind: 'recomputed', stageId, finding, advice: 'Call cache() on what it sorts.' };
  }
  if (rdd.storageLevel === undefined) {
    const finding = `${subject} is not cached, and was computed ${Math.round(times)} times.`;
    return { kind: 'recomputed', stageId, finding, advice: 'Call cache() on it, so that it is computed once.' };
  }
  return {
    kind: 'evicted',
    stageId,
    finding: `${subject} is persisted, but did not stay in the cache, so ${Math.round(times)} stages computed all or part of it.`,
    advice: "Raise --executor-memory, or use persist('MEMORY_AND_DISK').",
  };
}
