/** Spark's ways of writing things. */

export const NANOSECONDS_PER_MS = 1e6;

/** Such as `2024-01-31T09:05:00.000GMT`. */
export function sparkDate(time: number): string;
export function sparkDate(time: number | undefined): string | undefined;
export function sparkDate(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString().replace('Z', 'GMT');
}

/** Spark counts killed tasks by reason. Here a task is killed only when its result is no longer needed or its executor is lost. */
export function killedTasksSummary(killed: number): Record<string, number> {
  return killed > 0 ? { 'No longer needed, or its executor was lost': killed } : {};
}

export function hostOf(worker: string): string {
  return worker === 'local' ? 'localhost' : worker.replace(/:\d+$/, '');
}
