/** What is known of an executor, and the memory and CPU of any process over time. */
import type { EventOf } from '../../core/events.js';
import { Tally } from './metrics.js';
import type { Place } from './task-table.js';

const SAMPLES_MAX = 1000;

export interface Sample {
  time: number;
  residentBytes: number;
  cacheBytes: number;
  cpuTimeMs: number;
}

/** When it is full, neighbouring samples are merged. Peaks of memory survive that, and so does the total of CPU. */
export class UsageSeries {
  samples: Sample[] = [];
  latest: Sample | undefined;
  peakBytes = 0;
  private reportsPerSample = 1;
  private reportsInLast = 0;

  add({ time, residentBytes, cacheBytes, cpuTimeMs }: Sample): void {
    const sample = (this.latest = { time, residentBytes, cacheBytes, cpuTimeMs });
    this.peakBytes = Math.max(this.peakBytes, residentBytes);
    const { samples } = this;
    if (this.reportsInLast === 0) samples.push(sample);
    else samples[samples.length - 1] = merged(samples[samples.length - 1], sample);
    this.reportsInLast = (this.reportsInLast + 1) % this.reportsPerSample;
    if (samples.length < SAMPLES_MAX || this.reportsInLast > 0) return;
    this.samples = samples.flatMap((second, index) => (index % 2 === 1 ? merged(samples[index - 1], second) : []));
    this.reportsPerSample *= 2;
  }
}

function merged(first: Sample, second: Sample): Sample {
  return {
    ...second,
    residentBytes: Math.max(first.residentBytes, second.residentBytes),
    cacheBytes: Math.max(first.cacheBytes, second.cacheBytes),
  };
}

export class ExecutorStatus {
  readonly place: Place;
  readonly tally = new Tally();
  removed: EventOf<'executorRemoved'> | undefined;
  excludedUntil = 0;
  private readonly freeLanes: number[] = [];
  private lanes = 0;

  constructor(readonly added: EventOf<'executorAdded'>) {
    this.place = { executorId: added.executorId, worker: added.worker };
  }

  takeLane(): number {
    return this.freeLanes.pop() ?? this.lanes++;
  }

  freeLane(lane: number): void {
    this.freeLanes.push(lane);
  }
}
