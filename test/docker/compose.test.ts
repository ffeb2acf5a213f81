/** The tests share one cluster and run in order. Each leaves it with a master and two workers, bar the last. */
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { ROOT, tempFolder } from '../support/files.js';
import { readComposeFile } from './support/compose-file.js';
import type { Container } from './support/container.js';
import { canLimit } from './support/control-group.js';
import { isInstalled, run, type Running } from './support/processes.js';
import { Project } from './support/project.js';

const TOOLS = ['buildah', 'debootstrap', 'docker-compose', 'git', 'ip', 'nsenter', 'setpriv', 'unshare'];
const missing = [...(process.getuid?.() === 0 ? [] : ['root']), ...TOOLS.filter((tool) => !isInstalled(tool))];

/** Not the image's user, who would have an easy time with the data folder. */
const HOST_USER = '4321';
const GIB = 2 ** 30;
const WAIT = { timeout: 60_000, interval: 200 };

const EXAMPLES = readdirSync(join(ROOT, 'examples'))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => basename(file, '.ts'));

// Word n appears n times, all through the text.
const COUNTS = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`w${index + 1}`, index + 1]));
const TEXT = Object.keys(COUNTS)
  .map((_, line, words) => `${words.slice(line).join(' ')}\n`)
  .join('');
const WORD_COUNT = {
  words: (500 * 501) / 2,
  distinct: 500,
  top: [
    ['w500', 500],
    ['w499', 499],
  ],
};

let project: Project;
let composeFile: string;
let data: string;
let master: Container;
let client: Container;
let onHost: (...command: string[]) => Running;
let secret: string;

const workers = () => project.containers.worker.filter(({ main }) => main.isRunning());
const addressOf = (worker: Container) => `${worker.address}:7078`;
const json = async (command: Running) => JSON.parse(await command.succeeded());
const status = () => json(client.exec('firesteel', 'status', '--json'));
const readSecret = async () => (await master.exec('cat', '/run/firesteel/secret').succeeded()).trim();
const asUser = (id: string, script: string) =>
  run(['setpriv', '--reuid', id, '--regid', id, '--clear-groups', 'sh', '-ec', `cd "$0"; ${script}`, data]);

/** What a clone would hold, owned by an ordinary user. */
async function checkOut(folder: string) {
  const listing = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  const files = String(listing)
    .split('\0')
    .filter((file) => file && existsSync(join(ROOT, file)));
  for (const file of files) cpSync(join(ROOT, file), join(folder, file));
  chmodSync(folder, 0o755);
  await run(['chown', '-R', `${HOST_USER}:${HOST_USER}`, folder]);
}

/** Starts a word count, and resolves once its map stage is done and every worker is inside a task of the next. */
async function heldCount(signals: string) {
  await asUser(HOST_USER, `mkdir ${signals}`);
  const job = client.start(['submit', 'held-count.ts', 'words.txt', signals]);
  const names = workers().map(({ name }) => name);
  await vi.waitFor(
    () => expect(readdirSync(join(data, signals)).sort(), job.output.stderr).toEqual(names.sort()),
    WAIT,
  );
  return () => (writeFileSync(join(data, signals, 'go'), ''), json(job));
}

async function restart(container: Container) {
  container.start();
  await container.untilHealthy();
}

describe('the Compose cluster', () => {
  beforeEach(({ skip }) => skip(missing.length > 0, `needs ${missing.join(', ')}`));
  afterAll(() => project?.down());
  beforeAll(async () => {
    if (missing.length > 0) return;
    const checkout = tempFolder();
    await checkOut(checkout);
    composeFile = join(checkout, 'docker/docker-compose.yml');
    data = join(checkout, 'docker/data');
    writeFileSync(join(data, 'words.txt'), TEXT);
    cpSync(join(import.meta.dirname, 'programs'), data, { recursive: true });

    project = new Project(tempFolder());
    await project.build(composeFile);
    await project.up();
    [master] = project.containers.master;
    for (const worker of workers()) await worker.untilHealthy();
    client = await project.create('client');
    onHost = await project.outside('master');
    secret = await readSecret();
  });

  test('the image holds the built package and its production dependencies, and little else', async ({ annotate }) => {
    const list = async (folder: string) => (await client.exec('ls', '-A', folder).succeeded()).trim().split('\n');
    expect(await list('/opt/firesteel')).toEqual([
      'bin',
      'dist',
      'docker',
      'examples',
      'node_modules',
      'package.json',
      'proto',
    ]);
    expect(await list('/opt/firesteel/docker')).toEqual(['health.js', 'set-up.sh']);
    expect(await list('/opt/firesteel/node_modules')).not.toContain('typescript');
    const [base, added] = (await project.images.inspect(project.services.master.image)).layerBytes;
    await annotate(`The image adds ${Math.round(added / 1e6)} MB to a base of ${Math.round(base / 1e6)} MB.`);
    expect(added).toBeLessThan(200e6);
  });

  test('a master and two workers run under an init, and not as root', async () => {
    expect(workers()).toHaveLength(2);
    for (const container of [master, ...workers()]) {
      const processes = container.processes();
      expect(processes[0].name).toBe('tini');
      expect(processes.map(({ uid }) => uid)).toEqual([1000, 1000]);
      // buildah leaves CAP_SETUID, 0x80, in the bounding set: it needs that to change user.
      expect(readFileSync(`/proc/${processes[1].pid}/status`, 'utf8')).toMatch(/^CapEff:\t0+\nCapBnd:\t0+[08]0$/m);
    }
    expect(await client.start().succeeded()).toContain('ALIVE');
    const listed = (await status()).workers.map(({ address }) => address);
    expect(listed.sort()).toEqual(workers().map(addressOf).sort());
  });

  test('only the master publishes ports, on loopback, and the daemons are set to restart', () => {
    const { services } = project;
    expect(Object.values(services).flatMap(({ ports }) => ports)).toEqual([
      { host: '127.0.0.1', published: '7077', target: '7077' },
      { host: '127.0.0.1', published: '8080', target: '8080' },
    ]);
    expect([services.master.restart, services.worker.restart]).toEqual(['unless-stopped', 'unless-stopped']);
  });

  test("workers size themselves from their container's limits", async ({ skip }) => {
    skip(!canLimit() || availableParallelism() < 2, 'needs two cores and writable version 1 control groups');
    const sizes = (await status()).workers.map(({ cores, memoryBytes }) => [cores, memoryBytes]);
    expect(sizes).toEqual([
      [1, GIB],
      [1, GIB],
    ]);
  });

  test('the secret is generated once, and the master wants it', async () => {
    expect(secret).toMatch(/^[\da-f]{64}$/);
    await project.containers.setup[0].start().succeeded();
    expect(await readSecret()).toBe(secret);
    const refused = await onHost(process.execPath, join(ROOT, 'bin/firesteel.js'), 'status').exited;
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('needs the secret') });
  });

  test('the client counts words on both workers, which fetch from each other', async () => {
    const result = await json(client.start(['run-example', 'wordcount', '--json', '--top', '2', 'words.txt']));
    expect(result).toMatchObject(WORD_COUNT);
    expect(Object.keys(result.tasksByWorker).sort()).toEqual(workers().map(addressOf).sort());
    expect(result.remoteShuffleBytes).toBeGreaterThan(0);
  });

  test('the host counts words through the published port alone', async () => {
    const file = join(tempFolder({ 'on-host.txt': TEXT }), 'on-host.txt');
    const submit = onHost(
      ...[
        'env',
        `FIRESTEEL_SECRET=${secret}`,
        process.execPath,
        join(ROOT, 'bin/firesteel.js'),
        'run-example',
        '--verbose',
      ],
      ...['--master', 'spark://127.0.0.1:7077', '--files', file, 'wordcount', '--json', '--top', '2', file],
    );
    expect(await json(submit)).toMatchObject(WORD_COUNT);
    for (const worker of workers()) expect(submit.output.stderr).toContain(`relays to worker ${addressOf(worker)}`);
  });

  test('the host reads the web page with the secret, and not without', async () => {
    const script = `const response = await fetch(process.argv[1], { headers: { authorization: 'Basic ' + btoa(process.argv[2]) } });
      console.log(JSON.stringify([response.status, await response.text()]));`;
    const get = (path: string, password: string) =>
      json(
        onHost(process.execPath, '--input-type=module', '-e', script, `http://127.0.0.1:8080${path}`, `me:${password}`),
      );
    expect(await get('/', secret)).toEqual([200, expect.stringContaining(addressOf(workers()[0]))]);
    expect(JSON.parse((await get('/json', secret))[1]).aliveworkers).toBe(2);
    expect(await get('/', 'a wrong guess')).toEqual([401, expect.stringContaining('secret')]);
    expect(await get('/health', '')).toEqual([200, 'ok\n']);
  });

  test.each(EXAMPLES)('the client runs the example %s on the cluster', async (example) => {
    const before = (await status()).applications.length;
    expect(await json(client.start(['run-example', example, '--json']))).toBeTypeOf('object');
    const added = (await status()).applications.slice(before);
    expect(new Set(added.map(({ state }) => state))).toEqual(new Set(['FINISHED']));
  });

  test('the image multiplies with a native kernel', async () => {
    const output = await client.start(['run-example', 'matmul', '--n', '100']).succeeded();
    expect(output).toMatch(/avx512|avx2|portable/);
  });

  test("a user's own program saves files that the host's user can read, change and delete", async () => {
    await asUser(HOST_USER, 'mkdir results');
    await client.start(['submit', 'save-squares.ts', 'results/squares']).succeeded();
    expect(await asUser(HOST_USER, 'cat results/squares/part-*')).toBe('1\n4\n9\n16\n');
    await expect(asUser('4322', 'touch results/squares/other')).rejects.toThrow('Permission denied');
    await asUser(HOST_USER, 'echo 0 >>results/squares/part-00000; rm -r results');
    expect(existsSync(join(data, 'results'))).toBe(false);
  });

  test('a worker killed in mid-job changes nothing in the answer', async () => {
    const finish = await heldCount('kill-signals');
    const [victim] = workers();
    await victim.kill();
    const { counts, recomputed } = await finish();
    expect(counts).toEqual(COUNTS);
    expect(recomputed).toBeGreaterThan(0);
    expect(await victim.checkHealth()).toMatchObject({ code: 1, stderr: expect.stringContaining('no live worker') });
    await restart(victim);
  });

  test('a worker stopped in mid-job leaves in good order, and nothing is computed again', async () => {
    const finish = await heldCount('stop-signals');
    const [leaver] = workers();
    const stopped = leaver.stop();
    await vi.waitFor(() => expect(leaver.main.output.stderr).toContain('draining'), WAIT);
    expect(await finish()).toEqual({ counts: COUNTS, recomputed: 0 });
    expect((await stopped).code).toBe(0);
    await restart(leaver);
  });

  test('a new master container recovers its state from the volume, and the workers return', async () => {
    const { applications } = await status();
    expect(applications).not.toEqual([]);
    expect((await master.stop()).code).toBe(0);
    expect((await master.checkHealth()).code).toBe(1);
    master = await project.recreate('master');
    await restart(master);
    for (const worker of workers()) await worker.untilHealthy();
    expect((await status()).applications).toEqual(applications);
  });

  test('a third worker joins and takes tasks', async () => {
    await restart(await project.create('worker'));
    const { tasksByWorker } = await json(client.start(['run-example', 'wordcount', '--json', 'words.txt']));
    expect(Object.keys(tasksByWorker).sort()).toEqual(workers().map(addressOf).sort());
    await workers()[2].stop();
  });

  test("FIRESTEEL_DATA gives the containers a folder at the host's own path", async () => {
    const folder = join(tempFolder(), 'own data');
    mkdirSync(folder);
    writeFileSync(join(folder, 'words.txt'), TEXT);
    const services = await readComposeFile(composeFile, { FIRESTEEL_DATA: folder });
    await Promise.all(workers().map((worker) => worker.stop()));
    await (await project.create('setup', services.setup)).start().succeeded();
    await restart(await project.create('worker', services.worker));
    const submit = onHost(
      ...['env', `FIRESTEEL_SECRET=${secret}`, process.execPath, join(ROOT, 'bin/firesteel.js'), 'run-example'],
      ...['--master', 'spark://127.0.0.1:7077', 'wordcount', '--json', '--top', '2', join(folder, 'words.txt')],
    );
    expect(await json(submit)).toMatchObject(WORD_COUNT);
  });
});
