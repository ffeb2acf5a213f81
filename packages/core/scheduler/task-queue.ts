import { getOrCreate } from '../collections.js';
import type { Preference } from './catalog.js';

/** Tasks in order. A task may stand in several lines, so each line skips those that have been taken. */
class Line {
  private readonly tasks: number[] = [];
  private head = 0;

  push(task: number): void {
    this.tasks.push(task);
  }

  first(queued: ReadonlySet<number>, accepts: (task: number) => boolean): number | undefined {
    while (this.head < this.tasks.length && !queued.has(this.tasks[this.head])) this.head++;
    for (let i = this.head; i < this.tasks.length; i++) {
      if (queued.has(this.tasks[i]) && accepts(this.tasks[i])) return this.tasks[i];
    }
    return undefined;
  }
}

/** The tasks of a stage that wait for a core. A task with cached input holds out for its executor for a while. */
export class TaskQueue {
  private readonly queued = new Set<number>();
  private readonly byExecutor = new Map<string, Line>();
  private readonly byWorker = new Map<string, Line>();
  private readonly anywhere = new Line();
  private readonly holdingOut = new Line();

  constructor(
    private readonly localityWaitMs: number,
    private lastLocalLaunchAt: number,
  ) {}

  get size(): number {
    return this.queued.size;
  }

  has(task: number): boolean {
    return this.queued.has(task);
  }

  add(task: number, { executors, worker, isPinned }: Preference): void {
    this.queued.add(task);
    for (const executor of executors) getOrCreate(this.byExecutor, executor, () => new Line()).push(task);
    if (worker !== undefined) getOrCreate(this.byWorker, worker, () => new Line()).push(task);
    if (!isPinned) (executors.length > 0 ? this.holdingOut : this.anywhere).push(task);
  }

  remove(task: number): void {
    this.queued.delete(task);
  }

  take(executorId: string, worker: string, now: number, accepts: (task: number) => boolean): number | undefined {
    const first = (line: Line | undefined): number | undefined => line?.first(this.queued, accepts);
    let task = first(this.byExecutor.get(executorId));
    if (task !== undefined) this.lastLocalLaunchAt = now;
    task ??= first(this.byWorker.get(worker)) ?? first(this.anywhere);
    if (now - this.lastLocalLaunchAt >= this.localityWaitMs) task ??= first(this.holdingOut);
    if (task !== undefined) this.queued.delete(task);
    return task;
  }
}
