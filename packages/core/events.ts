import type { StorageLevel } from './plan/operators.js';
import type { ProcessUsage, StoredSize, TaskMetrics } from './protocol.js';

/**
 * What an application does, as it happens. `time` is in milliseconds since 1970, with a fraction. Later releases may
 * add kinds of event and fields, so a listener should pass over what it does not know.
 */
export type AppEvent = Announcement & { readonly time: number };

export type EventOf<Type extends AppEvent['type']> = Extract<AppEvent, { type: Type }>;

/** An event before the driver has put the time on it. */
export type Announcement =
  | {
      readonly type: 'executorAdded';
      readonly executorId: string;
      readonly worker: string;
      readonly cores: number;
      readonly memoryBytes: number;
      /** The part of its memory that caches may take. */
      readonly cacheBytesMax: number;
    }
  | { readonly type: 'executorRemoved'; readonly executorId: string; readonly reason: string }
  | { readonly type: 'workerExcluded'; readonly worker: string; readonly reason: string; readonly forMs: number }
  | {
      readonly type: 'jobStart';
      readonly jobId: number;
      readonly name: string;
      readonly group?: string;
      readonly description?: string;
      readonly tags?: readonly string[];
      readonly pool?: string;
      /** The DataFrame query that the job is part of. */
      readonly queryId?: number;
    }
  | {
      readonly type: 'jobEnd';
      readonly jobId: number;
      readonly error?: string;
      readonly stack?: string;
      readonly isCancelled?: boolean;
    }
  /** It comes before the stage starts, and again if the stage has to wait for lost input to be computed anew. */
  | ({ readonly type: 'stagePlanned' } & StagePlan)
  | {
      readonly type: 'stageStart';
      readonly stageId: number;
      readonly jobId: number;
      readonly name: string;
      readonly numTasks: number;
    }
  | {
      readonly type: 'stageEnd';
      readonly stageId: number;
      readonly succeeded: boolean;
      /** The named accumulators that its tasks added to, with their totals as text. */
      readonly accumulators?: readonly { readonly id: number; readonly name: string; readonly value: string }[];
    }
  | ({ readonly type: 'taskStart' } & TaskInfo)
  | ({
      readonly type: 'taskEnd';
      readonly status: 'succeeded' | 'failed' | 'inputLost' | 'killed';
      readonly error?: string;
      readonly stack?: string;
      readonly metrics: TaskMetrics;
    } & TaskInfo)
  /** A partition was cached or moved to disk, or with `size` undefined, evicted. */
  | {
      readonly type: 'partitionStored';
      readonly executorId: string;
      readonly rddId: number;
      readonly partition: number;
      readonly size?: StoredSize;
    }
  | { readonly type: 'rddReleased'; readonly rddId: number }
  | ({ readonly type: 'usage'; readonly executorId: string } & ProcessUsage)
  | ({ readonly type: 'daemonUsage' } & DaemonUsage)
  /** Text that a task printed, or with no `task`, code that one left running. */
  | {
      readonly type: 'output';
      readonly executorId: string;
      readonly stream: 'stdout' | 'stderr';
      readonly text: string;
      readonly task?: { readonly stageId: number; readonly partition: number };
    }
  /** A DataFrame query's plan: at its start, and again as it finally ran. */
  | { readonly type: 'queryPlan'; readonly queryId: number; readonly name: string; readonly plan: string }
  /** A moment to show on the charts of memory and CPU, such as a round of Pregel. */
  | { readonly type: 'mark'; readonly label: string };

/** The memory and CPU of the master, or of a worker without its executors. They report only for a profile. */
export interface DaemonUsage extends Pick<ProcessUsage, 'residentBytes' | 'cpuTimeMs'> {
  /** The worker's address. Absent for the master. */
  readonly worker?: string;
  /** The daemon may have restarted since any earlier report, so `cpuTimeMs` does not follow on from that. */
  readonly isFirst: boolean;
}

export interface TaskInfo {
  readonly taskId: number;
  readonly stageId: number;
  readonly partition: number;
  readonly attempt: number;
  readonly executorId: string;
  /** The worker's address, or `local`. */
  readonly worker: string;
}

export interface StagePlan {
  readonly stageId: number;
  readonly jobId: number;
  readonly name: string;
  readonly numTasks: number;
  /** What its tasks do with their records. */
  readonly sink: 'shuffle' | 'collect' | 'count' | 'save';
  /** An earlier job has written its shuffle, so it will not run. */
  readonly isSkipped: boolean;
  /** From the RDD that it computes back to its inputs. A long lineage is cut short. */
  readonly rdds: readonly PlannedRdd[];
  /** How many RDDs that leaves out. */
  readonly rddsOmitted: number;
  /** The stages whose shuffles it reads, and the RDD that reads each. */
  readonly inputs: readonly { readonly stageId: number; readonly rddId: number }[];
}

export interface PlannedRdd {
  readonly id: number;
  /** The method that made it. */
  readonly operation: string;
  /** What `setName` called it. */
  readonly name?: string;
  /** Such as `words.ts:12`. */
  readonly site: string;
  readonly numPartitions: number;
  /** Those in the same stage. */
  readonly parentIds: readonly number[];
  /** Absent unless it is persisted. */
  readonly storageLevel?: StorageLevel;
  /** Every partition is in the cache, so nothing before it runs. */
  readonly isCached?: boolean;
}
