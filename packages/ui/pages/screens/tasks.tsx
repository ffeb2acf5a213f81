/** A stage's tasks, a page at a time. The server sorts them, as there may be a million. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Tally } from '../../status/metrics.js';
import type { TaskRow } from '../../status/task-table.js';
import { measureOf, MEASURES, TASKS_PER_PAGE, type MeasureName } from '../../views/measures.js';
import type { Page } from '../../views/work.js';
import { useView } from '../data.js';
import { Amount, Badge, Empty, Section } from '../parts/basics.js';
import { Pager, Table, type Column } from '../parts/table.js';

const SHOWN: readonly MeasureName[] = [
  'duration',
  'gc',
  'records',
  'input',
  'shuffleRead',
  'shuffleWrite',
  'spill',
  'output',
  'memory',
];
const FILTERS = {
  '': 'All',
  running: 'Running',
  succeeded: 'Succeeded',
  failed: 'Failed',
  inputLost: 'Input lost',
  killed: 'Killed',
};

export function Tasks({ stageId, tally }: { readonly stageId: string; readonly tally: Tally }): VNode | null {
  const [search, setSearch] = useState({ sort: 'duration', status: '', offset: 0 });
  const { view } = useView<Page<TaskRow>>(`stages/${stageId}/tasks`, search);
  if (!view) return null;
  const sorting = (sort: string, label: string): VNode => (
    <button class="sort" aria-pressed={search.sort === sort} onClick={() => setSearch({ ...search, sort, offset: 0 })}>
      {label}
    </button>
  );
  const measures = SHOWN.filter((name) => name === 'duration' || measureOf(name, tally) > 0).map(
    (name): Column<TaskRow> => ({
      heading: sorting(name, MEASURES[name].label),
      kind: 'number',
      cell: (task) => <Amount value={measureOf(name, task)} unit={MEASURES[name].unit} />,
    }),
  );
  const columns: Column<TaskRow>[] = [
    { heading: sorting('task', 'Task'), cell: ({ taskId }) => <span class="faint">{taskId}</span> },
    {
      heading: 'Partition',
      cell: ({ partition, attempt }) => (
        <>
          {partition} {attempt > 0 && <span class="faint">try {attempt + 1}</span>}
        </>
      ),
    },
    {
      heading: 'Executor',
      cell: ({ executorId, worker }) => (
        <a href={`#/logs/${executorId}`} title={worker}>
          {executorId}
        </a>
      ),
    },
    {
      heading: 'State',
      kind: 'grows',
      cell: ({ status, error }) => (
        <div class="clipped" title={error}>
          <Badge state={status} /> <span class="faint">{error?.split('\n', 1)[0]}</span>
        </div>
      ),
    },
    ...measures,
  ];
  const aside = (
    <>
      <select
        aria-label="State"
        value={search.status}
        onChange={({ currentTarget }) => setSearch({ ...search, status: currentTarget.value, offset: 0 })}
      >
        {Object.entries(FILTERS).map(([value, label]) => (
          <option value={value}>{label}</option>
        ))}
      </select>
      <Pager
        total={view.total}
        offset={search.offset}
        length={TASKS_PER_PAGE}
        onMove={(offset) => setSearch({ ...search, offset })}
      />
    </>
  );
  return (
    <Section title="Tasks" aside={aside}>
      {view.rows.length > 0 ? <Table rows={view.rows} columns={columns} /> : <Empty>None to show.</Empty>}
    </Section>
  );
}
