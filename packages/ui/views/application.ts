/** The application as a whole, its executors, caches, queries and logs, for the page. */
import type { PlannedRdd } from '../../core/events.js';
import { byId } from '../format.js';
import type { AppStatus, LogLine, Query } from '../status/app-status.js';
import type { Tally } from '../status/metrics.js';
import type { ExecutorStatus } from '../status/processes.js';
import { siteIn } from '../status/records.js';
import { groupBlocks, totalOf, type BlockTotals } from '../status/storage.js';
import type { JobStatus } from '../status/work.js';
import { jobRow, type JobRow } from './work.js';

const LOG_LINES_MAX = 1000;
const QUERY_JOBS_MAX = 50;

export interface AppView {
  readonly id: string;
  readonly name: string;
  readonly master: string;
  readonly state: 'running' | 'finished' | 'failed' | 'incomplete';
  readonly error: string | undefined;
  readonly startedAt: number;
  readonly durationMs: number;
  readonly damagedLines: number;
  readonly hasQueries: boolean;
}

export interface ExecutorRow extends Pick<
  ExecutorStatus['added'],
  'executorId' | 'worker' | 'cores' | 'memoryBytes' | 'cacheBytesMax'
> {
  readonly state: 'alive' | 'resting' | 'lost' | 'ended';
  readonly reason: string | undefined;
  readonly tally: Tally;
  readonly stored: BlockTotals;
  readonly residentBytes: number;
  readonly peakBytes: number;
}

export interface StorageRow extends BlockTotals {
  readonly rdd: PlannedRdd;
  readonly source: string | undefined;
  readonly partitionsCached: number;
  readonly evictions: number;
  readonly executors: readonly (BlockTotals & { readonly executorId: string })[];
}

export interface QueryRow extends Pick<Query, 'id' | 'name' | 'startedAt'> {
  readonly state: JobRow['state'];
  readonly source: string | undefined;
  readonly jobCount: number;
  readonly durationMs: number;
}

export interface QueryView extends QueryRow {
  readonly plan: string;
  readonly jobs: readonly JobRow[];
}

export interface LogView {
  readonly lines: readonly LogLine[];
  readonly omitted: number;
  readonly executorIds: readonly string[];
}

export function appView({ start, end, now, isCutShort, damagedLines, queries }: AppStatus): AppView {
  return {
    id: start.applicationId,
    name: start.name,
    master: start.master,
    state: end ? (end.error === undefined ? 'finished' : 'failed') : isCutShort ? 'incomplete' : 'running',
    error: end?.error,
    startedAt: start.time,
    durationMs: now - start.time,
    damagedLines,
    hasQueries: queries.size > 0,
  };
}

export function executorsView({ executors, storage, usage, now, end, isCutShort }: AppStatus): ExecutorRow[] {
  const blocks = groupBlocks(storage.blocks, 'executorId');
  return [...executors].map(([id, { added, removed, tally, excludedUntil }]) => ({
    ...added,
    state: removed ? 'lost' : end || isCutShort ? 'ended' : excludedUntil > now ? 'resting' : 'alive',
    reason: removed?.reason,
    tally,
    stored: totalOf(blocks.get(id) ?? []),
    residentBytes: usage.get(id)?.latest?.residentBytes ?? 0,
    peakBytes: usage.get(id)?.peakBytes ?? 0,
  }));
}

export function storageView({ storage, sourceLines }: AppStatus): StorageRow[] {
  return storage.rdds.reverse().map(({ rdd, blocks, partitionsCached, evictions }) => ({
    ...{ rdd, partitionsCached, evictions, source: sourceLines.get(rdd.site) },
    ...totalOf(blocks.values()),
    executors: [...groupBlocks(blocks.values(), 'executorId')]
      .sort(([a], [b]) => byId(a, b))
      .map(([executorId, held]) => ({
        executorId,
        ...totalOf(held),
      })),
  }));
}

export function queriesView(status: AppStatus): QueryRow[] {
  return [...status.queries.values()].reverse().map((query) => queryRow(status, query));
}

export function queryView(status: AppStatus, query: Query): QueryView {
  const jobs = jobsOf(status, query).slice(0, QUERY_JOBS_MAX);
  return { ...queryRow(status, query), plan: query.plan, jobs: jobs.map((job) => jobRow(status, job)) };
}

function queryRow(status: AppStatus, query: Query): QueryRow {
  const { id, name, startedAt } = query;
  const jobs = jobsOf(status, query);
  const state = jobs.map((job) => status.stateOf(job)).find((each) => each !== 'succeeded') ?? 'succeeded';
  const endedAt = jobs.reduce((last, { end }) => Math.max(last, end?.time ?? status.now), startedAt);
  const source = status.sourceLines.get(siteIn(name));
  return { id, name, source, startedAt, state, jobCount: jobs.length, durationMs: endedAt - startedAt };
}

function jobsOf({ work }: AppStatus, { id }: Query): JobStatus[] {
  return [...work.jobs.values()].filter(({ start }) => start.queryId === id);
}

export function logView({ log, executors }: AppStatus, executorId: string | undefined, search = ''): LogView {
  const wanted = search.toLowerCase();
  const matches = log.filter(
    (line) => (!executorId || line.executorId === executorId) && line.text.toLowerCase().includes(wanted),
  );
  const lines = matches.slice(-LOG_LINES_MAX);
  return { lines, omitted: matches.length - lines.length, executorIds: [...executors.keys()] };
}
