/** One core of an executor: its thread, the task on it, and all that has to be given back when that task ends. */
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Answers } from '../core/link.js';
import type { Block, Operator, Sink } from '../core/plan/operators.js';
import { emptyMetrics, type Resource, type TaskMetrics, type TaskOutcome, type TaskSpec } from '../core/protocol.js';
import { scratch, type ExecutorConfig } from './config.js';
import type { DriverLink } from './driver-link.js';
import type { BlobStore } from './store/blob-store.js';
import type { CacheStore } from './store/cache-store.js';
import type { PackageStore } from './store/package-store.js';
import { TaskThread } from './task-thread.js';
import { chunkBytes, type HostCalls, type ToThread } from './thread-protocol.js';

/** A cancelled task gets this long to end by itself, which is cheaper than a new thread. */
const KILL_GRACE_MS = 200;

/** How many characters a thread may print before it waits for the driver's reader, and what each write counts for. */
const PRINTED_AHEAD_MAX = 256 * 1024;
const WRITE_OVERHEAD = 64;

export interface KnownStage {
  readonly sink: Sink;
  readonly operators: (readonly [number, Operator])[];
}

/** What the slots of an executor share. */
export interface Services {
  readonly config: ExecutorConfig;
  readonly link: DriverLink;
  readonly caches: CacheStore;
  readonly blobs: BlobStore;
  readonly packages: PackageStore;
  /** What every new thread is told first. */
  readonly greeting: readonly ToThread[];
  fetch(blocks: readonly Block[]): AsyncIterableIterator<Uint8Array>;
  /** Whether tasks are queued for all threads, so that the driver need not hear of an end at once. */
  readonly hasBacklog: boolean;
  onSlotFree(): void;
}

class Running {
  readonly fetches: AsyncIterableIterator<Uint8Array>[] = [];
  readonly processes = new Set<number>();
  reservedBytes = 0;
  killTimer: NodeJS.Timeout | undefined;
  onEnd: (() => void) | undefined;

  constructor(readonly spec: TaskSpec) {}

  get taskId(): number {
    return this.spec.taskId;
  }
}

export class TaskSlot {
  private thread: TaskThread;
  private running: Running | undefined;
  /** How many of each stage's operators the thread has. */
  private readonly sent = new Map<number, number>();
  private printedAhead = 0;
  /** Whether the next task needs a new thread. A thread reads the time zone once. */
  isOutdated = false;

  constructor(private readonly services: Services) {
    this.thread = this.startThread();
  }

  get taskId(): number | undefined {
    return this.running?.taskId;
  }

  run(task: TaskSpec, { sink, operators }: KnownStage): void {
    if (this.isOutdated) this.replaceThread({ kind: 'killed' });
    const sent = this.sent.get(task.stageId);
    if (sent !== operators.length) {
      this.send({
        type: 'stage',
        stageId: task.stageId,
        sink: sent === undefined ? sink : undefined,
        operators: operators.slice(sent),
      });
      this.sent.set(task.stageId, operators.length);
    }
    this.running = new Running(task);
    this.send({ type: 'task', task });
  }

  kill(): void {
    if (this.running)
      this.running.killTimer ??= setTimeout(() => this.replaceThread({ kind: 'killed' }), KILL_GRACE_MS);
  }

  release(resource: Resource): void {
    if (
      resource.kind === 'blob' ||
      resource.kind === 'resident' ||
      (resource.kind === 'stage' && this.sent.delete(resource.id))
    )
      this.send({ type: 'release', resource });
  }

  send(message: ToThread): void {
    this.thread.send(message);
  }

  requestCollection(): void {
    this.thread.requestCollection();
  }

  /** Ends the task if there is one, and closes the thread's `perThread` values. Resolves to the failures' messages. */
  async closeResources(): Promise<string[]> {
    const { running, thread } = this;
    this.kill();
    if (running) await new Promise<void>((resolve) => (running.onEnd = resolve));
    return thread === this.thread ? thread.closeResources() : [];
  }

  private startThread(): TaskThread {
    this.isOutdated = false;
    const thread = new TaskThread(this.services.config, {
      onCall: this.calls(),
      onEnded: (outcome, metrics) => this.end(outcome, metrics),
      onDied: (error) => {
        if (!this.running)
          this.services.link.send({
            type: 'output',
            stream: 'stderr',
            text: `Code that a task left running failed: ${error.message}\n`,
          });
        this.replaceThread({ kind: 'failed', error, isPermanent: false });
      },
    });
    for (const message of this.services.greeting) thread.send(message);
    return thread;
  }

  private replaceThread(outcome: TaskOutcome): void {
    const { folder, executorId } = this.services.config;
    const leftovers = join(folder, scratch.task(executorId, this.running?.taskId ?? -1));
    void this.thread.terminate().then(() => rm(leftovers, { recursive: true, force: true }));
    this.sent.clear();
    this.thread = this.startThread();
    this.end(outcome, emptyMetrics());
  }

  private end(outcome: TaskOutcome, metrics: TaskMetrics): void {
    const { running, services } = this;
    if (!running) return;
    this.running = undefined;
    clearTimeout(running.killTimer);
    for (const fetch of running.fetches) void fetch.return?.();
    for (const pid of running.processes) killIfRunning(pid);
    if (running.reservedBytes > 0) services.caches.unreserve(running.reservedBytes);
    services.link.send({ type: 'taskEnded', taskId: running.taskId, outcome, metrics }, services.hasBacklog);
    running.onEnd?.();
    services.onSlotFree();
  }

  private calls(): Answers<HostCalls> {
    const { services } = this;
    const { link, caches } = services;
    const task = (): Running => this.running as Running;
    return {
      blob: (id) => services.blobs.shared(id),
      packageFolder: (id) => services.packages.install(id),
      classDefinition: (identity, preferred) => link.call('classDefinition', identity, preferred),
      packageSetUp: () => link.call('packageSetUp'),
      async findCached(cached) {
        const local = await caches.find(cached);
        const block = local ? undefined : await link.call('locateCached', cached);
        return block ? { block } : local;
      },
      reserve: async (rddId, bytes) => {
        const running = task();
        if (!(await caches.reserve(rddId, bytes))) return false;
        if (this.running === running) running.reservedBytes += bytes;
        else caches.unreserve(bytes);
        return true;
      },
      unreserve(bytes) {
        task().reservedBytes -= bytes;
        caches.unreserve(bytes);
      },
      putCached(cached, level, content) {
        const size =
          'chunks' in content
            ? { memoryBytes: chunkBytes(content.chunks), diskBytes: 0 }
            : { memoryBytes: 0, diskBytes: content.block.length };
        task().reservedBytes -= size.memoryBytes;
        caches.put(cached, level, content);
        link.send({ type: 'cached', taskId: task().taskId, size, ...cached });
      },
      openFetch: (blocks) => task().fetches.push(services.fetch(blocks)) - 1,
      readFetch: async (fetchId) => (await task().fetches[fetchId].next()).value as Uint8Array | undefined,
      sendFrames(frames) {
        link.send({ type: 'resultFrames', taskId: task().taskId, frames });
        return link.flushed();
      },
      print: (stream, text) => {
        const spec = this.running?.spec;
        link.send({ type: 'output', stream, text, task: spec && { stageId: spec.stageId, partition: spec.partition } });
        if ((this.printedAhead += text.length + WRITE_OVERHEAD) < PRINTED_AHEAD_MAX) return link.flushed();
        return link.call('roomForOutput').then(() => void (this.printedAhead = 0));
      },
      warn: (site, text) => link.send({ type: 'warning', site, text }),
      trackProcess: (pid, isRunning) =>
        void (isRunning ? task().processes.add(pid) : this.running?.processes.delete(pid)),
    };
  }
}

function killIfRunning(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has just ended by itself.
  }
}
