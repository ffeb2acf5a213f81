/** An executor's cached partitions: encoded, in shared memory or on disk, and evicted least recently used first. */
import { rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Block, StorageLevel } from '../../core/plan/operators.js';
import type { CachedPartition } from '../../core/protocol.js';
import { scratch, type ExecutorConfig } from '../config.js';
import { chunkBytes, type CachedContent } from '../thread-protocol.js';

interface Entry extends CachedPartition {
  readonly level: StorageLevel;
  chunks?: SharedArrayBuffer[];
  /** Undefined in the end if the file could not be written. */
  onDisk?: Promise<Block | undefined>;
}

export class CacheStore {
  bytesMax = 0;
  /** Held by entries, or reserved by tasks that are filling one. */
  usedBytes = 0;
  private readonly entries = new Map<string, Entry>();
  /** From the least recently used to the most. */
  private readonly inMemory = new Set<Entry>();
  private readonly replaced = new Set<Entry>();
  private filesWritten = 0;

  constructor(
    private readonly config: ExecutorConfig,
    private readonly events: {
      onEvicted(cached: CachedPartition): void;
      onMovedToDisk(cached: CachedPartition, bytes: number): void;
      onFreed(bytes: number): void;
    },
  ) {}

  /** Makes room by evicting, but never partitions of the same RDD: a scan would evict each just before its turn. */
  async reserve(rddId: number, bytes: number): Promise<boolean> {
    const victims: Entry[] = [];
    let excess = this.usedBytes + bytes - this.bytesMax;
    for (const entry of this.inMemory) {
      if (excess <= 0) break;
      if (entry.rddId !== rddId) excess -= (victims.push(entry), bytesOf(entry));
    }
    if (excess > 0) return false;
    this.usedBytes += bytes;
    await Promise.all(victims.map((victim) => this.evict(victim)));
    return true;
  }

  unreserve(bytes: number): void {
    this.usedBytes -= bytes;
    this.events.onFreed(bytes);
  }

  /** The memory of `content` must have been reserved. */
  put(cached: CachedPartition, level: StorageLevel, content: CachedContent): void {
    const key = keyOf(cached);
    const replaced = this.entries.get(key);
    if (replaced) {
      // A task may be about to read its file.
      this.freeMemory(replaced);
      if (replaced.onDisk) this.replaced.add(replaced);
    }
    const entry: Entry =
      'chunks' in content
        ? { ...cached, level, ...content }
        : { ...cached, level, onDisk: Promise.resolve(content.block) };
    this.entries.set(key, entry);
    if (entry.chunks) this.inMemory.add(entry);
  }

  async find(cached: CachedPartition): Promise<CachedContent | undefined> {
    const entry = this.entries.get(keyOf(cached));
    if (!entry) return undefined;
    if (this.inMemory.delete(entry)) this.inMemory.add(entry);
    if (entry.chunks) return { chunks: entry.chunks };
    const block = await entry.onDisk;
    return block && { block };
  }

  /** The partition as a file, for a task on another executor. */
  async export(cached: CachedPartition): Promise<Block | undefined> {
    const entry = this.entries.get(keyOf(cached));
    return entry && this.toDisk(entry);
  }

  releaseRdd(rddId: number): void {
    for (const entry of [...this.entries.values(), ...this.replaced]) if (entry.rddId === rddId) this.remove(entry);
  }

  private async evict(entry: Entry): Promise<void> {
    const writing = entry.level === 'MEMORY_AND_DISK' ? this.toDisk(entry) : undefined;
    this.freeMemory(entry);
    const block = writing && (await writing);
    if (this.entries.get(keyOf(entry)) !== entry) return;
    if (block) return this.events.onMovedToDisk(entry, block.length);
    this.remove(entry);
    this.events.onEvicted(entry);
  }

  private toDisk(entry: Entry): Promise<Block | undefined> {
    if (entry.onDisk) return entry.onDisk;
    const { executorId, worker, folder } = this.config;
    const file = scratch.cached(executorId, String(this.filesWritten++));
    const block = { worker, file, offset: 0, length: bytesOf(entry) };
    const written = writeFile(
      join(folder, file),
      (entry.chunks ?? []).map((chunk) => new Uint8Array(chunk)),
    );
    // A full disk costs a recomputation, and no more.
    return (entry.onDisk = written.then(
      () => block,
      () => void this.deleteFile(block),
    ));
  }

  private freeMemory(entry: Entry): void {
    if (this.inMemory.delete(entry)) this.unreserve(bytesOf(entry));
    entry.chunks = undefined;
  }

  private remove(entry: Entry): void {
    if (!this.replaced.delete(entry)) this.entries.delete(keyOf(entry));
    this.freeMemory(entry);
    void entry.onDisk?.then((block) => block && this.deleteFile(block));
  }

  private deleteFile({ file }: Block): void {
    rmSync(join(this.config.folder, file), { force: true });
  }
}

/** Copies that differ are both kept, since only the driver knows which of them stands. */
function keyOf({ rddId, partition, digest }: CachedPartition): string {
  return `${rddId} ${partition} ${digest}`;
}

function bytesOf({ chunks = [] }: Entry): number {
  return chunkBytes(chunks);
}
