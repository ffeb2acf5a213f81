import { html } from 'hono/html';
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { formatBytes } from '../../core/text.js';
import { formatDuration } from '../format.js';
import { badge, code, empty, figure, listPage, name, section, table, usage, utcTime, type Html } from '../markup.js';
import { durationOf, hasEnded, isActive, totalsOf } from './summary.js';

export function masterPage(status: ClusterStatus, url: string, now: number): Html {
  const { workers, applications, submissions } = status;
  const totals = totalsOf(status);
  const active = applications.filter(isActive);
  const ended = applications.filter(hasEnded).reverse();
  const startOne = (command: string): Html => empty(html`None. Start one with <code>${command}</code>.`);
  const content = html`<dl class="figures">
      ${figure('Workers', totals.workers)} ${figure('Cores in use', usage(totals.coresUsed, totals.cores, String))}
      ${figure('Memory granted', usage(totals.memoryBytesUsed, totals.memoryBytes, formatBytes))}
      ${figure('Active applications', active.length)}
    </dl>
    ${section('Active applications', active.length > 0 ? applicationTable(active, now) : startOne('firesteel submit'))}
    ${section('Workers', workers.length > 0 ? workerTable(workers) : startOne('firesteel worker'))}
    ${submissions.length > 0 && section('Programs in cluster mode', submissionTable(submissions.toReversed()))}
    ${ended.length > 0 && section('Ended applications', applicationTable(ended, now))}`;
  return listPage('Master', url, content, html`<a href="json">JSON</a> · <a href="metrics">Prometheus metrics</a>`);
}

function workerTable(workers: ClusterStatus['workers']): Html {
  return table(workers, {
    Worker: ({ id }) => code(id),
    Address: ({ address }) => code(address),
    State: ({ state }) => badge(state),
    'Cores in use': ({ coresUsed, cores }) => usage(coresUsed, cores, String),
    'Memory granted': ({ memoryBytesUsed, memoryBytes }) => usage(memoryBytesUsed, memoryBytes, formatBytes),
  });
}

function applicationTable(applications: ClusterStatus['applications'], now: number): Html {
  return table(applications, {
    Name: (application) => name(application.name, application.pageUrl),
    Application: ({ id }) => code(id),
    State: ({ state }) => badge(state),
    User: ({ user }) => user,
    ...(applications.some(isActive) && {
      Cores: ({ cores }) => cores,
      Executors: ({ executors, executorMemoryBytes }) =>
        executors > 0 ? `${executors} × ${formatBytes(executorMemoryBytes)}` : 0,
    }),
    'Started (UTC)': ({ startedAt }) => utcTime(startedAt),
    Duration: (application) => {
      const duration = durationOf(application, now);
      return duration === undefined ? '' : formatDuration(duration);
    },
  });
}

function submissionTable(submissions: ClusterStatus['submissions']): Html {
  return table(submissions, {
    Name: (submission) => name(submission.name),
    Submission: ({ id }) => code(id),
    State: ({ state }) => badge(state),
    Worker: ({ worker }) => code(worker),
    Launches: ({ launches }) => launches,
  });
}
