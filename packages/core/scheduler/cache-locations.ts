import { getOrCreate } from '../collections.js';
import type { PlanNode } from '../plan/node.js';
import type { CachedPartition } from '../protocol.js';

class RddState {
  /** Executors by partition. A partition that none holds has no entry. */
  readonly holders = new Map<number, Set<string>>();
  readonly digests = new Map<number, number>();
}

/** Which executors hold each cached partition. */
export class CacheLocations {
  private readonly rdds = new Map<number, RddState>();

  holdersOf(rddId: number, partition: number): string[] {
    return [...(this.rdds.get(rddId)?.holders.get(partition) ?? [])];
  }

  /** The checksum of a partition's content, or undefined if it is not cached. */
  digestOf(node: PlanNode, partition: number): number | undefined {
    const state = node.storage === 'NONE' ? undefined : this.rdds.get(node.id);
    return state?.holders.has(partition) ? state.digests.get(partition) : undefined;
  }

  hasAll(node: PlanNode): boolean {
    return node.storage !== 'NONE' && this.rdds.get(node.id)?.holders.size === node.numPartitions;
  }

  /**
   * `changed` if the partition replaces one that was lost and held other data. `refused` if it was computed beside a copy
   * that holds other data, and that stands.
   */
  add(executorId: string, { rddId, partition, digest }: CachedPartition): 'added' | 'changed' | 'refused' {
    const { holders, digests } = getOrCreate(this.rdds, rddId, () => new RddState());
    const differs = (digests.get(partition) ?? digest) !== digest;
    if (differs && holders.has(partition)) return 'refused';
    getOrCreate(holders, partition, () => new Set()).add(executorId);
    digests.set(partition, digest);
    if (!differs) return 'added';
    // All that came from the old data is now discarded, so the other lost partitions are free to differ too.
    for (const other of digests.keys()) if (!holders.has(other)) digests.delete(other);
    return 'changed';
  }

  /** An evicted partition is as if it had never been cached. */
  evict(executorId: string, { rddId, partition, digest }: CachedPartition): void {
    const state = this.rdds.get(rddId);
    if (state?.digests.get(partition) === digest && remove(state, partition, executorId))
      state.digests.delete(partition);
  }

  /** Forgets a partition that could not be read, and remembers what it held. */
  lose({ rddId, partition, digest }: CachedPartition): void {
    const state = this.rdds.get(rddId);
    if (state?.digests.get(partition) === digest) state.holders.delete(partition);
  }

  loseExecutor(executorId: string): void {
    for (const state of this.rdds.values())
      for (const partition of state.holders.keys()) remove(state, partition, executorId);
  }

  release(rddId: number): void {
    this.rdds.delete(rddId);
  }
}

/** Returns whether that was the last copy. */
function remove({ holders }: RddState, partition: number, executorId: string): boolean {
  const executors = holders.get(partition);
  return executors !== undefined && executors.delete(executorId) && executors.size === 0 && holders.delete(partition);
}
