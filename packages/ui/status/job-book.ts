/** An application's jobs and stages. It keeps all that are running, and the latest of those that have ended. */
import { getOrCreate } from '../../core/collections.js';
import type { EventOf } from '../../core/events.js';
import { shorten } from '../format.js';
import type { Retention } from './records.js';
import { JobStatus, StageStatus } from './work.js';

const ERROR_LENGTH_MAX = 16_000;

export class JobBook {
  readonly jobs = new Map<number, JobStatus>();
  readonly stages = new Map<number, StageStatus>();
  readonly runningStages = new Set<StageStatus>();
  /** Over the application's whole life. */
  readonly jobCounts = { succeeded: 0, failed: 0, cancelled: 0 };
  /** Each of these is in the order in which its members will be forgotten. */
  private readonly endedJobs = new Set<JobStatus>();
  private readonly endedStages = new Set<StageStatus>();
  private readonly stagesWithTasks = new Set<StageStatus>();
  private tasksKept = 0;

  constructor(private readonly retention: Retention) {}

  startJob(event: EventOf<'jobStart'>): void {
    this.jobs.set(event.jobId, new JobStatus(event));
  }

  endJob(event: EventOf<'jobEnd'>): void {
    const job = this.jobs.get(event.jobId);
    if (!job) return;
    const [error, stack] = [event.error, event.stack].map((text) => text && shorten(text, ERROR_LENGTH_MAX));
    job.end = error === undefined ? event : { ...event, error, stack };
    job.state = error === undefined ? 'succeeded' : event.isCancelled ? 'cancelled' : 'failed';
    this.jobCounts[job.state]++;
    this.endedJobs.add(job);
    for (const stage of job.stages) {
      if ([...stage.jobs].some(({ end }) => !end)) continue;
      if (stage.state === 'pending') stage.state = 'skipped';
      if (stage.state === 'running') this.closeStage(stage, false, event.time);
      if (stage.state === 'failed' && job.state !== 'failed') stage.state = 'cancelled';
      if (stage.state === 'failed' || stage.state === 'cancelled') stage.error = error;
      this.endedStages.add(stage);
    }
    this.forgetOldest();
  }

  planStage(plan: EventOf<'stagePlanned'>): void {
    const owner = this.jobs.get(plan.jobId);
    // A job that is there only to have shuffles written ends in a stage of no tasks, which is not worth showing.
    if (plan.numTasks === 0) {
      for (const input of plan.inputs.flatMap(({ stageId }) => this.stages.get(stageId) ?? []))
        if (owner) this.attach(owner, input);
      return;
    }
    const stage = getOrCreate(this.stages, plan.stageId, () => new StageStatus(plan));
    stage.plan = plan;
    for (const job of new Set(owner && !owner.end ? [owner, ...stage.jobs] : stage.jobs)) this.attach(job, stage);
  }

  startStage({ stageId, numTasks, time }: EventOf<'stageStart'>): void {
    const stage = this.stages.get(stageId);
    if (!stage) return;
    stage.state = 'running';
    stage.numTasks = numTasks;
    stage.startedAt = time;
    this.runningStages.add(stage);
  }

  endStage({ stageId, succeeded, accumulators = [], time }: EventOf<'stageEnd'>): void {
    const stage = this.stages.get(stageId);
    if (!stage) return;
    stage.accumulators = accumulators;
    if (stage.state === 'running') this.closeStage(stage, succeeded, time);
  }

  /** Notes that a task of `stage` has ended, and makes room for it at the cost of the oldest. */
  countTask(stage: StageStatus): void {
    this.stagesWithTasks.add(stage);
    if (++this.tasksKept <= this.retention.tasks) return;
    const [oldest] = this.stagesWithTasks;
    // A tenth at a time, as the rest of a stage's table has to be copied.
    this.forgetTasks(oldest, Math.min(oldest.tasks.size, Math.ceil(this.retention.tasks / 10)));
  }

  private closeStage(stage: StageStatus, succeeded: boolean, time: number): void {
    stage.state = succeeded ? 'succeeded' : 'failed';
    stage.endedAt = time;
    this.runningStages.delete(stage);
  }

  /** A job has every stage that it waits for, though another job may have started some of them. */
  private attach(job: JobStatus, first: StageStatus): void {
    const reached = new Set([first]);
    for (const stage of reached) {
      job.stageIds.add(stage.id);
      job.stages.add(stage);
      stage.jobs.add(job);
      for (const { stageId } of stage.plan.inputs) {
        const input = this.stages.get(stageId);
        if (input && !job.stages.has(input)) reached.add(input);
      }
    }
  }

  private forgetOldest(): void {
    for (const job of this.endedJobs) {
      if (this.endedJobs.size <= this.retention.jobs) break;
      this.endedJobs.delete(job);
      this.jobs.delete(job.id);
    }
    for (const stage of this.endedStages) {
      if (this.endedStages.size <= this.retention.stages) break;
      this.endedStages.delete(stage);
      this.stages.delete(stage.id);
      this.forgetTasks(stage, stage.tasks.size);
      for (const job of stage.jobs) if (this.jobs.has(job.id)) job.forget(stage);
    }
  }

  private forgetTasks(stage: StageStatus, count: number): void {
    stage.tasks.forget(count);
    this.tasksKept -= count;
    if (stage.tasks.size === 0) this.stagesWithTasks.delete(stage);
  }
}
