import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import { get as getWithTls, type RequestOptions } from 'node:https';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isOwnHost } from '../../packages/ui/access.js';
import { ownContext } from '../support/contexts.js';
import { ROOT, tempFolder } from '../support/files.js';

function firesteel(...args: string[]) {
  const child = spawn(process.execPath, [join(ROOT, 'bin/firesteel.js'), ...args]);
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (data) => (output.stdout += data));
  child.stderr.on('data', (data) => (output.stderr += data));
  const closed = once(child, 'close');
  onTestFinished(async () => void (child.kill('SIGINT'), await closed));
  const ready = () => vi.waitFor(() => expect(output.stdout, output.stderr).toContain('\n'), 30_000);
  return { output, closed, ready };
}

async function startMaster(...args: string[]) {
  const { output, ready } = firesteel('master', '--port', '0', ...args);
  await ready();
  const page: string = await vi.waitFor(() => JSON.parse(/.*"web page".*/.exec(output.stderr)![0]).url);
  expect(output.stdout).toMatch(/^spark:\/\/127\.0\.0\.1:\d+\n$/);
  return { url: output.stdout.trim(), page };
}

async function request(url: string, options: RequestOptions = {}) {
  const call = (url.startsWith('https') ? getWithTls : get)(url, { agent: false, ...options });
  const [response] = (await once(call, 'response')) as [IncomingMessage];
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

/** Makes sure that a port and the 16 above it are in use. */
async function occupyFrom(first: number) {
  for (let port = first; port <= first + 16; port++)
    await occupy(port).catch(({ code }) => expect(code).toBe('EADDRINUSE'));
}

async function occupy(port: number) {
  const server = createServer();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

test('the page and /json follow a worker and an application, whose name stays text', async () => {
  const name = '<img src=x onerror=alert(1)>';
  const { url, page } = await startMaster('--webui-port', '0');
  const json = async () => JSON.parse((await request(`${page}/json/`)).body);
  expect(await json()).toMatchObject({ url, status: 'ALIVE', workers: [], aliveworkers: 0, cores: 0, activeapps: [] });

  const worker = firesteel('worker', url, '--cores', '3', '--memory', '1g', '--work-dir', tempFolder());
  await worker.ready();
  const address = worker.output.stdout.trim();
  const sc = await ownContext(url, { 'spark.app.name': name, 'spark.cores.max': 1, 'spark.executor.memory': '256m' });
  expect(await sc.range(0, 10).count()).toBe(10);
  const resources = { cores: 3, coresused: 1, memory: 1024, memoryused: 256 };
  const running = await json();
  expect(running).toMatchObject({
    ...resources,
    aliveworkers: 1,
    workers: [{ ...resources, host: '127.0.0.1', port: Number(address.split(':')[1]), coresfree: 2, memoryfree: 768 }],
    activeapps: [{ id: sc.applicationId, name, cores: 1, state: 'RUNNING' }],
    completedapps: [],
  });
  const [{ starttime, submitdate, duration }] = running.activeapps;
  expect(Date.parse(submitdate)).toBe(starttime - (starttime % 1000));
  expect(duration).toBeGreaterThan(0);

  const { body, headers } = await request(page);
  for (const shown of [address, sc.applicationId, '&lt;img src=x onerror=alert(1)&gt;']) expect(body).toContain(shown);
  expect(body).not.toContain('<img');
  expect(headers['content-security-policy']).toContain("default-src 'none'");

  await sc.stop();
  expect(await json()).toMatchObject({ activeapps: [], completedapps: [{ name, state: 'FINISHED' }] });
});

test("a request under another site's name gets only /health", async () => {
  const { page } = await startMaster('--webui-port', '0');
  const foreign = { headers: { host: 'elsewhere.example' } };
  for (const path of ['/', '/json']) expect((await request(page + path, foreign)).status).toBe(403);
  expect(await request(`${page}/health`, foreign)).toMatchObject({ status: 200, body: 'ok\n' });
  expect((await request(`${page}/nothing`)).status).toBe(404);
});

test.each([
  ['localhost:18080', true],
  ['MASTER', true],
  ['192.0.2.7:8080', true],
  ['[::1]:8080', true],
  ['master.elsewhere.example', false],
  ['127.0.0.1.elsewhere.example', false],
  ['localhost:80@elsewhere.example', false],
  ['', false],
  [undefined, false],
])('the Host header %j is its own: %s', (header, expected) => {
  expect(isOwnHost(header, ['master'])).toBe(expected);
});

test('a master with a certificate serves its page over TLS', async () => {
  const folder = tempFolder();
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const options = 'req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
  execFileSync('openssl', [...options, '-out', cert, '-keyout', key], { stdio: 'pipe' });
  const { page } = await startMaster('--webui-port', '0', '--tls-cert', cert, '--tls-key', key);
  expect(page).toMatch(/^https:/);
  expect((await request(page, { ca: readFileSync(cert) })).body).toContain('Firesteel master');
});

test('the page moves up from a busy port', async () => {
  const busy = await occupy(0);
  const moved = Number(new URL((await startMaster('--webui-port', String(busy))).page).port) - busy;
  expect(moved).toBeGreaterThan(0);
  expect(moved).toBeLessThanOrEqual(16);
});

test('with no free port near, the default takes any, and a port that was asked for is an error', async () => {
  await occupyFrom(8080);
  expect((await request(`${(await startMaster()).page}/health`)).status).toBe(200);

  // Below the range from which the system hands out ports, so no other test can free one of them meanwhile.
  await occupyFrom(28_080);
  const { closed, output } = firesteel('master', '--port', '0', '--webui-port', '28080');
  expect((await closed)[0]).toBe(1);
  expect(output).toEqual({ stdout: '', stderr: expect.stringContaining('are in use. Choose another --webui-port') });
});
