/** Cuts jobs into stages at shuffles, and keeps track of which stages can run. It knows nothing of executors. */
import { getOrCreate } from '../collections.js';
import type { PlanNode, Shuffle } from '../plan/node.js';
import type { Catalog } from './catalog.js';
import type { Instruction, JobFailure, JobRequest, SchedulerOptions } from './messages.js';
import type { Holder } from './provenance.js';
import { StagePlans } from './stage-plans.js';
import { Stage, type Attempt } from './stage.js';
import { TaskQueue } from './task-queue.js';

export class StageGraph {
  /** The stages that have a queue. */
  readonly runnable = new Set<Stage>();
  private readonly stages = new Map<Holder, Stage>();
  /** Stages whose needs have to be worked out again. */
  private readonly unsettled = new Set<Stage>();
  /** The stages that wait for the driver to rebuild a shuffle, by its id. */
  private readonly rebuilding = new Map<number, Set<Stage>>();
  private readonly plans: StagePlans;
  private nextStageId = 0;

  constructor(
    private readonly catalog: Catalog,
    private readonly options: SchedulerOptions,
    private readonly order: (instruction: Instruction) => void,
  ) {
    this.plans = new StagePlans(catalog.caches, options, {
      writerOf: ({ id }) => this.stages.get(`shuffle ${id}`)?.id,
      next: () => this.nextStageId++,
    });
  }

  get(holder: Holder): Stage | undefined {
    return this.stages.get(holder);
  }

  submit(job: JobRequest): void {
    const stage = new Stage(this.nextStageId++, job.node, job.sink, job);
    this.stages.set(stage.holder, stage);
    this.startOver(stage);
  }

  /** Discards all that a stage has done and is doing. */
  startOver(stage: Stage): void {
    this.killAll(stage);
    for (let index = 0; index < stage.taskCount; index++) stage.unfinished.add(index);
    this.unsettle(stage);
  }

  unsettle(stage: Stage): void {
    stage.queue = undefined;
    this.runnable.delete(stage);
    this.unsettled.add(stage);
  }

  /** After data is lost, any stage may need more than it did. */
  unsettleAll(): void {
    for (const stage of this.stages.values()) this.unsettle(stage);
  }

  /** Works out what each unsettled stage needs, adding stages for missing shuffles and ending those that are done. */
  settle(now: number): void {
    for (const stage of this.unsettled) {
      this.unsettled.delete(stage);
      this.settleOne(stage, now);
    }
  }

  get isSettled(): boolean {
    return this.unsettled.size === 0;
  }

  enqueue(stage: Stage, index: number): void {
    stage.queue?.add(index, this.catalog.preferenceOf(stage.node, stage.partitionOf(index)));
  }

  finishTask(stage: Stage, index: number): void {
    stage.unfinished.delete(index);
    stage.queue?.remove(index);
    stage.inputLosses = 0;
    for (const rival of stage.running.get(index) ?? []) this.kill(rival);
    if (stage.unfinished.size === 0) this.unsettle(stage);
  }

  /** Ends an attempt that has done nothing wrong, so that its task runs again. */
  recall(attempt: Attempt): void {
    this.kill(attempt);
    if (!attempt.stage.running.has(attempt.index)) this.enqueue(attempt.stage, attempt.index);
  }

  endRebuild(shuffleId: number, failure: JobFailure | undefined): void {
    const waiting = this.rebuilding.get(shuffleId) ?? [];
    this.rebuilding.delete(shuffleId);
    for (const stage of waiting) {
      if (this.stages.get(stage.holder) !== stage) continue;
      if (failure) this.fail(stage, failure);
      else this.unsettle(stage);
    }
  }

  /** Fails every job that needs `failed`. */
  fail(failed: Stage, failure: JobFailure): void {
    const affected = new Set([failed]);
    for (const stage of affected) for (const dependant of stage.dependants) affected.add(dependant);
    for (const stage of affected) {
      if (stage.shuffle) continue;
      this.remove(stage, false);
      this.order({ type: 'endJob', jobId: stage.job.id, failure });
    }
  }

  /** Ends a stage, and with it every stage that ran only for its sake. */
  remove(first: Stage, succeeded: boolean): void {
    const ending = [first];
    for (const stage of ending) {
      this.killAll(stage);
      this.unsettle(stage);
      this.unsettled.delete(stage);
      this.stages.delete(stage.holder);
      if (!stage.shuffle) this.catalog.provenance.remove(stage.holder);
      for (const parent of stage.waitingOn) if (this.detach(stage, parent)) ending.push(parent);
      if (!stage.hasStarted) continue;
      this.order({
        type: 'announce',
        event: { type: 'stageEnd', stageId: stage.id, succeeded: succeeded && stage === first },
      });
      this.order({ type: 'release', resource: { kind: 'stage', id: stage.id } });
    }
  }

  /** Returns whether nothing needs `parent` any more. */
  private detach(stage: Stage, parent: Stage): boolean {
    stage.waitingOn.delete(parent);
    parent.dependants.delete(stage);
    return parent.dependants.size === 0;
  }

  private settleOne(stage: Stage, now: number): void {
    const { shuffle } = stage;
    for (let map = 0; shuffle && map < shuffle.maps; map++) {
      if (!this.catalog.mapOutputs.has(shuffle.id, map)) stage.unfinished.add(map);
    }
    // A job with no tasks still waits for its shuffles, which is how a local checkpoint is made.
    if (stage.unfinished.size === 0 && stage.taskCount > 0) return this.complete(stage);

    const missing = this.catalog.missingShuffles(stage.node, stage.holder);
    if (missing.some(({ parent, rebuild }) => !parent && !rebuild)) return this.fail(stage, this.inputGone(stage));
    const orphans = missing.filter(({ parent }) => !parent);
    for (const orphan of orphans) this.awaitRebuild(stage, orphan);
    const parents = new Set(missing.filter(({ parent }) => parent).map((needed) => this.stageFor(needed, stage.job)));
    if (!stage.isAnnounced || [...parents].some((parent) => !stage.waitingOn.has(parent))) this.announcePlan(stage);
    for (const parent of parents) {
      stage.waitingOn.add(parent);
      parent.dependants.add(stage);
    }
    for (const parent of stage.waitingOn)
      if (!parents.has(parent) && this.detach(stage, parent)) this.remove(parent, false);
    if (missing.length > 0) return;
    if (stage.taskCount === 0) return this.complete(stage);
    this.makeRunnable(stage, now);
  }

  private inputGone({ node }: Stage): JobFailure {
    if (node.recipe.pin) return { kind: 'lost', message: 'Data that it needs was lost with a worker.' };
    const message =
      `${this.options.describe(node)} needs a local checkpoint that was lost with its worker. ` +
      'Use checkpoint(), which writes to shared storage, where workers may fail.';
    return { kind: 'stage', message };
  }

  private awaitRebuild(stage: Stage, shuffle: Shuffle): void {
    getOrCreate(
      this.rebuilding,
      shuffle.id,
      () => (this.order({ type: 'rebuild', shuffle, jobId: stage.job.id }), new Set()),
    ).add(stage);
  }

  private announcePlan(stage: Stage): void {
    stage.isAnnounced = true;
    for (const plan of this.plans.describe(stage))
      this.order({ type: 'announce', event: { type: 'stagePlanned', ...plan } });
  }

  private makeRunnable(stage: Stage, now: number): void {
    stage.queue = new TaskQueue(this.options.localityWaitMs, now);
    for (const index of stage.unfinished) if (!stage.running.has(index)) this.enqueue(stage, index);
    this.runnable.add(stage);
    if (stage.hasStarted) return;
    stage.hasStarted = true;
    const name = this.options.describe(stage.node);
    const event = {
      type: 'stageStart',
      stageId: stage.id,
      jobId: stage.job.id,
      name,
      numTasks: stage.unfinished.size,
    } as const;
    this.order({ type: 'announce', event });
  }

  private stageFor(shuffle: Shuffle, job: JobRequest): Stage {
    return getOrCreate(this.stages, `shuffle ${shuffle.id}`, () => {
      const sink = {
        kind: 'shuffle',
        shuffleId: shuffle.id,
        routing: shuffle.routing(),
        maps: shuffle.maps,
        blocks: shuffle.blocks,
      } as const;
      const stage = new Stage(this.nextStageId++, shuffle.parent as PlanNode, sink, job, shuffle);
      this.unsettle(stage);
      return stage;
    });
  }

  private complete(stage: Stage): void {
    this.remove(stage, true);
    if (!stage.shuffle) this.order({ type: 'endJob', jobId: stage.job.id });
    for (const dependant of stage.dependants) {
      this.detach(dependant, stage);
      if (dependant.waitingOn.size === 0) this.unsettle(dependant);
    }
  }

  private killAll(stage: Stage): void {
    for (const attempt of [...stage.running.values()].flat()) this.kill(attempt);
  }

  private kill(attempt: Attempt): void {
    attempt.stage.removeAttempt(attempt);
    this.order({ type: 'kill', executorId: attempt.executorId, taskId: attempt.taskId });
  }
}
