/** The master's state under the names of Spark's `/json`. A field whose value the master does not know is left out. */
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { MIB } from '../../core/settings/units.js';
import { durationOf, hasEnded, isActive, totalsOf } from './summary.js';

export function sparkJson(status: ClusterStatus, url: string, now: number): object {
  const totals = totalsOf(status);
  const applications = status.applications.map((application) => applicationJson(application, now));
  const drivers = status.submissions.map(({ id, state }) => ({ id, state: state === 'WAITING' ? 'SUBMITTED' : state }));
  return {
    url,
    workers: status.workers.map(workerJson),
    aliveworkers: totals.workers,
    cores: totals.cores,
    coresused: totals.coresUsed,
    memory: mebibytes(totals.memoryBytes),
    memoryused: mebibytes(totals.memoryBytesUsed),
    resources: [],
    resourcesused: [],
    activeapps: applications.filter(isActive),
    completedapps: applications.filter(hasEnded),
    activedrivers: drivers.filter(isActive),
    completeddrivers: drivers.filter(hasEnded),
    // Spark's other states belong to standby masters and to a pause for recovery, and there are neither here.
    status: 'ALIVE',
  };
}

function workerJson(worker: ClusterStatus['workers'][number]): object {
  const { id, address, state, cores, coresUsed } = worker;
  const colon = address.lastIndexOf(':');
  const [memory, memoryUsed] = [worker.memoryBytes, worker.memoryBytesUsed].map(mebibytes);
  return {
    id,
    host: address.slice(0, colon),
    port: Number(address.slice(colon + 1)),
    cores,
    coresused: coresUsed,
    coresfree: cores - coresUsed,
    memory,
    memoryused: memoryUsed,
    memoryfree: memory - memoryUsed,
    ...{ resources: {}, resourcesused: {}, resourcesfree: {} },
    state,
  };
}

function applicationJson(application: ClusterStatus['applications'][number], now: number): { state: string } {
  const { id, name, user, state, cores, startedAt, executorMemoryBytes } = application;
  const memory = executorMemoryBytes > 0 ? mebibytes(executorMemoryBytes) : undefined;
  const json = {
    ...{ id, starttime: startedAt, name, cores, user },
    ...{ memoryperexecutor: memory, memoryperslave: memory, resourcesperexecutor: [], resourcesperslave: [] },
    ...{ submitdate: javaDate(startedAt), state, duration: durationOf(application, now) },
  };
  return json;
}

/** Such as `Wed Jan 31 09:05:00 UTC 2024`. */
function javaDate(time: number): string {
  const [weekday, day, month, year, clock] = new Date(time).toUTCString().split(/,? /);
  return `${weekday} ${month} ${day} ${clock} UTC ${year}`;
}

function mebibytes(bytes: number): number {
  return Math.floor(bytes / MIB);
}
