/** The master's page. The `html` tag escapes every value put into it, so users' names stay text. */
import { html, raw } from 'hono/html';
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { VERSION } from '../../core/installation.js';
import { formatBytes } from '../../core/text.js';
import { STYLE } from '../style.js';
import { hasEnded, isActive, totalsOf } from './summary.js';

const REFRESH_SECONDS = 5;

type Html = ReturnType<typeof html>;
type Cell = Html | string | number;

export function masterPage(status: ClusterStatus, url: string): Html {
  const { workers, applications, submissions } = status;
  const totals = totalsOf(status);
  const active = applications.filter(isActive);
  const ended = applications.filter(hasEnded).reverse();
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta http-equiv="refresh" content="${REFRESH_SECONDS}" />
        <title>Firesteel master</title>
        ${raw(`<style>${STYLE}</style>`)}
      </head>
      <body>
        <header>
          <h1><b>Firesteel</b> master</h1>
          <code>${url}</code>
        </header>
        <main>
          <dl>
            ${figure('Workers', totals.workers)}
            ${figure('Cores in use', usage(totals.coresUsed, totals.cores, String))}
            ${figure('Memory granted', usage(totals.memoryBytesUsed, totals.memoryBytes, formatBytes))}
            ${figure('Active applications', active.length)}
          </dl>
          <h2>Workers</h2>
          ${workers.length > 0 ? workerTable(workers) : empty(html`None. Start one with <code>firesteel worker</code>.`)}
          <h2>Active applications</h2>
          ${active.length > 0 ? activeTable(active) : empty(html`None. Start one with <code>firesteel submit</code>.`)}
          ${
            submissions.length > 0 &&
            html`<h2>Programs in cluster mode</h2>
              ${submissionTable(submissions.toReversed())}`
          }
          ${
            ended.length > 0 &&
            html`<h2>Ended applications</h2>
              ${endedTable(ended)}`
          }
        </main>
        <footer>Firesteel ${VERSION} · refreshed every ${REFRESH_SECONDS} s · <a href="json">JSON</a></footer>
      </body>
    </html>`;
}

function workerTable(workers: ClusterStatus['workers']): Html {
  return table(workers, {
    Worker: ({ id }) => code(id),
    Address: ({ address }) => code(address),
    State: stateOf,
    'Cores in use': ({ coresUsed, cores }) => usage(coresUsed, cores, String),
    'Memory granted': ({ memoryBytesUsed, memoryBytes }) => usage(memoryBytesUsed, memoryBytes, formatBytes),
  });
}

function activeTable(applications: ClusterStatus['applications']): Html {
  return table(applications, {
    Application: ({ id }) => code(id),
    Name: nameOf,
    State: stateOf,
    Cores: ({ cores }) => cores,
    Executors: ({ executors }) => executors,
    'Started (UTC)': startOf,
  });
}

function endedTable(applications: ClusterStatus['applications']): Html {
  return table(applications, {
    Application: ({ id }) => code(id),
    Name: nameOf,
    State: stateOf,
    'Started (UTC)': startOf,
  });
}

function submissionTable(submissions: ClusterStatus['submissions']): Html {
  return table(submissions, {
    Submission: ({ id }) => code(id),
    Name: nameOf,
    State: stateOf,
    Worker: ({ worker }) => code(worker),
    Launches: ({ launches }) => launches,
  });
}

function table<Row>(rows: readonly Row[], columns: Record<string, (row: Row) => Cell>): Html {
  const headings = Object.keys(columns).map((heading) => html`<th scope="col">${heading}</th>`);
  const cells = (row: Row): Html[] => Object.values(columns).map((cell) => html`<td>${cell(row)}</td>`);
  return html`<div class="card">
    <table>
      <thead>
        <tr>
          ${headings}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

function figure(label: string, value: Cell): Html {
  return html`<div class="card">
    <dt>${label}</dt>
    <dd>${value}</dd>
  </div>`;
}

function usage(used: number, total: number, format: (amount: number) => string): Html {
  return html`${format(used)} <small>of ${format(total)}</small
    ><progress value="${used}" max="${total || 1}"></progress>`;
}

function empty(text: Html): Html {
  return html`<p class="card empty">${text}</p>`;
}

function code(text: string): Html {
  return html`<code>${text}</code>`;
}

function nameOf({ name }: { name: string }): Html {
  return html`<bdi class="name">${name}</bdi>`;
}

function stateOf({ state }: { state: string }): Html {
  return html`<span data-state="${state}">${state}</span>`;
}

function startOf({ startedAt }: { startedAt: number }): string {
  return new Date(startedAt).toISOString().slice(0, 19).replace('T', ' ');
}
