/** Jobs, stages and tasks, as Spark's REST API has them. */
import type { StagePlan } from '../../core/events.js';
import { emptyMetrics, type TaskMetrics } from '../../core/protocol.js';
import type { AppStatus } from '../status/app-status.js';
import { METRIC_NAMES, quantiles, shuffleBytesRead } from '../status/metrics.js';
import type { TaskRow, TaskStatus } from '../status/task-table.js';
import type { JobState, JobStatus, StageState, StageStatus } from '../status/work.js';
import { hostOf, killedTasksSummary, NANOSECONDS_PER_MS, sparkDate } from './spark-style.js';
import type { JobData, StageData } from '../../core/status.js';

export const JOB_STATUS: Record<JobState, JobData['status']> = {
  running: 'RUNNING',
  succeeded: 'SUCCEEDED',
  failed: 'FAILED',
  cancelled: 'FAILED',
  unknown: 'UNKNOWN',
};

export const STAGE_STATUS: Record<StageState, StageData['status']> = {
  pending: 'PENDING',
  running: 'ACTIVE',
  succeeded: 'COMPLETE',
  failed: 'FAILED',
  cancelled: 'FAILED',
  skipped: 'SKIPPED',
  unknown: 'ACTIVE',
};

export const TASK_STATUS: Record<TaskStatus, string> = {
  running: 'RUNNING',
  succeeded: 'SUCCESS',
  failed: 'FAILED',
  inputLost: 'FAILED',
  killed: 'KILLED',
};

export function jobJson(status: AppStatus, job: JobStatus): JobData {
  const { name, description, group, tags = [], time } = job.start;
  const { stages, tally, numTasks, skippedTasks, doneTasks } = job.totals;
  return {
    jobId: job.id,
    name,
    description,
    submissionTime: sparkDate(time),
    completionTime: sparkDate(job.end?.time),
    stageIds: [...job.stageIds].sort((a, b) => a - b),
    jobGroup: group,
    jobTags: [...tags],
    status: JOB_STATUS[status.stateOf(job)],
    numTasks,
    numActiveTasks: tally.running,
    numCompletedTasks: tally.succeeded,
    numSkippedTasks: skippedTasks,
    numFailedTasks: tally.failed,
    numKilledTasks: tally.killed,
    numCompletedIndices: doneTasks,
    numActiveStages: stages.running,
    numCompletedStages: stages.succeeded,
    numSkippedStages: stages.skipped,
    numFailedStages: stages.failed + stages.cancelled,
    killedTasksSummary: killedTasksSummary(tally.killed),
  };
}

export function stageJson(stage: StageStatus): StageData {
  const { plan, tally, numTasks } = stage;
  const [job] = stage.jobs as Set<JobStatus | undefined>;
  const {
    inputMetrics,
    outputMetrics,
    shuffleReadMetrics: read,
    shuffleWriteMetrics: write,
    ...plain
  } = metricsJson(tally.metrics, plan);
  return {
    status: STAGE_STATUS[stage.state],
    stageId: stage.id,
    attemptId: 0,
    numTasks,
    numActiveTasks: tally.running,
    numCompleteTasks: tally.succeeded,
    numFailedTasks: tally.failed,
    numKilledTasks: tally.killed,
    numCompletedIndices: Math.min(numTasks, tally.succeeded),
    submissionTime: sparkDate(stage.startedAt),
    firstTaskLaunchedTime: sparkDate(stage.firstTaskAt),
    completionTime: sparkDate(stage.endedAt),
    failureReason: stage.error,
    ...plain,
    inputBytes: inputMetrics.bytesRead,
    inputRecords: inputMetrics.recordsRead,
    outputBytes: outputMetrics.bytesWritten,
    outputRecords: outputMetrics.recordsWritten,
    shuffleRemoteBlocksFetched: read.remoteBlocksFetched,
    shuffleLocalBlocksFetched: read.localBlocksFetched,
    shuffleFetchWaitTime: read.fetchWaitTime,
    shuffleRemoteBytesRead: read.remoteBytesRead,
    shuffleLocalBytesRead: read.localBytesRead,
    shuffleReadBytes: shuffleBytesRead(tally.metrics),
    shuffleReadRecords: read.recordsRead,
    shuffleWriteBytes: write.bytesWritten,
    shuffleWriteTime: write.writeTime,
    shuffleWriteRecords: write.recordsWritten,
    name: plan.name,
    description: job?.start.description,
    details: plan.rdds.map(({ operation, site }) => `${operation} at ${site}`).join('\n'),
    schedulingPool: job?.start.pool ?? 'default',
    rddIds: plan.rdds.map(({ id }) => id),
    accumulatorUpdates: [...stage.accumulators],
    killedTasksSummary: killedTasksSummary(tally.killed),
  };
}

export function executorSummaryJson({ byPlace, plan }: StageStatus): object {
  const entries = [...byPlace].map(([{ executorId }, { metrics, durationMs, failed, succeeded, killed }]) => {
    const { outputMetrics, memoryBytesSpilled, diskBytesSpilled } = metricsJson(metrics, plan);
    const summary = {
      taskTime: Math.round(durationMs),
      ...{ failedTasks: failed, succeededTasks: succeeded, killedTasks: killed },
      ...{ inputBytes: metrics.inputBytes, inputRecords: metrics.inputRecords },
      ...{ outputBytes: outputMetrics.bytesWritten, outputRecords: outputMetrics.recordsWritten },
      ...{ shuffleRead: shuffleBytesRead(metrics), shuffleReadRecords: metrics.shuffleRecordsRead },
      ...{ shuffleWrite: metrics.shuffleBytesWritten, shuffleWriteRecords: metrics.shuffleRecordsWritten },
      ...{ memoryBytesSpilled, diskBytesSpilled },
    };
    return [executorId, summary] as const;
  });
  return Object.fromEntries(entries);
}

export function taskJson(task: TaskRow, plan: StagePlan): object {
  return {
    taskId: task.taskId,
    index: task.partition,
    attempt: task.attempt,
    partitionId: task.partition,
    launchTime: sparkDate(task.startedAt),
    duration: Math.round(task.durationMs),
    executorId: task.executorId,
    host: hostOf(task.worker),
    status: TASK_STATUS[task.status],
    errorMessage: task.error,
    taskMetrics: metricsJson(task.metrics, plan),
    schedulerDelay: task.status === 'running' ? 0 : Math.max(0, Math.round(task.durationMs - task.metrics.runTimeMs)),
  };
}

/** Each figure of the tasks that succeeded, at each of `shares`. Undefined if there are none. */
export function taskSummaryJson({ tasks, plan }: StageStatus, shares: readonly number[]): object | undefined {
  const durations = tasks.sorted('durationMs');
  if (durations.length === 0) return undefined;
  const atShares = shares.map(() => emptyMetrics());
  for (const name of METRIC_NAMES)
    quantiles(tasks.sorted(name), shares).forEach((value, index) => (atShares[index][name] = value));
  const { shuffleReadMetrics, shuffleWriteMetrics, ...plain } = transposed(
    atShares.map((each) => metricsJson(each, plan)),
  );
  const { recordsRead: readRecords, ...read } = shuffleReadMetrics;
  const { bytesWritten: writeBytes, recordsWritten: writeRecords, writeTime } = shuffleWriteMetrics;
  const readBytes = quantiles(tasks.sorted('shuffleLocalBytesRead', 'shuffleRemoteBytesRead'), shares);
  return {
    quantiles: shares,
    duration: quantiles(durations, shares).map(Math.round),
    ...plain,
    shuffleReadMetrics: { readBytes, readRecords, ...read },
    shuffleWriteMetrics: { writeBytes, writeRecords, writeTime },
  };
}

type Transposed<T> = { [Key in keyof T]: T[Key] extends number ? number[] : Transposed<T[Key]> };

/** From a list of objects of numbers to one object of lists. */
function transposed<T extends object>(objects: readonly T[]): Transposed<T> {
  const entries = (Object.keys(objects[0]) as (keyof T)[]).map((key) => {
    const values = objects.map((each) => each[key]);
    return [key, typeof values[0] === 'number' ? values : transposed(values as object[])];
  });
  return Object.fromEntries(entries) as Transposed<T>;
}

type Numbers<Name extends string> = Record<Name, number>;

interface MetricsJson
  extends
    Pick<StageData, 'executorDeserializeTime' | 'executorRunTime' | 'executorCpuTime' | 'resultSize' | 'jvmGcTime'>,
    Pick<StageData, 'memoryBytesSpilled' | 'diskBytesSpilled' | 'peakExecutionMemory'> {
  inputMetrics: Numbers<'bytesRead' | 'recordsRead'>;
  outputMetrics: Numbers<'bytesWritten' | 'recordsWritten'>;
  shuffleReadMetrics: Numbers<
    `${'remote' | 'local'}${'BlocksFetched' | 'BytesRead'}` | 'fetchWaitTime' | 'recordsRead'
  >;
  shuffleWriteMetrics: Numbers<'bytesWritten' | 'writeTime' | 'recordsWritten'>;
}

function metricsJson(metrics: TaskMetrics, { sink }: StagePlan): MetricsJson {
  const isSaved = sink === 'save';
  return {
    executorDeserializeTime: Math.round(metrics.deserializeTimeMs),
    executorRunTime: Math.round(metrics.runTimeMs),
    executorCpuTime: Math.round(metrics.cpuTimeMs * NANOSECONDS_PER_MS),
    resultSize: isSaved ? 0 : metrics.outputBytes,
    jvmGcTime: Math.round(metrics.gcTimeMs),
    // Only the encoded size of what is spilled is measured.
    memoryBytesSpilled: metrics.spillBytes,
    diskBytesSpilled: metrics.spillBytes,
    peakExecutionMemory: metrics.peakMemoryBytes,
    inputMetrics: { bytesRead: metrics.inputBytes, recordsRead: metrics.inputRecords },
    outputMetrics: {
      bytesWritten: isSaved ? metrics.outputBytes : 0,
      recordsWritten: isSaved ? metrics.outputRecords : 0,
    },
    shuffleReadMetrics: {
      remoteBlocksFetched: metrics.shuffleRemoteBlocksRead,
      localBlocksFetched: metrics.shuffleLocalBlocksRead,
      fetchWaitTime: Math.round(metrics.fetchWaitTimeMs),
      remoteBytesRead: metrics.shuffleRemoteBytesRead,
      localBytesRead: metrics.shuffleLocalBytesRead,
      recordsRead: metrics.shuffleRecordsRead,
    },
    shuffleWriteMetrics: {
      bytesWritten: metrics.shuffleBytesWritten,
      writeTime: Math.round(metrics.shuffleWriteTimeMs * NANOSECONDS_PER_MS),
      recordsWritten: metrics.shuffleRecordsWritten,
    },
  };
}
