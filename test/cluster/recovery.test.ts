/** Faults that need no namespaces. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TaskContext, type Context } from 'firesteel';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster, type Worker } from '../support/cluster.js';
import { nextEvent, ownContext, watch } from '../support/contexts.js';
import { ROOT, tempFolder } from '../support/files.js';
import { waitFor } from '../support/gate.js';
import { descendantsOf, eventually, firesteel, signalAll } from '../support/processes.js';
import { timelineIn } from '../support/timeline.js';

let cluster: Cluster;
beforeAll(async () => void (cluster = await Cluster.start(2)));
afterAll(() => cluster.stop());

/** Takes a worker away, and resolves once the driver has a new one in its place. */
async function replace(sc: Context, worker: Worker, end = () => worker.process.killTree()) {
  const noticed = nextEvent(sc, ({ type }) => type === 'executorRemoved');
  cluster.workers.splice(cluster.workers.indexOf(worker), 1);
  end();
  await noticed;
  await Promise.all([nextEvent(sc, ({ type }) => type === 'executorAdded'), cluster.addWorker()]);
}

test('a lost executor costs its cache, a lost worker its map outputs too, and accumulators count once', async () => {
  const sc = await ownContext(cluster.url);
  const records = sc.longAccumulator();
  const sums = sc
    .range(0, 100, 1, 2)
    .map((n) => (records.add(1), [n % 4, n]))
    .reduceByKey((a, b) => a + b)
    .cache();
  const local = sums.mapValues(Number).localCheckpoint();
  await local.count();
  const seen = watch(sc);
  const stagesOfASum = async () => {
    seen.clear();
    expect(await sums.values().sum()).toBe(4950);
    return seen.of('stageStart').map(({ numTasks }) => numTasks);
  };

  const replaced = nextEvent(sc, ({ type }) => type === 'executorAdded');
  signalAll(descendantsOf(cluster.workers[0].process.pid), 'SIGKILL');
  await replaced;
  expect(await stagesOfASum()).toEqual([2]);
  expect(await local.count()).toBe(4);

  sums.unpersist();
  await replace(sc, cluster.workers[0]);
  expect([await stagesOfASum(), records.value]).toEqual([[1, 2], 100]);
  await expect(local.count()).rejects.toThrow(/local checkpoint that was lost/);
});

test('data that comes out different is never mixed with the old: it is redone, or the action fails', async () => {
  const sc = await ownContext(cluster.url);
  const scattered = () =>
    sc
      .range(0, 1000, 1, 2)
      .keyBy(() => Math.random())
      .partitionBy(4)
      .values();
  const [forSums, forIterator, forEffects] = [scattered(), scattered(), scattered()];
  // Only a part of the second shuffle is lost. The rest was made from the first's old data.
  const twiceShuffled = forSums.repartition(2);
  await twiceShuffled.count();
  await forEffects.count();
  const iterator = forIterator.toLocalIterator();
  await iterator.next();
  const [claim, gate] = ['claim', 'open'].map((name) => join(tempFolder(), name));
  // Only the first task to run gets through. Which that is depends on where the random data lies.
  const effects = forEffects.foreachPartition(async () => {
    const isFirst = mkdirSync(claim, { recursive: true }) !== undefined;
    if (!isFirst) await waitFor(gate);
  });
  const refused = expect(effects).rejects.toThrow(
    /came out different.*foreachPartition .* already acted on the old data/,
  );
  await nextEvent(sc, ({ type }) => type === 'taskEnd');

  await replace(sc, cluster.workers[0]);
  writeFileSync(gate, '');
  await refused;
  expect((await twiceShuffled.collect()).sort((a, b) => a - b)).toEqual(await sc.range(1000).collect());
  await expect(async () => {
    for await (const _ of iterator);
  }).rejects.toThrow(/came out different.*toLocalIterator/);
});

test('a frozen executor is dropped, and one that is only busy is not, nor is a busy driver', async () => {
  const sc = await ownContext(cluster.url, { 'spark.network.timeout': '2s' });
  const seen = watch(sc);
  const spin = () => {
    for (const until = Date.now() + 4000; Date.now() < until;);
  };
  const busy = sc.range(0, 2, 1, 2).foreach(spin);
  await sleep(10);
  spin();
  await busy;
  expect(seen.of('executorRemoved')).toEqual([]);

  signalAll(descendantsOf(cluster.workers[0].process.pid), 'SIGSTOP');
  expect(await sc.range(0, 2, 1, 2).count()).toBe(2);
  expect(seen.of('executorRemoved').map(({ reason }) => reason)).toEqual([expect.stringContaining('silent for 2 s')]);
});

test('speculation finishes a job whose task is stuck', async () => {
  const sc = await ownContext(cluster.url, { 'spark.speculation': true });
  const stuck = sc.range(0, 8, 1, 8).map((n) => {
    while (n === 5 && TaskContext.get().attemptNumber === 0);
    return n;
  });
  expect(await stuck.sum()).toBe(28);
});

test('a worker that keeps failing is rested', async () => {
  const sc = await ownContext(cluster.url);
  // So that both have started their threads.
  await sc.range(0, 2, 1, 2).count();
  const seen = watch(sc);
  const bad = cluster.workers[0].scratch;
  const picky = sc.range(0, 24, 1, 24).mapAsync(async (n) => {
    if (process.cwd().startsWith(bad)) throw new Error('a bad disk');
    return sleep(20, n);
  });
  expect(await picky.sum()).toBe(276);
  expect(seen.of('workerExcluded').map(({ worker }) => worker)).toEqual([cluster.workers[0].address]);
  seen.clear();
  await picky.count();
  expect(seen.of('taskEnd').filter(({ status }) => status === 'failed')).toEqual([]);
});

test('SIGTERM drains a worker: its task finishes, its files are served, and it exits', async () => {
  const sc = await ownContext(cluster.url);
  const seen = watch(sc);
  const gate = join(tempFolder(), 'open');
  const job = sc
    .range(0, 6, 1, 6)
    .mapAsync(async (n) => (await waitFor(gate), n))
    .repartition(4)
    .sum();
  await eventually(() => seen.of('taskStart').length === 2, 'both workers to be busy');
  const [worker] = cluster.workers.splice(0, 1);
  worker.process.kill('SIGTERM');
  await eventually(
    async () => (await cluster.status()).workers.some(({ state }) => state === 'DECOMMISSIONED'),
    'the drain to begin',
  );
  writeFileSync(gate, '');
  expect(await job).toBe(15);
  expect(seen.of('taskStart')).toHaveLength(10);
  expect(seen.of('taskStart').filter((task) => task.worker === worker.address)).toHaveLength(1);
  expect(await worker.process.ended).toMatchObject({ code: 0 });
  await cluster.addWorker();
});

test('jobs go on without the master, and one restarted with no state learns of them again', async () => {
  const profile = tempFolder();
  const sc = await ownContext(cluster.url, { 'firesteel.profile.dir': profile });
  const seen = watch(sc);
  cluster.master.kill('SIGKILL');
  await cluster.master.ended;
  expect(await sc.range(100).repartition(3).count()).toBe(100);
  await nextEvent(sc, (event) => event.type === 'daemonUsage' && event.worker !== undefined);
  await cluster.startMaster([]);
  await expect
    .poll(async () => (await cluster.status()).applications, { timeout: 30_000 })
    .toMatchObject([{ id: sc.applicationId, state: 'RUNNING', cores: 2 }]);
  expect(seen.of('executorRemoved')).toEqual([]);
  await nextEvent(sc, (event) => event.type === 'daemonUsage' && event.worker === undefined);
  await sc.stop();
  // Each master's first row has no CPU, as its total does not follow on from the other's.
  const shares = timelineIn(profile).flatMap((row) => (row.process === 'master' ? row.cpu_percent : []));
  expect(shares.filter((share) => !/^\d/.test(share))).toEqual(['', '']);
  await cluster.becomesIdle();
});

test("a master's state of format 1 still opens whole, and one that it cannot read is left alone", async (context) => {
  const fixture = readFileSync(join(ROOT, 'test/fixtures/formats/master-state-v1.json'), 'utf8');
  const recovered = new Cluster();
  context.onTestFinished(() => recovered.stop());
  writeFileSync(join(recovered.stateFolder, 'master-state.json'), fixture);
  await recovered.startMaster();
  const { applications, submissions } = await recovered.status();
  expect(applications.map(({ name, state }) => [name, state])).toEqual([
    ['done', 'FINISHED'],
    ['nightly', 'UNKNOWN'],
  ]);
  expect(submissions).toMatchObject([{ name: 'nightly', state: 'RUNNING', launches: 2 }]);
  expect(JSON.parse(readFileSync(join(recovered.stateFolder, 'master-state.json'), 'utf8'))).toEqual(
    JSON.parse(fixture),
  );

  for (const [content, message] of [
    ['{"version":2}', /in format 2/],
    [fixture.slice(0, 50), /Cannot read the master's state/],
  ] as const) {
    const folder = tempFolder({ 'master-state.json': content });
    expect(await firesteel(['master', '--port', '0', '--state-dir', folder]).ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
    expect(readFileSync(join(folder, 'master-state.json'), 'utf8')).toBe(content);
  }
});
