import type { VNode } from 'preact';
import { formatDuration } from '../../format.js';
import type { QueryRow, QueryView } from '../../views/application.js';
import { useView } from '../data.js';
import { Amount, Badge, Empty, formatClock, Loaded, Section } from '../parts/basics.js';
import { Table, type Column } from '../parts/table.js';
import { JobTable, Name, Title } from '../parts/work.js';

const COLUMNS: Column<QueryRow>[] = [
  { heading: 'Query', cell: ({ id }) => <span class="faint">{id}</span> },
  { heading: 'Name', kind: 'grows', cell: (row) => <Name row={row} href={`#/queries/${row.id}`} /> },
  { heading: 'State', cell: ({ state }) => <Badge state={state} /> },
  { heading: 'Jobs', kind: 'number', cell: ({ jobCount }) => jobCount },
  { heading: 'Started', kind: 'number', cell: ({ startedAt }) => formatClock(startedAt) },
  { heading: 'Duration', kind: 'number', cell: ({ durationMs }) => <Amount value={durationMs} unit="ms" /> },
];

export function Queries(): VNode {
  return (
    <Loaded answer={useView<QueryRow[]>('queries')}>
      {(rows) => (
        <Section title="DataFrame queries">
          {rows.length > 0 ? <Table rows={rows} columns={COLUMNS} /> : <Empty>None has run.</Empty>}
        </Section>
      )}
    </Loaded>
  );
}

export function Query({ id }: { readonly id: string }): VNode {
  return (
    <Loaded answer={useView<QueryView>(`queries/${id}`)}>
      {(query) => (
        <>
          <Title kind="Query" row={query}>
            {formatDuration(query.durationMs)}
          </Title>
          {query.plan
            .split(/^(?=== )/m)
            .sort((a, b) => Number(b.startsWith('== Final')) - Number(a.startsWith('== Final')))
            .map((text) => (
              <Plan text={text} />
            ))}
          {query.jobs.length > 0 && (
            <Section title="Its jobs">
              <JobTable rows={query.jobs} />
            </Section>
          )}
        </>
      )}
    </Loaded>
  );
}

/** `text` may begin with a title such as `== Final plan ==`. Each line after that is a branch of a tree, an operator and its details. */
function Plan({ text }: { readonly text: string }): VNode {
  const [, title = 'Plan', tree] = /^(?:== (.*) ==\n)?([^]*)$/.exec(text) as RegExpExecArray;
  const lines = tree
    .trimEnd()
    .split('\n')
    .map((line) => /^(\W*)(\w*)(.*)$/s.exec(line) as RegExpExecArray);
  return (
    <Section title={title} aside="Click a line to see all of it">
      <div class="card plan">
        {lines.map(([, branches, operator, details]) => (
          <div tabIndex={0}>
            <span class="branches">{branches}</span>
            <span class="details">
              <b data-operator={operator}>{operator}</b>
              {details}
            </span>
          </div>
        ))}
      </div>
    </Section>
  );
}
