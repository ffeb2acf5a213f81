/** Which executors an application should get, and, when it gets none, why. */
import { sum } from '../../core/collections.js';
import { MEMORY_PER_CORE_DEFAULT, MEMORY_PER_CORE_MIN } from '../../core/limits.js';
import { formatBytes, plural } from '../../core/text.js';
import type { Demand } from '../transport/messages.js';
import type { Application, Worker } from './records.js';

export interface Placement {
  readonly worker: Worker;
  cores: number;
  memoryBytes: number;
}

/** Unless the application says, an executor gets its cores' share of the worker's memory, up to the default. */
function memoryFor(
  { executorMemoryBytes }: Demand,
  worker: Worker,
  cores: number,
  freeBytes: number,
): number | undefined {
  const share = Math.floor((worker.memoryBytes * cores) / worker.cores);
  const bytes =
    executorMemoryBytes ||
    Math.min(cores * MEMORY_PER_CORE_DEFAULT, Math.max(share, cores * MEMORY_PER_CORE_MIN), freeBytes);
  return bytes <= freeBytes && bytes >= cores * MEMORY_PER_CORE_MIN ? bytes : undefined;
}

/** Deals cores out over the workers in turn. With no size asked for, each worker gets one executor that grows. */
export function allocate(application: Application, workers: readonly Worker[]): Placement[] {
  const { demand } = application.record;
  const step = demand.executorCores || 1;
  let coresLeft = (demand.coresMax || Infinity) - application.cores;
  let executorsLeft = (demand.executorsMax || Infinity) - application.grants.size;
  const occupied = new Set([...application.grants].map(({ worker }) => worker));
  const placements: Placement[] = [];
  let offers = workers
    .filter((worker) => demand.executorCores > 0 || !occupied.has(worker))
    .map((worker) => ({
      worker,
      cores: worker.freeCores,
      bytes: worker.freeMemoryBytes,
      growing: undefined as Placement | undefined,
    }))
    .sort((a, b) => b.cores - a.cores);
  while (offers.length > 0) {
    offers = offers.filter((offer) => {
      const { worker, growing } = offer;
      if (offer.cores < step || coresLeft < step || (!growing && executorsLeft <= 0)) return false;
      const placement = growing ?? { worker, cores: 0, memoryBytes: 0 };
      const memoryBytes = memoryFor(demand, worker, placement.cores + step, offer.bytes + placement.memoryBytes);
      if (memoryBytes === undefined) return false;
      offer.bytes -= memoryBytes - placement.memoryBytes;
      offer.cores -= step;
      coresLeft -= step;
      placement.cores += step;
      placement.memoryBytes = memoryBytes;
      if (!growing) executorsLeft -= (placements.push(placement), 1);
      if (demand.executorCores === 0) offer.growing = placement;
      return true;
    });
  }
  return placements;
}

function describeDemand({ executorCores, executorMemoryBytes }: Demand): string {
  const memory = executorMemoryBytes
    ? formatBytes(executorMemoryBytes)
    : `at least ${formatBytes((executorCores || 1) * MEMORY_PER_CORE_MIN)}`;
  return `The application asks for executors of ${executorCores ? plural(executorCores, 'core') : 'at least 1 core'} and ${memory}`;
}

/** Why no cluster at all could meet `demand`, if that is so. */
export function contradictionIn(demand: Demand): string | undefined {
  const { executorCores, executorMemoryBytes, coresMax } = demand;
  if (coresMax > 0 && coresMax < executorCores) {
    return `--total-executor-cores is ${coresMax}, less than the ${executorCores} of --executor-cores. Raise the one or lower the other.`;
  }
  if (executorMemoryBytes === 0 || executorMemoryBytes >= (executorCores || 1) * MEMORY_PER_CORE_MIN) return undefined;
  return `${describeDemand(demand)}, but each core needs ${formatBytes(MEMORY_PER_CORE_MIN)}. Raise --executor-memory.`;
}

/** Why these workers could not meet `demand` even if they were idle, if that is so. */
export function whyTooLarge(demand: Demand, workers: readonly Worker[]): string | undefined {
  const cores = demand.executorCores || 1;
  const fits = (worker: Worker): boolean =>
    worker.cores >= cores && memoryFor(demand, worker, cores, worker.memoryBytes) !== undefined;
  if (workers.length === 0 || workers.some(fits)) return undefined;
  const sizes = new Set(
    workers.map((worker) => `${plural(worker.cores, 'core')} and ${formatBytes(worker.memoryBytes)}`),
  );
  return (
    `${describeDemand(demand)}, and no worker is that large: they have ${[...sizes].slice(0, 5).join('; ')}. ` +
    'Lower --executor-cores or --executor-memory, or start a larger worker.'
  );
}

export function explainWait(demand: Demand, workers: readonly Worker[]): string {
  if (workers.length === 0) {
    return `${describeDemand(demand)}, and the master has no workers, so nothing is free. Start one with \`firesteel worker\`.`;
  }
  const total = (amount: (worker: Worker) => number): number => sum(workers.map(amount));
  return (
    `${describeDemand(demand)}. Free on ${plural(workers.length, 'worker')}: ${total(({ freeCores }) => freeCores)} of ` +
    `${plural(
      total(({ cores }) => cores),
      'core',
    )} and ${formatBytes(total(({ freeMemoryBytes }) => freeMemoryBytes))} of ` +
    `${formatBytes(total(({ memoryBytes }) => memoryBytes))}. \`firesteel status\` shows who has the rest; ` +
    '--total-executor-cores makes an application leave some for others.'
  );
}
