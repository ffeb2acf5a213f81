/** Tells the driver how much memory and CPU this executor uses, and under `--profile` where the time goes. */
import { ownUsage } from '../core/machine/usage.js';
import type { ExecutorProfile, ExecutorSettings } from '../core/protocol.js';
import type { DriverLink } from './driver-link.js';
import type { HardwareCounters } from './profiling/hardware-counters.js';
import type { ThreadProfiler } from './profiling/thread-profiler.js';

export class Gauges {
  private profiling: { readonly threads: ThreadProfiler; readonly counters: HardwareCounters } | undefined;

  constructor(
    private readonly link: DriverLink,
    private readonly cacheBytes: () => number,
  ) {}

  /** Resolves once tasks may start. */
  async start({ usageIntervalMs, isProfiled }: ExecutorSettings, threads: number): Promise<void> {
    if (usageIntervalMs === undefined) return;
    if (isProfiled) {
      const [{ ThreadProfiler }, { HardwareCounters }] = await Promise.all([
        import('./profiling/thread-profiler.js'),
        import('./profiling/hardware-counters.js'),
      ]);
      this.profiling = { threads: new ThreadProfiler(), counters: new HardwareCounters(usageIntervalMs) };
      await this.profiling.threads.started(threads);
    }
    setInterval(() => this.report(), usageIntervalMs);
    setImmediate(() => this.report());
  }

  async takeProfile(): Promise<ExecutorProfile> {
    this.report();
    const threads = (await this.profiling?.threads.finish()) ?? [];
    return { threads, whyNoCounters: this.profiling?.counters.whyMissing };
  }

  private report(): void {
    const usage = { ...ownUsage(), cacheBytes: this.cacheBytes(), ...this.profiling?.counters.counts };
    this.link.send({ type: 'usage', uptimeMs: performance.now(), usage });
  }
}
