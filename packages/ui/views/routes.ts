/** What the application's page asks for. Unlike `/api/v1`, these answers may change from one release to the next. */
import { Hono, type Context } from 'hono';
import { html } from 'hono/html';
import { document, type Html } from '../markup.js';
import { choicesQuery, jobOf, refuse, stageOf, wholeQuery } from '../requests.js';
import type { AppStatus } from '../status/app-status.js';
import { searchTasks } from '../status/task-search.js';
import { TASK_STATUSES } from '../status/task-table.js';
import { appView, executorsView, logView, queriesView, queryView, storageView } from './application.js';
import { MEASURES, TASKS_PER_PAGE, type MeasureName } from './measures.js';
import { timelineView } from './timeline.js';
import { usageView } from './usage.js';
import { jobsView, jobView, overviewView, stagesView, stageView } from './work.js';

/** `root` is the way from the page to the server's root. */
export function applicationPage(root: string): Html {
  return document('Firesteel', 'application.js', html`<noscript>This page needs JavaScript.</noscript>`, root);
}

export function viewRoutes(statusOf: (context: Context) => Promise<AppStatus>): Hono {
  const routes = new Hono();
  const serve = (path: string, view: (status: AppStatus, context: Context) => object): void =>
    void routes.get(path, async (context) => context.json(view(await statusOf(context), context)));
  const idOf = (context: Context): string => context.req.param('item') as string;
  serve('/app', appView);
  serve('/overview', overviewView);
  serve('/usage', usageView);
  serve('/jobs', (status, context) => jobsView(status, wholeQuery(context, 'offset', 0)));
  serve('/jobs/:item', (status, context) => jobView(status, jobOf(status, idOf(context))));
  serve('/jobs/:item/timeline', (status, context) =>
    timelineView(status, jobOf(status, idOf(context)).stages, windowOf(context)),
  );
  serve('/stages', (status, context) => stagesView(status, wholeQuery(context, 'offset', 0)));
  serve('/stages/:item', (status, context) => stageView(status, stageOf(status, idOf(context))));
  serve('/stages/:item/timeline', (status, context) =>
    timelineView(status, [stageOf(status, idOf(context))], windowOf(context)),
  );
  serve('/stages/:item/tasks', (status, context) => {
    const [sort = 'task'] = choicesQuery<MeasureName | 'task'>(context, 'sort', [
      'task',
      ...(Object.keys(MEASURES) as MeasureName[]),
    ]);
    const search = {
      sortBy: sort === 'task' ? (['taskId'] as const) : MEASURES[sort].columns,
      isDescending: sort !== 'task',
      statuses: choicesQuery(context, 'status', TASK_STATUSES),
      offset: wholeQuery(context, 'offset', 0),
      length: TASKS_PER_PAGE,
    };
    return searchTasks(stageOf(status, idOf(context)).tasks, search, status.now);
  });
  serve('/timeline', (status, context) => timelineView(status, status.work.stages.values(), windowOf(context)));
  serve('/storage', storageView);
  serve('/executors', executorsView);
  serve('/queries', queriesView);
  serve('/queries/:item', (status, context) =>
    queryView(
      status,
      status.queries.get(Number(idOf(context))) ?? refuse(404, `Query ${idOf(context)} is not remembered.`),
    ),
  );
  serve('/logs', (status, context) => logView(status, context.req.query('executor'), context.req.query('search')));
  serve('/settings', ({ start }) => start);
  return routes;
}

function windowOf(context: Context): [from: number, to: number] | undefined {
  const [from, to] = ['from', 'to'].map((name) => Number(context.req.query(name) ?? NaN));
  if (context.req.query('from') === undefined) return undefined;
  return from < to && Number.isFinite(to - from)
    ? [from, to]
    : refuse(400, 'from and to must be times, and from the earlier.');
}
