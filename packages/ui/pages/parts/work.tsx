/** Jobs and stages, as rows of tables and as the heads of their own screens. */
import type { ComponentChildren, VNode } from 'preact';
import { formatBytes, plural } from '../../../core/text.js';
import { formatCount } from '../../format.js';
import { siteIn } from '../../status/records.js';
import type { QueryRow } from '../../views/application.js';
import { measureOf } from '../../views/measures.js';
import type { JobRow, StageRow } from '../../views/work.js';
import { Amount, Badge, Figure, formatClock, HintTag, Meter } from './basics.js';
import { measureColumns, Table, type Column } from './table.js';

type Row = JobRow | StageRow;

/** Without its folders, which are the same on every line. */
export function shortSite(site: string): string {
  return site.replace(/^.*[/\\]/, '');
}

function operationOf(name: string): string {
  return name.split(' at ', 1)[0];
}

export function Name({ row, href }: { readonly row: Row | QueryRow; readonly href: string }): VNode {
  const description = 'description' in row ? row.description : undefined;
  const isPlain = !row.name.includes(' at ');
  return (
    <>
      <div class="clipped">
        <a class="strong" href={href}>
          <bdi>{description ?? operationOf(row.name)}</bdi>
        </a>{' '}
        {!isPlain && (
          <span class="faint" title={row.name}>
            {shortSite(siteIn(row.name))}
          </span>
        )}
        {'hints' in row && row.hints.map((kind) => <HintTag kind={kind} />)}
      </div>
      {row.source && (
        <code class="clipped source" title={row.source}>
          {row.source}
        </code>
      )}
    </>
  );
}

function TaskMeter({ row: { tally, numTasks, state } }: { readonly row: Row }): VNode {
  const done = Math.min(tally.succeeded, numTasks);
  const shares = {
    succeeded: done / numTasks,
    running: tally.running / numTasks,
    failed: state === 'failed' ? 1 - done / numTasks : 0,
  };
  return (
    <Meter shares={shares}>
      {state !== 'skipped' && `${formatCount(done)} / `}
      {formatCount(numTasks)} {tally.failed > 0 && <span class="bad">· {formatCount(tally.failed)} failed</span>}
    </Meter>
  );
}

function columnsOf<R extends Row>(
  rows: readonly R[],
  heading: string,
  folder: string,
  own: Column<R> | false,
): (Column<R> | false)[] {
  return [
    { heading, cell: ({ id }) => <span class="faint">{id}</span> },
    { heading: 'Name', kind: 'grows', cell: (row) => <Name row={row} href={`#/${folder}/${row.id}`} /> },
    { heading: 'State', cell: ({ state }) => <Badge state={state} /> },
    own,
    { heading: 'Tasks', cell: (row) => <TaskMeter row={row} /> },
    { heading: 'Started', kind: 'number', cell: ({ startedAt }) => startedAt && formatClock(startedAt) },
    { heading: 'Duration', kind: 'number', cell: ({ durationMs }) => <Amount value={durationMs} unit="ms" /> },
    ...measureColumns(rows, ['input', 'shuffleRead', 'shuffleWrite', 'spill']),
  ];
}

export function JobTable({ rows }: { readonly rows: readonly JobRow[] }): VNode {
  const stages: Column<JobRow> = {
    heading: 'Stages',
    cell: ({ stages: { skipped, ...others } }) => (
      <>
        {others.succeeded} / {Object.values(others).reduce((total, count) => total + count)}
        {skipped > 0 && <small class="note">{skipped} skipped</small>}
      </>
    ),
  };
  return <Table rows={rows} columns={columnsOf(rows, 'Job', 'jobs', stages)} />;
}

export function StageTable({
  rows,
  showsJobs,
}: {
  readonly rows: readonly StageRow[];
  readonly showsJobs: boolean;
}): VNode {
  const jobs: Column<StageRow> = { heading: 'Job', cell: ({ jobIds }) => <JobLinks ids={jobIds} /> };
  return <Table rows={rows} columns={columnsOf(rows, 'Stage', 'stages', showsJobs && jobs)} />;
}

export function JobLinks({ ids }: { readonly ids: readonly number[] }): VNode {
  return (
    <>
      {ids.slice(0, 5).map((id, index) => (
        <>
          {index > 0 && ', '}
          <a href={`#/jobs/${id}`}>{id}</a>
        </>
      ))}
      {ids.length > 5 && ', …'}
    </>
  );
}

interface HeadProps<R> {
  readonly kind: string;
  readonly row: R;
  readonly children?: ComponentChildren;
}

export function Title({ kind, row, children }: HeadProps<Row | QueryRow>): VNode {
  return (
    <>
      <div class="title">
        <h2>
          <span class="faint">
            {kind} {row.id}
          </span>{' '}
          <bdi title={row.name}>
            {row.name.includes(' at ') ? `${operationOf(row.name)} at ${shortSite(siteIn(row.name))}` : row.name}
          </bdi>
        </h2>
        <Badge state={row.state} />
        <span class="faint facts">{children}</span>
      </div>
      {row.source && <code class="source quoted">{row.source}</code>}
    </>
  );
}

/** The top of a job's or a stage's screen. */
export function Head(props: HeadProps<Row>): VNode {
  const { row } = props;
  return (
    <>
      <Title {...props} />
      <dl class="figures">
        <Figure label="Duration" note={row.startedAt && `from ${formatClock(row.startedAt)}`}>
          <Amount value={row.durationMs} unit="ms" />
        </Figure>
        <Figure label="Tasks">
          <TaskMeter row={row} />
        </Figure>
        <WorkFigures tally={row.tally} />
      </dl>
    </>
  );
}

export function WorkFigures({ tally }: Pick<Row, 'tally'>): VNode {
  const { metrics } = tally;
  const percent = (ms: number): string => `${Math.round((100 * ms) / metrics.runTimeMs)}%`;
  const volumes: [label: string, bytes: number, records: number][] = [
    ['Input', metrics.inputBytes, metrics.inputRecords],
    ['Shuffle read', measureOf('shuffleRead', tally), metrics.shuffleRecordsRead],
    ['Shuffle write', metrics.shuffleBytesWritten, metrics.shuffleRecordsWritten],
    ['Spill', metrics.spillBytes, 0],
  ];
  return (
    <>
      <Figure
        label="Time in tasks"
        note={metrics.runTimeMs > 0 && `${percent(metrics.cpuTimeMs)} CPU, ${percent(metrics.gcTimeMs)} GC`}
      >
        <Amount value={metrics.runTimeMs} unit="ms" />
      </Figure>
      {volumes.map(
        ([label, bytes, records]) =>
          bytes > 0 && (
            <Figure label={label} note={records > 0 && plural(records, 'record')}>
              {formatBytes(bytes)}
            </Figure>
          ),
      )}
    </>
  );
}
