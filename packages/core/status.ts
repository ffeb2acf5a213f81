/**
 * What `sc.status` and the REST API give, under Spark's names. Sizes are in bytes. Times are in milliseconds, but
 * for `executorCpuTime` and `shuffleWriteTime`, which as in Spark are in nanoseconds.
 */

/** Each answer covers all that has happened before the call. */
export interface Status {
  /** Newest first. */
  jobs(): Promise<JobData[]>;
  /** Newest first. */
  stages(): Promise<StageData[]>;
  /** The driver and every executor, with those that are gone. */
  executors(): Promise<ExecutorSummary[]>;
  /** The RDDs that have something in the cache. */
  storage(): Promise<RDDStorageInfo[]>;
}

export interface JobData {
  jobId: number;
  name: string;
  description?: string;
  submissionTime: string;
  completionTime?: string;
  stageIds: number[];
  jobGroup?: string;
  jobTags: string[];
  status: 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'UNKNOWN';
  numTasks: number;
  numActiveTasks: number;
  numCompletedTasks: number;
  numSkippedTasks: number;
  numFailedTasks: number;
  numKilledTasks: number;
  numCompletedIndices: number;
  numActiveStages: number;
  numCompletedStages: number;
  numSkippedStages: number;
  numFailedStages: number;
  killedTasksSummary: Record<string, number>;
}

export interface StageData {
  status: 'ACTIVE' | 'COMPLETE' | 'FAILED' | 'PENDING' | 'SKIPPED';
  stageId: number;
  /** Always 0: a stage that loses its input waits and goes on. */
  attemptId: number;
  numTasks: number;
  numActiveTasks: number;
  numCompleteTasks: number;
  numFailedTasks: number;
  numKilledTasks: number;
  numCompletedIndices: number;
  submissionTime?: string;
  firstTaskLaunchedTime?: string;
  completionTime?: string;
  failureReason?: string;
  executorDeserializeTime: number;
  executorRunTime: number;
  executorCpuTime: number;
  resultSize: number;
  jvmGcTime: number;
  memoryBytesSpilled: number;
  diskBytesSpilled: number;
  peakExecutionMemory: number;
  inputBytes: number;
  inputRecords: number;
  outputBytes: number;
  outputRecords: number;
  shuffleRemoteBlocksFetched: number;
  shuffleLocalBlocksFetched: number;
  shuffleFetchWaitTime: number;
  shuffleRemoteBytesRead: number;
  shuffleLocalBytesRead: number;
  shuffleReadBytes: number;
  shuffleReadRecords: number;
  shuffleWriteBytes: number;
  shuffleWriteTime: number;
  shuffleWriteRecords: number;
  name: string;
  description?: string;
  details: string;
  schedulingPool: string;
  rddIds: number[];
  accumulatorUpdates: { id: number; name: string; value: string }[];
  killedTasksSummary: Record<string, number>;
}

export interface ExecutorSummary {
  /** The first is `driver`, which runs no tasks. */
  id: string;
  hostPort: string;
  isActive: boolean;
  rddBlocks: number;
  memoryUsed: number;
  diskUsed: number;
  totalCores: number;
  maxTasks: number;
  activeTasks: number;
  failedTasks: number;
  completedTasks: number;
  totalTasks: number;
  totalDuration: number;
  totalGCTime: number;
  totalInputBytes: number;
  totalShuffleRead: number;
  totalShuffleWrite: number;
  maxMemory: number;
  addTime: string;
  removeTime?: string;
  removeReason?: string;
  executorLogs: Record<string, string>;
  memoryMetrics: {
    usedOnHeapStorageMemory: number;
    usedOffHeapStorageMemory: number;
    totalOnHeapStorageMemory: number;
    totalOffHeapStorageMemory: number;
  };
  peakMemoryMetrics?: { ProcessTreeOtherRSSMemory: number };
  attributes: Record<string, string>;
  resources: Record<string, never>;
  resourceProfileId: number;
  isExcluded: boolean;
  isBlacklisted: boolean;
  excludedInStages: number[];
  blacklistedInStages: number[];
}

export interface RDDStorageInfo {
  id: number;
  name: string;
  numPartitions: number;
  numCachedPartitions: number;
  storageLevel: string;
  memoryUsed: number;
  diskUsed: number;
  dataDistribution: { address: string; memoryUsed: number; memoryRemaining: number; diskUsed: number }[];
  partitions: { blockName: string; storageLevel: string; memoryUsed: number; diskUsed: number; executors: string[] }[];
}
