/** What a running application serves. */
import { Hono } from 'hono';
import type { Applications } from '../applications.js';
import { assetRoutes } from '../assets.js';
import { refuse } from '../requests.js';
import { outlineOf } from '../rest/application.js';
import { restRoutes } from '../rest/routes.js';
import type { AppStatus } from '../status/app-status.js';
import { applicationPage, viewRoutes } from '../views/routes.js';
import type { Recorder } from './recorder.js';

/** `catchUp` reads the feed to its end, so that an answer covers all that happened before the request. */
export function liveRoutes(catchUp: () => Recorder | undefined): Hono {
  const current = (): AppStatus | undefined => catchUp()?.status;
  const applications: Applications = {
    list: () =>
      Promise.resolve([current() ?? []].flat().map((status) => outlineOf(status.start.applicationId, status))),
    find: (id) => Promise.resolve([current()].find((status) => status?.start.applicationId === id)),
    logOf: () => catchUp()?.files.eventLog,
    pageOf: () => '/',
  };
  return new Hono()
    .get('/', (context) => context.html(applicationPage('')))
    .route(
      '/view',
      viewRoutes(() => Promise.resolve(current() ?? refuse(404, 'The application is still starting.'))),
    )
    .route('/api/v1', restRoutes(applications))
    .route('/', assetRoutes());
}
