import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../../../core/text.js';
import { byId, formatCount } from '../../format.js';
import { MEASURES, ROWS_PER_PAGE } from '../../views/measures.js';
import type { Page, StageRow, StageView } from '../../views/work.js';
import { useView } from '../data.js';
import { Dag } from '../drawings/dag.js';
import { Timeline } from '../drawings/timeline.js';
import { Amount, FORMATS, Hints, Loaded, Section, Trace } from '../parts/basics.js';
import { measureColumns, Pager, Table, type Column } from '../parts/table.js';
import { Head, JobLinks, StageTable } from '../parts/work.js';
import { NoJobs } from './jobs.js';
import { Tasks } from './tasks.js';

export function Stages(): VNode {
  const [offset, setOffset] = useState(0);
  return (
    <Loaded answer={useView<Page<StageRow>>('stages', { offset })}>
      {({ total, rows }) => (
        <Section title="Stages" aside={<Pager {...{ total, offset }} length={ROWS_PER_PAGE} onMove={setOffset} />}>
          {total > 0 ? <StageTable rows={rows} showsJobs /> : <NoJobs />}
        </Section>
      )}
    </Loaded>
  );
}

export function Stage({ id }: { readonly id: string }): VNode {
  return (
    <Loaded answer={useView<StageView>(`stages/${id}`)}>
      {({ stage, error, failures, spreads, executors, accumulators, tasksForgotten, sources, hints }) => (
        <>
          <Head kind="Stage" row={stage}>
            of job <JobLinks ids={stage.jobIds} />
          </Head>
          {failures.length === 0 && error !== undefined && <Trace text={error} />}
          {failures.map(({ trace, count, taskId, partition, executorId }) => (
            <Trace text={trace}>
              {plural(count, 'task')} failed like this{count > 1 ? ', first' : ':'} task {taskId}, for partition{' '}
              {partition} on <a href={`#/logs/${executorId}`}>executor {executorId}</a>
            </Trace>
          ))}
          <Hints hints={hints} hasLinks={false} />
          <div class="beside">
            {spreads.length > 0 && (
              <Section
                title="Tasks that succeeded"
                aside={
                  tasksForgotten > 0 && `Without the first ${formatCount(tasksForgotten)}: see spark.ui.retainedTasks`
                }
              >
                <Spreads spreads={spreads} />
              </Section>
            )}
            <Section title="RDDs">
              <Dag stages={[stage]} sources={sources} />
            </Section>
          </div>
          <Timeline path={`stages/${id}/timeline`} />
          {executors.length > 1 && <ByExecutor executors={executors} />}
          {accumulators.length > 0 && <Accumulators accumulators={accumulators} />}
          {executors.length > 0 && <Tasks stageId={id} tally={stage.tally} />}
        </>
      )}
    </Loaded>
  );
}

function Spreads({ spreads }: Pick<StageView, 'spreads'>): VNode {
  type Spread = StageView['spreads'][number];
  const quantiles = ['Min', '25%', 'Median', '75%', 'Max'].map((heading, index): Column<Spread> => ({
    heading,
    kind: 'number',
    cell: ({ name, values }) => FORMATS[MEASURES[name].unit](values[index]),
  }));
  const columns: Column<Spread>[] = [
    { heading: '', cell: ({ name }) => MEASURES[name].label },
    ...quantiles,
    { heading: 'From 0 to the max', kind: 'grows', cell: ({ values }) => <BoxPlot values={values} /> },
  ];
  return <Table rows={spreads} columns={columns} />;
}

function BoxPlot({ values }: { readonly values: readonly number[] }): VNode | null {
  if (values[4] === 0) return null;
  const [least, lower, median, upper, most] = values.map((value) => (100 * value) / values[4]);
  return (
    <svg class="box-plot" aria-hidden="true">
      <line x1={`${least}%`} x2={`${most}%`} y1="7" y2="7" />
      <rect x={`${lower}%`} width={`${upper - lower}%`} y="2" height="10" rx="2" />
      <line class="median" x1={`${median}%`} x2={`${median}%`} y1="0" y2="14" />
    </svg>
  );
}

function ByExecutor({ executors }: Pick<StageView, 'executors'>): VNode {
  const rows = executors.toSorted((a, b) => byId(a.executorId, b.executorId));
  return (
    <Section title="By executor">
      <Table
        rows={rows}
        columns={[
          { heading: 'Executor', cell: ({ executorId }) => executorId },
          { heading: 'Worker', kind: 'grows', cell: ({ worker }) => <code>{worker}</code> },
          { heading: 'Done', kind: 'number', cell: ({ tally }) => <Amount value={tally.succeeded} unit="count" /> },
          { heading: 'Failed', kind: 'number', cell: ({ tally }) => <Amount value={tally.failed} unit="count" /> },
          ...measureColumns(rows, ['run', 'gc', 'input', 'shuffleRead', 'shuffleWrite', 'spill']),
        ]}
      />
    </Section>
  );
}

function Accumulators({ accumulators }: Pick<StageView, 'accumulators'>): VNode {
  return (
    <Section title="Accumulators" aside="Their totals when the stage ended">
      <Table
        rows={accumulators}
        columns={[
          { heading: 'Name', cell: ({ name }) => <bdi>{name}</bdi> },
          { heading: 'Value', kind: 'grows', cell: ({ value }) => <code class="clipped">{value}</code> },
        ]}
      />
    </Section>
  );
}
