// Programs in a project of their own, with packages that keep state, on a cluster whose workers are unlike the driver.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { ROOT, tempFolder } from '../support/files.js';
import { start } from '../support/processes.js';

const SECRET = 'a secret of the cluster';
const cluster = new Cluster({ FIRESTEEL_SECRET: SECRET, TZ: 'UTC', LC_ALL: 'C', SITE: 'worker' });
beforeAll(async () => {
  await cluster.startMaster();
  await cluster.addWorker(['--cores', '2', '--memory', '1g']);
});
afterAll(() => cluster.stop());

const PACKAGES = {
  'node_modules/greeter/package.json': '{}',
  'node_modules/greeter/index.js': `
    const { appendFileSync } = require('fs');
    let word = 'hello';
    exports.words = {};
    exports.options = { mark: '.' };
    exports.setWord = (next) => { word = next; };
    exports.announce = (file) => appendFileSync(file, 'announced\\n');
    exports.greet = (language) => (exports.words[language] ?? word) + exports.options.mark + (process.env.GREETER_TAIL ?? '');`,
  'node_modules/greeter/de.js': `require('greeter').words.de = 'hallo';`,
};

async function run(files: Record<string, string>, env: Record<string, string> = {}) {
  const cwd = tempFolder({ ...PACKAGES, ...files });
  symlinkSync(ROOT, join(cwd, 'node_modules/firesteel'));
  const variables = { MASTER: cluster.url, FIRESTEEL_SECRET: SECRET, ...env };
  const { code, stdout, stderr } = await start([process.execPath, Object.keys(files)[0]], { cwd, env: variables })
    .ended;
  expect(code, stderr).toBe(0);
  const warnings = stderr.split('\n').filter((line) => /^firesteel warn: (?!Waiting)/.test(line));
  return { lines: stdout.trim().split('\n'), warnings, read: (name: string) => readFileSync(join(cwd, name), 'utf8') };
}

test('imports and assignments are repeated, calls draw a warning, and setUp is the remedy', async () => {
  const { lines, warnings, read } = await run({
    'main.cjs': `const { Context } = require('firesteel');
      const { greeter } = require('./set-up.cjs');
      greeter.announce(__dirname + '/log');
      Context.create({ conf: { 'spark.ui.enabled': false } }).then(async (sc) => {
        process.env.GREETER_TAIL = '?';
        const greetings = () => sc.parallelize(['de', 'en'], 2).map((language) => greeter.greet(language)).collect();
        console.log(String(await greetings()));
        await sc.setUp(() => { greeter.setWord('hi'); globalThis.threadMark = 'set'; });
        console.log(String(await greetings()));
        // This ends the threads, so the next job runs on new ones.
        await sc.range(0, 2, 1, 2).foreach(() => process.exit(1)).catch(() => undefined);
        console.log(String(await greetings()), await sc.range(1).map(() => globalThis.threadMark).first());
        const driver = process.pid;
        await sc.setUp(() => { if (process.pid !== driver) throw new Error('not here'); });
        console.log(await sc.range(1).count().catch((error) => error.message.split('\\n')[0]));
        await sc.stop();
        greeter.setWord('too late');
      });`,
    'set-up.cjs': `const greeter = require('greeter');
      require('greeter/de');
      greeter.options.mark = '!'.repeat(2);
      exports.greeter = greeter;`,
  });
  expect(lines).toEqual([
    'hallo!!?,hello!!?',
    'hallo!!?,hi!!?',
    'hallo!!?,hi!!? set',
    'The function given to setUp failed on an executor: not here',
  ]);
  expect(warnings.filter((line) => !/failed/.test(line))).toEqual([
    expect.stringMatching(/main\.cjs:3 may set up greeter \(announce\).*sc\.setUp/),
  ]);
  expect(read('log')).toBe('announced\n');
});

test('perThread makes one value in each thread that uses it, and closes each at the end', async () => {
  const { lines, warnings, read } = await run({
    'main.mjs': `import { appendFileSync } from 'node:fs';
      import { resolve } from 'node:path';
      import { setTimeout } from 'node:timers/promises';
      import { Context } from 'firesteel';
      const sc = await Context.create({ conf: { 'spark.ui.enabled': false } });
      const log = resolve('log');
      const client = sc.perThread(
        async () => (appendFileSync(log, 'opened\\n'), { id: crypto.randomUUID() }),
        async ({ id }) => (await setTimeout(20), appendFileSync(log, 'closed ' + id + '\\n')),
      );
      sc.perThread(() => appendFileSync(log, 'never used\\n'));
      const stubborn = sc.perThread(() => 1, () => Promise.reject(new Error('still busy')));
      const ids = () => sc.range(0, 20, 1, 20).map(async () => (await client.value).id.repeat(stubborn.value)).collect();
      console.log([...new Set([...(await ids()), ...(await ids()), (await client.value).id])].join('\\n'));
      await sc.stop();`,
  });
  expect(lines).toHaveLength(3);
  expect(read('log').trim().split('\n').sort()).toEqual([
    ...lines.map((id) => `closed ${id}`).sort(),
    'opened',
    'opened',
    'opened',
  ]);
  expect(warnings).toEqual(['firesteel warn: A perThread value could not be closed: still busy']);
});

test("tasks have the driver's time zone, locale and variables, but never the secret", async () => {
  const { lines, warnings } = await run(
    {
      'main.mjs': `import { env } from 'node:process';
        import { Context } from 'firesteel';
        const sc = await Context.create({ conf: { 'spark.ui.enabled': false, 'spark.executorEnv.REGION': 'north' } });
        const show = async (f) => console.log(JSON.stringify(await sc.range(1).map(f).first()));
        const setting = (name) => process.env[name];
        await show(() => [new Date(0).getHours(), (1234.5).toLocaleString()]);
        await show(() => { const { RATE } = process.env; return [RATE, setting('LIMIT'), process.env.REGION, process.env.SITE]; });
        process.env.RATE = '0.3';
        process.env.TZ = 'America/Lima';
        await show(() => [new Date(0).getHours(), process.env.RATE, env.REGION]);
        await show(() => Object.keys(process.env).filter((name) => /^(UNRE|FIRESTEEL_S|COPY)/.test(name)));
        await show(() => [process.env.FIRESTEEL_SECRET, process.env.COPY_OF_IT, env.FIRESTEEL_SECRET, { ...env }.COPY_OF_IT]);
        await show((n) => process.env[String(n)] ?? null);
        await sc.stop();`,
    },
    {
      TZ: 'Asia/Tokyo',
      LC_ALL: 'de_DE.UTF-8',
      RATE: '0.2',
      LIMIT: '9',
      SITE: 'driver',
      UNRELATED: '1',
      COPY_OF_IT: SECRET,
    },
  );
  expect(lines.map((line) => JSON.parse(line))).toEqual([
    [9, '1.234,5'],
    ['0.2', '9', 'north', 'worker'],
    [19, '0.3', 'north'],
    [],
    [null, null, null, null],
    null,
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/main\.mjs:12 reads `process\.env\.FIRESTEEL_SECRET`, which is never sent/),
    expect.stringMatching(/main\.mjs:12 reads `process\.env\.COPY_OF_IT`, which is never sent/),
    expect.stringMatching(/main\.mjs:13 reads `process\.env` by a name that it works out/),
  ]);
});

test('functions are as strict as they are on the driver', async () => {
  const { lines } = await run({
    'main.cjs': `const { Context } = require('firesteel');
      const frozen = (row) => { try { Object.freeze(row).a = 1; return 'sloppy'; } catch { return 'strict'; } };
      function alias(a) { a = 2; return arguments[0]; }
      const strictOne = (function () { 'use strict'; return function () { return this === undefined; }; })();
      class Holder { static test() { return function (a) { a = 2; return arguments[0]; }; } }
      const inClass = Holder.test();
      const greet = new Function('row', 'with (row) return who;');
      const all = (n) => [frozen({}), alias(n), strictOne(), inClass(n), greet({ who: 'you' })];
      Context.create({ conf: { 'spark.ui.enabled': false } }).then(async (sc) => {
        console.log(String(all(1)) + '\\n' + (await sc.parallelize([1]).map(all).first()));
        await sc.stop();
      });`,
  });
  expect(lines).toEqual(['sloppy,2,true,1,you', 'sloppy,2,true,1,you']);
});

test("cancelling a task that is in a user's addon leaves the executor running", async () => {
  const addon = join(ROOT, 'node_modules/@duckdb/node-bindings');
  const { lines } = await run({
    'main.mjs': `import { appendFileSync, existsSync, statSync } from 'node:fs';
      import { createRequire } from 'node:module';
      import { resolve } from 'node:path';
      import { setTimeout } from 'node:timers/promises';
      import { Context } from 'firesteel';
      const sc = await Context.create({ conf: { 'spark.ui.enabled': false } });
      const [addon, log] = [${JSON.stringify(addon)}, resolve('log')];
      const pid = () => sc.range(1).map(() => process.pid).first();
      const before = await pid();
      const stop = new AbortController();
      const job = sc.range(0, 2, 1, 2).map(async (n) => {
        const duck = createRequire(addon)(addon);
        const connection = await duck.connect(await duck.open(':memory:'));
        for (;;) {
          appendFileSync(log + n, '.');
          if (n === 0) await duck.query(connection, 'SELECT sum(hash(i)) FROM range(5000000) t(i)');
          else for (let i = 0; i < 1e5; i++) duck.library_version();
        }
      }).collect({ signal: stop.signal }).catch((error) => error.name);
      while (!existsSync(log + 0) || !existsSync(log + 1)) await setTimeout(20);
      stop.abort();
      console.log(await job);
      const sizes = () => [0, 1].map((n) => statSync(log + n).size).join();
      for (let last; last !== (last = sizes()); ) await setTimeout(1500);
      console.log(before === (await pid()));
      await sc.stop();`,
  });
  expect(lines).toEqual(['JobCancelledError', 'true']);
});
