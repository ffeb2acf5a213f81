import type { ClusterStatus } from '../cluster/transport/messages.js';
import { formatBytes } from '../core/text.js';

/** Names and output are users' text, which must not steer the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}

function table(header: string[], rows: (string | number)[][]): string {
  if (rows.length === 0) return '';
  const cells = [header, ...rows].map((row) => row.map((cell) => printable(String(cell))));
  const widths = header.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  return `${cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n')}\n`;
}

/** With `inDetail`, a submission's last output is shown too. */
export function formatStatus({ workers, applications, submissions }: ClusterStatus, inDetail: boolean): string {
  const sections = [
    table(
      ['WORKER', 'ADDRESS', 'STATE', 'CORES USED', 'MEMORY USED'],
      workers.map(({ id, address, state, cores, coresUsed, memoryBytes, memoryBytesUsed }) => [
        id,
        address,
        state,
        `${coresUsed} of ${cores}`,
        `${formatBytes(memoryBytesUsed)} of ${formatBytes(memoryBytes)}`,
      ]),
    ) || (inDetail ? '' : 'No workers.\n'),
    table(
      ['APPLICATION', 'STATE', 'CORES', 'EXECUTORS', 'NAME'],
      applications.map(({ id, state, cores, executors, name }) => [id, state, cores, executors, name]),
    ),
    table(
      ['SUBMISSION', 'STATE', 'WORKER', 'LAUNCHES', 'NAME'],
      submissions.map(({ id, state, worker, launches, name }) => [id, state, worker, launches, name]),
    ),
    ...(inDetail ? submissions : []).map(
      ({ output }) => output && `${output.trimEnd().split('\n').map(printable).join('\n')}\n`,
    ),
  ];
  return sections.filter(Boolean).join('\n');
}
