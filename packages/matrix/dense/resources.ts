/** What the planner may count on. */
import { sum } from '../../core/collections.js';
import type { BaseContext } from '../../core/context.js';
import { MEMORY_PER_CORE_DEFAULT } from '../../core/limits.js';
import { executorsOf, type ExecutorResources } from '../../library/resources.js';

export interface Resources {
  readonly executors: number;
  readonly cores: number;
  /** The least of any executor, and of any task. */
  readonly cacheBytes: number;
  readonly taskBytes: number;
  /** The executor with the most cores, which the `local` strategy uses. */
  readonly largest: ExecutorResources;
}

export function resourcesOf(sc: BaseContext): Resources {
  const ready = executorsOf(sc);
  const executors = ready.length > 0 ? ready : [expectedExecutor(sc)];
  const least = (field: 'cacheBytes' | 'taskBytes'): number => Math.min(...executors.map((each) => each[field]));
  return {
    executors: executors.length,
    cores: sum(executors.map(({ cores }) => cores)),
    cacheBytes: least('cacheBytes'),
    taskBytes: least('taskBytes'),
    largest: executors.reduce((best, each) => (each.cores > best.cores ? each : best)),
  };
}

/** Plans are often made while the first executor is still starting. The settings say what it will be like. */
function expectedExecutor(sc: BaseContext): ExecutorResources {
  const { settings } = sc.engine.driver;
  const master = settings['spark.master'];
  const cores =
    master.kind === 'standalone' ? (settings['spark.executor.cores'] ?? sc.defaultParallelism) : master.cores;
  const memoryBytes = settings['spark.executor.memory'] ?? cores * MEMORY_PER_CORE_DEFAULT;
  const managedBytes = memoryBytes * settings['spark.memory.fraction'];
  const cacheBytes = managedBytes * settings['spark.memory.storageFraction'];
  return { id: '', cores, memoryBytes, cacheBytes, taskBytes: (managedBytes - cacheBytes) / cores };
}
