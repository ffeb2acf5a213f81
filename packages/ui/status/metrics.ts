import { emptyMetrics, type TaskMetrics } from '../../core/protocol.js';
import { compileLoop } from '../../core/specialise.js';

export type MetricName = keyof TaskMetrics;

export const METRIC_NAMES = Object.keys(emptyMetrics()) as readonly MetricName[];

/** The next three run for every task, so they are written out: a loop would look up each name and box its number. */
function forEachMetric(code: (name: MetricName, index: number) => string): string {
  return METRIC_NAMES.map(code).join(', ');
}

export const addMetrics = compileLoop<(total: TaskMetrics, more: TaskMetrics) => void>(
  `(total, more) => { ${forEachMetric((name) => `total.${name} += more.${name}`)} }`,
);

/** In the order of `METRIC_NAMES`. */
export const pushMetrics = compileLoop<(values: number[], metrics: TaskMetrics) => void>(
  `(values, metrics) => { values.push(${forEachMetric((name) => `metrics.${name}`)}) }`,
);

export const metricsAt = compileLoop<(values: ArrayLike<number>, at: number) => TaskMetrics>(
  `(values, at) => ({ ${forEachMetric((name, index) => `${name}: values[at + ${index}]`)} })`,
);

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
