/** What is known of one job and of one stage. */
import { getOrCreate } from '../../core/collections.js';
import type { EventOf, StagePlan } from '../../core/events.js';
import { Tally } from './metrics.js';
import { TaskTable, type Place } from './task-table.js';

/** `unknown` is whatever was running when a log was cut short. */
export type JobState = 'running' | 'succeeded' | 'failed' | 'cancelled' | 'unknown';
export type StageState = JobState | 'pending' | 'skipped';

export class StageStatus {
  readonly jobs = new Set<JobStatus>();
  readonly tasks = new TaskTable();
  readonly byPlace = new Map<Place, Tally>();
  state: StageState;
  startedAt: number | undefined;
  firstTaskAt: number | undefined;
  endedAt: number | undefined;
  /** Fewer than planned when only lost partitions are computed again. */
  numTasks: number;
  error: string | undefined;
  accumulators: NonNullable<EventOf<'stageEnd'>['accumulators']> = [];

  constructor(public plan: StagePlan) {
    this.state = plan.isSkipped ? 'skipped' : 'pending';
    this.numTasks = plan.numTasks;
  }

  get id(): number {
    return this.plan.stageId;
  }

  get tally(): Tally {
    return [...this.byPlace.values()].reduce((total, tally) => total.add(tally), new Tally());
  }

  tallyAt(place: Place): Tally {
    return getOrCreate(this.byPlace, place, () => new Tally());
  }
}

/** The stages of a job, added up. */
export class StageTotals {
  readonly stages: Record<StageState, number> = {
    ...{ pending: 0, running: 0, succeeded: 0, failed: 0 },
    ...{ cancelled: 0, skipped: 0, unknown: 0 },
  };
  readonly tally = new Tally();
  numTasks = 0;
  skippedTasks = 0;
  /** A task that succeeds twice counts once here. */
  doneTasks = 0;

  include({ state, numTasks, tally }: StageStatus): this {
    this.stages[state]++;
    this.tally.add(tally);
    this.numTasks += numTasks;
    this.doneTasks += Math.min(numTasks, tally.succeeded);
    if (state === 'skipped') this.skippedTasks += numTasks;
    return this;
  }

  copy(): StageTotals {
    const { numTasks, skippedTasks, doneTasks } = this;
    const copy = Object.assign(new StageTotals(), { numTasks, skippedTasks, doneTasks, stages: { ...this.stages } });
    copy.tally.add(this.tally);
    return copy;
  }
}

export class JobStatus {
  /** All that it has had, forgotten or not. */
  readonly stageIds = new Set<number>();
  readonly stages = new Set<StageStatus>();
  state: JobState = 'running';
  end: EventOf<'jobEnd'> | undefined;
  private forgotten: StageTotals | undefined;

  constructor(readonly start: EventOf<'jobStart'>) {}

  get id(): number {
    return this.start.jobId;
  }

  get totals(): StageTotals {
    return [...this.stages].reduce(
      (totals, stage) => totals.include(stage),
      this.forgotten?.copy() ?? new StageTotals(),
    );
  }

  /** Its figures stay in the job's totals. */
  forget(stage: StageStatus): void {
    this.stages.delete(stage);
    (this.forgotten ??= new StageTotals()).include(stage);
  }
}
