/** What `firesteel history` serves: a list of applications, and for each the pages and the API that it had while it ran. */
import { Hono } from 'hono';
import { html } from 'hono/html';
import { messageOf } from '../../core/errors.js';
import { formatBytes, plural } from '../../core/text.js';
import { assetRoutes } from '../assets.js';
import { formatDuration } from '../format.js';
import { badge, code, empty, listPage, name, section, table, utcTime, type Html } from '../markup.js';
import { refuse } from '../requests.js';
import { restRoutes } from '../rest/routes.js';
import { applicationPage, viewRoutes } from '../views/routes.js';
import type { Archive, ArchivedApp } from './archive.js';

const ROWS_MAX = 1000;

export function historyRoutes(archive: Archive): Hono {
  const views = viewRoutes(async (context) => {
    const id = context.req.param('id') as string;
    return (await archive.find(id)) ?? refuse(404, `There is no log of application ${id} in ${archive.folder}.`);
  });
  return new Hono()
    .get('/', async (context) => {
      const apps = await archive
        .list()
        .catch((error: unknown) => refuse(404, `Cannot read the folder: ${messageOf(error)}.`));
      return context.html(historyPage(archive, apps));
    })
    .get('/history/:id{[\\w-]+}', (context) =>
      // The page's own requests are relative to its folder.
      new URL(context.req.url).pathname.endsWith('/')
        ? context.html(applicationPage('../../'))
        : context.redirect(`${context.req.param('id')}/`),
    )
    .route('/history/:id/view', views)
    .route('/api/v1', restRoutes(archive))
    .route('/', assetRoutes());
}

function historyPage({ folder, refused }: Archive, apps: readonly ArchivedApp[]): Html {
  const list = table(apps.slice(0, ROWS_MAX), {
    Name: ({ id, start }) => name(start.name, `history/${id}/`),
    Application: ({ id }) => code(id),
    State: ({ state }) => badge(state),
    User: ({ start }) => start.user,
    'Started (UTC)': ({ start }) => utcTime(start.time),
    Duration: ({ start, updatedAt }) => formatDuration(updatedAt - start.time),
    Log: ({ id, size }) => html`<a href="api/v1/applications/${id}/logs">${formatBytes(size)}</a>`,
  });
  const none = empty(
    html`None yet. Run one with <code>--conf spark.eventLog.enabled=true --conf spark.eventLog.dir=${folder}</code>.`,
  );
  const others = table(refused.slice(0, ROWS_MAX), {
    File: (file) => name(file.name),
    Reason: ({ reason }) => name(reason),
  });
  const title = apps.length > ROWS_MAX ? `The latest of ${plural(apps.length, 'application')}` : 'Applications';
  const content = html`${section(title, apps.length > 0 ? list : none)}
  ${refused.length > 0 && section('Files that cannot be shown', others)}`;
  return listPage('History', folder, content, html`<a href="api/v1/applications">JSON</a>`);
}
