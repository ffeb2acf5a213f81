/** Serves what scripts/build-pages.js has put in dist/pages. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Hono } from 'hono';
import { CODE_ROOT } from '../core/installation.js';

const TYPES = {
  'application.js': 'text/javascript',
  'refresh.js': 'text/javascript',
  'style.css': 'text/css',
  'icon.svg': 'image/svg+xml',
};

export function assetRoutes(): Hono {
  const routes = new Hono();
  for (const [name, type] of Object.entries(TYPES)) {
    routes.get(`/assets/${name}`, async (context) =>
      context.body(await readFile(join(CODE_ROOT, 'pages', name), 'utf8'), 200, {
        'Content-Type': `${type}; charset=utf-8`,
      }),
    );
  }
  return routes;
}
