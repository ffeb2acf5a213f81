/** Serves a set of pages, behind the checks that every page needs. */
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { secureHeaders } from 'hono/secure-headers';
import type { Security } from '../cluster/security.js';
import { joinHostPort } from '../cluster/transport/server.js';
import { codeOf, FiresteelError, messageOf } from '../core/errors.js';
import { isLoopback } from '../cluster/loopback.js';
import { isOwnHost, isSecret } from './access.js';
import { STYLE_HASH } from './style.js';

/** As Spark's `spark.port.maxRetries`. */
const PORT_RETRIES = 16;
const PORT_MAX = 65_535;
const CONNECTIONS_MAX = 256;
const SILENCE_MAX_MS = 10_000;

export interface PageOptions {
  readonly host: string;
  /** The first port to try. 0 takes any free one. */
  readonly port: number;
  readonly security: Security;
}

/** Resolves to the pages' URL. They are served until the process ends, and do not keep it alive. */
export async function servePages(pages: Hono, { host, port, security }: PageOptions): Promise<string> {
  const { address } = await lookup(host);
  const app = guarded(pages, [host, hostname()], isLoopback(address) ? undefined : security.secret);
  const respond = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const { cert, key } = security.tls ?? {};
  const server = cert ? createTlsServer({ cert, key, handshakeTimeout: SILENCE_MAX_MS }) : createServer();
  server.on('request', (request, response) => void respond(request, response));
  server.maxConnections = CONNECTIONS_MAX;
  server.requestTimeout = server.headersTimeout = server.timeout = SILENCE_MAX_MS;
  await listenFrom(server.unref(), address, port);
  return `${cert ? 'https' : 'http'}://${joinHostPort(host, (server.address() as AddressInfo).port)}`;
}

function guarded(pages: Hono, ownNames: readonly string[], secret: string | undefined): Hono {
  const app = new Hono();
  app.use(
    secureHeaders({
      contentSecurityPolicy: { defaultSrc: ["'none'"], styleSrc: [STYLE_HASH], frameAncestors: ["'none'"] },
      // It would bind every other server on this host name to TLS too.
      strictTransportSecurity: false,
    }),
    (context, next) => (context.header('Cache-Control', 'no-store'), next()),
  );
  // This comes before the checks: a probe has no secret and may use any name.
  app.get('/health', (context) => context.text('ok\n'));
  app.use(async (context, next) =>
    isOwnHost(context.req.header('host'), ownNames)
      ? next()
      : context.text('This server does not go by that name. Use its IP address, or give the name as --host.\n', 403),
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
  return app.route('/', pages);
}

async function listenFrom(server: Server, address: string, first: number): Promise<void> {
  const last = Math.min(first + PORT_RETRIES, PORT_MAX);
  for (let port = first; port <= last; port++) {
    try {
      return void (await once(server.listen(port, address), 'listening'));
    } catch (error) {
      if (codeOf(error) !== 'EADDRINUSE') throw new FiresteelError(messageOf(error));
    }
  }
  throw new FiresteelError(`ports ${first} to ${last} of ${address} are in use`);
}
