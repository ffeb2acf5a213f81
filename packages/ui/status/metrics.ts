import { emptyMetrics, type TaskMetrics } from '../../core/protocol.js';

export type MetricName = keyof TaskMetrics;

export const METRIC_NAMES = Object.keys(emptyMetrics()) as readonly MetricName[];

export function addMetrics(total: TaskMetrics, more: TaskMetrics): void {
  for (const name of METRIC_NAMES) total[name] += more[name];
}

export function shuffleBytesRead({ shuffleLocalBytesRead, shuffleRemoteBytesRead }: TaskMetrics): number {
  return shuffleLocalBytesRead + shuffleRemoteBytesRead;
}

/** What a set of tasks has come to: those of a stage, of an executor, or of both at once. */
export class Tally {
  running = 0;
  succeeded = 0;
  /** With those that lost their input, as in Spark. */
  failed = 0;
  killed = 0;
  /** From launch to end, as the driver saw it. */
  durationMs = 0;
  readonly metrics: TaskMetrics = emptyMetrics();

  get started(): number {
    return this.running + this.succeeded + this.failed + this.killed;
  }

  end(status: 'succeeded' | 'failed' | 'inputLost' | 'killed', durationMs: number, metrics: TaskMetrics): void {
    this.running--;
    this[status === 'inputLost' ? 'failed' : status]++;
    this.durationMs += durationMs;
    addMetrics(this.metrics, metrics);
  }

  add(other: Tally): this {
    for (const count of ['running', 'succeeded', 'failed', 'killed', 'durationMs'] as const)
      this[count] += other[count];
    addMetrics(this.metrics, other.metrics);
    return this;
  }
}

/** The values at `shares` of the way through `sorted`, picked as Spark picks them. */
export function quantiles(sorted: ArrayLike<number>, shares: readonly number[]): number[] {
  return shares.map((share) => sorted[Math.min(Math.floor(share * sorted.length), sorted.length - 1)]);
}
