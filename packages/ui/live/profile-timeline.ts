/** The lines of a profile's CSV file: one for each report of each process. */
import type { EventOf } from '../../core/events.js';
import type { ProcessUsage } from '../../core/protocol.js';
import type { AppStatus } from '../status/app-status.js';
import { DRIVER } from '../status/records.js';

type Report = EventOf<'usage' | 'daemonUsage'>;

export class ProfileTimeline {
  static readonly HEADER =
    'time_ms,process,resident_bytes,cached_bytes,cpu_percent,cache_references,cache_misses,stage_ids,stage_names\n';
  private readonly previous = new Map<string, ProcessUsage & { readonly time: number }>();

  /** CPU and the counters cover the time since the process's last report, so its first has none. */
  line(report: Report, { start, work }: AppStatus): string {
    const process = processOf(report);
    const usage: ProcessUsage & Report = { cacheBytes: 0, ...report };
    const { time, residentBytes, cacheBytes } = usage;
    const before = report.type === 'daemonUsage' && report.isFirst ? undefined : this.previous.get(process);
    this.previous.set(process, usage);
    const counted = (name: 'cacheReferences' | 'cacheMisses'): number | '' =>
      usage[name] === undefined ? '' : usage[name] - (before?.[name] ?? 0);
    const stages = [...work.runningStages];
    const cells = [
      Math.max(0, Math.round(time - start.time)),
      process,
      residentBytes,
      cacheBytes,
      before && time > before.time
        ? ((100 * (usage.cpuTimeMs - before.cpuTimeMs)) / (time - before.time)).toFixed(1)
        : '',
      counted('cacheReferences'),
      counted('cacheMisses'),
      stages.map(({ id }) => id).join(' '),
      // A name begins with that of a method, so no spreadsheet takes it for a formula.
      `"${stages
        .map(({ plan }) => plan.name)
        .join('; ')
        .replaceAll('"', '""')}"`,
    ];
    return `${cells.join(',')}\n`;
  }
}

function processOf(report: Report): string {
  if (report.type === 'daemonUsage') return report.worker === undefined ? 'master' : `worker-${report.worker}`;
  return report.executorId === DRIVER ? DRIVER : `executor-${report.executorId}`;
}
