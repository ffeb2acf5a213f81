/** Which partitions of which RDDs are cached, and where. */
import { getOrCreate } from '../../core/collections.js';
import type { EventOf, PlannedRdd, StagePlan } from '../../core/events.js';
import type { StoredSize } from '../../core/protocol.js';

export interface StoredBlock extends StoredSize {
  readonly partition: number;
  readonly executorId: string;
}

export interface BlockTotals extends StoredSize {
  readonly blocks: number;
}

export class StoredRdd {
  /** By executor and partition. */
  readonly blocks = new Map<string, StoredBlock>();
  evictions = 0;

  constructor(public rdd: PlannedRdd) {}

  get partitionsCached(): number {
    return new Set([...this.blocks.values()].map(({ partition }) => partition)).size;
  }
}

export class Storage {
  private readonly persisted = new Map<number, StoredRdd>();

  /** Those that hold something. */
  get rdds(): StoredRdd[] {
    return [...this.persisted.values()].filter(({ blocks }) => blocks.size > 0);
  }

  get blocks(): StoredBlock[] {
    return this.rdds.flatMap(({ blocks }) => [...blocks.values()]);
  }

  /** Whether a persisted RDD has lost partitions from the cache, or never had room for them. */
  isShortOfRoom(rddId: number): boolean {
    const stored = this.persisted.get(rddId);
    return stored !== undefined && (stored.evictions > 0 || stored.partitionsCached < stored.rdd.numPartitions);
  }

  /** A plan without what the cache has since made needless, as when an earlier stage of its job has filled it. */
  asOfNow(plan: StagePlan): StagePlan {
    const isNewlyCached = ({ id, storageLevel, isCached, numPartitions }: PlannedRdd): boolean =>
      storageLevel !== undefined && !isCached && this.persisted.get(id)?.partitionsCached === numPartitions;
    if (!plan.rdds.some(isNewlyCached)) return plan;
    const byId = new Map(
      plan.rdds.map((rdd) => [rdd.id, isNewlyCached(rdd) ? { ...rdd, parentIds: [], isCached: true } : rdd]),
    );
    const needed = new Set([plan.rdds[0].id]);
    for (const id of needed) for (const parent of byId.get(id)?.parentIds ?? []) needed.add(parent);
    const isRead = ({ rddId }: StagePlan['inputs'][number]): boolean =>
      !byId.has(rddId) || (needed.has(rddId) && !byId.get(rddId)?.isCached);
    return { ...plan, rdds: [...byId.values()].filter(({ id }) => needed.has(id)), inputs: plan.inputs.filter(isRead) };
  }

  notePlanned(rdds: readonly PlannedRdd[]): void {
    for (const rdd of rdds)
      if (rdd.storageLevel) getOrCreate(this.persisted, rdd.id, () => new StoredRdd(rdd)).rdd = rdd;
  }

  /** News of an RDD that has been released was overtaken by the order to drop it. */
  store({ rddId, executorId, partition, size }: EventOf<'partitionStored'>): void {
    const stored = this.persisted.get(rddId);
    const key = `${executorId} ${partition}`;
    if (size) stored?.blocks.set(key, { partition, executorId, ...size });
    else if (stored?.blocks.delete(key)) stored.evictions++;
  }

  release(rddId: number): void {
    this.persisted.delete(rddId);
  }

  loseExecutor(executorId: string): void {
    for (const { blocks } of this.persisted.values())
      for (const [key, block] of blocks) if (block.executorId === executorId) blocks.delete(key);
  }
}

export function totalOf(blocks: Iterable<StoredBlock>): BlockTotals {
  const total = { blocks: 0, memoryBytes: 0, diskBytes: 0 };
  for (const { memoryBytes, diskBytes } of blocks) {
    total.blocks++;
    total.memoryBytes += memoryBytes;
    total.diskBytes += diskBytes;
  }
  return total;
}

export function groupBlocks<Key extends 'executorId' | 'partition'>(
  blocks: Iterable<StoredBlock>,
  key: Key,
): Map<StoredBlock[Key], StoredBlock[]> {
  const groups = new Map<StoredBlock[Key], StoredBlock[]>();
  for (const block of blocks) getOrCreate(groups, block[key], () => []).push(block);
  return groups;
}
