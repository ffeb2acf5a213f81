/** Describes stages for those who watch: the RDDs in each, and the stages that it reads. Nothing here steers a job. */
import { getOrCreate } from '../collections.js';
import type { PlannedRdd, StagePlan } from '../events.js';
import type { PlanNode, Shuffle } from '../plan/node.js';
import type { CacheLocations } from './cache-locations.js';
import type { JobRequest, SchedulerOptions } from './messages.js';
import type { Stage } from './stage.js';

const RDDS_LISTED_MAX = 100;

export interface StageNumbers {
  /** The id of the stage that is writing a shuffle, if one is. */
  writerOf(shuffle: Shuffle): number | undefined;
  next(): number;
}

export class StagePlans {
  /** For each job, the stage that stands for each shuffle, by the shuffle's id. */
  private readonly writers = new WeakMap<JobRequest, Map<number, number>>();

  constructor(
    private readonly caches: CacheLocations,
    private readonly options: SchedulerOptions,
    private readonly numbers: StageNumbers,
  ) {}

  /** The plan of `stage`, after those of the stages that it lets its job skip. What lies behind those is left out. */
  describe({ id, job, node, sink, taskCount }: Stage): StagePlan[] {
    const plans: StagePlan[] = [];
    const nodes = this.nodesOf(node);
    const inputs: { stageId: number; rddId: number }[] = [];
    for (const reader of nodes) {
      const { shuffle } = reader.recipe;
      if (!shuffle?.parent || this.caches.hasAll(reader)) continue;
      const writers = getOrCreate(this.writers, job, () => new Map<number, number>());
      let stageId = this.numbers.writerOf(shuffle) ?? writers.get(shuffle.id);
      if (stageId === undefined) {
        stageId = this.numbers.next();
        const skipped = this.outline(stageId, job, this.nodesOf(shuffle.parent));
        plans.push({ ...skipped, numTasks: shuffle.maps, sink: 'shuffle', isSkipped: true, inputs: [] });
      }
      writers.set(shuffle.id, stageId);
      inputs.push({ stageId, rddId: reader.id });
    }
    plans.push({ ...this.outline(id, job, nodes), numTasks: taskCount, sink: sink.kind, isSkipped: false, inputs });
    return plans;
  }

  /** `root` and all that it reads with no shuffle between, nearest first. It stops at those that are cached. */
  private nodesOf(root: PlanNode): PlanNode[] {
    const nodes = new Set([root]);
    for (const node of nodes) for (const parent of this.parentsRead(node)) nodes.add(parent);
    return [...nodes];
  }

  private parentsRead(node: PlanNode): readonly PlanNode[] {
    return this.caches.hasAll(node) ? [] : (node.recipe.parents ?? []);
  }

  private outline(
    stageId: number,
    job: JobRequest,
    nodes: readonly PlanNode[],
  ): Pick<StagePlan, 'stageId' | 'jobId' | 'name' | 'rdds' | 'rddsOmitted'> {
    const rdds = nodes.slice(0, RDDS_LISTED_MAX).map((node) => this.rddOf(node));
    const name = this.options.describe(nodes[0]);
    return { stageId, jobId: job.id, name, rdds, rddsOmitted: nodes.length - rdds.length };
  }

  private rddOf(node: PlanNode): PlannedRdd {
    return {
      id: node.id,
      operation: node.name,
      name: node.label,
      site: this.options.siteOf(node),
      numPartitions: node.numPartitions,
      parentIds: this.parentsRead(node)
        .slice(0, RDDS_LISTED_MAX)
        .map(({ id }) => id),
      storageLevel: node.storage === 'NONE' ? undefined : node.storage,
      isCached: this.caches.hasAll(node) || undefined,
    };
  }
}
