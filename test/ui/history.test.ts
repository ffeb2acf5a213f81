import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, gzipSync } from 'node:zlib';
import { Context } from 'firesteel';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Archive } from '../../packages/ui/history/archive.js';
import { ownContext } from '../support/contexts.js';
import { ROOT, tempFile, tempFolder } from '../support/files.js';
import { eventually, firesteel } from '../support/processes.js';
import { json, request, serveHistory } from './support/http.js';

const STORED = readFileSync(join(ROOT, 'test/fixtures/formats/event-log-v1.jsonl'), 'utf8');
const STORED_ID = JSON.parse(STORED.split('\n')[0]).applicationId;
const RETENTION = { jobs: 1000, stages: 1000, tasks: 1000 };

const replay = (log: string | Uint8Array) => new Archive(tempFolder({ log }), RETENTION).find(STORED_ID);

test('the history gives the answers that the application gave, and follows one that is running', async () => {
  const folder = tempFolder();
  const serving = serveHistory(folder);
  const sc = await ownContext('local[2]', { 'spark.eventLog.enabled': true, 'spark.eventLog.dir': `file://${folder}` });
  const api = `${await serving}/api/v1/applications`;
  const pairs = sc
    .range(0, 5000, 1, 3)
    .map((n) => [n % 70, n])
    .groupByKey(2)
    .cache();
  await pairs.count();
  await eventually(
    async () =>
      (await json(`${api}?status=running`)).length === 1 &&
      (await json(`${api}/${sc.applicationId}/jobs?status=succeeded`)).length === 1,
    'the first job',
  );
  await pairs
    .map(() => JSON.parse('{'))
    .first()
    .catch(() => {});
  const live = { jobs: await sc.status.jobs(), stages: await sc.status.stages(), storage: await sc.status.storage() };
  await sc.stop();

  const app = `${api}/${sc.applicationId}`;
  expect(await json(`${app}/jobs`)).toEqual(live.jobs);
  expect(await json(`${app}/storage/rdd`)).toEqual(live.storage);
  // The log keeps times to a microsecond.
  const untimed = (stages: object[]) =>
    stages.map((stage) =>
      Object.entries(stage).filter(([name]) => !/(Deserialize|Run|Cpu|Gc|Wait|Write)Time$/.test(name)),
    );
  expect(untimed(await json(`${app}/stages`))).toEqual(untimed(live.stages));
  expect(await json(`${api}?status=completed`)).toMatchObject([
    { id: sc.applicationId, attempts: [{ completed: true }] },
  ]);

  const log = readFileSync(join(folder, `${sc.applicationId}.jsonl`));
  const zip = Buffer.from(await (await fetch(`${app}/logs`)).arrayBuffer());
  const directory = zip.lastIndexOf('PK\x01\x02');
  expect([zip.includes(log), zip.readUInt32LE(directory + 16)]).toEqual([true, crc32(log)]);
});

test('a log is whole after process.exit, and readable after the driver is killed', async () => {
  const cwd = tempFolder({
    'app.ts': `import { Context } from 'firesteel';
      const sc = await Context.create({ appName: process.argv[2], master: 'local', conf: { 'spark.eventLog.enabled': true } });
      await sc.range(9).count();
      if (sc.appName === 'exits') process.exit(3);
      await sc.range(9).foreach(() => { for (;;); });`,
  });
  const [exits, killed] = ['exits', 'killed'].map((name) => firesteel(['submit', 'app.ts', name], { cwd }));
  const folder = join(cwd, 'spark-events');
  await exits.ended;
  const logs = () => readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  await eventually(
    () => logs().some((log) => log.includes('"taskStart"') && log.includes('"taskId":1')),
    'the second job',
  );
  killed.killTree();
  await killed.ended;

  const archive = new Archive(folder, RETENTION);
  const apps = Object.fromEntries(
    await Promise.all((await archive.list()).map(async ({ id, start }) => [start.name, await archive.find(id)])),
  );
  expect(apps.exits.end.error).toBe('The program exited with status 3.');
  expect([...apps.exits.work.jobs.values()]).toMatchObject([{ state: 'succeeded' }]);
  expect(apps.killed.end).toBeUndefined();
  expect([...apps.killed.work.jobs.values()]).toMatchObject([{ state: 'succeeded' }, { state: 'running' }]);
});

test('a log of version 1 opens, and one cut short or unreadable is marked as that', async () => {
  const cut = STORED.slice(0, STORED.indexOf('"jobEnd"')).replace(STORED_ID, 'cut');
  const history = await serveHistory(
    tempFolder({
      'whole.jsonl': STORED,
      'cut.jsonl': cut,
      'newer.jsonl': STORED.replace('"version":1', '"version":2'),
      spark: '{"Event":"SparkListenerLogStart","Spark Version":"3.5.5"}\n',
      'packed.jsonl.gz': gzipSync(STORED),
      'wide.jsonl': Buffer.from(`\uFEFF${STORED}`, 'utf16le'),
      'empty.jsonl': '',
    }),
  );
  const app = `${history}/api/v1/applications/${STORED_ID}`;
  expect(await json(`${app}/jobs`)).toMatchObject([
    { jobId: 1, status: 'FAILED', numSkippedStages: 1, numFailedTasks: 1 },
    { jobId: 0, status: 'SUCCEEDED', name: 'count at words.ts:9', numCompletedTasks: 4 },
  ]);
  expect((await json(`${app}/allexecutors`))[1]).toMatchObject({
    totalShuffleWrite: 72 + 40,
    totalShuffleRead: 32 + 80 + 32,
  });
  expect((await json(`${history}/history/${STORED_ID}/view/logs`)).lines).toMatchObject([
    { text: 'checking', kind: 'stdout' },
  ]);
  expect((await json(`${history}/history/${STORED_ID}/view/jobs/0`)).job.source).toBe('await counts.count();');

  expect(await json(`${history}/api/v1/applications/cut/jobs`)).toMatchObject([
    { status: 'UNKNOWN', numCompletedTasks: 4 },
  ]);
  expect(await json(`${history}/history/cut/view/app`)).toMatchObject({ state: 'incomplete', damagedLines: 0 });
  const { body } = await request(history);
  for (const reason of ['version 2 of the format', 'a log of Spark', 'It is compressed', 'UTF-16', 'It is empty'])
    expect(body).toContain(reason);
  expect((await request(`${history}/history/nothing/view/app`)).status).toBe(404);
});

test('a byte-order mark, CRLF and blank lines change nothing, and a damaged line is counted', async () => {
  const clean = await replay(STORED);
  expect(await replay(`\uFEFF${STORED.trimEnd().replaceAll('\n', '\r\n\r\n')}`)).toEqual(clean);
  const damaged = await replay(
    STORED.replace('\n', '\n{"type":"later","time":1}\n\0\0\0\nnull\n{"type":"stagePlanned","time":1}\n'),
  );
  expect([damaged!.damagedLines, damaged!.tally]).toEqual([3, clean!.tally]);
});

test('a log that arrives in two pieces, cut anywhere, ends as the whole does', async () => {
  const [bytes, whole] = [Buffer.from(STORED), await replay(STORED)];
  const property = fc.asyncProperty(fc.integer({ min: bytes.indexOf('\n') + 1, max: bytes.length }), async (cut) => {
    const folder = tempFolder({ log: bytes.subarray(0, cut) });
    const archive = new Archive(folder, RETENTION);
    const ends = bytes.toString('utf8', 0, cut).match(/"taskEnd".*\n/g) ?? [];
    const { tally } = (await archive.find(STORED_ID))!;
    expect(tally.started - tally.running).toBe(ends.length);
    appendFileSync(join(folder, 'log'), bytes.subarray(cut));
    expect(await archive.find(STORED_ID)).toEqual(whole);
  });
  await fc.assert(property, { seed: 9, numRuns: 40 });
});

test('a folder that cannot be used is refused at the start, with the remedy', async () => {
  const file = tempFile('');
  const conf = { 'spark.eventLog.enabled': true, 'spark.eventLog.dir': file };
  await expect(Context.create({ master: 'local', conf })).rejects.toThrow(
    /Cannot write in .*Choose another folder for spark\.eventLog\.dir/,
  );
  expect(await Promise.all([file, `${file}-not`].map((path) => firesteel(['history', path]).ended))).toMatchObject([
    { code: 1, stdout: '', stderr: expect.stringContaining('is a file. Give the folder') },
    { code: 1, stdout: '', stderr: expect.stringContaining('There is no folder') },
  ]);
});
