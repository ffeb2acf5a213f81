/** The checks and headers that every page needs. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { secureHeaders } from 'hono/secure-headers';
import { isOwnHost, isSecret } from './access.js';

export type Responder = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

const SELF = ["'self'"];

/** Nothing is loaded from elsewhere, and no inline script runs, whatever gets into a page. */
const POLICY = {
  defaultSrc: ["'none'"],
  scriptSrc: SELF,
  styleSrc: SELF,
  connectSrc: SELF,
  imgSrc: SELF,
  baseUri: ["'none'"],
  frameAncestors: ["'none'"],
};

export function guarded(pages: Hono, ownNames: readonly string[], secret: string | undefined): Responder {
  // Scripts written for Spark end some paths with a slash.
  const app = new Hono({ strict: false });
  app.use(
    // Strict transport security would bind every other server on this host name to TLS too.
    secureHeaders({ contentSecurityPolicy: POLICY, strictTransportSecurity: false }),
    (context, next) => (context.header('Cache-Control', 'no-store'), next()),
  );
  // This comes before the checks: a probe has no secret and may use any name.
  app.get('/health', (context) => context.text('ok\n'));
  app.use(async (context, next) =>
    isOwnHost(context.req.header('host'), ownNames)
      ? next()
      : context.text(
          'This server does not go by that name. Use its IP address, or make it listen on that name.\n',
          403,
        ),
  );
  if (secret !== undefined) {
    app.use(
      basicAuth({
        realm: 'Firesteel',
        verifyUser: (_user, password) => isSecret(password, secret),
        invalidUserMessage: "Give the cluster's secret as the password, with any user name.\n",
      }),
    );
  }
  return getRequestListener(app.route('/', pages).fetch, { overrideGlobalObjects: false });
}
