import { BoundedCache } from '../collections.js';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'off';

const LEVELS: readonly LogLevel[] = ['debug', 'info', 'warn', 'error', 'off'];

/** The driver shares a terminal with the user's program, so it writes plain lines, and to standard error. */
export class DriverLog {
  /** Told of each line that is written. */
  onWrite: ((level: LogLevel, message: string) => void) | undefined;
  private readonly warned = new BoundedCache<string, true>(1000);

  constructor(public level: LogLevel) {}

  enables(level: LogLevel): boolean {
    return LEVELS.indexOf(level) >= LEVELS.indexOf(this.level);
  }

  /** For what a loop, or every task of a job, would say again. */
  warnOnce(message: string): void {
    if (!this.warned.get(message)) this.write('warn', message);
    this.warned.set(message, true);
  }

  write(level: Exclude<LogLevel, 'off'>, message: string): void {
    if (!this.enables(level)) return;
    process.stderr.write(`firesteel ${level}: ${message}\n`);
    this.onWrite?.(level, message);
  }
}
