/** The package as users get it. These tests use npm's registry, or its cache. */
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT, tempFolder } from '../support/files.js';
import { start } from '../support/processes.js';

const TIMEOUT_MS = 240_000;

async function run(cwd: string, ...command: string[]) {
  const { code, stdout, stderr } = await start(command, {
    cwd,
    env: {
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
      NODE_EXTRA_CA_CERTS: process.env.REGISTRY_CA_CERTS,
    },
  }).ended;
  expect(code, `${command.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

const PROGRAM = `import { Context } from 'firesteel';
const sc = await Context.create({ master: 'local-cluster[1,1,256]' });
const top = await sc.textFile('words.txt').flatMap((line) => line.split(' ')).map((word) => [word, 1]).reduceByKey((a, b) => a + b).top(1, ([, n]) => n);
console.log(JSON.stringify(top));`;

async function installAndCount(...source: string[]) {
  const project = tempFolder({
    'package.json': '{ "type": "module" }',
    'words.txt': 'to be or not to',
    'app.mjs': PROGRAM,
  });
  await run(project, 'npm', 'install', ...source);
  expect(await run(project, 'node_modules/.bin/firesteel', 'run-example', 'wordcount', 'words.txt')).toMatch(
    /^5 words, 4 distinct\n +2 {2}to\n/,
  );
  expect(await run(project, process.execPath, 'app.mjs')).toBe('[["to",2]]\n');
  return project;
}

/** A fresh clone of the working tree, with its uncommitted changes. */
let clone: string;
beforeAll(async () => {
  clone = tempFolder();
  const files = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files.filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(clone, file));
  await run(
    clone,
    'sh',
    '-c',
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm test',
  );
});

test(
  'a git URL installs and counts words',
  async () => void (await installAndCount(`git+file://${clone}`)),
  TIMEOUT_MS,
);

test(
  'a fresh clone runs npm start, and its tarball installs with no scripts, counts words and has types',
  async () => {
    expect(await run(clone, 'npm', 'start')).toMatch(/\d+ words, \d+ distinct\n +\d+ {2}the\n/);
    const [{ filename }] = JSON.parse(await run(clone, 'npm', 'pack', '--json', '--ignore-scripts'));
    const project = await installAndCount('--ignore-scripts', join(clone, filename));

    cpSync(join(ROOT, 'test/fixtures/typed-program.ts'), join(project, 'typed.ts'));
    const compilerOptions = {
      strict: true,
      noEmit: true,
      module: 'nodenext',
      target: 'es2022',
      types: ['node'],
      typeRoots: [join(ROOT, 'node_modules/@types')],
    };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['typed.ts'] }));
    await run(project, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'));
  },
  TIMEOUT_MS,
);
