/** All that is known of one application. Records go in, live or from a log; the pages and the REST API only read it. */
import { BoundedCache, getOrCreate } from '../../core/collections.js';
import type { EventOf } from '../../core/events.js';
import { shorten } from '../format.js';
import { JobBook } from './job-book.js';
import { Tally } from './metrics.js';
import { ExecutorStatus, UsageSeries } from './processes.js';
import { DRIVER, type ApplicationStart, type AppRecord, type RecordOf, type Retention } from './records.js';
import { Storage } from './storage.js';
import type { RunningTask } from './task-table.js';
import type { StageStatus } from './work.js';

const DEAD_EXECUTORS_MAX = 1000;
const LOG_LINES_MAX = 5000;
const LOG_LINE_LENGTH_MAX = 2000;
const MARKS_MAX = 10_000;
const QUERIES_MAX = 200;
const PLAN_LENGTH_MAX = 100_000;
const SOURCE_LINES_MAX = 10_000;

export interface LogLine {
  readonly time: number;
  readonly executorId: string;
  /** A stream's name, or for the driver a level. */
  readonly kind: string;
  readonly text: string;
  readonly task?: EventOf<'output'>['task'];
}

export interface Query {
  readonly id: number;
  readonly name: string;
  readonly startedAt: number;
  /** The latest that it has announced. */
  plan: string;
}

export class AppStatus {
  readonly work: JobBook;
  readonly executors = new Map<string, ExecutorStatus>();
  /** By executor, and for the driver. */
  readonly usage = new Map<string, UsageSeries>();
  readonly storage = new Storage();
  readonly queries = new Map<number, Query>();
  readonly marks: EventOf<'mark'>[] = [];
  readonly log: LogLine[] = [];
  readonly sourceLines = new BoundedCache<string, string>(SOURCE_LINES_MAX);
  end: RecordOf<'applicationEnd'> | undefined;
  /** The time of the latest record. The driver's samples keep it close to the present. */
  now: number;
  /** Its log has stopped growing, and has no end. */
  isCutShort = false;
  /** Lines of its log that could not be read. */
  damagedLines = 0;
  private readonly deadExecutors: ExecutorStatus[] = [];
  private readonly forgottenExecutors = new Tally();
  /** A task may outlast its stage's place in the book. */
  private readonly runningTasks = new Map<number, { task: RunningTask; stage: StageStatus | undefined }>();

  constructor(
    readonly start: ApplicationStart,
    retention: Retention,
  ) {
    this.work = new JobBook(retention);
    this.now = start.time;
  }

  /** Of every task that the application has run. */
  get tally(): Tally {
    const total = new Tally().add(this.forgottenExecutors);
    return [...this.executors.values()].reduce((sum, { tally }) => sum.add(tally), total);
  }

  /** What was running when a log was cut short is not running now. */
  stateOf<State extends string>({ state }: { readonly state: State }): State | 'unknown' {
    return this.isCutShort && state === 'running' ? 'unknown' : state;
  }

  apply(record: AppRecord): void {
    if (record.time > this.now) this.now = record.time;
    switch (record.type) {
      case 'taskStart':
        return this.startTask(record);
      case 'taskEnd':
        return this.endTask(record);
      case 'jobStart':
        return this.work.startJob(record);
      case 'jobEnd':
        return this.work.endJob(record);
      case 'stagePlanned':
        this.storage.notePlanned(record.rdds);
        return this.work.planStage(record);
      case 'stageStart': {
        const stage = this.work.stages.get(record.stageId);
        if (stage) stage.plan = this.storage.asOfNow(stage.plan);
        return this.work.startStage(record);
      }
      case 'stageEnd':
        return this.work.endStage(record);
      case 'partitionStored':
        return this.storage.store(record);
      case 'rddReleased':
        return this.storage.release(record.rddId);
      case 'executorAdded':
        return void this.executors.set(record.executorId, new ExecutorStatus(record));
      case 'executorRemoved':
        return this.removeExecutor(record);
      case 'workerExcluded':
        for (const executor of this.executors.values())
          if (executor.place.worker === record.worker) executor.excludedUntil = record.time + record.forMs;
        return;
      case 'usage':
        return getOrCreate(this.usage, record.executorId, () => new UsageSeries()).add(record);
      case 'output': {
        const { time, executorId, stream: kind, text, task } = record;
        return this.addLine({ time, executorId, kind, text, task });
      }
      case 'driverLog':
        return this.addLine({ time: record.time, executorId: DRIVER, kind: record.level, text: record.message });
      case 'queryPlan':
        return this.notePlan(record);
      case 'mark':
        return append(this.marks, record, MARKS_MAX);
      case 'sourceLine':
        return this.sourceLines.set(record.site, record.text);
      case 'applicationEnd':
        this.end = record;
        return this.killRunningTasks(record.time);
      default:
        return;
    }
  }

  private startTask({ taskId, stageId, partition, attempt, executorId, time }: EventOf<'taskStart'>): void {
    const executor = this.executors.get(executorId);
    if (!executor) return;
    const { place } = executor;
    const stage = this.work.stages.get(stageId);
    const task = { taskId, partition, attempt, place, lane: executor.takeLane(), startedAt: time };
    this.runningTasks.set(taskId, { task, stage });
    executor.tally.running++;
    if (!stage) return;
    stage.firstTaskAt ??= time;
    stage.tallyAt(place).running++;
    stage.tasks.running.set(taskId, task);
  }

  private endTask(event: EventOf<'taskEnd'>): void {
    const running = this.runningTasks.get(event.taskId);
    if (!running) return;
    const { task, stage } = running;
    const durationMs = event.time - task.startedAt;
    const executor = this.executors.get(task.place.executorId);
    this.runningTasks.delete(task.taskId);
    executor?.freeLane(task.lane);
    executor?.tally.end(event.status, durationMs, event.metrics);
    if (!stage || !this.work.stages.has(stage.id)) return;
    stage.tallyAt(task.place).end(event.status, durationMs, event.metrics);
    stage.tasks.end(task, event);
    this.work.countTask(stage);
  }

  /** An application that stops does not wait to hear of its tasks. */
  private killRunningTasks(time: number): void {
    const { metrics } = new Tally();
    for (const { task, stage } of this.runningTasks.values())
      this.endTask({
        type: 'taskEnd',
        ...task,
        ...task.place,
        stageId: stage?.id ?? -1,
        status: 'killed',
        metrics,
        time,
      });
  }

  private removeExecutor(event: EventOf<'executorRemoved'>): void {
    const executor = this.executors.get(event.executorId);
    if (!executor) return;
    executor.removed = event;
    this.storage.loseExecutor(event.executorId);
    if (this.deadExecutors.push(executor) <= DEAD_EXECUTORS_MAX) return;
    const { place, tally } = this.deadExecutors.shift() as ExecutorStatus;
    this.forgottenExecutors.add(tally);
    this.executors.delete(place.executorId);
    this.usage.delete(place.executorId);
  }

  private addLine(line: LogLine): void {
    append(this.log, { ...line, text: shorten(line.text, LOG_LINE_LENGTH_MAX) }, LOG_LINES_MAX);
  }

  private notePlan({ queryId: id, name, plan: text, time }: EventOf<'queryPlan'>): void {
    const plan = shorten(text, PLAN_LENGTH_MAX);
    const known = this.queries.get(id);
    if (known) return void (known.plan = plan);
    this.queries.set(id, { id, name, startedAt: time, plan });
    if (this.queries.size > QUERIES_MAX) this.queries.delete(this.queries.keys().next().value as number);
  }
}

/** A full list loses its oldest tenth, so that appending stays cheap. */
function append<T>(list: T[], item: T, lengthMax: number): void {
  if (list.push(item) > lengthMax) list.splice(0, lengthMax / 10);
}
