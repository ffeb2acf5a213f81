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

/** Undefined for one that ended under a release that did not note when. */
export function durationOf(application: ClusterStatus['applications'][number], now: number): number | undefined {
  const until = isActive(application) ? now : application.endedAt;
  return until === 0 ? undefined : Math.max(0, until - application.startedAt);
}
