/** A daemon's reports of its own memory and CPU, on one call whose driver writes a profile. */
import { ownUsage } from '../../core/machine/usage.js';
import type { Conversation } from './conversation.js';
import type { USAGE_REPORT, Vocabulary } from './messages.js';

const INTERVAL_MS_MIN = 100;
/** Node takes an interval that is too long for 1 ms. */
const INTERVAL_MS_MAX = 60_000;

type Call = Pick<Conversation<Vocabulary, typeof USAGE_REPORT>, 'send' | 'drained'>;

export class UsageReporter {
  private timer: NodeJS.Timeout | undefined;
  private mayStart = true;
  private hasRoom = true;

  constructor(private readonly call: Call) {}

  /** Only the first request counts, so that asking often cannot raise the rate. */
  start(intervalMs: number): void {
    if (!this.mayStart) return;
    this.mayStart = false;
    const boundedMs = Math.min(INTERVAL_MS_MAX, Math.max(INTERVAL_MS_MIN, intervalMs));
    this.timer = setInterval(() => this.report(), boundedMs).unref();
    this.report();
  }

  stop(): void {
    this.mayStart = false;
    clearInterval(this.timer);
  }

  /** Reports do not pile up for a driver that is not reading. CPU is a running total, so none of it is lost. */
  private report(): void {
    if (!this.hasRoom) return;
    this.hasRoom = this.call.send({ kind: 'usage', uptimeMs: performance.now(), ...ownUsage() });
    if (!this.hasRoom) void this.call.drained().then(() => (this.hasRoom = true));
  }
}
