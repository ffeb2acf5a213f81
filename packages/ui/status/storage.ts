/** Which partitions of which RDDs are cached, and where. */
import { getOrCreate } from '../../core/collections.js';
import type { EventOf, PlannedRdd } from '../../core/events.js';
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
