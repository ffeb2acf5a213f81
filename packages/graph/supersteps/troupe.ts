import type { JobScope } from '../../core/driver/jobs.js';
import type { Thread } from '../../core/plan/node.js';
import type { RDD } from '../../core/rdd/rdd.js';
import type { Accumulator } from '../../core/rdd/shared-variables.js';
import type { Routine } from '../../executor/pipeline/routine.js';
import { compute, type Snapshot } from '../../library/compute.js';
import { Exchange, type Addressed } from '../../library/exchange.js';
import { executorsOf } from '../../library/resources.js';
import type { GraphData } from '../storage/plans.js';
import type { Order } from './actor.js';
import { firstStep, nextStep, type Cast, type Cue, type Report } from './host.js';
import { seat, type Seats } from './seating.js';

export interface Casting {
  readonly name: string;
  readonly data: GraphData;
  readonly cast: Snapshot<Cast>;
  readonly reports: Accumulator<Report[], Report>;
}

/** The driver's handle on one set of actors. It is of no further use once any of its jobs has failed. */
export class Troupe {
  private readonly residence: number;
  private readonly hosts: Seats[];
  /** What the last step sent between threads. Its lineage is cut, so nothing older is kept. */
  private inTransit: Exchange<unknown> | undefined;

  constructor(
    private readonly casting: Casting,
    private readonly scope: JobScope,
    private readonly checkpoint: RDD<unknown> | undefined,
  ) {
    const { sc, edges, count } = casting.data.topology;
    const holders = Array.from({ length: count }, (_, partition) => sc.engine.driver.holdersOf(edges.id, partition));
    this.residence = sc.engine.newId();
    this.hosts = seat(executorsOf(sc), holders);
  }

  /** Resolves to the sums of what the actors report. */
  async step(order: Order): Promise<number[]> {
    const { name, data, reports } = this.casting;
    const before = this.inTransit;
    reports.reset();
    try {
      this.inTransit = new Exchange(
        before ? this.laterStep(order, before.read()) : this.firstStep(order),
        data.topology.count,
        name,
      );
      await this.inTransit.cutLineage(this.scope);
    } finally {
      before?.release();
    }
    // In the order of the partitions, since a sum of floats depends on it.
    const numbers = reports.value.sort(([a], [b]) => a - b).map(([, reported]) => reported);
    return numbers.reduce((totals, more) => totals.map((total, index) => total + more[index]));
  }

  /** An RDD of what `routine` makes of each actor. Its one parent is what is on the way to that actor. */
  visit<T>(routine: Routine<undefined, Cue>, order: Order): RDD<T> {
    const { name, data } = this.casting;
    const threads: Thread[] = [];
    for (const { thread, partitions } of this.hosts) for (const partition of partitions) threads[partition] = thread;
    const cue = { residence: this.residence, order };
    return compute(data.topology.sc, name, routine, {
      parents: [(this.inTransit as Exchange<unknown>).read()],
      input: () => cue,
      pin: (partition) => threads[partition],
    });
  }

  dismiss(): void {
    this.inTransit?.release();
    this.casting.data.topology.sc.engine.driver.executors.release({ kind: 'resident', id: this.residence });
  }

  private firstStep(order: Order): RDD<Addressed<unknown>> {
    const { hosts, residence, checkpoint } = this;
    const { topology, edgeValues, vertexValues } = this.casting.data;
    const parents = [topology.edges, topology.vertices, edgeValues, vertexValues, ...(checkpoint ? [checkpoint] : [])];
    return compute(topology.sc, this.casting.name, firstStep, {
      ...this.onHosts(parents),
      args: this.casting.cast,
      input: (host) => ({ residence, order, partitions: hosts[host].partitions }),
    });
  }

  private laterStep(order: Order, arriving: RDD<unknown>): RDD<Addressed<unknown>> {
    const cue = { residence: this.residence, order };
    return compute(arriving.context, this.casting.name, nextStep, { ...this.onHosts([arriving]), input: () => cue });
  }

  /** A task for each host, which reads its partitions of all `parents`. */
  private onHosts(parents: RDD<unknown>[]): {
    parents: RDD<unknown>[];
    numPartitions: number;
    reads: (host: number) => [RDD<unknown>, number][];
    pin: (host: number) => Thread;
  } {
    const { hosts } = this;
    return {
      parents,
      numPartitions: hosts.length,
      reads: (host) =>
        hosts[host].partitions.flatMap((partition) =>
          parents.map((parent): [RDD<unknown>, number] => [parent, partition]),
        ),
      pin: (host) => hosts[host].thread,
    };
  }
}
