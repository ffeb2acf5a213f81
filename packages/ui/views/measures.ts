/** What the page shows of a task. The server sorts and summarises by these, and the browser draws them. */
import type { Column } from '../status/task-table.js';

export const TASKS_PER_PAGE = 25;
export const ROWS_PER_PAGE = 50;

export interface Measure {
  readonly label: string;
  readonly unit: 'ms' | 'bytes' | 'count';
  /** Its value is the sum of these. */
  readonly columns: readonly Column[];
}

export const MEASURES = {
  duration: { label: 'Duration', unit: 'ms', columns: ['durationMs'] },
  run: { label: 'Run time', unit: 'ms', columns: ['runTimeMs'] },
  cpu: { label: 'CPU', unit: 'ms', columns: ['cpuTimeMs'] },
  gc: { label: 'GC', unit: 'ms', columns: ['gcTimeMs'] },
  fetchWait: { label: 'Fetch wait', unit: 'ms', columns: ['fetchWaitTimeMs'] },
  input: { label: 'Input', unit: 'bytes', columns: ['inputBytes'] },
  records: { label: 'Records read', unit: 'count', columns: ['inputRecords', 'shuffleRecordsRead'] },
  shuffleRead: { label: 'Shuffle read', unit: 'bytes', columns: ['shuffleLocalBytesRead', 'shuffleRemoteBytesRead'] },
  shuffleWrite: { label: 'Shuffle write', unit: 'bytes', columns: ['shuffleBytesWritten'] },
  spill: { label: 'Spill', unit: 'bytes', columns: ['spillBytes'] },
  output: { label: 'Output', unit: 'bytes', columns: ['outputBytes'] },
  memory: { label: 'Peak memory', unit: 'bytes', columns: ['peakMemoryBytes'] },
} as const satisfies Record<string, Measure>;

export type MeasureName = keyof typeof MEASURES;

/** The measure of a task, or its total over a tally of them. */
export function measureOf(name: MeasureName, of: { readonly durationMs: number; readonly metrics: object }): number {
  const columns: readonly Column[] = MEASURES[name].columns;
  return columns.reduce(
    (total, column) => total + (column === 'durationMs' ? of.durationMs : (Reflect.get(of.metrics, column) as number)),
    0,
  );
}
