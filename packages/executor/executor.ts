/** An executor's main thread. It runs no user code, so a busy task never delays a heartbeat or a peer's request. */
import { mkdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import type { Duplex } from 'node:stream';
import { getOrCreate } from '../core/collections.js';
import { collectGarbage } from '../core/garbage.js';
import { residentLimit } from '../core/limits.js';
import { Link } from '../core/link.js';
import type { Block, Sink } from '../core/plan/operators.js';
import {
  emptyMetrics,
  type DriverCalls,
  type ExecutorCalls,
  type ExecutorSettings,
  type Resource,
  type TaskOutcome,
  type TaskSpec,
  type ToDriver,
  type ToExecutor,
} from '../core/protocol.js';
import { beatInterval } from '../core/silence.js';
import { formatBytes } from '../core/text.js';
import { scratch, type BlockFetcher, type ExecutorConfig } from './config.js';
import type { DriverLink } from './driver-link.js';
import { reportOf } from './error-report.js';
import { Gauges } from './gauges.js';
import { inside } from './inside.js';
import { BlobStore } from './store/blob-store.js';
import { CacheStore } from './store/cache-store.js';
import { PackageStore } from './store/package-store.js';
import { TaskSlot, type KnownStage, type Services } from './task-slot.js';
import type { ToThread } from './thread-protocol.js';

const MEMORY_CHECK_MS = 50;
const BACKLOG_PER_CORE = 4;

/** Threads collect garbage once this share of the executor's memory has been dropped from shared memory. */
const FREED_SHARE_PER_COLLECTION = 1 / 16;

export class Executor implements Services {
  readonly link: DriverLink;
  readonly caches: CacheStore;
  readonly blobs: BlobStore;
  readonly packages: PackageStore;
  readonly greeting: ToThread[] = [];
  private readonly gauges: Gauges;
  private readonly slots: TaskSlot[];
  private readonly stages = new Map<number, KnownStage>();
  private queue: { task: TaskSpec; stage: KnownStage }[] = [];
  /** Shipped files that are not here yet, by name. Tasks wait for them. */
  private readonly missingFiles = new Map<string, string>();
  private isFetchingFiles = false;
  private networkTimeoutMs = 0;
  private freedBytes = 0;

  /** `exit` ends the process at once. */
  constructor(
    readonly config: ExecutorConfig,
    stream: Duplex,
    private readonly fetcher: BlockFetcher,
    private readonly exit: () => void,
  ) {
    mkdirSync(join(config.folder, scratch.files(config.executorId)), { recursive: true });
    this.link = new Link<ToExecutor, ToDriver, DriverCalls, ExecutorCalls>(stream, {
      onMessage: (message) => this.receive(message),
      // The host sees the end of the link too, and ends the process.
      onClose: () => undefined,
      answers: {
        exportCached: (cached) => this.caches.export(cached),
        closeResources: async () => {
          this.queue = [];
          return (await Promise.all(this.slots.map((slot) => slot.closeResources()))).flat();
        },
        takeProfile: () => this.gauges.takeProfile(),
      },
    });
    this.gauges = new Gauges(this.link, () => this.caches.usedBytes);
    const onFreed = (bytes: number): void => this.noteFreed(bytes);
    this.caches = new CacheStore(config, {
      onFreed,
      onEvicted: ({ rddId, partition, digest }) => this.link.send({ type: 'evicted', rddId, partition, digest }),
      onMovedToDisk: ({ rddId, partition }, diskBytes) =>
        this.link.send({ type: 'movedToDisk', rddId, partition, size: { memoryBytes: 0, diskBytes } }),
    });
    this.blobs = new BlobStore(config, this.link, (blocks) => this.fetch(blocks), onFreed);
    this.packages = new PackageStore(join(config.folder, scratch.packages(config.executorId)), this.blobs);
    this.slots = Array.from({ length: config.cores }, () => new TaskSlot(this));
    const memoryCheck = setInterval(() => this.isOverMemory() && clearInterval(memoryCheck), MEMORY_CHECK_MS);
  }

  fetch(blocks: readonly Block[]): AsyncIterableIterator<Uint8Array> {
    return this.fetcher(blocks[0].worker, blocks, this.networkTimeoutMs);
  }

  get hasBacklog(): boolean {
    return this.queue.length > BACKLOG_PER_CORE * this.slots.length;
  }

  onSlotFree(): void {
    if (this.missingFiles.size > 0) return void (this.queue.length > 0 && this.fetchFiles());
    for (const [thread, slot] of this.slots.entries()) {
      const next =
        slot.taskId === undefined ? this.queue.findIndex(({ task }) => (task.thread ?? thread) === thread) : -1;
      for (const { task, stage } of next < 0 ? [] : this.queue.splice(next, 1)) slot.run(task, stage);
    }
  }

  private receive(message: ToExecutor): void {
    switch (message.type) {
      case 'init':
        return void this.start(message.settings);
      case 'addFile':
        return void this.missingFiles.set(message.name, message.blobId);
      case 'setUp':
        return this.tellThreads(message);
      case 'timeZone':
        if (process.env.TZ === message.zone) return;
        process.env.TZ = message.zone;
        return this.slots.forEach((slot) => (slot.isOutdated = true));
      case 'stage': {
        const stage = getOrCreate(this.stages, message.stageId, () => ({ sink: message.sink as Sink, operators: [] }));
        return message.operators.forEach((operator) => stage.operators.push(operator));
      }
      case 'task':
        this.queue.push({ task: message.task, stage: this.stages.get(message.task.stageId) as KnownStage });
        return this.onSlotFree();
      case 'kill':
        this.slots.find(({ taskId }) => taskId === message.taskId)?.kill();
        return this.dropQueued(({ taskId }) => taskId === message.taskId, { kind: 'killed' });
      case 'release':
        return this.release(message.resource);
    }
  }

  private async start(settings: ExecutorSettings): Promise<void> {
    this.networkTimeoutMs = settings.networkTimeoutMs;
    this.caches.bytesMax = this.config.memoryBytes * settings.memoryFraction * settings.storageFraction;
    this.tellThreads({ type: 'init', settings });
    setInterval(() => this.link.send({ type: 'heartbeat' }), beatInterval(settings.networkTimeoutMs));
    await this.gauges.start(settings, this.slots.length);
    const { memoryBytes } = this.config;
    this.link.send({ type: 'ready', memoryBytes, cacheBytesMax: this.caches.bytesMax, uptimeMs: performance.now() });
  }

  private tellThreads(message: ToThread): void {
    this.greeting.push(message);
    for (const slot of this.slots) slot.send(message);
  }

  private async fetchFiles(): Promise<void> {
    if (this.isFetchingFiles) return;
    this.isFetchingFiles = true;
    const { folder, executorId } = this.config;
    try {
      for (const [name, blobId] of this.missingFiles) {
        const path = inside(join(folder, scratch.files(executorId)), name);
        await this.blobs.save(blobId, relative(folder, path));
        this.tellThreads({ type: 'file', name, path });
        this.missingFiles.delete(name);
      }
    } catch (error) {
      this.dropQueued(() => true, { kind: 'failed', error: reportOf(error), isPermanent: false });
    }
    this.isFetchingFiles = false;
    this.onSlotFree();
  }

  private dropQueued(matches: (task: TaskSpec) => boolean, outcome: TaskOutcome): void {
    for (const { task } of this.queue)
      if (matches(task)) this.link.send({ type: 'taskEnded', taskId: task.taskId, outcome, metrics: emptyMetrics() });
    this.queue = this.queue.filter(({ task }) => !matches(task));
  }

  private release(resource: Resource): void {
    for (const slot of this.slots) slot.release(resource);
    // A file that cannot be deleted now goes with the application's folder.
    const ignore = (): void => undefined;
    switch (resource.kind) {
      case 'stage':
        return void this.stages.delete(resource.id);
      case 'resident':
        return;
      case 'rdd':
        return this.caches.releaseRdd(resource.id);
      case 'blob':
        return void this.blobs.release(resource.id).catch(ignore);
      case 'shuffle':
        return void rm(join(this.config.folder, scratch.shuffle(resource.id)), { recursive: true, force: true }).catch(
          ignore,
        );
    }
  }

  /** V8 does not count shared memory, so it would not collect its handles any sooner for their size. */
  private noteFreed(bytes: number): void {
    if ((this.freedBytes += bytes) < this.config.memoryBytes * FREED_SHARE_PER_COLLECTION) return;
    this.freedBytes = 0;
    setImmediate(() => {
      collectGarbage();
      for (const slot of this.slots) slot.requestCollection();
    });
  }

  /** Heap limits do not cover buffers or native code, so the whole process is watched too. */
  private isOverMemory(): boolean {
    const { memoryBytes } = this.config;
    const resident = process.memoryUsage.rss();
    if (resident <= residentLimit(memoryBytes)) return false;
    const reason = `it ran out of memory, using ${formatBytes(resident)} with --executor-memory at ${formatBytes(memoryBytes)}. Raise that, or hold less at once`;
    this.link.send({ type: 'dying', reason });
    void this.link.flushed().then(this.exit);
    setTimeout(this.exit, MEMORY_CHECK_MS);
    return true;
  }
}
