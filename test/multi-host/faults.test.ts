import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { tempFolder } from '../support/files.js';
import { missingForNamespaces } from './network.js';
import { FAULTS, JOBS, Testbed } from './testbed.js';

const missing = missingForNamespaces();
let testbed: Testbed;
beforeEach((context) => context.skip(missing !== undefined, missing));
beforeAll(async () => void (missing ?? (await (testbed = new Testbed()).start())));
afterAll(() => testbed?.stop());

describe('one application, on five hosts', () => {
  test('gives the right answers with no fault', async () => {
    testbed.startDriver();
    for (const job of JOBS) await testbed.runRound(job);
  });

  test.for(Object.entries(FAULTS).flatMap(([name, fault]) => JOBS.map((job) => ({ name, fault, job }))))(
    'gives the same after $name during a $job',
    async ({ name, fault, job }) => {
      const losses = await testbed.runRound(job, fault);
      if (name === 'a master restart') await testbed.master.printed(/"recovered":1[^]*application returned/, 'stderr');
      else expect(losses, 'the fault was felt').toBeGreaterThan(0);
    },
  );

  test('leaves no process or file behind', async () => {
    await testbed.stopDriver();
    await testbed.expectNothingLeft();
  });
});

test("a driver that reaches only the master's port, and accepts no connection, runs shuffle jobs", async ({
  onTestFinished,
}) => {
  const { driverHost, masterHost } = testbed;
  driverHost.firewall({
    input: `ip saddr ${masterHost.address} tcp sport 7077 tcp flags & (syn | ack) != syn accept;`,
    output: `ip daddr ${masterHost.address} tcp dport 7077 accept;`,
  });
  onTestFinished(() => driverHost.heal());
  testbed.startDriver();
  await testbed.runRound('join');
  await testbed.stopDriver();
});

test('a worker with a full disk costs retries, and one that lacks a path is named', async () => {
  const folder = tempFolder({ 'input.txt': 'a\nb\nc\nd\n', 'sub/keep': '' });
  const program = tempFolder({
    'app.ts': `import { Context } from 'firesteel';
      const sc = await Context.create({ conf: { 'firesteel.shuffle.inlineSize': 0 } });
      const failures = new Set();
      sc.addListener((event) => event.type === 'taskEnd' && event.error && failures.add(event.error.split(':')[0]));
      const noise = sc.range(0, 256, 1, 4).map(() => crypto.getRandomValues(new Uint8Array(65536)));
      console.log(await noise.repartition(2).count(), ...failures);
      await sc.textFile(process.argv[2] + '/input.txt', 4).count().catch((error) => console.log(error.message));
      await sc.range(0, 4, 1, 4).saveAsTextFile(process.argv[2] + '/sub/out').catch((error) => console.log(error.message));`,
  });
  const { host } = await testbed.addWorker(
    'd',
    (scratch) => `mount -t tmpfs -o size=1m none ${scratch} && mount -t tmpfs none ${folder}`,
  );
  const options = ['--master', testbed.url, '-c', 'spark.excludeOnFailure.enabled=false'];
  const { stdout } = await testbed.firesteel(testbed.driverHost, [
    'submit',
    ...options,
    join(program, 'app.ts'),
    folder,
  ]).ended;
  expect(stdout.split('\n').filter((line) => !line.startsWith('The task for'))).toEqual([
    '256 ENOSPC',
    expect.stringMatching(`On worker ${host.address}:\\d+, ${folder}/input.txt does not exist.* mount .*--files`),
    expect.stringMatching(`Worker ${host.address}:\\d+ does not see the folder .* ${folder}/sub/out.* mount`),
    '',
  ]);
  expect(readdirSync(join(folder, 'sub'))).toEqual(['keep']);
});
