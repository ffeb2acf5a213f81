/** The tasks of one stage. Those that have ended are rows of one flat array: 230 bytes each, and no work for the collector. */
import type { EventOf } from '../../core/events.js';
import { emptyMetrics, type TaskMetrics } from '../../core/protocol.js';
import { shorten } from '../format.js';
import { METRIC_NAMES, pushMetrics, type MetricName } from './metrics.js';

const ERRORS_MAX = 10;
const ERROR_LENGTH_MAX = 8000;

export const TASK_STATUSES = ['succeeded', 'failed', 'inputLost', 'killed', 'running'] as const;
export type TaskStatus = (typeof TASK_STATUSES)[number];

/** Where a task ran. */
export interface Place {
  readonly executorId: string;
  readonly worker: string;
}

export interface RunningTask {
  readonly taskId: number;
  readonly partition: number;
  readonly attempt: number;
  readonly place: Place;
  /** Which of its executor's cores it had, as far as a timeline is concerned. */
  readonly lane: number;
  readonly startedAt: number;
}

export interface TaskRow extends Omit<RunningTask, 'place'>, Place {
  readonly status: TaskStatus;
  readonly durationMs: number;
  readonly error?: string;
  readonly metrics: TaskMetrics;
}

/** One way in which tasks have failed, and the first to which it happened. */
export interface TaskFailure {
  readonly trace: string;
  readonly taskId: number;
  readonly partition: number;
  readonly executorId: string;
  count: number;
}

const FIELDS = [
  'taskId',
  'partition',
  'attempt',
  'place',
  'lane',
  'startedAt',
  'durationMs',
  'status',
  'failure',
] as const;
export type Column = (typeof FIELDS)[number] | MetricName;
const COLUMNS: readonly Column[] = [...FIELDS, ...METRIC_NAMES];
const WIDTH = COLUMNS.length;

export class TaskTable {
  readonly running = new Map<number, RunningTask>();
  readonly places: Place[] = [];
  readonly failures: TaskFailure[] = [];
  /** Rows that have been dropped to make room. */
  forgotten = 0;
  private cells: number[] = [];
  private readonly placeNumbers = new Map<Place, number>();

  /** The number of ended tasks that are remembered. */
  get size(): number {
    return this.cells.length / WIDTH;
  }

  end({ taskId, partition, attempt, place, lane, startedAt }: RunningTask, event: EventOf<'taskEnd'>): void {
    this.running.delete(taskId);
    let placeNumber = this.placeNumbers.get(place);
    if (placeNumber === undefined) this.placeNumbers.set(place, (placeNumber = this.places.push(place) - 1));
    const status = TASK_STATUSES.indexOf(event.status);
    const { cells } = this;
    cells.push(
      taskId,
      partition,
      attempt,
      placeNumber,
      lane,
      startedAt,
      event.time - startedAt,
      status,
      this.note(event),
    );
    pushMetrics(cells, event.metrics);
  }

  /** Drops the `count` that ended first. */
  forget(count: number): void {
    this.forgotten += count;
    this.cells = this.cells.slice(count * WIDTH);
  }

  /** A function from the number of a row to its value in a column. */
  reader(column: Column): (row: number) => number {
    const { cells } = this;
    const offset = COLUMNS.indexOf(column);
    return (row) => cells[row * WIDTH + offset];
  }

  /** The sum of `columns` for each task that succeeded, in rising order. */
  sorted(...columns: Column[]): Float64Array {
    const statusOf = this.reader('status');
    const readers = columns.map((column) => this.reader(column));
    const values = new Float64Array(this.size);
    let count = 0;
    for (let row = 0; row < values.length; row++) {
      if (TASK_STATUSES[statusOf(row)] !== 'succeeded') continue;
      for (const read of readers) values[count] += read(row);
      count++;
    }
    return values.subarray(0, count).sort();
  }

  row(row: number): TaskRow {
    const [taskId, partition, attempt, place, lane, startedAt, durationMs, status, failure, ...values] =
      this.cells.slice(row * WIDTH, (row + 1) * WIDTH);
    const metrics = emptyMetrics();
    METRIC_NAMES.forEach((name, index) => (metrics[name] = values[index]));
    return {
      ...{ taskId, partition, attempt, lane, startedAt, durationMs, metrics },
      ...this.places[place],
      status: TASK_STATUSES[status],
      error: failure < 0 ? undefined : this.failures[failure].trace,
    };
  }

  /** The number of the task's kind of failure, or -1 if it has none or there are too many kinds. */
  private note({ error, stack = error, taskId, partition, executorId }: EventOf<'taskEnd'>): number {
    if (stack === undefined) return -1;
    const trace = shorten(stack, ERROR_LENGTH_MAX);
    let index = this.failures.findIndex((failure) => failure.trace === trace);
    if (index < 0 && this.failures.length < ERRORS_MAX)
      index = this.failures.push({ trace, taskId, partition, executorId, count: 0 }) - 1;
    if (index >= 0) this.failures[index].count++;
    return index;
  }
}
