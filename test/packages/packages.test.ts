// Runs each of programs/ as people build and start theirs. A program compares its tasks with its driver.
import { globSync } from 'tinyglobby';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { ROOT, tempFolder } from '../support/files.js';
import { FIRESTEEL, start } from '../support/processes.js';

const PROGRAMS = join(import.meta.dirname, 'programs');

/** A CommonJS project with a copy of each program. */
function project(convert: (name: string, source: string) => [string, string]) {
  const folder = tempFolder({ 'package.json': '{}' });
  symlinkSync(join(import.meta.dirname, 'node_modules'), join(folder, 'node_modules'));
  for (const name of globSync('**/*.ts', { cwd: PROGRAMS })) {
    const [file, text] = convert(name, readFileSync(join(PROGRAMS, name), 'utf8'));
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  return folder;
}

const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2020, esModuleInterop: true };
const WAYS = {
  'submit, on two workers': (name) => [FIRESTEEL, 'submit', join(PROGRAMS, `${name}.ts`), 'local-cluster[2,1,1024]'],
  'tsx, as CommonJS': (name) => [
    join(ROOT, 'node_modules/.bin/tsx'),
    join(
      project((...file) => file),
      `${name}.ts`,
    ),
  ],
  'tsc, as CommonJS': (name) => [
    join(
      project((file, source) => [
        file.replace(/ts$/, 'js'),
        ts.transpileModule(source, { compilerOptions }).outputText,
      ]),
      `${name}.js`,
    ),
  ],
};

describe.each(Object.entries(WAYS))('under %s', (_, command) => {
  test.each(['set-up', 'objects', 'others'])('%s', async (name) => {
    const { code, stdout, stderr } = await start([process.execPath, ...command(name)]).ended;
    expect(code, stderr).toBe(0);
    const checks = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(checks.filter(({ problem }) => problem)).toEqual([]);
    expect(checks.at(-1).name).toBe('the end');
  });
});
