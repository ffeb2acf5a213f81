/** Picks a page of a stage's tasks, making objects only of those on the page. */
import { indices } from '../../core/collections.js';
import { emptyMetrics } from '../../core/protocol.js';
import { TASK_STATUSES, type Column, type TaskRow, type TaskStatus, type TaskTable } from './task-table.js';

export interface TaskSearch {
  /** Tasks are sorted by the sum of these. */
  readonly sortBy: readonly Column[];
  readonly isDescending: boolean;
  /** Empty for all. */
  readonly statuses: readonly TaskStatus[];
  readonly offset: number;
  readonly length: number;
}

export function searchTasks(table: TaskTable, search: TaskSearch, now: number): { total: number; rows: TaskRow[] } {
  const { sortBy, isDescending, statuses, offset, length } = search;
  const running = [...table.running.values()].map(({ place, ...task }): TaskRow => ({
    ...task,
    ...place,
    status: 'running',
    durationMs: Math.max(0, now - task.startedAt),
    metrics: emptyMetrics(),
  }));
  // Running tasks are numbered after the rows of the table.
  const { size } = table;
  const keys = new Float64Array(size + running.length);
  for (const column of sortBy) {
    const read = table.reader(column);
    for (let row = 0; row < size; row++) keys[row] += read(row);
    running.forEach((task, index) => (keys[size + index] += Number(Reflect.get(task, column)) || 0));
  }
  const statusOf = table.reader('status');
  const matches = indices(keys.length).filter(
    (row) => statuses.length === 0 || statuses.includes(row < size ? TASK_STATUSES[statusOf(row)] : 'running'),
  );
  matches.sort(isDescending ? (a, b) => keys[b] - keys[a] : (a, b) => keys[a] - keys[b]);
  const rows = matches.slice(offset, offset + length).map((row) => (row < size ? table.row(row) : running[row - size]));
  return { total: matches.length, rows };
}
