import { pino, type LevelWithSilent, type Logger } from 'pino';

export type { Logger };

/** One JSON object a line, on standard error. Written at once, so that a crash loses none. */
export function daemonLog(name: string, level: LevelWithSilent): Logger {
  const options = {
    name,
    level,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino(options, pino.destination({ dest: 2, sync: true }));
}
