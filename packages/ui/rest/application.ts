/** An application, its executors, its caches and its settings, as Spark's REST API has them. */
import { sum } from '../../core/collections.js';
import type { StorageLevel } from '../../core/plan/operators.js';
import { MIB } from '../../core/settings/units.js';
import type { AppStatus } from '../status/app-status.js';
import { shuffleBytesRead, Tally } from '../status/metrics.js';
import type { ExecutorStatus } from '../status/processes.js';
import { DRIVER, type ApplicationStart } from '../status/records.js';
import { groupBlocks, totalOf, type BlockTotals, type StoredRdd } from '../status/storage.js';
import { sparkDate } from './spark-style.js';
import type { ExecutorSummary, RDDStorageInfo } from '../../core/status.js';

/** What a list of applications needs, which a history can tell without reading whole logs. */
export interface AppOutline {
  readonly id: string;
  readonly start: ApplicationStart;
  readonly updatedAt: number;
  readonly endedAt: number | undefined;
  readonly executors?: ReadonlyMap<string, ExecutorStatus>;
}

export function outlineOf(id: string, { start, now, end, executors }: AppStatus): AppOutline {
  return { id, start, updatedAt: now, endedAt: end?.time, executors };
}

export function applicationJson({ id, start, updatedAt, endedAt, executors }: AppOutline): object {
  const granted = [...(executors?.values() ?? [])].filter(({ removed }) => !removed).map(({ added }) => added);
  const [startTimeEpoch, lastUpdatedEpoch, endTimeEpoch] = [start.time, updatedAt, endedAt ?? -1].map(Math.floor);
  const attempt = {
    startTime: sparkDate(startTimeEpoch),
    endTime: sparkDate(endTimeEpoch),
    lastUpdated: sparkDate(lastUpdatedEpoch),
    duration: (endedAt === undefined ? lastUpdatedEpoch : endTimeEpoch) - startTimeEpoch,
    sparkUser: start.user,
    completed: endedAt !== undefined,
    appSparkVersion: start.firesteelVersion,
    ...{ startTimeEpoch, endTimeEpoch, lastUpdatedEpoch },
  };
  const [first] = granted;
  return {
    id,
    name: start.name,
    coresGranted: executors && sum(granted.map(({ cores }) => cores)),
    maxCores: start.coresMax,
    ...(granted.length > 0 && {
      coresPerExecutor: first.cores,
      memoryPerExecutorMB: Math.floor(first.memoryBytes / MIB),
    }),
    attempts: [attempt],
  };
}

/** `logsUrl` gives the address of the page with an executor's output. */
export function executorsJson(status: AppStatus, logsUrl: (executorId: string) => string): ExecutorSummary[] {
  const blocks = groupBlocks(status.storage.blocks, 'executorId');
  const summary = (id: string, executor?: ExecutorStatus): ExecutorSummary => {
    const { added, removed, tally = new Tally(), excludedUntil = 0 } = executor ?? {};
    const stored = totalOf(blocks.get(id) ?? []);
    const maxMemory = Math.floor(added?.cacheBytesMax ?? 0);
    const peakBytes = status.usage.get(id)?.peakBytes;
    const isExcluded = excludedUntil > status.now;
    return {
      id,
      hostPort: added?.worker ?? status.start.host,
      isActive: !removed,
      rddBlocks: stored.blocks,
      ...sizesOf(stored),
      totalCores: added?.cores ?? 0,
      maxTasks: added?.cores ?? 0,
      activeTasks: tally.running,
      failedTasks: tally.failed,
      completedTasks: tally.succeeded,
      totalTasks: tally.started,
      totalDuration: Math.round(tally.durationMs),
      totalGCTime: Math.round(tally.metrics.gcTimeMs),
      totalInputBytes: tally.metrics.inputBytes,
      totalShuffleRead: shuffleBytesRead(tally.metrics),
      totalShuffleWrite: tally.metrics.shuffleBytesWritten,
      maxMemory,
      addTime: sparkDate(added?.time ?? status.start.time),
      removeTime: sparkDate(removed?.time),
      removeReason: removed?.reason,
      executorLogs: { stdout: logsUrl(id), stderr: logsUrl(id) },
      // Caches are in shared memory, outside every heap.
      memoryMetrics: {
        usedOnHeapStorageMemory: 0,
        usedOffHeapStorageMemory: stored.memoryBytes,
        totalOnHeapStorageMemory: 0,
        totalOffHeapStorageMemory: maxMemory,
      },
      peakMemoryMetrics: peakBytes === undefined ? undefined : { ProcessTreeOtherRSSMemory: peakBytes },
      ...{ attributes: {}, resources: {}, resourceProfileId: 0 },
      ...{ isExcluded, isBlacklisted: isExcluded, excludedInStages: [], blacklistedInStages: [] },
    };
  };
  return [summary(DRIVER), ...[...status.executors].map(([id, executor]) => summary(id, executor))];
}

const LEVEL_NAMES: Record<StorageLevel, string> = {
  NONE: 'Serialized 1x Replicated',
  MEMORY_ONLY: 'Memory Serialized 1x Replicated',
  MEMORY_AND_DISK: 'Disk Memory Serialized 1x Replicated',
  DISK_ONLY: 'Disk Serialized 1x Replicated',
};

export function storageJson(status: AppStatus, rdds: readonly StoredRdd[]): RDDStorageInfo[] {
  const usedBytes = new Map(
    [...groupBlocks(status.storage.blocks, 'executorId')].map(([id, held]) => [id, totalOf(held).memoryBytes]),
  );
  const addressOf = (executorId: string): string => status.executors.get(executorId)?.place.worker ?? executorId;
  return rdds.map(({ rdd, blocks, partitionsCached }) => ({
    id: rdd.id,
    name: rdd.name ?? `${rdd.operation} at ${rdd.site}`,
    numPartitions: rdd.numPartitions,
    numCachedPartitions: partitionsCached,
    storageLevel: LEVEL_NAMES[rdd.storageLevel ?? 'NONE'],
    ...sizesOf(totalOf(blocks.values())),
    dataDistribution: [...groupBlocks(blocks.values(), 'executorId')].map(([id, held]) => ({
      address: addressOf(id),
      ...sizesOf(totalOf(held)),
      memoryRemaining: Math.floor(status.executors.get(id)?.added.cacheBytesMax ?? 0) - (usedBytes.get(id) ?? 0),
    })),
    partitions: [...groupBlocks(blocks.values(), 'partition')]
      .sort(([a], [b]) => a - b)
      .map(([partition, copies]) => ({
        blockName: `rdd_${rdd.id}_${partition}`,
        storageLevel: LEVEL_NAMES[copies[0].diskBytes > 0 ? 'DISK_ONLY' : 'MEMORY_ONLY'],
        ...sizesOf(totalOf(copies)),
        executors: copies.map(({ executorId }) => addressOf(executorId)),
      })),
  }));
}

function sizesOf({ memoryBytes, diskBytes }: BlockTotals): { memoryUsed: number; diskUsed: number } {
  return { memoryUsed: memoryBytes, diskUsed: diskBytes };
}

export function environmentJson({ start }: AppStatus): object {
  const given = start.settings.filter(({ isDefault }) => !isDefault).map(({ key, value }) => [key, value]);
  return {
    runtime: { nodeVersion: start.nodeVersion, firesteelVersion: start.firesteelVersion },
    sparkProperties: [['spark.app.id', start.applicationId], ...given],
    systemProperties: [
      ['os.name', start.platform],
      ['user.name', start.user],
    ],
    ...{ hadoopProperties: [], metricsProperties: [], classpathEntries: [], resourceProfiles: [] },
  };
}
