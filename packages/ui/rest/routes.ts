/** Spark's `/api/v1`. */
import { Hono, type Context } from 'hono';
import { VERSION } from '../../core/installation.js';
import type { Applications } from '../applications.js';
import { choicesQuery, jobOf, refuse, stageOf, wholeQuery } from '../requests.js';
import type { AppStatus } from '../status/app-status.js';
import { searchTasks, type TaskSearch } from '../status/task-search.js';
import { TASK_STATUSES } from '../status/task-table.js';
import type { StageStatus } from '../status/work.js';
import { applicationJson, environmentJson, executorsJson, outlineOf, storageJson } from './application.js';
import { zipOf } from './log-archive.js';
import type { ExecutorSummary } from '../../core/status.js';
import {
  executorSummaryJson,
  JOB_STATUS,
  jobJson,
  STAGE_STATUS,
  stageJson,
  TASK_STATUS,
  taskJson,
  taskSummaryJson,
} from './work.js';

/** Tasks in one answer. Each takes about 700 bytes. */
const TASKS_MAX = 200_000;
const QUANTILES_MAX = 101;

type WithApp = { Variables: { id: string; status: AppStatus } };

const ALL_TASKS: TaskSearch = { sortBy: ['taskId'], isDescending: false, statuses: [], offset: 0, length: TASKS_MAX };

export function restRoutes(applications: Applications): Hono<WithApp> {
  const executors = (context: Context<WithApp>): ExecutorSummary[] => {
    const page = new URL(applications.pageOf(context.var.id), context.req.url).href;
    return executorsJson(context.var.status, (executorId) => `${page}#/logs/${executorId}`);
  };
  const routes = new Hono<WithApp>()
    .get('/version', (context) => context.json({ spark: VERSION }))
    .get('/applications', async (context) => {
      const wanted = choicesQuery(context, 'status', ['completed', 'running']);
      const listed = (await applications.list()).filter(({ endedAt }) =>
        isWanted(wanted, endedAt === undefined ? 'running' : 'completed'),
      );
      return context.json(listed.slice(0, wholeQuery(context, 'limit', Infinity)).map(applicationJson));
    });
  routes
    .basePath('/applications/:id')
    .use(async (context, next) => {
      const id = context.req.param('id');
      context.set('id', id);
      context.set('status', (await applications.find(id)) ?? refuse(404, `There is no application ${id}.`));
      await next();
    })
    .get('/', (context) => context.json(applicationJson(outlineOf(context.var.id, context.var.status))))
    .get('/executors', (context) => context.json(executors(context).filter(({ isActive }) => isActive)))
    .get('/allexecutors', (context) => context.json(executors(context)))
    .get('/environment', (context) => context.json(environmentJson(context.var.status)))
    .get('/storage/rdd', (context) => context.json(storageJson(context.var.status, context.var.status.storage.rdds)))
    .get('/storage/rdd/:rdd', (context) => {
      const { status } = context.var;
      const id = context.req.param('rdd');
      const stored =
        status.storage.rdds.find(({ rdd }) => String(rdd.id) === id) ?? refuse(404, `No RDD ${id} is cached.`);
      return context.json(storageJson(status, [stored])[0]);
    })
    .get('/logs', (context) => {
      const log =
        applications.logOf(context.var.id) ?? refuse(404, 'It has no event log. Set spark.eventLog.enabled to true.');
      return context.body(zipOf(log), 200, {
        'Content-Type': 'application/zip',
        'Content-Disposition': `attachment; filename="eventLogs-${context.var.id.replace(/[^\w-]/g, '_')}.zip"`,
      });
    })
    .route('/jobs', jobRoutes())
    .route('/stages', stageRoutes());
  return routes;
}

function jobRoutes(): Hono<WithApp> {
  return new Hono<WithApp>()
    .get('/', (context) => {
      const { status } = context.var;
      const wanted = choicesQuery(context, 'status', Object.values(JOB_STATUS));
      const jobs = [...status.work.jobs.values()].reverse().map((job) => jobJson(status, job));
      return context.json(jobs.filter((job) => isWanted(wanted, job.status)));
    })
    .get('/:job', (context) =>
      context.json(jobJson(context.var.status, jobOf(context.var.status, context.req.param('job')))),
    );
}

function stageRoutes(): Hono<WithApp> {
  return new Hono<WithApp>()
    .get('/', (context) => {
      const wanted = choicesQuery(context, 'status', Object.values(STAGE_STATUS));
      const stages = [...context.var.status.work.stages.values()].filter(({ state }) =>
        isWanted(wanted, STAGE_STATUS[state]),
      );
      return context.json(stages.sort((a, b) => b.id - a.id).map((stage) => detailed(context, stage, false)));
    })
    .get('/:stage', (context) => context.json([detailed(context, attemptOf(context), true)]))
    .get('/:stage/:attempt', (context) => context.json(detailed(context, attemptOf(context), true)))
    .get('/:stage/:attempt/taskList', (context) => {
      const { tasks, plan } = attemptOf(context);
      const wanted = choicesQuery(context, 'status', Object.values(TASK_STATUS));
      const [order = 'ID'] = choicesQuery(context, 'sortBy', [
        'ID',
        'runtime',
        '-runtime',
        'INCREASING_RUNTIME',
        'DECREASING_RUNTIME',
      ]);
      const search: TaskSearch = {
        sortBy: [order === 'ID' ? 'taskId' : 'runTimeMs'],
        isDescending: order === '-runtime' || order === 'DECREASING_RUNTIME',
        statuses: TASK_STATUSES.filter((status) => isWanted(wanted, TASK_STATUS[status])),
        offset: wholeQuery(context, 'offset', 0),
        length: Math.min(wholeQuery(context, 'length', 20), TASKS_MAX),
      };
      return context.json(searchTasks(tasks, search, context.var.status.now).rows.map((task) => taskJson(task, plan)));
    })
    .get('/:stage/:attempt/taskSummary', (context) => {
      const stage = attemptOf(context);
      return context.json(
        taskSummaryJson(stage, sharesOf(context)) ??
          refuse(404, `Stage ${stage.id} has no task that has succeeded and is still remembered.`),
      );
    });
}

function attemptOf(context: Context<WithApp>): StageStatus {
  const { stage, attempt = '0' } = context.req.param() as { stage: string; attempt?: string };
  return attempt === '0' ? stageOf(context.var.status, stage) : refuse(404, `Stage ${stage} has only attempt 0.`);
}

function detailed(context: Context<WithApp>, stage: StageStatus, byDefault: boolean): object {
  const isAsked = (name: string, fallback: boolean): boolean =>
    (choicesQuery(context, name, ['true', 'false'])[0] ?? String(fallback)) === 'true';
  const details = (): object => {
    const { rows } = searchTasks(stage.tasks, ALL_TASKS, context.var.status.now);
    const tasks = Object.fromEntries(rows.map((task) => [task.taskId, taskJson(task, stage.plan)]));
    return { tasks, executorSummary: executorSummaryJson(stage) };
  };
  return {
    ...stageJson(stage),
    ...(isAsked('details', byDefault) && details()),
    ...(isAsked('withSummaries', false) && { taskMetricsDistributions: taskSummaryJson(stage, sharesOf(context)) }),
  };
}

function sharesOf(context: Context): number[] {
  const shares = (context.req.query('quantiles') ?? '0.05,0.25,0.5,0.75,0.95')
    .split(',')
    .map((text) => (text.trim() === '' ? NaN : Number(text)));
  if (shares.length <= QUANTILES_MAX && shares.every((share) => share >= 0 && share <= 1)) return shares;
  return refuse(400, `quantiles must be up to ${QUANTILES_MAX} numbers from 0 to 1, with commas between.`);
}

function isWanted(wanted: readonly string[], value: string): boolean {
  return wanted.length === 0 || wanted.includes(value);
}
