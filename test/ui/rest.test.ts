import { execFileSync } from 'node:child_process';
import { Context } from 'firesteel';
import { beforeAll, describe, expect, test } from 'vitest';
import { nextEvent, ownContext, sharedContext, watch } from '../support/contexts.js';
import { filesUnder, tempFolder } from '../support/files.js';
import { eventually } from '../support/processes.js';
import { json, occupy, occupyFrom, request } from './support/http.js';

const total = (rows: any[], field: string) => rows.reduce((sum, row) => sum + row[field], 0);

/** The fields of Spark 3.5's objects that a script may count on. */
const FIELDS = {
  attempt:
    'startTime endTime lastUpdated duration sparkUser completed appSparkVersion startTimeEpoch endTimeEpoch lastUpdatedEpoch',
  job: `jobId name description submissionTime completionTime stageIds jobGroup jobTags status numTasks numActiveTasks
    numCompletedTasks numSkippedTasks numFailedTasks numKilledTasks numCompletedIndices numActiveStages numCompletedStages
    numSkippedStages numFailedStages killedTasksSummary`,
  stage: `status stageId attemptId numTasks numActiveTasks numCompleteTasks numFailedTasks numKilledTasks numCompletedIndices
    submissionTime firstTaskLaunchedTime completionTime executorDeserializeTime executorRunTime executorCpuTime resultSize
    jvmGcTime memoryBytesSpilled diskBytesSpilled peakExecutionMemory inputBytes inputRecords outputBytes outputRecords
    shuffleReadBytes shuffleReadRecords shuffleWriteBytes shuffleWriteRecords shuffleRemoteBlocksFetched
    shuffleLocalBlocksFetched shuffleRemoteBytesRead shuffleLocalBytesRead shuffleFetchWaitTime shuffleWriteTime name
    description details schedulingPool rddIds accumulatorUpdates tasks executorSummary killedTasksSummary`,
  executor: `id hostPort isActive rddBlocks memoryUsed diskUsed totalCores maxTasks activeTasks failedTasks completedTasks
    totalTasks totalDuration totalGCTime totalInputBytes totalShuffleRead totalShuffleWrite maxMemory addTime executorLogs
    memoryMetrics peakMemoryMetrics attributes resources resourceProfileId isExcluded isBlacklisted excludedInStages
    blacklistedInStages`,
  rdd: 'id name numPartitions numCachedPartitions storageLevel memoryUsed diskUsed dataDistribution partitions',
};

function expectFields(object: object, kind: keyof typeof FIELDS) {
  expect(Object.keys(object).sort()).toEqual(FIELDS[kind].split(/\s+/).sort());
}

describe('an application on two workers', () => {
  const scratch = tempFolder();
  const conf = {
    'spark.local.dir': scratch,
    'spark.ui.port': 0,
    'spark.log.level': 'error',
    'spark.db.password': 'hunter2',
    'spark.db.url': 'pg://ada:hunter2@db/x',
  };
  const context = sharedContext({ master: 'local-cluster[2,1,512]', appName: 'rest', conf });
  const urlOf = (path: string) => `${context().uiWebUrl}/api/v1/applications/${context().applicationId}${path}`;
  const get = (path: string) => json(urlOf(path));
  let sums: any;

  beforeAll(async () => {
    const sc = context();
    const seen = sc.longAccumulator('seen');
    sc.setJobGroup('first', 'the first job');
    sums = sc
      .range(0, 60_000, 1, 4)
      .map((n) => (seen.add(1), [n % 9000, n]))
      .reduceByKey((a, b) => a + b, 3);
    expect(await sums.count()).toBe(9000);
  });

  test('the shuffle totals are the bytes of the files that were written', async () => {
    const onDisk = total(
      filesUnder(scratch).filter(({ path }) => path.includes('/shuffle-')),
      'size',
    );
    const executors = await get('/allexecutors');
    expect(onDisk).toBeGreaterThan(100_000);
    expect([total(executors, 'totalShuffleWrite'), total(executors, 'totalShuffleRead')]).toEqual([onDisk, onDisk]);
    expect(executors.map(({ id }) => id).sort()).toEqual(['0', '1', 'driver']);
    expectFields(executors[1], 'executor');
    expect(await get('/stages')).toMatchObject([
      { stageId: 1, numCompleteTasks: 4, inputRecords: 60_000, shuffleWriteBytes: onDisk, shuffleWriteRecords: 36_000 },
      { stageId: 0, numCompleteTasks: 3, shuffleReadBytes: onDisk, shuffleReadRecords: 36_000 },
    ]);
  });

  test("applications, jobs, stages and tasks have Spark's fields", async () => {
    const [application] = await json(`${context().uiWebUrl}/api/v1/applications?status=running`);
    expect(application).toMatchObject({
      id: context().applicationId,
      name: 'rest',
      coresGranted: 2,
      memoryPerExecutorMB: 512,
    });
    expectFields(application.attempts[0], 'attempt');
    expect(await json(`${context().uiWebUrl}/api/v1/applications?status=completed`)).toEqual([]);
    expect(await json(`${context().uiWebUrl}/api/v1/version`)).toEqual({ spark: context().version });

    const job = await get('/jobs/0');
    expectFields(job, 'job');
    expect(job).toMatchObject({
      status: 'SUCCEEDED',
      jobGroup: 'first',
      stageIds: [0, 1],
      numTasks: 7,
      numCompletedTasks: 7,
    });
    expect(job.submissionTime).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}GMT$/);
    expect(Math.abs(Date.now() - Date.parse(job.submissionTime.replace('GMT', 'Z')))).toBeLessThan(90_000);

    const [[reading], writing] = [await get('/stages/0'), await get('/stages/1/0')];
    expectFields(reading, 'stage');
    expect(reading.shuffleLocalBlocksFetched + reading.shuffleRemoteBlocksFetched).toBe(12);
    expect(writing.accumulatorUpdates).toMatchObject([{ name: 'seen', value: '60000' }]);
    const tasks = await get('/stages/1/0/taskList?sortBy=-runtime');
    const times = tasks.map(({ taskMetrics }) => taskMetrics.executorRunTime);
    expect(times).toEqual(times.toSorted((a, b) => b - a));
    expect(await get('/stages/1/0/taskList?offset=1&length=2')).toMatchObject([{ taskId: 1 }, { taskId: 2 }]);
    expect(await get('/stages/1/0/taskSummary?quantiles=0,1')).toMatchObject({
      executorRunTime: [times[3], times[0]],
      inputMetrics: { recordsRead: [15_000, 15_000] },
    });
  });

  test('a reused shuffle is a skipped stage, and a cache is listed until it is freed', async () => {
    const cached = sums.values().setName('sums').persist('MEMORY_AND_DISK');
    await cached.count();
    const [job] = await get('/jobs');
    expect(job).toMatchObject({ numSkippedStages: 1, numSkippedTasks: 4, numCompletedStages: 1, numTasks: 7 });
    expect(await get('/stages?status=skipped')).toMatchObject([{ stageId: job.stageIds[1], status: 'SKIPPED' }]);

    const seen = watch(context());
    await cached.count();
    const stored = await get(`/storage/rdd/${cached.id}`);
    expectFields(stored, 'rdd');
    expect(stored).toMatchObject({
      name: 'sums',
      numCachedPartitions: 3,
      memoryUsed: seen.total('inputBytes'),
      diskUsed: 0,
    });
    expect(total(await get('/executors'), 'memoryUsed')).toBe(stored.memoryUsed);
    expect(seen.of('stagePlanned')).toMatchObject([{ rdds: [{ id: cached.id, isCached: true }], inputs: [] }]);
    expect(await context().status.storage()).toEqual([stored]);
    cached.unpersist();
    expect(await get('/storage/rdd')).toEqual([]);
  });

  test('a stage does not list what an earlier stage of its job has cached for it', async () => {
    const base = context().range(0, 100, 1, 2);
    const cached = base.map((n) => n).cache();
    await cached.union(cached.repartition(2)).count();
    const [writing, reading] = await get('/stages');
    expect([
      writing.rddIds.includes(base.id),
      reading.rddIds.includes(base.id),
      reading.rddIds.includes(cached.id),
    ]).toEqual([true, false, true]);
    cached.unpersist();
  });

  test('sc.status gives what the API gives, and it answers while the program is blocked', async () => {
    const sc = context();
    await sc.range(5).count();
    const script = 'fetch(process.argv[1]).then((response) => response.text()).then(console.log)';
    const whileBlocked = JSON.parse(
      execFileSync(process.execPath, ['-e', script, urlOf('/jobs')], { encoding: 'utf8' }),
    );
    expect(whileBlocked[0]).toMatchObject({ status: 'SUCCEEDED', numCompletedTasks: 2 });
    expect(await sc.status.jobs()).toEqual(whileBlocked);
    expect(await sc.status.stages()).toEqual(await get('/stages'));
    expect(JSON.stringify((await sc.status.executors()).map(({ executorLogs }) => executorLogs))).toContain(
      sc.uiWebUrl,
    );
  });

  test('a task that waits uses less CPU than time, and one that litters has GC time', async () => {
    const sc = context();
    const seen = watch(sc);
    await sc.range(0, 1, 1, 1).foreach(() => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200));
    await sc
      .range(0, 1, 1, 1)
      .map(() => Array.from({ length: 1e6 }, (_, n) => ({ n })).length)
      .count();
    const [waiting, littering] = seen
      .of('taskEnd')
      .slice(-2)
      .map(({ metrics }) => metrics);
    expect(waiting.runTimeMs - waiting.cpuTimeMs).toBeGreaterThan(150);
    expect(littering.gcTimeMs).toBeGreaterThan(0);
    expect(littering.cpuTimeMs).toBeGreaterThan(0);
  });

  test('failed and cancelled jobs say why, and a lost executor stays in allexecutors', async () => {
    const sc = context();
    await expect(sc.range(0, 1, 1, 1).foreach(() => JSON.parse('{'))).rejects.toThrow();
    const [failed] = await get('/stages?status=failed');
    expect(failed).toMatchObject({ numFailedTasks: 4, failureReason: expect.stringContaining('SyntaxError') });
    expect((await get(`/stages/${failed.stageId}/0/taskList?status=failed`))[3].errorMessage).toMatch(
      /^SyntaxError[^]*rest\.test\.ts:\d+/,
    );

    const started = nextEvent(sc, ({ type }) => type === 'taskStart');
    const waiting = sc.range(0, 1, 1, 1).foreach(() => new Promise((resolve) => setTimeout(resolve, 60_000)));
    await started;
    expect(await get('/jobs?status=running')).toMatchObject([{ numActiveTasks: 1, numActiveStages: 1 }]);
    sc.cancelAllJobs();
    await expect(waiting).rejects.toThrow('cancelled');
    expect(
      await eventually(async () => (await get('/jobs')).find((job) => job.numKilledTasks), 'the kill'),
    ).toMatchObject({ status: 'FAILED', numActiveTasks: 0 });

    const written = total(await get('/allexecutors'), 'totalShuffleWrite');
    const lost = nextEvent(sc, ({ type }) => type === 'executorRemoved');
    process.kill(
      await sc
        .range(0, 1, 1, 1)
        .map(() => process.pid)
        .first(),
      'SIGKILL',
    );
    const { executorId } = (await lost) as any;
    const all = await get('/allexecutors');
    expect(all.find(({ id }) => id === executorId)).toMatchObject({
      isActive: false,
      removeReason: expect.stringContaining('SIGKILL'),
    });
    expect(total(all, 'totalShuffleWrite')).toBe(written);
    expect((await get('/executors')).map(({ id }) => id)).not.toContain(executorId);
  });

  test('secrets in settings are hidden', async () => {
    const { sparkProperties } = await get('/environment');
    expect(Object.fromEntries(sparkProperties)).toMatchObject({
      'spark.app.name': 'rest',
      'spark.db.password': '(hidden)',
      'spark.db.url': 'pg://ada:(hidden)@db/x',
    });
    expect((await request(`${context().uiWebUrl}/view/settings`)).body).not.toContain('hunter2');
  });

  test.each([
    ['x/jobs', 404, 'no application'],
    ['/jobs/999', 404, 'no job 999'],
    ['/jobs/one', 404, 'no job one'],
    ['/stages/999', 404, 'no stage 999'],
    ['/stages/0/1', 404, 'only attempt 0'],
    ['/storage/rdd/999', 404, 'No RDD 999'],
    ['/logs', 404, 'spark.eventLog.enabled'],
    ['/jobs?status=done', 400, 'RUNNING, SUCCEEDED, FAILED, UNKNOWN'],
    ['/stages/0/0/taskList?length=-1', 400, 'whole number'],
    ['/stages/0/0/taskSummary?quantiles=0.5,2', 400, 'from 0 to 1'],
  ])('%s is refused with %i', async (path, status, reason) => {
    expect(await request(urlOf(path))).toMatchObject({
      status,
      body: expect.stringContaining(reason),
      headers: { 'content-type': expect.stringContaining('text/plain') },
    });
  });

  test("a request under another site's name is refused", async () => {
    expect((await request(urlOf('/jobs'), { headers: { host: 'elsewhere.example' } })).status).toBe(403);
  });
});

test('the page moves up from a busy port, takes any when all near are busy, and closes with its context', async () => {
  const busy = await occupy(0);
  const near = await ownContext('local', { 'spark.ui.port': busy });
  const { hostname, port } = new URL(near.uiWebUrl!);
  expect([hostname, Number(port) > busy && Number(port) <= busy + 16]).toEqual(['127.0.0.1', true]);

  // Below the range from which the system hands out ports, so no other test can take one of them meanwhile.
  await occupyFrom(24_040);
  expect((await request(`${(await ownContext('local', { 'spark.ui.port': 24_040 })).uiWebUrl}/health`)).status).toBe(
    200,
  );

  const last = await ownContext('local', { 'spark.ui.port': 24_100 });
  await last.stop();
  await occupy(Number(new URL(last.uiWebUrl!).port));
  await expect(last.status.jobs()).rejects.toThrow('has stopped');
});

test('with the page off there is no port, and sc.status names the setting', async () => {
  const sc = await ownContext('local', { 'spark.ui.enabled': false });
  expect(sc.uiWebUrl).toBeUndefined();
  await expect(sc.status.jobs()).rejects.toThrow('spark.ui.enabled');
});

test('an address beyond loopback is refused without a secret, before anything listens', async () => {
  const conf = { 'firesteel.ui.host': '192.0.2.1' };
  await expect(Context.create({ master: 'local', conf })).rejects.toThrow(
    /beyond loopback, which needs a secret.*firesteel\.ui\.host/,
  );
});
