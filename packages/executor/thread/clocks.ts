/** How much of a task's time went on the processor, and on collecting garbage. */
import { openSync, readSync } from 'node:fs';
import { PerformanceObserver, type PerformanceEntry } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { TaskMetrics } from '../../core/protocol.js';

/** Reading the clocks would cost a shorter task a real part of its time. It counts as all CPU and no GC. */
export const MEASURED_MS_MIN = 2;

export class ThreadClocks {
  private readonly readCpuMs = cpuClock();
  /** The thread's CPU time that is accounted for. */
  private cpuMs = this.readCpuMs();
  private readonly collections = new PerformanceObserver((list) => this.countCollections(list.getEntries()));
  private gcMs = 0;
  private startedAt = 0;

  constructor() {
    this.collections.observe({ type: 'gc' });
  }

  /** Returns the time. */
  startTask(): number {
    this.gcMs = 0;
    return (this.startedAt = performance.now());
  }

  estimate(metrics: TaskMetrics): void {
    this.cpuMs += metrics.cpuTimeMs = metrics.runTimeMs;
  }

  async measure(metrics: TaskMetrics): Promise<void> {
    const before = this.cpuMs;
    this.cpuMs = this.readCpuMs();
    metrics.cpuTimeMs = Math.max(0, Math.min(metrics.runTimeMs, this.cpuMs - before));
    // Node hands over its notes of collections only between turns of the event loop.
    await nextTurn();
    this.countCollections(this.collections.takeRecords());
    metrics.gcTimeMs = Math.min(metrics.runTimeMs, this.gcMs);
  }

  private countCollections(entries: readonly PerformanceEntry[]): void {
    for (const { startTime, duration } of entries) if (startTime >= this.startedAt) this.gcMs += duration;
  }
}

/** This thread's CPU time. Before Node 22.19 only Linux tells it, and elsewhere it stays at 0. */
function cpuClock(): () => number {
  const { threadCpuUsage } = process as { threadCpuUsage?: () => NodeJS.CpuUsage };
  if (threadCpuUsage) {
    return () => {
      const { user, system } = threadCpuUsage();
      return (user + system) / 1000;
    };
  }
  try {
    const file = openSync('/proc/thread-self/schedstat', 'r');
    const text = Buffer.alloc(32);
    return () => parseInt(text.toString('latin1', 0, readSync(file, text, 0, text.length, 0))) / 1e6;
  } catch {
    return () => 0;
  }
}
