/** The driver's executors: it greets them, answers their questions, and turns their news into scheduler events. */
import { formatPosition } from '../closures/positions.js';
import type { Shipper } from '../closures/shipper.js';
import { sum } from '../collections.js';
import type { Announcement } from '../events.js';
import type { Block } from '../plan/operators.js';
import type { CachedPartition, Resource, ToDriver, ToExecutor } from '../protocol.js';
import type { SchedulerEvent } from '../scheduler/messages.js';
import type { Settings } from '../settings/schema.js';
import type { ExecutorOffer } from './backend.js';
import type { Blobs } from './blobs.js';
import { ExecutorHandle } from './executor-handle.js';
import { executorSettings } from './options.js';
import { roomForOutput } from './output-room.js';

export interface ExecutorsOwner {
  readonly settings: Settings;
  readonly blobs: Blobs;
  dispatch(event: SchedulerEvent): void;
  announce(event: Announcement, time?: number): void;
  warn(message: string): void;
  receiveFrames(taskId: number, frames: Uint8Array): void;
  holdersOf(cached: CachedPartition): string[];
  readonly shipper: Pick<Shipper, 'latestDefinition' | 'packageSetUp'>;
  discardExecutor(id: string): void;
}

export class Executors {
  /** How many have become ready or been lost before that. */
  settledCount = 0;
  private readonly handles = new Map<string, ExecutorHandle>();
  /** What every executor is told first, whenever it joins. */
  private readonly greeting: ToExecutor[];

  constructor(private readonly owner: ExecutorsOwner) {
    this.greeting = [{ type: 'init', settings: executorSettings(owner.settings) }];
  }

  get count(): number {
    return this.handles.size;
  }

  get cores(): number {
    return sum([...this.handles.values()].map(({ cores }) => cores));
  }

  get all(): ExecutorHandle[] {
    return [...this.handles.values()];
  }

  get spanMachines(): boolean {
    const hostOf = ({ worker }: ExecutorHandle): string => worker.replace(/:\d+$/, '');
    return new Set([...this.handles.values()].map(hostOf)).size > 1;
  }

  get(id: string): ExecutorHandle | undefined {
    return this.handles.get(id);
  }

  add(offer: ExecutorOffer): void {
    const { blobs, settings } = this.owner;
    const timeoutMs = settings['spark.network.timeout'];
    const handle: ExecutorHandle = new ExecutorHandle(offer, timeoutMs, {
      onMessage: (message) => this.receive(handle, message),
      onSilence: () => {
        this.lose(offer.id, `it was silent for ${timeoutMs / 1000} s (spark.network.timeout)`, false);
        this.owner.discardExecutor(offer.id);
      },
      answers: {
        describeBlob: (id) => blobs.describe(id),
        locatePiece: (id, piece, unreachable) => blobs.locate(offer.id, id, piece, unreachable),
        locateCached: (cached) => this.exportCached(cached),
        classDefinition: (identity, preferred) =>
          blobs.has(preferred) ? preferred : (this.owner.shipper.latestDefinition(identity) ?? preferred),
        packageSetUp: () => this.owner.shipper.packageSetUp(),
        roomForOutput,
      },
    });
    this.handles.set(offer.id, handle);
    for (const message of this.greeting) handle.link.send(message);
  }

  lose(executorId: string, reason: string, isTasksFault: boolean): void {
    const handle = this.handles.get(executorId);
    if (!handle) return;
    this.handles.delete(executorId);
    if (!handle.isReady) this.settledCount++;
    handle.close();
    this.owner.blobs.loseExecutor(executorId);
    this.owner.dispatch({ type: 'executorLost', executorId, reason: handle.lastWords ?? reason, isTasksFault });
  }

  loseWorker(worker: string, reason: string): void {
    // The scheduler hears first, or it would move tasks from one of the worker's executors to the next.
    this.owner.dispatch({ type: 'workerLost', worker, reason });
    for (const handle of this.handles.values()) if (handle.worker === worker) this.lose(handle.id, reason, false);
  }

  addFile(name: string, blobId: string): void {
    this.tellAll({ type: 'addFile', name, blobId });
  }

  /** Those that join later are told too. */
  tellAll(message: ToExecutor): void {
    this.greeting.push(message);
    for (const handle of this.handles.values()) handle.link.send(message);
  }

  release(resource: Resource): void {
    for (const handle of this.handles.values()) handle.release(resource);
  }

  closeAll(): void {
    for (const handle of this.handles.values()) handle.close();
    this.handles.clear();
  }

  private async exportCached(cached: CachedPartition): Promise<Block | undefined> {
    for (const holder of this.owner.holdersOf(cached)) {
      const block = await this.handles
        .get(holder)
        ?.link.call('exportCached', cached)
        .catch(() => undefined);
      if (block) return block;
    }
    return undefined;
  }

  private receive(handle: ExecutorHandle, message: ToDriver): void {
    const { id: executorId, worker, cores } = handle;
    switch (message.type) {
      case 'ready': {
        const { memoryBytes, cacheBytesMax } = message;
        handle.isReady = true;
        handle.memoryBytes = memoryBytes;
        handle.clock.timeAt(message.uptimeMs);
        this.settledCount++;
        return this.owner.dispatch({ type: 'executorAdded', executorId, worker, cores, memoryBytes, cacheBytesMax });
      }
      case 'taskEnded':
        return this.owner.dispatch(message);
      case 'cached':
      case 'movedToDisk':
      case 'evicted': {
        const { rddId, partition } = message;
        const size = message.type === 'evicted' ? undefined : message.size;
        this.owner.announce({ type: 'partitionStored', executorId, rddId, partition, size });
        return message.type === 'movedToDisk' ? undefined : this.owner.dispatch({ ...message, executorId });
      }
      case 'usage':
        return this.owner.announce(
          { type: 'usage', executorId, ...message.usage },
          handle.clock.timeAt(message.uptimeMs),
        );
      case 'resultFrames':
        return this.owner.receiveFrames(message.taskId, message.frames);
      case 'pieceStored':
        return this.owner.blobs.noteStored(message.id, message.piece, message.block);
      case 'output':
        return this.owner.announce({
          ...message,
          stream: message.stream === 'stdout' ? 'stdout' : 'stderr',
          executorId,
        });
      case 'warning':
        return this.owner.warn(`The function at ${formatPosition(message.site)} ${message.text}`);
      case 'dying':
        handle.lastWords = message.reason;
        return;
      case 'heartbeat':
        return;
    }
  }
}
