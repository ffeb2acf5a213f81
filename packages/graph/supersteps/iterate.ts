/**
 * Runs an iterative algorithm. Actors change their state in place, which is what makes a round cost only its own work,
 * so a lost one cannot be recomputed alone. All of them start again instead, from the last checkpoint or the beginning.
 * The same goes for the result: its lineage is this loop, however many rounds that took.
 */
import type { JobScope } from '../../core/driver/jobs.js';
import { schedulerOptions } from '../../core/driver/options.js';
import { FiresteelError, JobCancelledError, PinnedWorkLost, TaskError } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import { storeRebuildable } from '../../core/rdd/lineage.js';
import type { RddNode } from '../../core/rdd/node.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { Snapshot } from '../../library/compute.js';
import { executorsOf } from '../../library/resources.js';
import type { Column } from '../storage/columns.js';
import { countsOf, type GraphData } from '../storage/plans.js';
import type { Round } from '../types.js';
import type { ActorClass, Order } from './actor.js';
import { resultOf, snapshotOf, type Cast, type Report } from './host.js';
import { Troupe, type Casting } from './troupe.js';

/** Losses in a row, with no new round done between them, after which an algorithm gives up. */
const LOSSES_MAX = 10;

export interface Algorithm<Program, O extends Order> {
  readonly name: string;
  readonly actor: ActorClass<Program, O>;
  readonly program: Program;
  readonly readsAttributes: boolean;
  readonly first: O;
  /** It depends on nothing but its arguments. `totals` are the sums of what the actors reported. */
  next(order: O, totals: readonly number[]): O;
}

/** Resolves to the new attributes of the vertices. */
export async function iterate<Program, O extends Order>(
  data: GraphData,
  scope: JobScope,
  onRound: ((round: Round) => unknown) | undefined,
  algorithm: Algorithm<Program, O>,
): Promise<RDD<Column>> {
  const { sc, count } = data.topology;
  const { name, actor, program, readsAttributes } = algorithm;
  const reports = sc.collectionAccumulator<Report>();
  const cast = new Snapshot(sc, { actor, program, readsAttributes, reports } as Cast, name);
  const iteration = new Iteration({ name, data, cast, reports }, algorithm, onRound);
  return sc.wrap(
    await storeRebuildable(sc.engine, name, count, scope, (within, store) => iteration.run(within, store)),
  );
}

interface Checkpoint<O extends Order> {
  readonly actors: RDD<unknown>;
  /** What they were about to be told. */
  readonly order: O;
  readonly hasDataChanged: () => boolean;
}

class Iteration<O extends Order> {
  private checkpoint: Checkpoint<O> | undefined;
  private roundsDone = 0;
  private losses = 0;
  private failures = 0;

  constructor(
    private readonly casting: Casting,
    private readonly algorithm: Pick<Algorithm<unknown, O>, 'first' | 'next'>,
    private readonly onRound: ((round: Round) => unknown) | undefined,
  ) {}

  async run(scope: JobScope, store: (result: RddNode) => Promise<void>): Promise<void> {
    const { topology } = this.casting.data;
    this.losses = this.failures = 0;
    for (;;) {
      await countsOf(topology, scope);
      // A job of one task waits for an executor, and explains why, as any other does.
      while (executorsOf(topology.sc).length === 0)
        await topology.sc.engine.counts(topology.sc.range(0, 1, 1, 1).node, scope);
      const troupe = new Troupe(this.casting, scope, this.checkpoint?.actors);
      try {
        return await store(troupe.visit(resultOf, await this.perform(troupe, scope)).node);
      } catch (error) {
        this.excuse(error);
      } finally {
        troupe.dismiss();
      }
    }
  }

  /** Resolves to the last order. */
  private async perform(troupe: Troupe, scope: JobScope): Promise<O> {
    let order = this.checkpoint?.order ?? this.algorithm.first;
    for (let activeVertices = 0; order.phase !== 'done';) {
      const totals = await troupe.step(order).catch((error: unknown) => {
        if (!(error instanceof JobCancelledError)) this.checkStillFits();
        throw error;
      });
      this.checkStillFits();
      const { phase, round } = order;
      if (phase === 'vertices') [activeVertices] = totals;
      order = this.algorithm.next(order, totals);
      if (order.phase === 'edges' || round === 0) continue;
      if (round > this.roundsDone) await this.noteRound({ round, activeVertices });
      if (order.phase === 'vertices') await this.checkpointIfDue(troupe, order, scope);
    }
    return order;
  }

  /** A checkpoint is of no use with a graph that was computed again and came out different. */
  private checkStillFits(): void {
    if (!this.checkpoint?.hasDataChanged()) return;
    this.checkpoint = undefined;
    throw new PinnedWorkLost('Lost data was computed again and came out different.');
  }

  private async noteRound(round: Round): Promise<void> {
    this.roundsDone = round.round;
    this.losses = this.failures = 0;
    this.casting.data.topology.sc.engine.driver.announce({
      type: 'mark',
      label: `${this.casting.name} round ${round.round}`,
    });
    await this.onRound?.(round);
  }

  private async checkpointIfDue(troupe: Troupe, order: O, scope: JobScope): Promise<void> {
    const { engine } = this.casting.data.topology.sc;
    const interval = engine.driver.settings['spark.graphx.pregel.checkpointInterval'];
    if (engine.checkpointFolder === undefined || interval <= 0 || (order.round - 1) % interval !== 0) return;
    const actors = troupe.visit(snapshotOf, order).checkpoint();
    await engine.runUpTo(actors.node, scope);
    const older = this.checkpoint?.actors.getCheckpointFile();
    this.checkpoint = { actors, order, hasDataChanged: engine.driver.watchForChangedData() };
    if (older !== undefined) localFiles.remove(older);
  }

  /** Throws `error` unless starting again may help. A failing function gets as many tries as it would in a task. */
  private excuse(error: unknown): void {
    const { name, data } = this.casting;
    const { settings, log } = data.topology.sc.engine.driver;
    if (error instanceof TaskError) {
      const isPermanent = (error.cause as Error).name === 'FiresteelError';
      if (isPermanent || ++this.failures >= schedulerOptions(settings).taskFailuresMax) throw error;
    } else if (!(error instanceof PinnedWorkLost)) {
      throw error;
    } else if (++this.losses >= LOSSES_MAX) {
      throw new FiresteelError(
        `${name} lost its state ${LOSSES_MAX} times without getting further. The last time: ${error.message} ` +
          'Call sc.setCheckpointDir(path), so that it need not start from the beginning, and check the workers.',
      );
    }
    log.write('warn', `${name} starts again from round ${this.checkpoint?.order.round ?? 0}. ${error.message}`);
  }
}
