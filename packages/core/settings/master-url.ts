import { CORES_MAX, MEMORY_PER_CORE_MIN } from '../limits.js';
import { availableCores } from '../machine/resources.js';
import { MIB } from './units.js';

const LOCAL_WORKERS_MAX = 64;

export const DEFAULT_MASTER_PORT = 7077;

export type MasterUrl = { readonly url: string } & (
  | { readonly kind: 'local'; readonly cores: number; readonly maxFailures: number }
  | { readonly kind: 'local-cluster'; readonly workers: number; readonly cores: number; readonly memoryBytes: number }
  | { readonly kind: 'standalone'; readonly address: string }
);

export const MASTER_FORMS =
  'local, local[N], local[*], local[N,maxFailures], local-cluster[workers,cores,MiB] or spark://host:port ' +
  `(at most ${CORES_MAX} cores and ${LOCAL_WORKERS_MAX} local workers, at least ${MEMORY_PER_CORE_MIN / MIB} MiB a core)`;

export function parseMasterUrl(url: string): MasterUrl | undefined {
  const compact = url.replaceAll(' ', '');
  const local = /^local(?:\[(\*|[1-9]\d*)(?:,([1-9]\d*))?\])?$/.exec(compact);
  if (local) {
    const cores = local[1] === '*' ? availableCores() : Number(local[1] ?? 1);
    return cores <= CORES_MAX ? { url, kind: 'local', cores, maxFailures: Number(local[2] ?? 1) } : undefined;
  }
  const cluster = /^local-cluster\[([1-9]\d*),([1-9]\d*),(\d+)\]$/.exec(compact);
  if (cluster) {
    const [workers, cores, memoryBytes] = [Number(cluster[1]), Number(cluster[2]), Number(cluster[3]) * MIB];
    const fits = workers <= LOCAL_WORKERS_MAX && cores <= CORES_MAX && memoryBytes >= cores * MEMORY_PER_CORE_MIN;
    return fits ? { url, kind: 'local-cluster', workers, cores, memoryBytes } : undefined;
  }
  const standalone = /^spark:\/\/([\w.-]+|\[[\da-f:.]+\])(?::([1-9]\d*))?\/?$/i.exec(compact);
  const port = Number(standalone?.[2] ?? DEFAULT_MASTER_PORT);
  return standalone && port < 65_536 ? { url, kind: 'standalone', address: `${standalone[1]}:${port}` } : undefined;
}
