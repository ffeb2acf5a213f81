import { getOrCreate } from '../collections.js';
import type { Attempt } from './stage.js';

/** Failures in a row, of tasks that then succeeded elsewhere, for which a worker is excluded. */
const STRIKES_MAX = 3;

export interface Executor {
  readonly id: string;
  readonly worker: string;
  readonly cores: number;
  readonly attempts: Set<Attempt>;
  isDraining: boolean;
}

/** An application's executors: their free cores, and which of their workers are to be avoided. */
export class ExecutorPool {
  /** Those with a free core. One goes to the back when it gets a task, which spreads tasks out. */
  readonly free = new Set<Executor>();
  private readonly executors = new Map<string, Executor>();
  /** Only those that take tasks. */
  private readonly byWorker = new Map<string, Set<Executor>>();
  private readonly strikes = new Map<string, number>();
  private readonly excludedUntil = new Map<string, number>();

  get(id: string): Executor | undefined {
    return this.executors.get(id);
  }

  on(worker: string): Executor[] {
    return [...this.executors.values()].filter((executor) => executor.worker === worker);
  }

  add(id: string, worker: string, cores: number): void {
    const executor = { id, worker, cores, attempts: new Set<Attempt>(), isDraining: false };
    this.executors.set(id, executor);
    getOrCreate(this.byWorker, worker, () => new Set()).add(executor);
    this.free.add(executor);
  }

  drain(executor: Executor): void {
    executor.isDraining = true;
    this.free.delete(executor);
    const siblings = this.byWorker.get(executor.worker);
    if (siblings?.delete(executor) && siblings.size === 0) this.byWorker.delete(executor.worker);
    // An excluded worker is better than none.
    if (!this.hasOtherThan(() => false)) this.excludedUntil.clear();
  }

  remove(executor: Executor): void {
    this.drain(executor);
    this.executors.delete(executor.id);
  }

  occupy(executor: Executor, attempt: Attempt): void {
    executor.attempts.add(attempt);
    this.free.delete(executor);
    if (executor.attempts.size < executor.cores) this.free.add(executor);
  }

  vacate(attempt: Attempt): void {
    const executor = this.executors.get(attempt.executorId);
    if (executor?.attempts.delete(attempt) && !executor.isDraining && executor.attempts.size < executor.cores)
      this.free.add(executor);
  }

  isExcluded(worker: string): boolean {
    return this.excludedUntil.has(worker);
  }

  /** Whether some worker takes tasks, besides those that `isRuledOut`. */
  hasOtherThan(isRuledOut: (worker: string) => boolean): boolean {
    for (const worker of this.byWorker.keys()) if (!this.isExcluded(worker) && !isRuledOut(worker)) return true;
    return false;
  }

  /** Returns whether the worker has now failed too often. */
  strike(worker: string): boolean {
    const strikes = (this.strikes.get(worker) ?? 0) + 1;
    this.strikes.set(worker, strikes);
    return strikes >= STRIKES_MAX;
  }

  absolve(worker: string): void {
    this.strikes.delete(worker);
  }

  /** Returns whether the worker is newly excluded. The last one never is. */
  exclude(worker: string, until: number): boolean {
    if (this.isExcluded(worker) || !this.byWorker.has(worker) || !this.hasOtherThan((other) => other === worker))
      return false;
    this.excludedUntil.set(worker, until);
    return true;
  }

  endExclusions(now: number): void {
    for (const [worker, until] of this.excludedUntil) if (until <= now) this.excludedUntil.delete(worker);
  }
}
