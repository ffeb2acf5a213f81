/** Memory and CPU over time, with the moments that explain them. */
import { byId } from '../format.js';
import type { AppStatus } from '../status/app-status.js';
import type { Sample } from '../status/processes.js';
import { DRIVER } from '../status/records.js';

/** More lines than this cannot be told apart. Those with the most memory are shown. */
const EXECUTORS_MAX = 11;
const MOMENTS_MAX = 1000;

export interface ProcessSeries {
  readonly id: string;
  readonly times: readonly number[];
  readonly residentBytes: readonly number[];
  /** Cores in use since the sample before. */
  readonly cores: readonly (number | null)[];
}

export interface Moment {
  readonly time: number;
  readonly label: string;
}

export interface UsageView {
  readonly from: number;
  readonly to: number;
  readonly processes: readonly ProcessSeries[];
  readonly executorsOmitted: number;
  readonly jobs: readonly (Moment & { readonly id: number; readonly endedAt: number })[];
  readonly marks: readonly Moment[];
}

export function usageView({ usage, work, marks, start, now }: AppStatus): UsageView {
  const executors = [...usage].filter(([id]) => id !== DRIVER);
  const largest = new Set(
    executors
      .toSorted(([, a], [, b]) => b.peakBytes - a.peakBytes)
      .slice(0, EXECUTORS_MAX)
      .map(([id]) => id),
  );
  const shown = [...usage].filter(([id]) => id === DRIVER || largest.has(id)).sort(([a], [b]) => byId(a, b));
  return {
    from: start.time,
    to: now,
    processes: shown.map(([id, { samples }]) => seriesOf(id, samples)),
    executorsOmitted: executors.length - largest.size,
    jobs: thinned([...work.jobs.values()]).map(({ id, start, end }) => ({
      id,
      time: start.time,
      endedAt: end?.time ?? now,
      label: start.description ?? start.name,
    })),
    marks: thinned(marks).map(({ time, label }) => ({ time, label })),
  };
}

function seriesOf(id: string, reported: readonly Sample[]): ProcessSeries {
  const samples = reported.filter(({ time }, index) => index === 0 || time > reported[index - 1].time);
  return {
    id,
    times: samples.map(({ time }) => time),
    residentBytes: samples.map(({ residentBytes }) => residentBytes),
    cores: samples.map(({ time, cpuTimeMs }, index) =>
      index === 0
        ? null
        : Math.round((100 * (cpuTimeMs - samples[index - 1].cpuTimeMs)) / (time - samples[index - 1].time)) / 100,
    ),
  };
}

function thinned<T>(items: readonly T[]): T[] {
  const stride = Math.ceil(items.length / MOMENTS_MAX);
  return items.filter((_, index) => index % stride === 0);
}
