/** The master's state for Prometheus, with the usual figures of its own process. */
import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { isActive, totalsOf } from './summary.js';

type Series = readonly (readonly [labels: Record<string, string>, value: number])[];

const WORKER_STATES = ['ALIVE', 'DECOMMISSIONED'];
const STATES = ['WAITING', 'RUNNING', 'FINISHED', 'FAILED', 'KILLED'];

export function masterMetrics(status: () => ClusterStatus): Registry {
  const registry = new Registry();
  const gauge = (
    name: string,
    help: string,
    labelNames: string[],
    read: (status: ClusterStatus) => number | Series,
  ): void => {
    new Gauge({
      ...{ name: `firesteel_${name}`, help, labelNames, registers: [registry] },
      collect() {
        const series = read(status());
        this.reset();
        for (const [labels, value] of typeof series === 'number' ? [[{}, series] as const] : series)
          this.set(labels, value);
      },
    });
  };
  gauge('workers', 'Registered workers.', ['state'], ({ workers }) => byState(workers, WORKER_STATES));
  gauge('applications', 'Applications, with the latest of those that have ended.', ['state'], ({ applications }) =>
    byState(applications, [...STATES, 'UNKNOWN']),
  );
  gauge(
    'submissions',
    'Programs in cluster mode, with the latest of those that have ended.',
    ['state'],
    ({ submissions }) => byState(submissions, STATES),
  );
  for (const [name, field, what] of [
    ['cores', 'cores', 'Cores offered'],
    ['cores_used', 'coresUsed', 'Cores granted'],
    ['memory_bytes', 'memoryBytes', 'Memory offered'],
    ['memory_used_bytes', 'memoryBytesUsed', 'Memory granted'],
  ] as const) {
    gauge(name, `${what} by live workers.`, [], (now) => totalsOf(now)[field]);
    gauge(`worker_${name}`, `${what} by each worker.`, ['worker'], ({ workers }) =>
      workers.map((worker) => [{ worker: worker.address }, worker[field]]),
    );
  }
  gauge('application_cores', 'Cores of each active application.', ['id', 'name'], ({ applications }) =>
    applications.filter(isActive).map(({ id, name, cores }) => [{ id, name }, cores]),
  );
  collectDefaultMetrics({ register: registry });
  return registry;
}

function byState(entries: readonly { state: string }[], states: readonly string[]): Series {
  return states.map((state) => [{ state }, entries.filter((entry) => entry.state === state).length]);
}
