import { FiresteelError } from '../errors.js';
import type { DriverLog } from './log.js';

const FIRST_NOTICE_MS = 500;
const NOTICE_INTERVAL_MS = 30_000;

/** Tells the user why jobs are waiting with no executor, and gives up in the end. */
export class Starvation {
  private explanation = 'Executors are starting.';
  private since: number | undefined;
  private nextNoticeAt = 0;

  constructor(
    private readonly timeoutMs: number,
    private readonly log: DriverLog,
  ) {}

  explain(explanation: string): void {
    if (explanation !== this.explanation && this.since !== undefined) this.nextNoticeAt = this.since + FIRST_NOTICE_MS;
    this.explanation = explanation;
  }

  /** Returns the error to fail jobs with, once they have waited too long. */
  continueAt(now: number): Error | undefined {
    if (this.since === undefined) this.nextNoticeAt = (this.since = now) + FIRST_NOTICE_MS;
    if (now - this.since >= this.timeoutMs) {
      return new FiresteelError(
        `No executor came in ${this.timeoutMs / 1000} s (firesteel.scheduler.resourceTimeout). ${this.explanation}`,
      );
    }
    if (now < this.nextNoticeAt) return undefined;
    this.nextNoticeAt = now + NOTICE_INTERVAL_MS;
    this.log.write('warn', `Waiting for executors. ${this.explanation}`);
    return undefined;
  }

  end(): undefined {
    this.since = undefined;
  }
}
