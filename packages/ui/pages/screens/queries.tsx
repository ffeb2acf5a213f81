import type { VNode } from 'preact';
import type { QueriesView, QueryRow } from '../../views/application.js';
import { useView } from '../data.js';
import { Amount, Badge, Empty, formatClock, Loaded, Section } from '../parts/basics.js';
import { Table, type Column } from '../parts/table.js';
import { JobTable } from '../parts/work.js';

const COLUMNS: Column<QueryRow>[] = [
  { heading: 'Query', cell: ({ id }) => <span class="faint">{id}</span> },
  {
    heading: 'Name',
    kind: 'grows',
    cell: ({ id, name }) => (
      <a class="strong clipped" href={`#/queries/${id}`}>
        <bdi>{name}</bdi>
      </a>
    ),
  },
  { heading: 'State', cell: ({ state }) => <Badge state={state} /> },
  { heading: 'Jobs', kind: 'number', cell: ({ jobCount }) => jobCount },
  { heading: 'Started', kind: 'number', cell: ({ startedAt }) => formatClock(startedAt) },
  { heading: 'Duration', kind: 'number', cell: ({ durationMs }) => <Amount value={durationMs} unit="ms" /> },
];

export function Queries({ openId }: { readonly openId: string | undefined }): VNode {
  return (
    <Loaded answer={useView<QueriesView>('queries', { open: openId })}>
      {({ rows, open }) => (
        <>
          {open ? <Query {...open} /> : openId !== undefined && <Empty>Query {openId} is not remembered.</Empty>}
          <Section title="DataFrame queries">
            {rows.length > 0 ? <Table rows={rows} columns={COLUMNS} /> : <Empty>None has run.</Empty>}
          </Section>
        </>
      )}
    </Loaded>
  );
}

function Query({ id, name, plan, finalPlan = plan, jobs }: NonNullable<QueriesView['open']>): VNode {
  return (
    <>
      <div class="title">
        <h2>
          <span class="faint">Query {id}</span> <bdi>{name}</bdi>
        </h2>
      </div>
      <Plan title={finalPlan === plan ? 'Plan' : 'Plan as it ran'} text={finalPlan} />
      {finalPlan !== plan && <Plan title="Plan at the start" text={plan} />}
      {jobs.length > 0 && (
        <Section title="Its jobs">
          <JobTable rows={jobs} />
        </Section>
      )}
    </>
  );
}

/** The first word of each line is an operator. */
function Plan({ title, text }: { readonly title: string; readonly text: string }): VNode {
  const lines = text
    .trimEnd()
    .split('\n')
    .map((line) => /^(\W*)(\w*)(.*)$/s.exec(line) as RegExpExecArray);
  return (
    <Section title={title}>
      <div class="card plan">
        {lines.map(([, branches, operator, rest]) => (
          <div>
            <span class="branches">{branches}</span>
            <span>
              <b>{operator}</b>
              {rest}
            </span>
          </div>
        ))}
      </div>
    </Section>
  );
}
