import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, tempFolder } from '../support/files.js';
import { descendantsOf, eventually, firesteel, isAlive, start, SUMMARY_ALONE } from '../support/processes.js';

const PRELUDE = "import { Context } from 'firesteel';\nconst sc = await Context.create();\n";

function submit(source: string, options: string[] = [], files: Record<string, string | Buffer> = {}, env = {}) {
  return firesteel(['submit', ...options, 'app.ts'], { cwd: tempFolder({ 'app.ts': source, ...files }), env });
}

async function unusedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await new Promise((resolve) => server.on('listening', resolve));
  const { port } = server.address() as { port: number };
  await new Promise((resolve) => server.close(resolve));
  return port;
}

test('runs TypeScript with no build step, passes its arguments on, and exits with its code', async () => {
  const folder = tempFolder({
    'package.json': '{ "type": "commonjs" }',
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } } // a comment',
    'lib/double.ts': 'enum Factor { Two = 2 }\nexport const double = (n: number): number => n * Factor.Two;',
    'lib/index.ts': "export { double } from './double.js';",
    'app.ts': `import { double } from './lib';\nimport { double as again } from '@/double';\n${PRELUDE}
      await sc.range(0, 1, 1, 1).foreach(() => console.log('\\ufefffrom a task'.padEnd(99)));
      console.log(await sc.range(3).map(double).map(again).sum(), process.argv.slice(2));
      process.exitCode = 7;`,
  });
  const { code, stdout, stderr } = await firesteel(['submit', 'app.ts', '--master', 'x'], { cwd: folder }).ended;
  expect({ code, stdout, stderr }).toEqual({
    code: 7,
    stdout: `${'\ufefffrom a task'.padEnd(99)}\n12 [ '--master', 'x' ]\n`,
    stderr: expect.stringMatching(SUMMARY_ALONE),
  });
});

test('runs JavaScript of either module kind, whatever package.json says', async () => {
  const cwd = tempFolder({
    'package.json': '{ "type": "commonjs" }',
    'triple.js': 'module.exports = (n) => 3 * n; // import is only a word here',
    'app.js': `import triple from './triple.js';\n${PRELUDE}console.log(await sc.range(3).map(triple).sum());`,
  });
  expect(await firesteel(['submit', 'app.js'], { cwd }).ended).toMatchObject({
    code: 0,
    stdout: '9\n',
    stderr: expect.stringMatching(SUMMARY_ALONE),
  });
});

test("settings follow spark-submit's precedence", async () => {
  const source = `import { Context } from 'firesteel';
    const sc = await Context.create({ conf: { 'spark.app.a': 'code', 'spark.executor.memory': '300m' } });
    console.log(JSON.stringify(Object.fromEntries(sc.getConf())));`;
  const properties =
    '\ufeff# comment\r\nspark.app.a file\r\nspark.app.b = file\r\nspark.app.c:file \r\nspark.master local[1]\r\nspark.serializer Kryo\r\nspark.app.name=file';
  const options = [
    '--name',
    'flag',
    '--executor-memory',
    '200m',
    '-c',
    'spark.app.name=conf',
    '--conf',
    'spark.app.b=a=b',
    '--properties-file',
    'p.conf',
    '--verbose',
    '-c',
    'spark.app.password=hunter2',
  ];
  const { stdout, stderr } = await submit(
    source,
    options,
    { 'p.conf': Buffer.from(properties, 'utf16le') },
    { MASTER: 'local[3]', SPARK_EXECUTOR_CORES: '2' },
  ).ended;
  expect(JSON.parse(stdout)).toMatchObject({
    'spark.executor.memory': '300m',
    'spark.app.a': 'code',
    'spark.app.name': 'flag',
    'spark.app.b': 'a=b',
    'spark.app.c': 'file',
    'spark.master': 'local[1]',
    'spark.executor.cores': '2',
  });
  expect(stderr).toMatch(/spark.master=local\[1\][^]*no effect in Firesteel: spark\.serializer\./);
  expect(stderr).not.toContain('hunter2');
});

test.for<[string[], RegExp]>([
  [['--mastr', 'local'], /unknown option '--mastr'\n\(Did you mean --master\?\)/],
  [['--master', 'yarn'], /spark\.master is "yarn", but must be local, /],
  [['--executor-memory', '1.5g'], /spark\.executor\.memory is "1\.5g", but must be a size .* no fraction/],
  [['--driver-memory', 'lots'], /spark\.driver\.memory is "lots"/],
  [['-c', 'spark.executor.memroy=1g'], /Did you mean spark\.executor\.memory\?/],
  [['-c', 'nonsense'], /--conf takes key=value/],
  [['--properties-file', 'absent'], /Cannot read the properties file/],
  [['--files', 'absent'], /Cannot ship .*absent/],
  [['--deploy-mode', 'cluster'], /needs --master spark:/],
  [['absent.ts'], /There is no program at .*absent\.ts/],
])('%j is refused with its cause', async ([options, message]) => {
  const { code, stderr } = await submit(PRELUDE, options).ended;
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/\n +at /);
});

test('an unreachable master and a missing input end within seconds, saying what to do', async () => {
  const master = `spark://127.0.0.1:${await unusedPort()}`;
  const [driver, worker, missing] = await Promise.all([
    submit(PRELUDE, ['--master', master]).ended,
    firesteel(['worker', master, '--connect-timeout', '1s']).ended,
    firesteel(['run-example', 'wordcount', 'no-such-file']).ended,
  ]);
  for (const { stderr } of [driver, worker])
    expect(stderr).toContain(`Cannot reach the master at ${master}: nothing listens there. Start one with`);
  expect(missing.stderr).toMatch(/^error: There is no file or folder .*no-such-file\. Check the spelling/);
  expect([driver, worker, missing].map(({ code, seconds }) => [code, seconds < 15])).toEqual(
    new Array(3).fill([1, true]),
  );
});

const FAILING = `${PRELUDE}interface Erased {\n  lines: number;\n}\nfunction check(n: number): number {\n  if (n > 1) throw new Error('too large');\n  return n;\n}\nawait sc.range(0, 3, 1, 3).map((n) => check(n)).count();`;

test("a task's stack points at the TypeScript line, under submit and under tsx", async () => {
  const cwd = tempFolder({ 'app.mts': FAILING.replace("'firesteel'", JSON.stringify(join(ROOT, 'dist/index.js'))) });
  const tsx = start([process.execPath, join(ROOT, 'node_modules/tsx/dist/cli.mjs'), 'app.mts'], { cwd });
  for (const { code, stderr } of await Promise.all([firesteel(['submit', 'app.mts'], { cwd }).ended, tsx.ended])) {
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /partition 2 of stage 0 \(map at app\.mts:10\).*Error: too large\n +at check \(.*app\.mts:7:\d+\)\n.*app\.mts:10:/,
    );
  }
});

test('functions, classes and ES module packages travel under tsx', async () => {
  const cwd = tempFolder({
    'node_modules/boxes/package.json': '{ "type": "module", "exports": "./main.js" }',
    'node_modules/boxes/main.js':
      'console.log("loaded", process.argv[1].endsWith("app.mts")); export class Box { constructor(n) { this.n = n; } }',
    'app.mts': `import { Box } from 'boxes';\nimport { Context, TaskContext } from ${JSON.stringify(join(ROOT, 'dist/index.js'))};
      class Scale { static by = 2; apply(n: number) { const twice = (x: number) => x * Scale.by; return twice(n); } }
      const scale = new Scale();
      const sc = await Context.create({ master: 'local[1]' });
      const numbers = sc.range(3).map((n) => scale.apply(n) + TaskContext.get().partitionId);
      console.log(await numbers.sum(), (await numbers.map((n) => new Box(n)).first()) instanceof Box);`,
  });
  const { stdout, stderr } = await start([process.execPath, join(ROOT, 'node_modules/tsx/dist/cli.mjs'), 'app.mts'], {
    cwd,
  }).ended;
  expect([stdout, stderr]).toEqual(['loaded true\nloaded false\n6 true\n', '']);
});

test('a syntax error is reported with its line', async () => {
  const { code, stderr } = await submit('const fine = 1;\nconst broken: = 2;').ended;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/app\.ts:2:15: Unexpected "="/)]);
});

test('functions travel under plain node too, from CommonJS', async () => {
  const cwd = tempFolder({
    'helper.cjs':
      'const { createHash } = require("node:crypto"); exports.md5 = (text) => createHash("md5").update(text).digest("hex");',
    'app.cjs': `const { Context } = require(${JSON.stringify(join(ROOT, 'dist/index.js'))}); const helper = require('./helper.cjs');
      globalThis.digits = 4;
      Context.create().then((sc) => sc.parallelize(['']).map((text) => helper.md5(text).slice(0, digits)).first()).then(console.log);`,
  });
  expect(await start([process.execPath, 'app.cjs'], { cwd }).ended).toMatchObject({
    code: 0,
    stdout: 'd41d\n',
    stderr: '',
  });
});

test('--driver-memory bounds the driver, on and off the heap', async () => {
  const hoard = (make: string) =>
    submit(`for (const kept = []; ; ) kept.push(${make});`, ['--driver-memory', '64m']).ended;
  for (const { code, stderr } of await Promise.all([
    hoard('new Array(1000).fill(0.5)'),
    hoard('Buffer.alloc(2 ** 20, 1)'),
  ])) {
    expect([code! > 128, stderr]).toEqual([true, expect.stringMatching(/out of memory.*--driver-memory/)]);
  }
});

describe.each(['local[2]', 'local-cluster[2,1,256]'])('on %s nothing is left behind by', (master) => {
  async function leavesNothing(ending: string, interrupt?: (run: ReturnType<typeof submit>) => void) {
    const scratch = tempFolder();
    const source = `${PRELUDE}await sc.range(9).repartition(2).count();\nconsole.log('ready');\nawait new Promise((resolve) => setTimeout(resolve, 200));\n${ending}`;
    const run = submit(source, ['--master', master, '-c', `spark.local.dir=${scratch}`]);
    await run.printed(/ready/);
    const processes = descendantsOf(run.pid);
    interrupt?.(run);
    const result = await run.ended;
    await eventually(
      () => !processes.some(isAlive) && readdirSync(scratch).length === 0,
      'processes and scratch files to go',
    );
    return result;
  }
  const ENDLESS = 'await sc.range(2).foreach(() => { for (;;); });';

  test('a script that forgets to stop', async () =>
    expect(await leavesNothing('')).toMatchObject({ code: 0, stderr: expect.stringMatching(SUMMARY_ALONE) }));
  test('process.exit', async () =>
    expect(await leavesNothing('process.exit(5);')).toMatchObject({
      code: 5,
      stderr: expect.stringMatching(SUMMARY_ALONE),
    }));
  test('Ctrl-C', async () =>
    expect(await leavesNothing(ENDLESS, (run) => run.kill('SIGINT'))).toMatchObject({ code: 130 }));
  test('kill -9 of the driver', async () =>
    expect(await leavesNothing(ENDLESS, (run) => process.kill(descendantsOf(run.pid)[0], 'SIGKILL'))).toMatchObject({
      code: 137,
    }));
});

test('run-example lists the examples, and each takes --help and --json', async () => {
  const names = readdirSync(join(ROOT, 'examples')).flatMap((file) => /^(.*)\.ts$/.exec(file)?.[1] ?? []);
  const { stdout: listing } = await firesteel(['run-example']).ended;
  const results: Record<string, Record<string, unknown>> = {};
  for (const name of names) {
    const [help, json] = await Promise.all(
      ['--help', '--json'].map((flag) => firesteel(['run-example', name, flag]).ended),
    );
    expect(listing).toMatch(new RegExp(`\\n  ${name} +[A-Z]`));
    expect(help).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Usage: firesteel run-example [submit options] ${name}`),
    });
    results[name] = JSON.parse(json.stdout);
  }
  expect(results.pi.pi).toBeCloseTo(Math.PI, 3);
  expect(results.wordcount.words).toBe(
    readFileSync(join(ROOT, 'examples/data/sample.txt'), 'utf8').match(/\S+/g)!.length,
  );
  expect((await firesteel(['run-example', 'nope']).ended).stderr).toMatch(/no example named nope.*wordcount/);
});
