/** The plan: a graph of nodes, one for each RDD and each hidden step, joined directly or through shuffles. */
import type { Position } from '../closures/inspector.js';
import type { Operator, Routing, StorageLevel } from './operators.js';

export interface Shuffle {
  readonly id: number;
  readonly maps: number;
  /** Blocks in each map output. With `whole` routing there is one, and partition i reads map i. */
  readonly blocks: number;
  /** Absent once a local checkpoint has cut the lineage. */
  parent: PlanNode | undefined;
  /** Known only once the plan is prepared, for a range partitioner. */
  routing(): Routing;
}

/** How to compute a node's partitions. */
export interface Recipe {
  readonly operator: Operator;
  readonly parents?: readonly PlanNode[];
  readonly shuffle?: Shuffle;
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
}

/** The nodes that `node` reads, directly or through a shuffle. */
export function dependenciesOf<N extends PlanNode>({ recipe }: N): N[] {
  return (recipe.shuffle?.parent ? [recipe.shuffle.parent] : (recipe.parents ?? [])) as N[];
}

export function partitionsRead({ recipe }: PlanNode, partition: number): (readonly [PlanNode, number])[] {
  return recipe.reads?.(partition) ?? (recipe.parents ?? []).map((parent) => [parent, partition]);
}
