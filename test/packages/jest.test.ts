import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/files.js';
import { start } from '../support/processes.js';

const IMPORTS = {
  'node:crypto': '{ createHash }',
  'node:fs': '{ readdirSync }',
  'node:os': '{ tmpdir }',
  dayjs: 'dayjs',
  'dayjs/plugin/customParseFormat.js': 'customParseFormat',
  'decimal.js': 'Decimal',
  firesteel: '{ Context, TaskContext, TaskError }',
  'firesteel/matrix': '{ BlockMatrix }',
  'firesteel/sql': '{ col, Session, udf }',
  zod: '{ z }',
};

test.for([
  { mode: 'CommonJS', ending: 'js', flags: [], line: (from, names) => `const ${names} = require('${from}');` },
  {
    mode: 'ES module',
    ending: 'mjs',
    flags: ['--experimental-vm-modules'],
    line: (from, names) => `import ${names} from '${from}';`,
    more: { '@jest/globals': '{ jest }' },
  },
])('jobs run under Jest in $mode mode, with no configuration', async ({ ending, flags, line, more }) => {
  const imports = Object.entries({ ...IMPORTS, ...more }).map(([from, names]) => line(from, names));
  const text = `${imports.join('\n')}\n${readFileSync(join(import.meta.dirname, 'jest/suite.js'), 'utf8')}`;
  // Two files, since each gets a sandbox of its own in the one process.
  const cwd = tempFolder({ 'package.json': '{}', [`a.test.${ending}`]: text, [`b.test.${ending}`]: text });
  symlinkSync(join(import.meta.dirname, 'node_modules'), join(cwd, 'node_modules'));
  const command = [process.execPath, ...flags, 'node_modules/jest/bin/jest.js', '--runInBand', '--testTimeout=60000'];
  const { code, stderr } = await start(command, { cwd }).ended;
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Tests: +12 passed, 12 total/);
  expect(stderr).not.toMatch(/firesteel warn|did not exit/);
});
