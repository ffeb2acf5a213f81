import { readFileSync } from 'node:fs';
import { TaskContext } from 'firesteel';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { ownContext, watch } from '../support/contexts.js';
import { filesUnder, sharedFile, tempFolder } from '../support/files.js';
import { descendantsOf, eventually } from '../support/processes.js';
import { timelineIn } from '../support/timeline.js';

const PRELUDE = "import { Context } from 'firesteel';\nconst sc = await Context.create();\n";
const ENDLESS = `${PRELUDE}const id = sc.applicationId;
await sc.range(0, 20_000, 1, 2).repartition(2).foreach(() => { console.log('running', id); for (;;); });`;

let cluster: Cluster;
beforeAll(async () => void (cluster = await Cluster.start(2)));
afterAll(() => cluster.stop());

const submit = (source: string, options: string[] = [], files = {}) =>
  cluster.submit([...options, 'app.ts'], { cwd: tempFolder({ 'app.ts': source, ...files }) });

test('word count runs on both workers, which exchange shuffle blocks', async (context) => {
  const { stdout } = await cluster.run([
    'run-example',
    '--master',
    cluster.url,
    'wordcount',
    '--json',
    sharedFile(context, 'text/alice.txt'),
  ]).ended;
  const result = JSON.parse(stdout);
  expect([result.words, result.distinct, result.top[0]]).toEqual([29_465, 6018, ['the', 1664]]);
  expect(Object.keys(result.tasksByWorker).sort()).toEqual(cluster.workers.map(({ address }) => address).sort());
  expect(result.remoteShuffleBytes).toBeGreaterThan(10_000);
  await cluster.becomesIdle();
});

test('packages that the workers lack, and --files, travel with the job', async () => {
  const files = {
    'node_modules/greet/package.json':
      '{ "type": "module", "exports": "./main.js", "dependencies": { "@scope/mark": "1" } }',
    'node_modules/greet/main.js':
      'import mark from "@scope/mark"; export const greet = (name) => [`hello ${name}${mark()}`, import.meta.dirname];',
    'node_modules/@scope/mark/index.js':
      'module.exports = () => require("fs").readFileSync(`${__dirname}/data/mark`, "utf8");',
    'node_modules/@scope/mark/data/mark': '!',
    'in/name.txt': 'file',
  };
  const source = `import { readFileSync } from 'node:fs';\nimport { greet } from 'greet';\n${PRELUDE}
    console.log(JSON.stringify(await sc.range(0, 2, 1, 2).map(() => greet(readFileSync('name.txt', 'utf8'))).collect()));`;
  const results = JSON.parse((await submit(source, ['--files', 'in/name.txt'], files).ended).stdout);
  const scratchOf = (folder: string) => cluster.workers.findIndex(({ scratch }) => folder.startsWith(scratch));
  expect(results.map(([text, folder]) => [text, scratchOf(folder)]).sort()).toEqual([
    ['hello file!', 0],
    ['hello file!', 1],
  ]);
});

test('a broadcast leaves the driver once, and peers pass its pieces on', async () => {
  const sc = await ownContext(cluster.url, { 'spark.broadcast.blockSize': '1m' });
  const seen = watch(sc);
  const written = () => Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))![1]);
  const table = sc.broadcast(new Uint8Array(20e6).fill(3));
  const before = written();
  const readers = await sc
    .range(0, 8, 1, 8)
    .map(() => table.value[19e6] + TaskContext.get().executorId)
    .distinct()
    .collect();
  expect(readers.sort()).toEqual(['30', '31']);
  expect(Math.round((written() - before) / 20e6)).toBe(1);
  expect(seen.of('daemonUsage'), 'with no profile, daemons report nothing').toEqual([]);
});

test('applications share the cluster, and one that waits says what it asked for and what is free', async () => {
  await cluster.becomesIdle();
  const [first, second] = [0, 1].map(() =>
    submit(ENDLESS, ['--total-executor-cores', '1', '--executor-memory', '256m']),
  );
  const [, firstId] = await first.printed(/running (\S+)/);
  await second.printed(/running/);
  const third = submit(`${PRELUDE}console.log(await sc.range(5).count());`, [
    '--executor-memory',
    '512m',
    '--name',
    'third\u001b[2J',
  ]);
  await third.printed(
    /asks for executors of at least 1 core and 512 MiB\. Free on 2 workers: 0 of 2 cores and 1\.5 GiB of 2 GiB/,
    'stderr',
  );
  expect((await cluster.run(['status', '--master', cluster.url]).ended).stdout).toMatch(
    /ALIVE +1 of 1 +256 MiB of 1 GiB[^]*WAITING +0 +0 +third\?\[2J/,
  );

  expect(await cluster.run(['kill', '--master', cluster.url, firstId]).ended).toMatchObject({ code: 0 });
  expect(await first.ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('was ended with `firesteel kill`'),
  });
  expect(await third.ended).toMatchObject({ code: 0, stdout: '5\n' });
  second.kill('SIGINT');
  expect(await second.ended).toMatchObject({ code: 130 });
  await cluster.becomesIdle();
  expect((await cluster.run(['kill', '--master', cluster.url, firstId]).ended).stderr).toMatch(/Nothing with the id/);
});

test("a dead driver's cores, processes and files are given back", async () => {
  const run = submit(ENDLESS);
  await run.printed(/running/);
  expect(cluster.workers.flatMap(({ scratch }) => filesUnder(scratch))).not.toEqual([]);
  run.killTree();
  await cluster.becomesIdle();
});

test('a request that no worker can meet ends within seconds', async () => {
  const job = `${PRELUDE}await sc.range(1).count();`;
  const runs = await Promise.all([
    submit(job, ['--executor-memory', '8g']).ended,
    submit(job, ['--executor-cores', '2']).ended,
  ]);
  for (const { code, stderr, seconds } of runs) {
    expect([code, seconds < 15]).toEqual([1, true]);
    expect(stderr).toMatch(/error: .*no worker is that large: they have 1 core and 1 GiB\. Lower --executor-cores/);
  }
});

test('with no worker a job says so and waits, and one that joins later takes it', async (context) => {
  const empty = await Cluster.start(0);
  context.onTestFinished(() => empty.stop());
  const cwd = tempFolder({ 'app.ts': `${PRELUDE}console.log(await sc.range(5).count());` });
  const patient = empty.submit(['--executor-cores', '1', '--num-executors', '2', 'app.ts'], { cwd });
  const hasty = await empty.submit(['-c', 'firesteel.scheduler.resourceTimeout=1s', 'app.ts'], { cwd }).ended;
  expect(hasty).toMatchObject({ code: 1, stderr: expect.stringMatching(/error: No executor came in 1 s.*no workers/) });
  await patient.printed(/Waiting for executors.*no workers.*firesteel worker/, 'stderr');
  const worker = await empty.addWorker(['--cores', '3', '--memory', '1g']);
  expect(await patient.ended).toMatchObject({ code: 0, stdout: '5\n' });
  expect(worker.process.output.stderr.match(/executor started/g)).toHaveLength(2);
});

test("a driver can do everything through the master alone, and its profile has every process's usage", async () => {
  const folder = tempFolder();
  const sc = await ownContext(cluster.url, { 'firesteel.driver.alwaysRelay': true, 'firesteel.profile.dir': folder });
  const seen = watch(sc);
  const bytes = await sc
    .parallelize([new Uint8Array(5e6).fill(1), new Uint8Array(5e6).fill(2)], 2)
    .repartition(3)
    .collect();
  expect(bytes.map((each) => each[4e6]).sort()).toEqual([1, 2]);
  expect(new Set(seen.of('taskEnd').map(({ worker }) => worker)).size).toBe(2);

  await sc.range(0, 1, 1, 1).foreach(() => new Promise((resolve) => setTimeout(resolve, 300)));
  await sc.stop();
  const measured = timelineIn(folder).filter(
    (row) => row.stage_ids && row.cpu_percent && +row.resident_bytes > 2 ** 24,
  );
  const workers = cluster.workers.map(({ address }) => `worker-${address}`);
  expect(new Set(measured.map((row) => row.process))).toEqual(
    new Set(['driver', 'executor-0', 'executor-1', 'master', ...workers]),
  );
});

test('cluster mode runs the driver on a worker, supervises it, and can kill it', async () => {
  await cluster.becomesIdle();
  const marks = tempFolder();
  const source = `import { readdirSync, writeFileSync } from 'node:fs';\n${PRELUDE}
    const launch = readdirSync(${JSON.stringify(marks)}).length;
    writeFileSync(${JSON.stringify(marks)} + '/' + launch, '');
    console.log('counted', await sc.range(4).count(), 'in launch', launch);
    process.exitCode = launch === 0 ? 3 : 0;`;
  const deploy = async (program: string, ...options: string[]) =>
    (await submit(program, ['--deploy-mode', 'cluster', '--driver-memory', '128m', ...options]).ended).stdout.trim();
  const becomes = (id: string, state: string) =>
    eventually(
      async () => (await cluster.status()).submissions.find((each) => each.id === id && each.state === state),
      `${id} to be ${state}`,
    );

  const supervised = await deploy(source, '--supervise');
  expect(await becomes(supervised, 'FINISHED')).toMatchObject({
    launches: 2,
    output: expect.stringContaining('counted 4 in launch 1'),
  });
  const failing = await deploy('throw new Error("at once");');
  await becomes(failing, 'FAILED');
  expect((await cluster.run(['status', '--master', cluster.url, failing]).ended).stdout).toMatch(
    /FAILED[^]*status 1[^]*at once/,
  );

  const endless = await deploy(ENDLESS, '--supervise');
  await eventually(() => cluster.workers.every(({ process }) => descendantsOf(process.pid).length > 0), 'executors');
  await cluster.run(['kill', '--master', cluster.url, endless]).ended;
  await becomes(endless, 'KILLED');
  await cluster.becomesIdle();
});
