import type { VNode } from 'preact';
import { formatBytes } from '../../../core/text.js';
import { byId } from '../../format.js';
import type { ExecutorRow } from '../../views/application.js';
import { useView } from '../data.js';
import { Timeline } from '../drawings/timeline.js';
import { Usage } from '../drawings/usage.js';
import { Amount, Badge, Empty, Loaded, Meter, Section } from '../parts/basics.js';
import { measureColumns, Table } from '../parts/table.js';

export function Executors(): VNode {
  return (
    <Loaded answer={useView<ExecutorRow[]>('executors')}>
      {(rows) => (
        <>
          <Section title="Executors">
            {rows.length > 0 ? <ExecutorTable rows={rows} /> : <Empty>The application has no executor yet.</Empty>}
          </Section>
          <Usage />
          <Timeline path="timeline" />
        </>
      )}
    </Loaded>
  );
}

function ExecutorTable({ rows }: { readonly rows: readonly ExecutorRow[] }): VNode {
  return (
    <Table
      rows={rows.toSorted((a, b) => byId(a.executorId, b.executorId))}
      columns={[
        {
          heading: 'Id',
          cell: ({ executorId }) => (
            <a class="strong" href={`#/logs/${executorId}`} title="Its output">
              {executorId}
            </a>
          ),
        },
        {
          heading: 'Worker',
          cell: ({ worker, reason }) => (
            <>
              <code>{worker}</code>
              {reason && <small class="note bad name">Lost: {reason}</small>}
            </>
          ),
        },
        { heading: 'State', cell: ({ state }) => <Badge state={state} /> },
        {
          heading: 'Cores busy',
          cell: ({ tally, cores }) => <Share used={tally.running} total={cores} format={String} />,
        },
        {
          heading: 'Memory',
          cell: (row) => <Share used={row.residentBytes} total={row.memoryBytes} format={formatBytes} />,
        },
        {
          heading: 'Cache',
          cell: (row) => <Share used={row.stored.memoryBytes} total={row.cacheBytesMax} format={formatBytes} />,
        },
        { heading: 'Tasks', kind: 'number', cell: ({ tally }) => <Amount value={tally.succeeded} unit="count" /> },
        rows.some(({ tally }) => tally.failed > 0) && {
          heading: 'Failed',
          kind: 'number',
          cell: ({ tally }) => <Amount value={tally.failed} unit="count" />,
        },
        ...measureColumns(rows, ['run', 'gc', 'input', 'shuffleRead', 'shuffleWrite', 'spill']),
      ]}
    />
  );
}

export function Share({
  used,
  total,
  format,
}: {
  readonly used: number;
  readonly total: number;
  readonly format: (amount: number) => string;
}): VNode {
  return (
    <Meter shares={{ used: used / total }}>
      {format(used)} <small>of {format(total)}</small>
    </Meter>
  );
}
