/** Counts this process's cache references and misses, by running Linux's `perf stat` beside it. */
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { codeOf } from '../../core/errors.js';
import type { ProcessUsage } from '../../core/protocol.js';

type Counts = Pick<ProcessUsage, 'cacheReferences' | 'cacheMisses'>;

export class HardwareCounters {
  /** Totals since the start. Empty until perf has reported some. */
  readonly counts: { -readonly [Name in keyof Counts]: Counts[Name] } = {};
  private problem: string | undefined;

  /** perf ends with the executor, whose process group it is in. */
  constructor(intervalMs: number) {
    const args = ['stat', '-x', ';', '-I', intervalMs, '-e', 'cache-references,cache-misses', '-p', process.pid];
    const perf = spawn('perf', args.map(String), {
      stdio: ['ignore', 'ignore', 'pipe'],
      env: { ...process.env, LC_ALL: 'C' },
    });
    perf.on('error', (error) => (this.problem = codeOf(error) === 'ENOENT' ? 'perf is not installed' : error.message));
    createInterface(perf.stderr).on('line', (line) => this.read(line));
  }

  /** Why there are no counts, if there are none. */
  get whyMissing(): string | undefined {
    return this.counts.cacheReferences === undefined ? (this.problem ?? 'perf has reported nothing') : undefined;
  }

  /** A line is `time;count;unit;event;...`. A processor with two kinds of core has one for each. */
  private read(line: string): void {
    const [, count, , event = ''] = line.split(';');
    const name = event.includes('cache-references')
      ? 'cacheReferences'
      : event.includes('cache-misses') && 'cacheMisses';
    if (!name) {
      if (/\w \w/.test(line) && !line.startsWith('#')) this.problem ??= `perf says: ${line.trim()}`;
    } else if (/^\d+$/.test(count)) {
      this.counts[name] = (this.counts[name] ?? 0) + Number(count);
    } else if (count === '<not supported>') {
      this.problem = 'this machine has none that perf can read, as is usual in a virtual one';
    }
  }
}
