import { Hono } from 'hono';
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { masterPage } from './page.js';
import { sparkJson } from './spark-json.js';

/** `url` is the master's own, spark://host:port. */
export function masterRoutes(url: string, status: () => ClusterStatus): Hono {
  return (
    new Hono()
      .get('/', (context) => context.html(masterPage(status(), url)))
      // Scripts written for Spark use both spellings.
      .on('GET', ['/json', '/json/'], (context) => context.json(sparkJson(status(), url, Date.now())))
  );
}
