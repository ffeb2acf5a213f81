import { getOrCreate } from '../collections.js';
import type { PlanNode, Shuffle } from '../plan/node.js';
import type { Operator, Sink } from '../plan/operators.js';
import type { JobRequest } from './messages.js';
import type { Holder } from './provenance.js';
import type { TaskQueue } from './task-queue.js';

/** One run of one task. It keeps its core until the executor reports on it, even once it is no longer wanted. */
export interface Attempt {
  readonly taskId: number;
  readonly stage: Stage;
  /** The task's place in the stage. */
  readonly index: number;
  readonly number: number;
  readonly executorId: string;
  readonly worker: string;
  readonly startedAt: number;
  /** It was sent when the executor had no free core. */
  readonly isAhead: boolean;
  isWanted: boolean;
}

class TaskHistory {
  attempts = 0;
  failures = 0;
  readonly failedOn = new Set<string>();
}

/** The tasks that compute one node without a shuffle between: either a shuffle's maps or a job's results. */
export class Stage {
  readonly holder: Holder;
  /** The stages whose shuffles this one still needs, and those that need this one's. */
  readonly waitingOn = new Set<Stage>();
  readonly dependants = new Set<Stage>();
  /** The tasks that have no result yet. */
  readonly unfinished = new Set<number>();
  /** The attempts that are wanted, by task. */
  readonly running = new Map<number, Attempt[]>();
  /** For a result stage, the tasks whose accumulator updates have been applied. */
  readonly counted = new Set<number>();
  readonly durations: number[] = [];
  readonly operators: Operator[] = [];
  /** Undefined while the stage waits for others. */
  queue: TaskQueue | undefined;
  isAnnounced = false;
  hasStarted = false;
  runningCount = 0;
  /** How many of its tasks in a row were over sooner than a message gets to the driver and back. */
  briefStreak = 0;
  maySendAhead = true;
  /** Times that its input was lost since a task last succeeded, and times that its input changed. */
  inputLosses = 0;
  inputChanges = 0;
  private readonly histories = new Map<number, TaskHistory>();
  private readonly operatorNumbers = new Map<Operator, number>();

  constructor(
    readonly id: number,
    readonly node: PlanNode,
    readonly sink: Sink,
    /** The job that first needed the stage. It sets the priority. */
    readonly job: JobRequest,
    readonly shuffle?: Shuffle,
  ) {
    this.holder = shuffle ? `shuffle ${shuffle.id}` : `job ${job.id}`;
  }

  get taskCount(): number {
    return this.shuffle?.maps ?? this.job.partitions.length;
  }

  partitionOf(index: number): number {
    return this.shuffle ? index : this.job.partitions[index];
  }

  historyOf(index: number): TaskHistory {
    return getOrCreate(this.histories, index, () => new TaskHistory());
  }

  failedOn(index: number): ReadonlySet<string> | undefined {
    return this.histories.get(index)?.failedOn;
  }

  numberOperator(operator: Operator): number {
    return getOrCreate(this.operatorNumbers, operator, () => this.operators.push(operator) - 1);
  }

  addAttempt(attempt: Attempt): void {
    getOrCreate(this.running, attempt.index, () => []).push(attempt);
    this.runningCount++;
  }

  removeAttempt(attempt: Attempt): void {
    const others = (this.running.get(attempt.index) ?? []).filter((other) => other !== attempt);
    if (others.length > 0) this.running.set(attempt.index, others);
    else this.running.delete(attempt.index);
    this.runningCount--;
    attempt.isWanted = false;
  }
}
