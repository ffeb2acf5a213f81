export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'off';

const LEVELS: readonly LogLevel[] = ['debug', 'info', 'warn', 'error', 'off'];

/** The driver shares a terminal with the user's program, so it writes plain lines, and to standard error. */
export class DriverLog {
  /** Told of each line that is written. */
  onWrite: ((level: LogLevel, message: string) => void) | undefined;

  constructor(public level: LogLevel) {}

  enables(level: LogLevel): boolean {
    return LEVELS.indexOf(level) >= LEVELS.indexOf(this.level);
  }

  write(level: Exclude<LogLevel, 'off'>, message: string): void {
    if (!this.enables(level)) return;
    process.stderr.write(`firesteel ${level}: ${message}\n`);
    this.onWrite?.(level, message);
  }
}
