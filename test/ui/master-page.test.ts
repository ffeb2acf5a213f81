import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isOwnHost } from '../../packages/ui/access.js';
import { ownContext } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';
import { occupy, occupyFrom, request, serve, serveMaster } from './support/http.js';

test('the page, /json and /metrics follow a worker and an application, whose name stays text', async () => {
  const name = '<img src=x onerror=alert(1)>';
  const { url, page } = await serveMaster('--webui-port', '0');
  const json = async () => JSON.parse((await request(`${page}/json/`)).body);
  expect(await json()).toMatchObject({ url, status: 'ALIVE', workers: [], aliveworkers: 0, cores: 0, activeapps: [] });

  const worker = serve(['worker', url, '--cores', '3', '--memory', '1g', '--work-dir', tempFolder()]);
  const [, address] = await worker.printed(/^(\S+)\n/);
  const sc = await ownContext(url, { 'spark.app.name': name, 'spark.cores.max': 1, 'spark.executor.memory': '256m' });
  expect(await sc.range(0, 10).count()).toBe(10);
  const resources = { cores: 3, coresused: 1, memory: 1024, memoryused: 256 };
  const running = await json();
  expect(running).toMatchObject({
    ...resources,
    aliveworkers: 1,
    workers: [{ ...resources, host: '127.0.0.1', port: Number(address.split(':')[1]), coresfree: 2, memoryfree: 768 }],
    activeapps: [
      { id: sc.applicationId, name, cores: 1, state: 'RUNNING', user: userInfo().username, memoryperexecutor: 256 },
    ],
    completedapps: [],
  });
  const [{ starttime, submitdate, duration }] = running.activeapps;
  expect(Date.parse(submitdate)).toBe(starttime - (starttime % 1000));
  expect(duration).toBeGreaterThan(0);

  const { body, headers } = await request(page);
  for (const shown of [address, sc.applicationId, '&lt;img src=x onerror=alert(1)&gt;']) expect(body).toContain(shown);
  expect(body).not.toContain('<img');
  expect(headers['content-security-policy']).toContain("default-src 'none'");

  expect(body).toContain(`href="${sc.uiWebUrl}"`);

  const metrics = await request(`${page}/metrics`);
  expect(metrics.headers['content-type']).toContain('text/plain');
  expect(metrics.body.split('\n')).toEqual(
    expect.arrayContaining([
      'firesteel_workers{state="ALIVE"} 1',
      'firesteel_cores 3',
      `firesteel_worker_memory_used_bytes{worker="${address}"} ${256 * 2 ** 20}`,
      `firesteel_application_cores{id="${sc.applicationId}",name="${name}"} 1`,
    ]),
  );

  await sc.stop();
  expect((await request(`${page}/metrics`)).body).not.toContain(sc.applicationId);
  expect(await json()).toMatchObject({
    activeapps: [],
    completedapps: [{ name, state: 'FINISHED', duration: expect.any(Number) }],
  });
});

test("a request under another site's name gets only /health", async () => {
  const { page } = await serveMaster('--webui-port', '0');
  const foreign = { headers: { host: 'elsewhere.example' } };
  for (const path of ['/', '/json', '/metrics']) expect((await request(page + path, foreign)).status).toBe(403);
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
  const { page } = await serveMaster('--webui-port', '0', '--tls-cert', cert, '--tls-key', key);
  expect(page).toMatch(/^https:/);
  expect((await request(page, { ca: readFileSync(cert) })).body).toContain('Firesteel master');
});

test('the page moves up from a busy port', async () => {
  const busy = await occupy(0);
  const moved = Number(new URL((await serveMaster('--webui-port', String(busy))).page).port) - busy;
  expect(moved).toBeGreaterThan(0);
  expect(moved).toBeLessThanOrEqual(16);
});

test('with no free port near, the default takes any, and a port that was asked for is an error', async () => {
  await occupyFrom(8080);
  expect((await request(`${(await serveMaster()).page}/health`)).status).toBe(200);

  // Below the range from which the system hands out ports, so no other test can free one of them meanwhile.
  await occupyFrom(28_080);
  const ended = await serve(['master', '--port', '0', '--webui-port', '28080']).ended;
  expect(ended).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('are in use. Choose another --webui-port'),
  });
});
