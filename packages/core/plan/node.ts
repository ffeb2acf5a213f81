/** The plan: a graph of nodes, one for each RDD and each hidden step, joined directly or through shuffles. */
import type { Position } from '../closures/inspector.js';
import type { JobScope } from '../driver/jobs.js';
import type { Operator, Routing, StorageLevel } from './operators.js';

export interface Shuffle {
  readonly id: number;
  readonly maps: number;
  /** Blocks in each map output. With `whole` routing there is one, and partition i reads map i. */
  readonly blocks: number;
  /** Absent once the lineage has been cut. */
  parent: PlanNode | undefined;
  /** With no parent, how the driver can write all of it again, for the job that waits. */
  readonly rebuild?: (waiting: Omit<JobScope, 'name'>) => Promise<void>;
  /** Known only once the plan is prepared, for a range partitioner. */
  routing(): Routing;
}

/** A rectangle of a shuffle's output. Each range runs from its first number up to its second. */
export interface ShuffleSlice {
  readonly blocks: readonly [from: number, to: number];
  readonly maps: readonly [from: number, to: number];
}

/** One task thread of one executor. */
export interface Thread {
  readonly executorId: string;
  readonly index: number;
}

/** How to compute a node's partitions. */
export interface Recipe {
  readonly operator: Operator;
  readonly parents?: readonly PlanNode[];
  readonly shuffle?: Shuffle;
  /** What a partition reads of the shuffle. By default, its own block of every map. */
  readonly slice?: (partition: number) => ShuffleSlice;
  /** Persisted parents that every executor is to have. One that fetches a partition keeps a copy, so none is preferred. */
  readonly copies?: readonly PlanNode[];
  /** The executors that a partition's task holds out for, as it would for those with its cached input. */
  readonly prefers?: (partition: number) => readonly string[];
  /**
   * For the last node of a stage whose tasks change what a thread keeps. Each runs there and at most once, so whatever
   * would need a second attempt fails the job.
   */
  readonly pin?: (partition: number) => Thread;
  /** Which partitions a partition reads. By default, the same one of each parent. */
  readonly reads?: (partition: number) => (readonly [PlanNode, number])[];
  readonly input?: (partition: number) => unknown;
  /** The task has effects outside Firesteel, so its job cannot quietly start over. */
  readonly hasEffects?: boolean;
}

export interface PlanNode {
  readonly id: number;
  readonly name: string;
  readonly site: Position | undefined;
  readonly numPartitions: number;
  /** A checkpoint replaces it. */
  recipe: Recipe;
  storage: StorageLevel;
  /** What the user has called it. */
  label?: string;
}

export function sliceRead({ recipe }: PlanNode, shuffle: Shuffle, partition: number): ShuffleSlice {
  if (recipe.slice) return recipe.slice(partition);
  const own = [partition, partition + 1] as const;
  return shuffle.routing().kind === 'whole' ? { blocks: [0, 1], maps: own } : { blocks: own, maps: [0, shuffle.maps] };
}

export function partitionsRead({ recipe }: PlanNode, partition: number): (readonly [PlanNode, number])[] {
  return recipe.reads?.(partition) ?? (recipe.parents ?? []).map((parent) => [parent, partition]);
}
