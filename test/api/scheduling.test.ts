import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JobCancelledError, TaskContext } from 'firesteel';
import { expect, test } from 'vitest';
import { onEachMaster, ownContext, sorted, watch } from '../support/contexts.js';
import { tempFile, tempFolder } from '../support/files.js';
import { waitFor } from '../support/gate.js';
import { eventually, isAlive } from '../support/processes.js';

/** Blocks until `count` tasks have arrived, which they can only do by running at the same time. */
function meet(folder: string, count: number) {
  writeFileSync(join(folder, String(TaskContext.get().taskAttemptId)), '');
  while (readdirSync(folder).length < count);
}

function spin(): never {
  for (;;);
}

onEachMaster(
  'scheduling',
  (sc) => {
    const counts = () =>
      sc()
        .range(0, 1000, 1, 4)
        .map((n) => [n % 10, 1])
        .reduceByKey((a, b) => a + b, 2);

    test('a finished shuffle is reused by later jobs, and shared by jobs that run together', async () => {
      const rdd = counts();
      const seen = watch(sc());
      expect(await Promise.all([rdd.count(), rdd.values().sum()])).toEqual([10, 1000]);
      expect(await rdd.lookup(3)).toEqual([100]);
      expect(seen.of('stageStart').map(({ numTasks }) => numTasks)).toEqual([4, 2, 2, 1]);
    });

    test('independent stages and jobs run side by side', async () => {
      const [forStages, forJobs] = [tempFolder(), tempFolder()];
      const waiting = (folder: string) =>
        sc()
          .range(0, 1, 1, 1)
          .map((n) => (meet(folder, 2), [n, n]));
      expect(await waiting(forStages).join(waiting(forStages)).count()).toBe(1);
      expect(await Promise.all([waiting(forJobs).count(), waiting(forJobs).count()])).toEqual([1, 1]);
    });

    test('a join of co-partitioned RDDs does not shuffle', async () => {
      const [left, right] = [counts(), counts().mapValues(String)];
      await Promise.all([left.count(), right.count()]);
      const seen = watch(sc());
      expect(
        await left
          .join(right)
          .reduceByKey((a) => a)
          .lookup(1),
      ).toEqual([[100, '100']]);
      expect([seen.of('stageStart').length, seen.total('shuffleBytesWritten')]).toEqual([1, 0]);
    });

    test('a cached RDD is computed once, and tasks go to where it is', async () => {
      const computed = sc().longAccumulator();
      const cached = sc()
        .range(0, 8, 1, 8)
        .map(() => (computed.add(1), TaskContext.get().executorId))
        .cache();
      await cached.count();
      expect(await cached.filter((maker) => maker === TaskContext.get().executorId).count()).toBe(8);
      expect([computed.value, sc().getPersistentRDDs().get(cached.id)]).toEqual([8, cached]);
      expect(() => cached.persist('DISK_ONLY')).toThrow(/already persisted as MEMORY_ONLY/);
      await cached.unpersist().count();
      expect(computed.value).toBe(16);
    });

    test.for(['MEMORY_ONLY', 'DISK_ONLY'] as const)(
      'a partition cached as %s is fetched by an executor that lacks it',
      async (level) => {
        const computed = sc().longAccumulator();
        const cached = sc()
          .range(0, 4, 1, 4)
          .map((n) => (computed.add(1), n))
          .persist(level);
        await cached.count();
        expect([await cached.coalesce(1).collect(), computed.value]).toEqual([[0, 1, 2, 3], 4]);
      },
    );

    test('every reader of a cached RDD sees the same records, and none can change them', async () => {
      const random = () =>
        sc()
          .range(0, 3, 1, 1)
          .map(() => Math.random())
          .cache();
      const [taken, zipped] = [random(), random()];
      expect(await taken.first()).toBe((await taken.collect())[0]);
      expect(
        await zipped
          .zip(zipped.map(Number))
          .filter(([a, b]) => a === b)
          .count(),
      ).toBe(3);
      const vectors = sc()
        .range(1, 3, 1, 1)
        .map((n) => new Float64Array(1e5).fill(n))
        .cache();
      for (let run = 0; run < 3; run++) expect((await vectors.reduce((a, b) => ((a[0] += b[0]), a)))[0]).toBe(3);
    });

    test('accumulators count once on both sides of a cache that a sort fills while it samples', async () => {
      const [before, after] = [sc().longAccumulator(), sc().longAccumulator()];
      const cached = sc()
        .range(0, 6, 1, 2)
        .map((n) => (before.add(1), n))
        .cache();
      await cached
        .map((n) => (after.add(1), n))
        .sortBy(Number)
        .count();
      expect([before.value, after.value]).toEqual([6, 6]);
    });

    test('a task that stops reading early closes its generators and waits for its calls', async () => {
      const [closed, started, finished] = [0, 1, 2].map(() => sc().longAccumulator());
      const rdd = sc()
        .range(0, 100, 1, 1)
        .mapPartitions(function* (numbers) {
          try {
            yield* numbers;
          } finally {
            closed.add(1);
          }
        });
      await rdd
        .mapAsync(
          (n) => (started.add(1), new Promise((resolve) => setTimeout(() => resolve(finished.add(1)), 1 + 50 * n))),
          2,
        )
        .first();
      expect([closed.value, finished.value, started.value > 1]).toEqual([1, started.value, true]);
    });

    test('failed tasks are retried, and only the attempt that succeeds counts', async () => {
      const records = sc().longAccumulator();
      const flaky = sc()
        .range(0, 6, 1, 3)
        .map((n) => {
          records.add(1);
          if (n % 2 === 1 && TaskContext.get().attemptNumber < 3) throw new Error('not yet');
          return [n % 2, n];
        });
      expect(sorted(await flaky.reduceByKey((a, b) => a + b).collect())).toEqual([
        [0, 6],
        [1, 9],
      ]);
      expect(records.value).toBe(6);
      await expect(
        sc()
          .range(0, 1, 1, 1)
          .foreach(() => JSON.parse('')),
      ).rejects.toThrow(/failed 4 times/);
    });

    test('every task reports its time, records and bytes', async () => {
      const file = tempFile('a\nb\na\nc\n');
      const seen = watch(sc());
      await sc()
        .textFile(file, 1)
        .map((line) => [line, 1])
        .reduceByKey((a, b) => a + b, 2)
        .collect();
      const totals = (
        [
          'inputBytes',
          'inputRecords',
          'shuffleRecordsWritten',
          'shuffleRecordsRead',
          'outputRecords',
          'spillBytes',
        ] as const
      ).map(seen.total);
      expect(totals).toEqual([8, 4, 3, 3, 3, 0]);
      expect(seen.total('shuffleLocalBytesRead') + seen.total('shuffleRemoteBytesRead')).toBe(
        seen.total('shuffleBytesWritten'),
      );
      expect(seen.of('taskEnd').every(({ metrics }) => metrics.runTimeMs > 0)).toBe(true);
    });

    test('jobs are cancelled by signal, group or tag, even in an endless loop, and others go on', async () => {
      const endless = sc().range(0, 1, 1, 1).map(spin);
      await expect(endless.count({ signal: AbortSignal.timeout(50) })).rejects.toThrow(JobCancelledError);
      await expect(endless.sortBy(Number, true, 2).take(1, { signal: AbortSignal.abort() })).rejects.toThrow(
        /AbortSignal/,
      );

      const gate = join(tempFolder(), 'open');
      const inGroup = async (group: string, action: () => Promise<number>) => {
        await Promise.resolve();
        sc().setJobGroup(group);
        sc().addJobTag(`tag ${group}`);
        return action();
      };
      const seen = watch(sc());
      const doomed = inGroup('a', () => endless.count());
      const tagged = inGroup('b', () => endless.count());
      const spared = inGroup('c', () =>
        sc()
          .range(0, 1, 1, 1)
          .filter(() => {
            while (!existsSync(gate));
            return true;
          })
          .count(),
      );
      await eventually(() => seen.of('jobStart').length === 3 && seen.of('taskStart').length > 0, 'the jobs to start');
      sc().cancelJobGroup('a');
      sc().cancelJobsWithTag('tag b');
      writeFileSync(gate, '');
      const outcomes = await Promise.allSettled([doomed, tagged, spared]);
      expect(
        outcomes.map((outcome) => (outcome.status === 'rejected' ? outcome.reason.message : outcome.value)),
      ).toEqual([expect.stringMatching(/its group, a/), expect.stringMatching(/its tag, tag b/), 1]);
    });

    test('cancelling a job ends the programs that it piped to', async () => {
      const folder = tempFolder();
      const abort = new AbortController();
      const job = sc()
        .range(0, 1, 1, 1)
        .pipe(['sh', '-c', `touch ${folder}/$$; exec sleep 600`])
        .count({ signal: abort.signal });
      const pid = Number(await eventually(() => readdirSync(folder)[0], 'the program to start'));
      abort.abort();
      await expect(job).rejects.toThrow(JobCancelledError);
      await eventually(() => !isAlive(pid), 'the program to end');
    });

    test('a task that exits, stalls, throws from a callback or kills its process is named, and the context goes on', async () => {
      const one = sc().range(0, 1, 1, 1);
      await expect(one.foreach(() => process.exit(3))).rejects.toThrow(/partition 0 .*process\.exit\(3\)/);
      await expect(one.foreach(() => new Promise(() => undefined))).rejects.toThrow(/nothing is left to settle/);
      await expect(one.foreach(() => new Promise(() => setTimeout(() => JSON.parse('{'))))).rejects.toThrow(
        /SyntaxError/,
      );
      await expect(
        one.foreach(() => {
          throw 'just text';
        }),
      ).rejects.toThrow(/just text/);
      const dying = one.map((n) => (TaskContext.get().attemptNumber === 0 ? process.kill(process.pid, 'SIGKILL') : n));
      expect(await dying.collect()).toEqual([0]);
    });

    test('an oversized result is refused, and can be iterated', async () => {
      const megabytes = sc()
        .range(0, 40, 1, 40)
        .map(() => new Uint8Array(2 ** 20));
      await expect(megabytes.collect()).rejects.toThrow(/collect at .* over 8 MiB.*spark\.driver\.maxResultSize/);
      await expect(
        sc()
          .range(0, 2 ** 50, 1, 1)
          .collect(),
      ).rejects.toThrow(/maxResultSize/);
      let count = 0;
      for await (const _ of megabytes.toLocalIterator()) count++;
      expect(count).toBe(40);
    });

    test.for(['checkpoint', 'localCheckpoint'] as const)('%s computes once and cuts the lineage', async (method) => {
      const computed = sc().longAccumulator();
      const rdd = counts().mapValues((n) => (computed.add(1), n));
      const derived = rdd.values();
      sc().setCheckpointDir(tempFolder());
      rdd[method]();
      expect(rdd.isCheckpointed()).toBe(false);
      expect([await derived.sum(), await rdd.lookup(1), await rdd.count(), computed.value]).toEqual([
        1000,
        [100],
        10,
        10,
      ]);
      expect(rdd.toDebugString()).toMatch(/^\(2\) mapValues.*\[checkpointed\]$/);
      if (method === 'checkpoint')
        expect(await sc().objectFile(rdd.getCheckpointFile()!).collect()).toEqual(await rdd.collect());
    });
  },
  { 'spark.task.maxFailures': 4, 'spark.driver.maxResultSize': '8m', 'spark.log.level': 'error' },
);

test('local[N] does not retry, and a stopped context says so', async () => {
  const sc = await ownContext('local[1]');
  const seen = watch(sc);
  await expect(sc.range(1).foreach(() => JSON.parse(''))).rejects.toThrow(/failed on the local executor/);
  expect(seen.of('taskStart')).toHaveLength(1);
  expect(() => sc.range(1).checkpoint()).toThrow(/setCheckpointDir/);
  const running = sc.range(1).map(spin).count();
  await Promise.all([expect(running).rejects.toThrow(/stopped/), sc.stop()]);
  await expect(sc.range(1).count()).rejects.toThrow(/stopped/);
});

test.for([
  ['FIFO', 'aaaabbbb'],
  ['FAIR', 'ab'],
])('%s orders the tasks of two jobs', async ([mode, order]) => {
  const sc = await ownContext('local[2]', { 'spark.scheduler.mode': mode });
  const [first, second] = ['first', 'second'].map((name) => join(tempFolder(), name));
  const held = (tasks: number, gate: string) => sc.range(0, tasks, 1, tasks).foreach(() => waitFor(gate));
  const inPool = async (pool: string) => {
    sc.setLocalProperty('spark.scheduler.pool', pool);
    return held(4, second);
  };
  const seen = watch(sc);
  // Both jobs are waiting when the cores come free, and no task of theirs ends before both cores are taken again.
  const blocker = held(2, first);
  await eventually(() => seen.of('taskStart').length === 2, 'both cores to be busy');
  const jobs = [inPool('a'), inPool('b')];
  await eventually(() => seen.of('jobStart').length === 3, 'both jobs to wait');
  writeFileSync(first, '');
  await blocker;
  writeFileSync(second, '');
  await Promise.all(jobs);
  const started = seen
    .of('taskStart')
    .map(({ stageId }) => ['', 'a', 'b'][stageId])
    .join('');
  expect(started.slice(0, order.length)).toBe(order);
});

test("the context's and the RDD's small accessors give what was set", async () => {
  const sc = await ownContext('local[1]');
  const [file, folder] = [tempFile('x'), tempFolder()];
  sc.addFile(file);
  sc.setCheckpointDir(folder);
  expect([sc.listFiles(), sc.getCheckpointDir()?.startsWith(folder)]).toEqual([[file], true]);

  sc.setJobGroup('group', 'about');
  expect(sc.getLocalProperty('spark.jobGroup.id')).toBe('group');
  sc.clearJobGroup();
  sc.addJobTag('kept');
  sc.addJobTag('dropped');
  sc.removeJobTag('dropped');
  expect([sc.getLocalProperty('spark.jobGroup.id'), [...sc.getJobTags()]]).toEqual([undefined, ['kept']]);
  sc.setLogLevel('OFF');
  expect(() => sc.setLogLevel('loud')).toThrow(/log level must be one of/);

  const halves = sc.doubleAccumulator();
  const rdd = sc.makeRDD([1, 5]).persist('DISK_ONLY');
  await rdd.foreach((n) => halves.add(n / 2));
  expect([rdd.getStorageLevel(), halves.value, await rdd.popVariance(), await rdd.popStdev()]).toEqual([
    'DISK_ONLY',
    3,
    4,
    2,
  ]);
});
