/** The scheduler's inputs, which are facts, and its outputs, which are orders. */
import type { Announcement } from '../events.js';
import type { PlanNode, Shuffle } from '../plan/node.js';
import type { Operator, Sink } from '../plan/operators.js';
import type {
  AccumulatorUpdate,
  CachedPartition,
  ErrorReport,
  Resource,
  TaskMetrics,
  TaskOutcome,
  TaskSpec,
} from '../protocol.js';
import type { Pool } from '../settings/schema.js';

export interface JobRequest {
  readonly id: number;
  readonly node: PlanNode;
  readonly partitions: readonly number[];
  readonly sink: Sink;
  readonly pool: string;
  /** The job only looks at data that another will compute, so its accumulator updates would count twice. */
  readonly isProbe?: boolean;
}

export interface SchedulerOptions {
  readonly taskFailuresMax: number;
  readonly stageAttemptsMax: number;
  readonly localityWaitMs: number;
  /** Undefined under FIFO. */
  readonly fairPools?: ReadonlyMap<string, Pool>;
  /** Undefined when workers are never excluded. */
  readonly exclusionMs?: number;
  readonly speculation?: { readonly quantile: number; readonly multiplier: number };
  /** How a node is named in events and errors. */
  describe(node: PlanNode): string;
  /** The file and line that made a node. */
  siteOf(node: PlanNode): string;
  /** A task's error as text, with its stack and causes. */
  traceOf(error: ErrorReport): string;
}

export type SchedulerEvent =
  | { readonly type: 'jobSubmitted'; readonly job: JobRequest }
  | { readonly type: 'jobAbandoned'; readonly jobId: number }
  | Extract<Announcement, { type: 'executorAdded' }>
  /** It takes no more tasks, and those that it has may finish. */
  | { readonly type: 'executorDraining'; readonly executorId: string }
  /** `isTasksFault` when the process died by itself, as it does if a task exhausts its memory. */
  | {
      readonly type: 'executorLost';
      readonly executorId: string;
      readonly reason: string;
      readonly isTasksFault: boolean;
    }
  | { readonly type: 'workerLost'; readonly worker: string; readonly reason: string }
  | {
      readonly type: 'taskEnded';
      readonly taskId: number;
      readonly outcome: TaskOutcome;
      readonly metrics: TaskMetrics;
    }
  | ({ readonly type: 'cached'; readonly executorId: string; readonly taskId: number } & CachedPartition)
  | ({ readonly type: 'evicted'; readonly executorId: string } & CachedPartition)
  | { readonly type: 'released'; readonly kind: 'shuffle' | 'rdd'; readonly id: number }
  /** A shuffle has become a checkpoint: it stays good, whatever becomes of the data that it was made from. */
  | { readonly type: 'checkpointed'; readonly shuffleId: number }
  /** A job is about to write all of a shuffle that has no lineage. */
  | { readonly type: 'rewriting'; readonly shuffleId: number }
  | { readonly type: 'rebuilt'; readonly shuffleId: number; readonly failure?: JobFailure }
  | { readonly type: 'tick' };

export type JobFailure =
  | {
      readonly kind: 'task';
      readonly stageId: number;
      readonly stageName: string;
      readonly partition: number;
      readonly failures: number;
      readonly executorId: string;
      readonly worker: string;
      readonly error: ErrorReport;
    }
  | { readonly kind: 'rebuild'; readonly error: Error }
  /** `lost` is for pinned work, which its owner can start again. */
  | { readonly kind: 'stage' | 'lost'; readonly message: string };

export type Instruction =
  /** `operators` is the stage's whole list so far, which the task's steps index. */
  | {
      readonly type: 'launch';
      readonly executorId: string;
      readonly jobId: number;
      readonly task: TaskSpec;
      readonly sink: Sink;
      readonly operators: readonly Operator[];
    }
  | { readonly type: 'kill'; readonly executorId: string; readonly taskId: number }
  /** Replaces any earlier result at that index. */
  | {
      readonly type: 'keepResult';
      readonly jobId: number;
      readonly index: number;
      readonly taskId: number;
      readonly value: unknown;
    }
  | {
      readonly type: 'accumulate';
      readonly jobId: number;
      readonly stageId: number;
      readonly updates: readonly AccumulatorUpdate[];
    }
  | { readonly type: 'endJob'; readonly jobId: number; readonly failure?: JobFailure }
  | { readonly type: 'release'; readonly resource: Resource }
  /** It is answered with `rebuilt`. `jobId` is the first job that waits for it. */
  | { readonly type: 'rebuild'; readonly shuffle: Shuffle; readonly jobId: number }
  | { readonly type: 'announce'; readonly event: Announcement };
