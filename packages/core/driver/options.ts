/** The parts of the settings that the scheduler and the executors are given. */
import { formatPosition } from '../closures/positions.js';
import { getOrCreate } from '../collections.js';
import type { PlanNode } from '../plan/node.js';
import type { ShuffleTuning } from '../plan/operators.js';
import type { ExecutorSettings } from '../protocol.js';
import type { SchedulerOptions } from '../scheduler/messages.js';
import type { Settings } from '../settings/schema.js';
import { KIB } from '../settings/units.js';
import { traceOf } from './failures.js';

const TASK_FAILURES_DEFAULT = 4;
/** The most that the driver holds of one shuffle's data. */
const INLINE_SHUFFLE_BYTES_MAX = 256 * KIB;
const PROFILE_INTERVAL_MS = 100;

/** Each takes a search of a source map, and an iterative program shows the same nodes again and again. */
const sites = new WeakMap<PlanNode, string>();

function siteOf(node: PlanNode): string {
  return getOrCreate(sites, node, () => formatPosition(node.site));
}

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
    describe: (node) => `${node.name} at ${siteOf(node)}`,
    siteOf,
    traceOf,
  };
}

export function shuffleTuning(settings: Settings, maps: number, spansMachines: boolean): ShuffleTuning {
  return {
    compress: settings['spark.shuffle.compress'] ?? spansMachines,
    inlineBytesMax: Math.min(settings['firesteel.shuffle.inlineSize'], INLINE_SHUFFLE_BYTES_MAX / maps),
  };
}

export function executorSettings(settings: Settings): ExecutorSettings {
  return {
    memoryFraction: settings['spark.memory.fraction'],
    storageFraction: settings['spark.memory.storageFraction'],
    bytesInFlightMax: settings['spark.reducer.maxSizeInFlight'],
    networkTimeoutMs: settings['spark.network.timeout'],
    usageIntervalMs: usageIntervalOf(settings),
    inheritsEnvironment: settings['spark.master'].kind !== 'standalone',
    isProfiled: settings['firesteel.profile.dir'] !== undefined,
  };
}

/** How often processes report their memory and CPU, if anything records that. */
export function usageIntervalOf(settings: Settings): number | undefined {
  if (settings['firesteel.profile.dir'] !== undefined) return PROFILE_INTERVAL_MS;
  const isRecorded = settings['spark.ui.enabled'] || settings['spark.eventLog.enabled'];
  return isRecorded ? settings['spark.executor.metrics.pollingInterval'] : undefined;
}
