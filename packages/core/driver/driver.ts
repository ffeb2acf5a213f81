/** Runs jobs: feeds the scheduler with events and carries out its instructions. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { EnvironmentPolicy } from '../closures/environment.js';
import { Shipper } from '../closures/shipper.js';
import { FiresteelError, JobCancelledError, messageOf } from '../errors.js';
import type { Announcement } from '../events.js';
import type { PlanNode, Shuffle } from '../plan/node.js';
import type { Sink } from '../plan/operators.js';
import type { Instruction, SchedulerEvent } from '../scheduler/messages.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { Settings } from '../settings/schema.js';
import { Accumulators } from './accumulators.js';
import { Announcer, eventTime } from './announcer.js';
import type { Backend } from './backend.js';
import { Blobs } from './blobs.js';
import { Cleaner } from './cleaner.js';
import type { ExecutorHandle } from './executor-handle.js';
import { Executors } from './executors.js';
import { jobError } from './failures.js';
import { Job, JOB_POOL, type JobScope, type TaskResult } from './jobs.js';
import { DriverLog } from './log.js';
import { schedulerOptions, shuffleTuning } from './options.js';
import { Starvation } from './starvation.js';
import { TaskThreads } from './task-threads.js';

const TICK_MS = 100;
const JOBS_MAX = 100_000;

/** How long a new application waits for the executors that it was granted, so that its first job uses them all. */
const FIRST_EXECUTORS_WAIT_MS = 10_000;

/** What watches an application from outside, and has work to do when it stops. */
export interface Watcher {
  /** The jobs have ended. If it returns a promise, the executors are kept until that resolves. */
  beforeStop(): Promise<void> | undefined;
  /** There will be no more events. `reason` is given if the application could not go on. */
  stop(reason: Error | undefined): Promise<void>;
}

export class Driver {
  readonly log: DriverLog;
  readonly cleaner = new Cleaner();
  readonly blobs: Blobs;
  readonly shipper: Shipper;
  readonly executors: Executors;
  readonly taskThreads: TaskThreads;
  readonly events: Announcer;
  readonly accumulators = new Accumulators();
  applicationId = '';
  onStop: (() => void) | undefined;
  watcher: Watcher | undefined;
  private readonly scheduler: Scheduler;
  private readonly starvation: Starvation;
  private readonly jobs = new Map<number, Job>();
  /** The job of each running task that returns records. */
  private readonly collecting = new Map<number, Job>();
  /** Executors whose workers are shutting down, each with the id of the first job that began after that. */
  private readonly draining = new Map<string, number>();
  private readonly inbox: SchedulerEvent[] = [];
  /** Runs while there are jobs. Nothing else keeps the process alive, so a program that forgets to stop still ends. */
  private ticker: NodeJS.Timeout | undefined;
  private nextJobId = 0;
  private ending: Error | undefined;
  private stopped: Promise<void> | undefined;

  constructor(
    readonly settings: Settings,
    private readonly backend: Backend,
    environment: EnvironmentPolicy,
  ) {
    this.log = new DriverLog(settings['spark.log.level']);
    this.events = new Announcer(this.log);
    this.scheduler = new Scheduler(schedulerOptions(settings));
    this.starvation = new Starvation(settings['firesteel.scheduler.resourceTimeout'], this.log);
    const blobs = (this.blobs = new Blobs(settings['spark.broadcast.blockSize'], this.cleaner, (id) =>
      this.executors.release({ kind: 'blob', id }),
    ));
    this.shipper = new Shipper(
      {
        offerBytes: (id, bytes) => blobs.offerBytes(id, bytes),
        offerPackage: (folder) => blobs.offerPackage(folder),
        packageFolder: (id) => blobs.packageFolder(id),
        warn: (message) => this.log.warnOnce(message),
      },
      environment,
    );
    this.executors = new Executors({
      settings,
      blobs,
      dispatch: (event) => this.dispatch(event),
      announce: (event, time) => this.announce(event, time),
      warn: (message) => this.log.warnOnce(message),
      receiveFrames: (taskId, frames) => this.forJob(this.collecting.get(taskId), (job) => job.receive(taskId, frames)),
      holdersOf: ({ rddId, partition }) => this.holdersOf(rddId, partition),
      shipper: this.shipper,
      discardExecutor: (id) => backend.discardExecutor(id),
    });
    this.taskThreads = new TaskThreads(this.executors, this.shipper, this.log, 'TZ' in environment.fixed);
  }

  get isStopped(): boolean {
    return this.stopped !== undefined;
  }

  /** The executors that take new tasks. */
  get workingExecutors(): ExecutorHandle[] {
    return this.executors.all.filter(({ id }) => this.scheduler.takesTasks(id));
  }

  /**
   * Returns a test of whether any lost data has come out different since now. The scheduler keeps each job consistent,
   * so this is only for work that carries something from one job to the next.
   */
  watchForChangedData(): () => boolean {
    const { dataChanges } = this.scheduler;
    return () => this.scheduler.dataChanges !== dataChanges;
  }

  /** The executors that have a partition cached. */
  holdersOf(rddId: number, partition: number): string[] {
    return this.scheduler.catalog.caches.holdersOf(rddId, partition);
  }

  /** Where each block ends in each map's output, or undefined unless the shuffle is complete. */
  blockEndsOf(shuffle: Shuffle): ArrayLike<number>[] | undefined {
    return this.scheduler.catalog.mapOutputs.blockEndsOf(shuffle);
  }

  async start(): Promise<void> {
    const { applicationId, executorsToAwait } = await keepingAlive(
      this.backend.start({
        executorOffered: (offer) => (this.isStopped ? void offer.stream.destroy() : this.executors.add(offer)),
        executorDraining: (id) => this.drain(id),
        executorLost: (id, reason, isTasksFault) => this.executors.lose(id, reason, isTasksFault),
        workerLost: (worker, reason) => this.executors.loseWorker(worker, reason),
        waiting: (explanation) => this.starvation.explain(explanation),
        daemonReported: (usage, time) => this.announce({ type: 'daemonUsage', ...usage }, time),
        failed: (error) => void this.stop(error),
        log: (level, message) => this.log.write(level, message),
      }),
    );
    this.applicationId = applicationId;
    const deadline = performance.now() + FIRST_EXECUTORS_WAIT_MS;
    while (this.executors.settledCount < executorsToAwait && !this.ending && performance.now() < deadline)
      await sleep(2);
    if (this.ending) throw this.ending;
  }

  /** Running jobs fail with `reason`. */
  stop(reason?: Error): Promise<void> {
    if (this.stopped) return this.stopped;
    this.ending = reason ?? new JobCancelledError('The context has been stopped.');
    this.onStop?.();
    for (const job of this.jobs.values()) this.endJob(job, this.ending);
    const release = async (): Promise<void> => {
      this.executors.closeAll();
      await Promise.all([this.backend.stop(), this.watcher?.stop(reason)]);
    };
    const lastWork = [this.watcher?.beforeStop(), this.taskThreads.close()].filter((work) => work !== undefined);
    return (this.stopped = keepingAlive(lastWork.length > 0 ? Promise.all(lastWork).then(release) : release()));
  }

  /** Tells the log and the listeners. */
  announce(event: Announcement, time: number = eventTime()): void {
    this.events.announce(event, time);
  }

  /** Resolves to one result for each of `partitions`, in that order. */
  run(node: PlanNode, sink: Sink, partitions: readonly number[], scope: JobScope): Promise<TaskResult[]> {
    return new Promise((resolve, reject) => {
      if (this.ending) throw this.ending;
      if (this.jobs.size >= JOBS_MAX)
        throw new FiresteelError(`Over ${JOBS_MAX} jobs at once. Await some before starting more.`);
      const { signal, name, properties } = scope;
      const aborted = (): Error =>
        new JobCancelledError(`${name} was cancelled by its AbortSignal.`, { cause: signal?.reason });
      if (signal?.aborted) throw aborted();
      const onAbort = (): void => this.endJob(job, aborted());
      const job = new Job(this.nextJobId++, scope, this.settings['spark.driver.maxResultSize'], (error) => {
        signal?.removeEventListener('abort', onAbort);
        if (error) reject(error);
        else resolve(job.results);
      });
      signal?.addEventListener('abort', onAbort);
      this.cleaner.collectIfDue();
      this.taskThreads.followTimeZone();
      this.jobs.set(job.id, job);
      this.ticker ??= setInterval(() => this.tick(), TICK_MS);
      this.announce(job.startEvent);
      if (!this.jobs.has(job.id)) return;
      this.dispatch({
        type: 'jobSubmitted',
        job: {
          id: job.id,
          node,
          partitions,
          sink,
          pool: properties.get(JOB_POOL) ?? 'default',
          isProbe: scope.isProbe,
        },
      });
    });
  }

  cancel(matches: (job: Job) => boolean, why: string): void {
    for (const job of [...this.jobs.values()].filter(matches)) {
      this.endJob(job, new JobCancelledError(`${job.scope.name} was cancelled ${why}.`));
    }
  }

  /** Events raised while instructions are being carried out wait their turn. */
  dispatch(event: SchedulerEvent): void {
    if (this.ending || this.inbox.push(event) > 1) return;
    try {
      for (const next of this.inbox) {
        for (const instruction of this.scheduler.handle(next, performance.now())) this.carryOut(instruction);
      }
    } finally {
      this.inbox.length = 0;
    }
  }

  private carryOut(instruction: Instruction): void {
    switch (instruction.type) {
      case 'launch': {
        const { executorId, jobId, task, sink, operators } = instruction;
        const job = this.jobs.get(jobId);
        if (job && sink.kind === 'collect') this.collecting.set(task.taskId, job);
        return this.executors.get(executorId)?.launch(task, () => this.tuned(sink), operators);
      }
      case 'kill':
        return this.executors.get(instruction.executorId)?.link.send({ type: 'kill', taskId: instruction.taskId });
      case 'keepResult':
        return this.forJob(this.jobs.get(instruction.jobId), (job) =>
          job.keep(instruction.index, instruction.taskId, instruction.value),
        );
      case 'accumulate':
        return this.accumulate(instruction);
      case 'endJob':
        return this.forJob(this.jobs.get(instruction.jobId), (job) =>
          this.endJob(job, instruction.failure && jobError(instruction.failure, this.shipper)),
        );
      case 'rebuild':
        return void this.rebuild(instruction.shuffle, this.jobs.get(instruction.jobId));
      case 'release':
        if (instruction.resource.kind === 'rdd') this.announce({ type: 'rddReleased', rddId: instruction.resource.id });
        return this.executors.release(instruction.resource);
      case 'announce': {
        const { event } = instruction;
        if (event.type === 'taskEnd') this.endTask(event);
        const accumulators = event.type === 'stageEnd' && this.accumulators.endStage(event.stageId);
        return this.announce(accumulators ? { ...event, accumulators } : event);
      }
    }
  }

  /** How to write a shuffle depends on where the executors are, which the scheduler need not know. */
  private tuned(sink: Sink): Sink {
    return sink.kind === 'shuffle'
      ? { ...sink, ...shuffleTuning(this.settings, sink.maps, this.executors.spanMachines) }
      : sink;
  }

  /** The work is done in the name of `job`, and stops if that does. Any other job that waits then asks again. */
  private async rebuild({ id, rebuild }: Shuffle, job: Job | undefined): Promise<void> {
    const { tags = new Set<string>(), properties = new Map<string, string>() } = job?.scope ?? {};
    const failure = await rebuild?.({ tags, properties, signal: job?.failure.signal }).catch((error: Error) =>
      error instanceof JobCancelledError ? undefined : ({ kind: 'rebuild', error } as const),
    );
    this.dispatch({ type: 'rebuilt', shuffleId: id, failure: failure ?? undefined });
  }

  private endTask({ taskId, status, metrics }: Extract<Announcement, { type: 'taskEnd' }>): void {
    this.cleaner.noteBytes(metrics.shuffleBytesWritten);
    if (status !== 'succeeded') this.collecting.get(taskId)?.forget(taskId);
    this.collecting.delete(taskId);
  }

  /** Whatever goes wrong in `work` fails that job and no other. */
  private forJob(job: Job | undefined, work: (job: Job) => void): void {
    try {
      if (job) work(job);
    } catch (error) {
      if (job) this.endJob(job, error as Error);
    }
  }

  private accumulate({ jobId, stageId, updates }: Extract<Instruction, { type: 'accumulate' }>): void {
    try {
      this.accumulators.merge(stageId, updates);
    } catch (error) {
      const failure = new FiresteelError(`An accumulator could not merge an update: ${messageOf(error)}`, {
        cause: error,
      });
      this.forJob(this.jobs.get(jobId), (job) => this.endJob(job, failure));
    }
  }

  private endJob(job: Job, error?: Error): void {
    if (!this.jobs.delete(job.id)) return;
    if (error) this.dispatch({ type: 'jobAbandoned', jobId: job.id });
    for (const [taskId, owner] of this.collecting) if (owner === job) this.collecting.delete(taskId);
    if (this.jobs.size === 0) {
      clearInterval(this.ticker);
      this.ticker = undefined;
      this.starvation.end();
    }
    this.announce(job.endEvent(error));
    job.settle(error);
    if (error) job.failure.abort();
    this.dismissDrained();
  }

  /** A worker that is shutting down takes no new task, but serves its files to the jobs that are running. */
  private drain(executorId: string): void {
    this.dispatch({ type: 'executorDraining', executorId });
    this.draining.set(executorId, this.nextJobId);
    this.dismissDrained();
  }

  private dismissDrained(): void {
    const [oldestJob = Infinity] = this.jobs.keys();
    for (const [id, firstLaterJob] of this.draining) {
      const worker = this.executors.get(id)?.worker;
      const isStillUseful = oldestJob < firstLaterJob && this.executors.count > this.draining.size;
      if (worker !== undefined && (isStillUseful || this.scheduler.isBusy(worker))) continue;
      this.draining.delete(id);
      this.backend.discardExecutor(id);
      if (worker !== undefined) this.executors.loseWorker(worker, `worker ${worker} is shutting down`);
    }
  }

  private tick(): void {
    this.dismissDrained();
    const error = this.executors.count > 0 ? this.starvation.end() : this.starvation.continueAt(performance.now());
    for (const job of error ? this.jobs.values() : []) this.endJob(job, error);
    this.dispatch({ type: 'tick' });
  }
}

/** The backend's handles do not hold the process open, so waiting for it needs one that does. */
async function keepingAlive<T>(promise: Promise<T>): Promise<T> {
  const timer = setInterval(() => undefined, 60_000);
  try {
    return await promise;
  } finally {
    clearInterval(timer);
  }
}
