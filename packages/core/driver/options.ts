/** The parts of the settings that the scheduler and the executors are given. */
import { formatPosition } from '../closures/positions.js';
import type { ExecutorSettings } from '../protocol.js';
import type { SchedulerOptions } from '../scheduler/messages.js';
import type { Settings } from '../settings/schema.js';

const TASK_FAILURES_DEFAULT = 4;

export function schedulerOptions(settings: Settings): SchedulerOptions {
  const master = settings['spark.master'];
  return {
    taskFailuresMax:
      settings['spark.task.maxFailures'] ?? (master.kind === 'local' ? master.maxFailures : TASK_FAILURES_DEFAULT),
    stageAttemptsMax: settings['spark.stage.maxConsecutiveAttempts'],
    localityWaitMs: settings['spark.locality.wait'],
    fairPools: settings['spark.scheduler.mode'] === 'FAIR' ? settings['firesteel.scheduler.pools'] : undefined,
    exclusionMs: settings['spark.excludeOnFailure.enabled'] ? settings['spark.excludeOnFailure.timeout'] : undefined,
    speculation: settings['spark.speculation']
      ? { quantile: settings['spark.speculation.quantile'], multiplier: settings['spark.speculation.multiplier'] }
      : undefined,
    describe: ({ name, site }) => `${name} at ${formatPosition(site)}`,
  };
}

export function executorSettings(settings: Settings): ExecutorSettings {
  return {
    memoryFraction: settings['spark.memory.fraction'],
    storageFraction: settings['spark.memory.storageFraction'],
    bytesInFlightMax: settings['spark.reducer.maxSizeInFlight'],
    networkTimeoutMs: settings['spark.network.timeout'],
  };
}
