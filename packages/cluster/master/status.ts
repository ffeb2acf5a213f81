/** The master's state as `firesteel status` and its page show it. */
import type { ClusterStatus } from '../transport/messages.js';
import type { Application, StoredApplication, StoredState, Worker } from './records.js';

export function statusOf(
  { applications, submissions }: StoredState,
  workers: ReadonlyMap<string, Worker>,
  active: ReadonlyMap<string, Application>,
): ClusterStatus {
  return {
    workers: [...workers.values()].map(
      ({ id, address, cores, memoryBytes, isDraining, freeCores, freeMemoryBytes }) => ({
        id,
        address,
        state: isDraining ? 'DECOMMISSIONED' : 'ALIVE',
        cores,
        coresUsed: cores - freeCores,
        memoryBytes,
        memoryBytesUsed: memoryBytes - freeMemoryBytes,
      }),
    ),
    applications: applications.map((record) => applicationStatus(record, active.get(record.id))),
    submissions: submissions.map(({ id, program, state, workerAddress, launches, output }) => ({
      id,
      name: program.name,
      state,
      worker: workerAddress,
      launches,
      output,
    })),
  };
}

function applicationStatus(
  { id, name, user = '', demand, startedAt, endedAt = 0, outcome }: StoredApplication,
  active: Application | undefined,
): ClusterStatus['applications'][number] {
  const { cores = 0, grants = [], awayUntil, pageUrl = '' } = active ?? {};
  const sizes = [...grants].map(({ memoryBytes }) => memoryBytes);
  return {
    id,
    name,
    state: outcome ?? (awayUntil !== undefined ? 'UNKNOWN' : cores > 0 ? 'RUNNING' : 'WAITING'),
    cores,
    executors: sizes.length,
    startedAt,
    endedAt,
    user,
    pageUrl,
    executorMemoryBytes: Math.max(demand.executorMemoryBytes, ...sizes),
  };
}
