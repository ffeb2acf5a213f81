import { Hono } from 'hono';
import type { Registry } from 'prom-client';
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { assetRoutes } from '../assets.js';
import { masterPage } from './page.js';
import { sparkJson } from './spark-json.js';

/** `url` is the master's own, spark://host:port. */
export function masterRoutes(url: string, status: () => ClusterStatus): Hono {
  // Its library sets timers going, which a master that nobody scrapes can do without.
  let metrics: Promise<Registry> | undefined;
  return new Hono()
    .get('/', (context) => context.html(masterPage(status(), url, Date.now())))
    .get('/json', (context) => context.json(sparkJson(status(), url, Date.now())))
    .get('/metrics', async (context) => {
      const registry = await (metrics ??= import('./metrics.js').then(({ masterMetrics }) => masterMetrics(status)));
      return context.body(await registry.metrics(), 200, { 'Content-Type': registry.contentType });
    })
    .route('/', assetRoutes());
}
