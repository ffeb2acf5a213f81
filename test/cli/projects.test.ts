/** The kinds of project that people have: CommonJS, bundles, JSON imports and decorators. */
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, tempFolder } from '../support/files.js';
import { firesteel, start } from '../support/processes.js';

function project(files, ...packages) {
  const folder = tempFolder(files);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/firesteel'));
  for (const name of packages) symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

const node = (cwd, ...args) => start([process.execPath, ...args], { cwd }).ended;

const PROGRAM = `import { Context, TaskContext, type RDD } from 'firesteel';
import { Graph } from 'firesteel/graph';
import { BlockMatrix } from 'firesteel/matrix';
import { Pipeline } from 'firesteel/ml';
import * as sql from 'firesteel/sql';
Context.create({ master: 'local[1]' }).then(async (sc) => {
  const ids: RDD<number> = sc.range(0, 2, 1, 2).map(() => TaskContext.get().partitionId);
  console.log(await ids.collect(), [Graph, BlockMatrix, Pipeline, sql.col].every(Boolean));
});`;

test('a CommonJS project type-checks under commonjs and node16, and runs', async () => {
  const cwd = project({ 'package.json': '{}', 'app.ts': PROGRAM }, '@types');
  const tsc = [
    join(ROOT, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--skipLibCheck',
    '--types',
    'node',
    'app.ts',
  ];
  const old = '--module commonjs --moduleResolution node10 --ignoreDeprecations 6.0 --target es2017 --noEmit';
  for (const flags of [old, '--module node16'])
    expect(await node(cwd, ...tsc, ...flags.split(' '))).toMatchObject({ code: 0, stdout: '' });
  expect(await node(cwd, 'app.js')).toMatchObject({ code: 0, stdout: '[ 0, 1 ] true\n' });
});

test.each(['cjs', 'esm'])('a %s bundle uses the installed copy, or says that there is none', async (format) => {
  const [installed, bare] = [project({ 'app.ts': PROGRAM }), tempFolder()];
  const file = format === 'cjs' ? 'bundle.cjs' : 'bundle.mjs';
  for (const folder of [installed, bare]) {
    const options = { bundle: true, platform: 'node', format, logLevel: 'silent' };
    buildSync({ ...options, entryPoints: [join(installed, 'app.ts')], outfile: join(folder, file) });
  }
  expect(await node(installed, file)).toMatchObject({ code: 0, stdout: '[ 0, 1 ] true\n' });
  expect(await node(bare, file)).toMatchObject({ code: 1, stderr: expect.stringContaining('npm install firesteel') });
});

test('Bun and Deno are refused by name', async () => {
  const cwd = project({});
  for (const name of ['Bun', 'Deno']) {
    const { stderr } = await node(cwd, '-e', `process.versions.${name.toLowerCase()} = '2'; require('firesteel')`);
    expect(stderr).toContain(`and this is ${name}. Run the program with node`);
  }
});

test('submit imports JSON with or without its type, and by name', async () => {
  const cwd = tempFolder({
    'rates.json': '\ufeff{ "eur": 2, "not a name": 3 }',
    'typed.mjs': "export { default } from './rates.json' with { type: 'json' };",
    'app.ts': `import rates, { eur } from './rates.json';
      import short from './rates';
      import typed from './typed.mjs';
      console.log(rates['not a name'], eur, short === rates, typed.eur, (await import('./rates.json')).default.eur);`,
  });
  expect(await firesteel(['submit', 'app.ts'], { cwd }).ended).toMatchObject({ code: 0, stdout: '3 2 true 2 2\n' });
});

test("decorators get their metadata from the project's TypeScript, or a warning says why not", async () => {
  const files = {
    'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true } }',
    'types.ts': 'export interface Shape {}\nexport class Money {}',
    'app.ts': `import { Money, Shape } from './types';
      Object.assign(Reflect, { metadata: (key, type) => () => console.log(key, type.name) });
      const column = () => {};
      class Order {
        @column total: Money;
        @column shape: Shape;
      }
      console.log(/app.ts:\\d+/.exec(new Error().stack)[0]);`,
  };
  expect(await firesteel(['submit', 'app.ts'], { cwd: project(files, 'typescript') }).ended).toMatchObject({
    stdout: 'design:type Money\ndesign:type Object\napp.ts:8\n',
    stderr: '',
  });
  expect(await firesteel(['submit', 'app.ts'], { cwd: project(files) }).ended).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('compiled without emitDecoratorMetadata'),
  });
});
