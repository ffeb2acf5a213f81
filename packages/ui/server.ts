/** Opens the port of a set of pages. Their code is loaded at the first request, as most are never asked for. */
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { isIP, isIPv6, type AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import type { Hono } from 'hono';
import { isLoopback } from '../cluster/loopback.js';
import type { Security } from '../cluster/security.js';
import { codeOf, FiresteelError, messageOf } from '../core/errors.js';
import type { Responder } from './guard.js';

/** As Spark's `spark.port.maxRetries`. */
const PORT_RETRIES = 16;
const PORT_MAX = 65_535;
const CONNECTIONS_MAX = 256;
const REQUEST_TIMEOUT_MS = 10_000;

/** Long enough for a large event log to be read before the answer begins. */
const SILENCE_MAX_MS = 120_000;

export interface PageOptions {
  readonly host: string;
  /** The first port to try. 0 takes any free one. */
  readonly port: number;
  /** Whether any free port will do when that one and those just above it are in use. */
  readonly takesAnyPort: boolean;
  readonly security: Security;
  /** Serve beyond loopback even with no secret. */
  readonly insecure: boolean;
}

/** Resolves to the pages' URL. They are served until the thread ends, and do not keep it alive. */
export async function servePages(loadPages: () => Promise<Hono>, options: PageOptions): Promise<string> {
  const { host, security } = options;
  const address = isIP(host) ? host : (await lookup(host)).address;
  const isExposed = !isLoopback(address);
  if (isExposed && security.secret === undefined && !options.insecure)
    throw new FiresteelError(
      `${host} is beyond loopback, which needs a secret. Give --secret-file or FIRESTEEL_SECRET`,
    );
  const { cert, key } = security.tls ?? {};
  const server = cert
    ? (await import('node:https')).createServer({ cert, key, handshakeTimeout: REQUEST_TIMEOUT_MS })
    : createServer();
  const load = async (): Promise<Responder> => {
    const [{ guarded }, pages] = await Promise.all([import('./guard.js'), loadPages()]);
    return guarded(pages, [host, hostname()], isExposed ? security.secret : undefined);
  };
  let responder: Promise<Responder> | undefined;
  server.on(
    'request',
    (request, response) => void (responder ??= load()).then((respond) => respond(request, response)),
  );
  server.maxConnections = CONNECTIONS_MAX;
  server.requestTimeout = server.headersTimeout = REQUEST_TIMEOUT_MS;
  server.timeout = SILENCE_MAX_MS;
  await listenFrom(server.unref(), address, options);
  const name = address === '0.0.0.0' || address === '::' ? hostname() : isIPv6(host) ? `[${host}]` : host;
  return `${cert ? 'https' : 'http'}://${name}:${(server.address() as AddressInfo).port}`;
}

async function listenFrom(server: Server, address: string, { port: first, takesAnyPort }: PageOptions): Promise<void> {
  const last = Math.min(first + PORT_RETRIES, PORT_MAX);
  const near = Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  for (const port of takesAnyPort ? [...near, 0] : near) {
    try {
      return void (await once(server.listen(port, address), 'listening'));
    } catch (error) {
      if (codeOf(error) !== 'EADDRINUSE') throw new FiresteelError(messageOf(error));
    }
  }
  throw new FiresteelError(`ports ${first} to ${last} of ${address} are in use`);
}
