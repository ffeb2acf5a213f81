import type { BaseContext } from '../core/context.js';

/** What a planner may count on in one executor. */
export interface ExecutorResources {
  readonly id: string;
  readonly cores: number;
  readonly memoryBytes: number;
  /** The part of its memory that caches may take. */
  readonly cacheBytes: number;
  /** What one task's operators may hold. */
  readonly taskBytes: number;
}

/** The executors of this moment. There are none while an application waits for a worker. */
export function executorsOf(sc: BaseContext): ExecutorResources[] {
  const { workingExecutors, settings } = sc.engine.driver;
  const managed = settings['spark.memory.fraction'];
  const cached = settings['spark.memory.storageFraction'];
  return workingExecutors.map(({ id, cores, memoryBytes }) => ({
    id,
    cores,
    memoryBytes,
    cacheBytes: memoryBytes * managed * cached,
    taskBytes: (memoryBytes * managed * (1 - cached)) / cores,
  }));
}
