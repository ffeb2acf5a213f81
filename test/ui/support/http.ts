import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { get as getWithTls, type RequestOptions } from 'node:https';
import { createServer, type AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { firesteel } from '../../support/processes.js';

/** Unlike fetch, it can send any Host header and trust any authority. */
export async function request(url: string, options: RequestOptions = {}) {
  const call = (url.startsWith('https') ? getWithTls : get)(url, { agent: false, ...options });
  const [response] = (await once(call, 'response')) as [IncomingMessage];
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

export async function json(url: string) {
  const { status, body } = await request(url);
  expect(status, `${url}: ${body}`).toBe(200);
  return JSON.parse(body);
}

/** Holds a port until the test ends. */
export async function occupy(port: number) {
  const server = createServer();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

/** Makes sure that a port and the 16 above it are in use. */
export async function occupyFrom(first: number) {
  for (let port = first; port <= first + 16; port++)
    await occupy(port).catch(({ code }) => expect(code).toBe('EADDRINUSE'));
}

/** Runs a command until the test ends. */
export function serve(args: string[], options?: Parameters<typeof firesteel>[1]) {
  const process = firesteel(args, options);
  onTestFinished(async () => void (process.kill('SIGINT'), await process.ended));
  return process;
}

export async function serveHistory(folder: string) {
  return (await serve(['history', folder, '--port', '0']).printed(/^(http:\S+)\n/))[1];
}

export async function serveMaster(...args: string[]) {
  const master = serve(['master', '--port', '0', ...args]);
  const [, url] = await master.printed(/^(spark:\/\/127\.0\.0\.1:\d+)\n$/);
  const [line] = await master.printed(/.*"web page".*/, 'stderr');
  return { url, page: JSON.parse(line).url as string };
}
