/** The driver's scheduler, as a synchronous state machine: an event and the time go in, instructions come out. */
import type { Announcement, EventOf, TaskInfo } from '../events.js';
import { emptyMetrics, type ErrorReport, type MapStatus, type TaskMetrics, type TaskOutcome } from '../protocol.js';
import { Catalog } from './catalog.js';
import { ExecutorPool, type Executor } from './executor-pool.js';
import type { Instruction, SchedulerEvent, SchedulerOptions } from './messages.js';
import { BRIEF_MS_MAX, inPriorityOrder, stragglers, tasksPerCore } from './policy.js';
import { explainChangedData, type Holder } from './provenance.js';
import { StageGraph } from './stage-graph.js';
import type { Attempt, Stage } from './stage.js';

type Outcome<Kind> = Extract<TaskOutcome, { kind: Kind }>;

export class Scheduler {
  readonly catalog = new Catalog();
  /** How often recomputed data has differed from the first. */
  dataChanges = 0;
  private readonly pool = new ExecutorPool();
  private readonly graph: StageGraph;
  private readonly attempts = new Map<number, Attempt>();
  private instructions: Instruction[] = [];
  private nextTaskId = 0;
  private now = 0;

  constructor(private readonly options: SchedulerOptions) {
    this.graph = new StageGraph(this.catalog, options, (instruction) => this.instructions.push(instruction));
  }

  /** Reports that are late, repeated or about things unknown are harmless. */
  handle(event: SchedulerEvent, now: number): Instruction[] {
    this.now = now;
    this.instructions = [];
    const reporter = event.type === 'taskEnded' ? this.attempts.get(event.taskId) : undefined;
    this.apply(event);
    do {
      this.graph.settle(now);
      // The most frequent event strands a task only rarely, and then the next tick sees it.
      if (event.type !== 'taskEnded') this.failStranded();
      this.fillFreeCores();
    } while (!this.graph.isSettled);
    if (reporter) this.queueAhead(reporter);
    return this.instructions;
  }

  /** Whether a task that is still wanted runs on `worker`. */
  isBusy(worker: string): boolean {
    return this.pool.on(worker).some(({ attempts }) => [...attempts].some(({ isWanted }) => isWanted));
  }

  takesTasks(executorId: string): boolean {
    const executor = this.pool.get(executorId);
    return executor !== undefined && !executor.isDraining && !this.pool.isExcluded(executor.worker);
  }

  private apply(event: SchedulerEvent): void {
    const executor = 'executorId' in event ? this.pool.get(event.executorId) : undefined;
    switch (event.type) {
      case 'jobSubmitted':
        return this.graph.submit(event.job);
      case 'jobAbandoned': {
        const stage = this.graph.get(`job ${event.jobId}`);
        return stage && this.graph.remove(stage, false);
      }
      case 'executorAdded':
        if (executor) return;
        this.pool.add(event.executorId, event.worker, event.cores);
        return this.announce(event);
      case 'executorDraining':
        return executor && this.pool.drain(executor);
      case 'executorLost':
        return executor && this.loseExecutor(executor, event.reason, event.isTasksFault);
      case 'workerLost':
        for (const lost of this.pool.on(event.worker)) this.loseExecutor(lost, event.reason, false);
        this.catalog.mapOutputs.lose(event.worker);
        return this.graph.unsettleAll();
      case 'taskEnded': {
        const attempt = this.attempts.get(event.taskId);
        return attempt && this.endAttempt(attempt, event.outcome, event.metrics);
      }
      case 'cached':
        return executor && this.noteCached(event);
      case 'evicted':
        return this.catalog.caches.evict(event.executorId, event);
      case 'released':
        (event.kind === 'shuffle' ? this.catalog.mapOutputs : this.catalog.caches).release(event.id);
        this.catalog.provenance.remove(`${event.kind} ${event.id}`);
        return void this.instructions.push({ type: 'release', resource: { kind: event.kind, id: event.id } });
      case 'checkpointed':
        return this.catalog.provenance.remove(`shuffle ${event.shuffleId}`);
      case 'rewriting':
        return this.catalog.mapOutputs.loseAll(event.shuffleId);
      case 'rebuilt':
        return this.graph.endRebuild(event.shuffleId, event.failure);
      case 'tick':
        this.pool.endExclusions(this.now);
        return this.speculate();
    }
  }

  private announce(event: Announcement): void {
    this.instructions.push({ type: 'announce', event });
  }

  /** Fails the pinned stages that have a task which can never run. */
  private failStranded(): void {
    for (const stage of this.graph.runnable) {
      const { pin } = stage.node.recipe;
      const isStranded = (index: number): boolean =>
        !stage.running.has(index) &&
        (stage.historyOf(index).attempts > 0 || !this.takesTasks(pin?.(stage.partitionOf(index)).executorId ?? ''));
      if (pin && [...stage.unfinished].some(isStranded))
        this.graph.fail(stage, { kind: 'lost', message: 'An executor lost its part of the state.' });
    }
  }

  private fillFreeCores(): void {
    for (const executor of this.pool.free) {
      const stages = inPriorityOrder(this.graph.runnable, this.options.fairPools).filter((stage) => stage.queue?.size);
      if (stages.length === 0) return;
      if (!this.pool.isExcluded(executor.worker)) stages.some((stage) => this.launchOn(executor, stage));
    }
  }

  private queueAhead({ stage, executorId }: Attempt): void {
    const executor = this.pool.get(executorId);
    if (!executor || !this.takesTasks(executorId) || stage.node.recipe.pin) return;
    if (this.graph.runnable.size > 1 || this.options.fairPools) return;
    while (executor.attempts.size < executor.cores * tasksPerCore(stage) && this.launchOn(executor, stage));
  }

  private launchOn(executor: Executor, stage: Stage): boolean {
    const { id: executorId, worker } = executor;
    const index = stage.queue?.take(executorId, worker, this.now, (task) => this.suits(executor, stage, task));
    if (index === undefined) return false;
    const partition = stage.partitionOf(index);
    const steps = this.catalog.stepsOf(stage.node, partition, (operator) => stage.numberOperator(operator));
    if (!steps) {
      // A cached partition has gone, and the way to recompute it leads to a shuffle that has gone too.
      this.graph.unsettle(stage);
      return false;
    }
    const taskId = this.nextTaskId++;
    const number = stage.historyOf(index).attempts++;
    const isAhead = executor.attempts.size >= executor.cores;
    const attempt = { taskId, stage, index, number, executorId, worker, startedAt: this.now, isAhead, isWanted: true };
    this.attempts.set(taskId, attempt);
    stage.addAttempt(attempt);
    this.pool.occupy(executor, attempt);
    const task = {
      taskId,
      stageId: stage.id,
      partition,
      attempt: number,
      thread: stage.node.recipe.pin?.(partition).index,
      isProbe: !stage.shuffle && stage.job.isProbe === true,
      steps,
    };
    this.instructions.push({
      type: 'launch',
      executorId,
      jobId: stage.job.id,
      task,
      sink: stage.sink,
      operators: stage.operators,
    });
    this.announce({ type: 'taskStart', ...infoOf(attempt) });
    return true;
  }

  /** A retry goes to a worker that has not failed the task, if there is one. A copy never joins its original. */
  private suits({ id, worker }: Executor, stage: Stage, index: number): boolean {
    if (stage.node.recipe.pin) return stage.historyOf(index).attempts === 0;
    if (stage.running.get(index)?.some((attempt) => attempt.executorId === id)) return false;
    const failedOn = stage.failedOn(index);
    return !failedOn?.has(worker) || !this.pool.hasOtherThan((other) => failedOn.has(other));
  }

  private speculate(): void {
    const { speculation } = this.options;
    if (!speculation) return;
    for (const stage of this.graph.runnable) {
      if (stage.node.recipe.hasEffects || stage.node.recipe.pin) continue;
      for (const index of stragglers(stage, this.now, speculation)) {
        if (!stage.queue?.has(index)) stage.queue?.add(index, { executors: [] });
      }
    }
  }

  private loseExecutor(executor: Executor, reason: string, isTasksFault: boolean): void {
    this.pool.remove(executor);
    this.catalog.caches.loseExecutor(executor.id);
    this.announce({ type: 'executorRemoved', executorId: executor.id, reason });
    const error = { name: 'ExecutorLost', message: `The executor was lost: ${reason}`, stack: '' };
    for (const attempt of executor.attempts) {
      // One that was sent ahead may never have started. From now on none is, so the guilty one is found out.
      attempt.stage.maySendAhead &&= !isTasksFault;
      const isBlamed = isTasksFault && !attempt.isAhead;
      this.endAttempt(
        attempt,
        isBlamed ? { kind: 'failed', error, isPermanent: false } : { kind: 'killed' },
        emptyMetrics(),
      );
    }
    this.graph.unsettleAll();
  }

  private endAttempt(attempt: Attempt, outcome: TaskOutcome, metrics: TaskMetrics): void {
    const { stage, index, isWanted } = attempt;
    this.attempts.delete(attempt.taskId);
    this.pool.vacate(attempt);
    this.announce({
      type: 'taskEnd',
      ...infoOf(attempt),
      ...statusOf(isWanted ? outcome : { kind: 'killed' }, this.options),
      metrics,
    });
    if (!isWanted) return;
    stage.removeAttempt(attempt);
    stage.briefStreak = outcome.kind === 'succeeded' && metrics.runTimeMs <= BRIEF_MS_MAX ? stage.briefStreak + 1 : 0;
    if (outcome.kind === 'succeeded') return this.succeed(attempt, outcome);
    if (outcome.kind === 'failed') this.countFailure(attempt, outcome.error, outcome.isPermanent);
    if (outcome.kind === 'fetchFailed') this.loseMapOutput(stage, outcome);
    if (outcome.kind === 'cacheMissed') this.catalog.caches.lose(outcome.cached);
    if (!stage.running.has(index)) this.graph.enqueue(stage, index);
  }

  private succeed(
    { stage, index, taskId, worker, startedAt }: Attempt,
    { value, updates }: Outcome<'succeeded'>,
  ): void {
    stage.durations.push(this.now - startedAt);
    this.pool.absolve(worker);
    for (const culprit of stage.failedOn(index) ?? []) {
      if (culprit !== worker && this.pool.strike(culprit))
        this.exclude(culprit, 'its tasks fail and then succeed elsewhere');
    }
    this.graph.finishTask(stage, index);
    const jobId = stage.job.id;
    const { isFirst, isChanged } = stage.shuffle
      ? this.catalog.mapOutputs.add(stage.shuffle.id, index, worker, value as MapStatus)
      : { isFirst: !stage.counted.has(index), isChanged: false };
    if (!stage.shuffle) stage.counted.add(index);
    if (isFirst && updates.length > 0)
      this.instructions.push({ type: 'accumulate', jobId, stageId: stage.id, updates });
    if (!stage.shuffle) this.instructions.push({ type: 'keepResult', jobId, index, taskId, value });
    if (isChanged) this.discardDerived(stage.holder);
  }

  private countFailure({ stage, index, executorId, worker }: Attempt, error: ErrorReport, isPermanent: boolean): void {
    const history = stage.historyOf(index);
    history.failedOn.add(worker);
    const failures = ++history.failures;
    if (failures < this.options.taskFailuresMax && !isPermanent && !stage.node.recipe.pin) return;
    const where = {
      stageId: stage.id,
      stageName: this.options.describe(stage.node),
      partition: stage.partitionOf(index),
    };
    this.graph.fail(stage, { kind: 'task', ...where, failures, executorId, worker, error });
  }

  private loseMapOutput(reader: Stage, { shuffleId, block, isUnreachable, reason }: Outcome<'fetchFailed'>): void {
    if (!this.catalog.mapOutputs.isCurrent(shuffleId, block)) return;
    this.catalog.mapOutputs.lose(block.worker, isUnreachable ? undefined : shuffleId);
    if (isUnreachable) this.exclude(block.worker, 'other workers cannot reach it');
    // While the stage waits for its input, more reports belong to the same loss.
    const isNewLoss = reader.queue !== undefined;
    this.graph.unsettleAll();
    if (!isNewLoss || ++reader.inputLosses < this.options.stageAttemptsMax) return;
    const message =
      `${this.options.describe(reader.node)} lost its shuffled input ${reader.inputLosses} times in a row. ` +
      `The last time, worker ${block.worker} did not serve it: ${reason}. ` +
      "Check that the workers can reach each other's addresses, and their scratch disks.";
    this.graph.fail(reader, { kind: 'stage', message });
  }

  private exclude(worker: string, reason: string): void {
    const { exclusionMs } = this.options;
    if (exclusionMs !== undefined && this.pool.exclude(worker, this.now + exclusionMs)) {
      this.announce({ type: 'workerExcluded', worker, reason, forMs: exclusionMs });
    }
  }

  private noteCached(cached: Extract<SchedulerEvent, { type: 'cached' }>): void {
    const attempt = this.attempts.get(cached.taskId);
    // What an unwanted attempt has cached may come from data that has since been discarded.
    if (!attempt?.isWanted) return;
    const outcome = this.catalog.caches.add(cached.executorId, cached);
    if (outcome === 'changed') this.discardDerived(`rdd ${cached.rddId}`);
    // It reads the copy that stands, unless that would make it act twice.
    if (outcome === 'refused' && !attempt.stage.node.recipe.hasEffects) this.graph.recall(attempt);
  }

  /** Old and new data must never mix, so all that was computed from the old is computed again. */
  private discardDerived(changed: Holder): void {
    this.dataChanges++;
    for (const holder of this.catalog.provenance.derivedFrom(changed)) {
      const [kind, id] = [holder.split(' ')[0], Number(holder.split(' ')[1])];
      if (kind === 'shuffle') this.catalog.mapOutputs.invalidate(id);
      if (kind === 'rdd') {
        this.catalog.caches.release(id);
        this.instructions.push({ type: 'release', resource: { kind, id } });
      }
      const stage = this.graph.get(holder);
      if (stage?.hasStarted) this.redo(stage);
    }
    this.graph.unsettleAll();
  }

  private redo(stage: Stage): void {
    if (stage.running.size === 0 && stage.unfinished.size === stage.taskCount && !stage.node.recipe.hasEffects) return;
    if (!stage.node.recipe.hasEffects && ++stage.inputChanges < this.options.stageAttemptsMax) {
      return this.graph.startOver(stage);
    }
    const consequence = stage.node.recipe.hasEffects
      ? 'has already acted on the old data'
      : 'has had to start over too often';
    const message = explainChangedData(`${this.options.describe(stage.node)} ${consequence}`);
    this.graph.fail(stage, { kind: 'stage', message });
  }
}

function infoOf({ taskId, stage, index, number, executorId, worker }: Attempt): TaskInfo {
  return { taskId, stageId: stage.id, partition: stage.partitionOf(index), attempt: number, executorId, worker };
}

function statusOf(
  outcome: TaskOutcome,
  options: SchedulerOptions,
): Pick<EventOf<'taskEnd'>, 'status' | 'error' | 'stack'> {
  switch (outcome.kind) {
    case 'failed':
      return { status: 'failed', error: outcome.error.message, stack: options.traceOf(outcome.error) };
    case 'fetchFailed':
      return { status: 'inputLost', error: outcome.reason };
    case 'cacheMissed':
      return { status: 'inputLost', error: 'a cached partition is gone' };
    default:
      return { status: outcome.kind };
  }
}
