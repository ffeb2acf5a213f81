/**
 * An event log is a text file with one record on each line, as JSON. The first is `applicationStart`, which also has
 * the format's name and version. A task's metrics that are 0 are left out.
 */
import { FiresteelError } from '../../core/errors.js';
import { emptyMetrics, type TaskMetrics } from '../../core/protocol.js';
import { METRIC_NAMES } from '../status/metrics.js';
import type { ApplicationStart, AppRecord } from '../status/records.js';

export const LOG_EXTENSION = '.jsonl';

const FORMAT = 'firesteel-event-log';

/** New kinds of record and new fields do not raise it, as a reader passes over them. */
const LOG_VERSION = 1;

/** Dates end here. */
const TIME_MAX = 8.64e15;

export function logLine(record: AppRecord): string {
  if (record.type === 'applicationStart')
    return `${JSON.stringify({ format: FORMAT, version: LOG_VERSION, ...record })}\n`;
  if (record.type !== 'taskEnd') return `${JSON.stringify(record)}\n`;
  const metrics: Partial<TaskMetrics> = {};
  for (const name of METRIC_NAMES)
    if (record.metrics[name] > 0) metrics[name] = Math.round(record.metrics[name] * 1000) / 1000;
  return `${JSON.stringify({ ...record, metrics })}\n`;
}

/** Undefined if the line is damaged. */
export function parseLine(line: string): AppRecord | undefined {
  try {
    const record = JSON.parse(line) as AppRecord;
    if (typeof record.type !== 'string' || typeof record.time !== 'number' || Math.abs(record.time) > TIME_MAX)
      return undefined;
    return record.type === 'taskEnd' ? { ...record, metrics: Object.assign(emptyMetrics(), record.metrics) } : record;
  } catch {
    return undefined;
  }
}

/** Throws, with the reason, unless `line` begins a log that this release can read. */
export function parseFirstLine(line: string): ApplicationStart {
  const first = parseLine(line.replace(/^\uFEFF/, '')) as
    (ApplicationStart & { format?: string; version?: number }) | undefined;
  if (first?.format === FORMAT && first.version !== LOG_VERSION)
    throw new FiresteelError(
      `It is in version ${first.version} of the format, and this release reads version ${LOG_VERSION}. Use a newer Firesteel.`,
    );
  const texts = first && [first.applicationId, first.name, first.user, first.master];
  if (first?.format === FORMAT && texts?.every((text) => typeof text === 'string') && Array.isArray(first.settings))
    return first;
  if (line.includes('SparkListener'))
    throw new FiresteelError("It is a log of Spark's, which only Spark's history server reads.");
  if (/^\uFFFD\uFFFD.{0,1}\0|^\{\0/s.test(line))
    throw new FiresteelError('It has been saved as UTF-16. Save it as UTF-8.');
  if (line.startsWith('\x1f\uFFFD') || line.startsWith('PK'))
    throw new FiresteelError('It is compressed. Unpack it first.');
  throw new FiresteelError('It does not begin as an event log does.');
}
