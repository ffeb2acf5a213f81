/** Jobs and stages, for the page. */
import type { StagePlan } from '../../core/events.js';
import type { AppStatus } from '../status/app-status.js';
import { recomputationHints, stageHints, type Hint } from '../status/hints.js';
import { quantiles, type Tally } from '../status/metrics.js';
import { siteIn } from '../status/records.js';
import { totalOf } from '../status/storage.js';
import type { Place, TaskFailure } from '../status/task-table.js';
import type { JobState, JobStatus, StageState, StageStatus } from '../status/work.js';
import { measureOf, MEASURES, ROWS_PER_PAGE, type MeasureName } from './measures.js';

const HINTS_MAX = 5;
const OVERVIEW_JOBS = 8;

/** A job with more shows its last ones. */
const JOB_STAGES_MAX = 200;

export interface Page<Row> {
  readonly total: number;
  readonly rows: readonly Row[];
}

interface Row {
  readonly id: number;
  readonly name: string;
  /** The line of the program at which it was made. */
  readonly source: string | undefined;
  readonly startedAt: number | undefined;
  readonly durationMs: number | undefined;
  readonly numTasks: number;
  readonly tally: Tally;
}

export interface JobRow extends Row {
  readonly state: JobState;
  readonly description: string | undefined;
  readonly stages: Readonly<Record<StageState, number>>;
}

export interface StageRow extends Row {
  readonly state: StageState;
  readonly jobIds: readonly number[];
  readonly hints: readonly Hint['kind'][];
}

export interface OverviewView {
  readonly tally: Tally;
  readonly jobCounts: Readonly<Record<'succeeded' | 'failed' | 'cancelled' | 'running', number>>;
  readonly cachedBytes: number;
  readonly hints: readonly Hint[];
  readonly jobs: Page<JobRow>;
}

/** The program's text, by site. */
export type Sources = Readonly<Record<string, string>>;

export interface JobView {
  readonly job: JobRow;
  readonly start: JobStatus['start'];
  readonly error: string | undefined;
  readonly stages: readonly (StageRow & { readonly plan: StagePlan })[];
  readonly stagesOmitted: number;
  readonly sources: Sources;
  readonly hints: readonly Hint[];
}

export interface StageView {
  readonly stage: StageRow & { readonly plan: StagePlan };
  readonly error: string | undefined;
  readonly failures: readonly TaskFailure[];
  /** The least, the quartiles and the most, of each measure that is not 0 throughout. */
  readonly spreads: readonly { readonly name: MeasureName; readonly values: readonly number[] }[];
  readonly executors: readonly (Place & { readonly tally: Tally })[];
  readonly accumulators: StageStatus['accumulators'];
  readonly tasksForgotten: number;
  readonly sources: Sources;
  readonly hints: readonly Hint[];
}

export function overviewView(status: AppStatus): OverviewView {
  const { jobs, stages, jobCounts } = status.work;
  const { memoryBytes, diskBytes } = totalOf(status.storage.blocks);
  return {
    tally: status.tally,
    jobCounts: { ...jobCounts, running: [...jobs.values()].filter((job) => status.stateOf(job) === 'running').length },
    cachedBytes: memoryBytes + diskBytes,
    hints: hintsOf(status, [...stages.values()]),
    jobs: jobsView(status, 0, OVERVIEW_JOBS),
  };
}

export function jobsView(status: AppStatus, offset: number, length = ROWS_PER_PAGE): Page<JobRow> {
  return pageOf(status.work.jobs, offset, length, (job) => jobRow(status, job));
}

export function stagesView(status: AppStatus, offset: number): Page<StageRow> {
  return pageOf(status.work.stages, offset, ROWS_PER_PAGE, (stage) => stageRow(status, stage));
}

export function jobView(status: AppStatus, job: JobStatus): JobView {
  // In the order in which they ran. Among those that have not, the scheduler numbers a stage before its inputs.
  const startOf = ({ startedAt, plan }: StageStatus): number => startedAt ?? (plan.isSkipped ? 0 : Number.MAX_VALUE);
  const stages = [...job.stages].sort((a, b) => startOf(a) - startOf(b) || b.id - a.id).slice(-JOB_STAGES_MAX);
  return {
    job: jobRow(status, job),
    start: job.start,
    error: job.end?.stack ?? job.end?.error,
    stages: stages.map((stage) => ({ ...stageRow(status, stage), plan: stage.plan })),
    stagesOmitted: job.stageIds.size - stages.length,
    sources: sourcesOf(status, stages),
    hints: hintsOf(status, stages),
  };
}

export function stageView(status: AppStatus, stage: StageStatus): StageView {
  const { tasks, tally } = stage;
  const spreads = (Object.keys(MEASURES) as MeasureName[])
    .filter((name) => name === 'gc' || measureOf(name, tally) > 0)
    .map((name) => ({ name, sorted: tasks.sorted(...MEASURES[name].columns) }))
    .filter(({ sorted }) => sorted.length > 0)
    .map(({ name, sorted }) => ({ name, values: quantiles(sorted, [0, 0.25, 0.5, 0.75, 1]) }));
  return {
    stage: { ...stageRow(status, stage), plan: stage.plan },
    error: stage.error,
    failures: tasks.failures,
    spreads,
    executors: [...stage.byPlace].map(([place, tally]) => ({ ...place, tally })),
    accumulators: stage.accumulators,
    tasksForgotten: tasks.forgotten,
    sources: sourcesOf(status, [stage]),
    hints: hintsOf(status, [stage]),
  };
}

/** What is running comes first, and then the newest. */
function pageOf<Item extends JobStatus | StageStatus, Row>(
  items: ReadonlyMap<number, Item>,
  offset: number,
  length: number,
  rowOf: (item: Item) => Row,
): Page<Row> {
  const sorted = [...items.values()].sort(
    (a, b) => Number(b.state === 'running') - Number(a.state === 'running') || b.id - a.id,
  );
  return { total: items.size, rows: sorted.slice(offset, offset + length).map(rowOf) };
}

export function jobRow(status: AppStatus, job: JobStatus): JobRow {
  const { name, description, time } = job.start;
  const { stages, tally, numTasks, skippedTasks } = job.totals;
  return {
    ...{ id: job.id, name, description, stages, tally },
    source: status.sourceLines.get(siteIn(name)),
    state: status.stateOf(job),
    startedAt: time,
    durationMs: (job.end?.time ?? status.now) - time,
    numTasks: numTasks - skippedTasks,
  };
}

function stageRow(status: AppStatus, stage: StageStatus): StageRow {
  const { id, plan, startedAt, endedAt = status.now, numTasks, tally } = stage;
  return {
    ...{ id, name: plan.name, startedAt, numTasks, tally },
    source: status.sourceLines.get(siteIn(plan.name)),
    state: status.stateOf(stage),
    durationMs: startedAt === undefined ? undefined : endedAt - startedAt,
    jobIds: [...stage.jobs].map((job) => job.id),
    hints: stageHints(stage).map(({ kind }) => kind),
  };
}

function sourcesOf({ sourceLines }: AppStatus, stages: readonly StageStatus[]): Sources {
  return Object.fromEntries(
    stages.flatMap(({ plan }) => plan.rdds.map(({ site }) => [site, sourceLines.get(site) ?? ''])),
  );
}

/** The latest first. A loop would give the same hint in every round, so each line of the program gets one of a kind. */
function hintsOf({ work, storage }: AppStatus, stages: readonly StageStatus[]): Hint[] {
  const ids = new Set(stages.map(({ id }) => id));
  const all = [
    ...recomputationHints(work.stages.values(), storage).filter(({ stageId }) => ids.has(stageId)),
    ...stages.flatMap(stageHints),
  ];
  const distinct = new Map(all.map((hint) => [`${hint.kind} ${work.stages.get(hint.stageId)?.plan.name}`, hint]));
  return [...distinct.values()].sort((a, b) => b.stageId - a.stageId).slice(0, HINTS_MAX);
}
