import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { sum } from '../../core/collections.js';

type Worker = ClusterStatus['workers'][number];

export interface Totals extends Pick<Worker, 'cores' | 'coresUsed' | 'memoryBytes' | 'memoryBytesUsed'> {
  readonly workers: number;
}

/** As in Spark, these leave out workers that are shutting down. */
export function totalsOf({ workers }: ClusterStatus): Totals {
  const alive = workers.filter(({ state }) => state === 'ALIVE');
  return {
    workers: alive.length,
    cores: sum(alive.map(({ cores }) => cores)),
    coresUsed: sum(alive.map(({ coresUsed }) => coresUsed)),
    memoryBytes: sum(alive.map(({ memoryBytes }) => memoryBytes)),
    memoryBytesUsed: sum(alive.map(({ memoryBytesUsed }) => memoryBytesUsed)),
  };
}

export function hasEnded({ state }: { readonly state: string }): boolean {
  return state === 'FINISHED' || state === 'FAILED' || state === 'KILLED';
}

export function isActive(entry: { readonly state: string }): boolean {
  return !hasEnded(entry);
}
