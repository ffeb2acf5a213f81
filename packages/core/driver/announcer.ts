/** The application's one stream of events: it puts the time on each, and hands it to the log and the listeners. */
import { messageOf } from '../errors.js';
import type { Announcement, AppEvent } from '../events.js';
import { isThenable } from '../thenables.js';
import { logEvent } from './log-lines.js';
import type { DriverLog } from './log.js';

const { timeOrigin } = performance;

/** The time of day by a clock that never goes back, to ten microseconds. */
export function eventTime(): number {
  return Math.round((timeOrigin + performance.now()) * 100) / 100;
}

/** Dates another process's reports by its uptime, as its clock may differ and they may be read late. */
export class RemoteClock {
  private startedAt = Infinity;

  /** The time of day at which the process had been up for `uptimeMs`. The quickest message so far sets the clock. */
  timeAt(uptimeMs: number): number {
    this.startedAt = Math.min(this.startedAt, eventTime() - uptimeMs);
    return Math.round(this.startedAt + uptimeMs);
  }
}

export class Announcer {
  readonly listeners = new Set<(event: AppEvent) => void>();

  constructor(private readonly log: DriverLog) {}

  /** The announcement itself becomes the event, as there are two for every task. */
  announce(announcement: Announcement, time: number): void {
    const event = announcement as Announcement & { time: number };
    event.time = time;
    logEvent(this.log, event);
    for (const listener of this.listeners) {
      try {
        const result: unknown = listener(event);
        // A query builder runs only when it is awaited.
        if (isThenable(result)) Promise.resolve(result).catch((error: unknown) => this.report(event, error));
      } catch (error) {
        this.report(event, error);
      }
    }
  }

  private report({ type }: AppEvent, error: unknown): void {
    this.log.write('error', `A listener failed on ${type}: ${messageOf(error)}`);
  }
}
