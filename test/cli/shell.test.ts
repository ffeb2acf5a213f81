import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compile } from '../../packages/cli/shell/compile.js';
import { complete } from '../../packages/cli/shell/completion.js';
import { tempFolder } from '../support/files.js';
import { FIRESTEEL } from '../support/processes.js';
import { inTerminal } from '../ui/support/terminal.js';

test('in a real terminal it counts words on a cluster, with a captured variable and a helper, and survives mistakes', async (context) => {
  const cwd = tempFolder({
    'book.txt': 'To be, or not to be.\nTo the sea!\n',
    '.firesteel_history': "'from last time'.length\n",
  });
  const terminal = inTerminal(context, ['shell', '--master', 'local-cluster[2,1,512]'], cwd);
  const enter = async (text: string, answer: RegExp) => (
    terminal.type(text),
    terminal.shows(new RegExp(`${answer.source}\nfiresteel>$`))
  );
  await terminal.shows(/firesteel>$/);
  terminal.press('Up');
  await enter('\n', /\n14/);

  await enter("const skip: Set<string> = new Set(['or', 'the']);\n", /'the'\]\);/);
  terminal.type('function wordsOf(line: string) {\n');
  await terminal.shows(/\.\.\.$/);
  await enter('return line.toLowerCase().match(/[a-z]+/g) ?? []; }\n', /\[\]; \}/);
  const pasted = `const counts = await sc
    .textFile('book.txt', 2)
    .flatMap(wordsOf)
    .filter((word) => !skip.has(word))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .collect();
counts.sort().join(' ')\n`;
  await enter(pasted, /'be,2 not,1 sea,1 to,3'/);
  await enter('(await sc.status.executors()).filter((each) => each.completedTasks).length\n', /\n2/);

  await enter('sc.range(4).map((n) => missing(n)).count()\n', /TaskError: .*missing is not defined\n.*/);
  terminal.type("sc.range(0, 1, 1, 1).foreach(() => { console.log('spin' + 'ning'); for (;;); })\n");
  await terminal.shows(/executor \d\] spinning/);
  terminal.press('C-c');
  await terminal.shows(/was cancelled.*\nfiresteel>$/);
  terminal.type("console.log('loop' + 'ing'); for (;;);\n");
  await terminal.shows(/looping/);
  terminal.press('C-c');
  await terminal.shows(/interrupted.*\nfiresteel>$/);
  await enter('const skip = 5; sc.range(3).map((n) => n + skip).sum()\n', /\n18/);
  terminal.press('C-d');
  await terminal.shows(/exit 0/);
  expect(readFileSync(join(cwd, '.firesteel_history'), 'utf8')).toContain('function wordsOf');
});

test('piped input is a script, which can import, and ends at its first error', () => {
  const cwd = tempFolder({ 'lib.ts': 'export const triple = (n: number): number => 3 * n;' });
  const input = `import { triple } from './lib';
import * as path from 'node:path';
import { RDD } from 'firesteel';
class Box { constructor(readonly n: number) {} open() { return path.basename('/a/' + triple(this.n)); } }
const { length, ...rest } = { length: 2, more: true };
sc.parallelize([new Box(length)], 1)
_ instanceof RDD ? _ : undefined
;
{ rest }
sc.parallelize([new Box(length)])

  // a chain may go on after a gap
  .map((box) => box.open()).first()
let = = 1
'never reached'`;
  const { status, stdout, stderr } = spawnSync(process.execPath, [FIRESTEEL, 'shell', '--master', 'local'], {
    cwd,
    input,
    encoding: 'utf8',
  });
  expect(stdout).toBe(
    "RDD 0: parallelize, 1 partition\nRDD 0: parallelize, 1 partition\n{ rest: { more: true } }\n'6'\n",
  );
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: expect.stringMatching(/^SyntaxError: .*\nlet = = 1\n +\^\nfiresteel: Ran .*\n$/),
  });
});

test('a helper may not take the name of a global that the driver needs', () => {
  const { status, stderr } = spawnSync(process.execPath, [FIRESTEEL, 'shell'], {
    input: 'function process() {}',
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([1, 'error: The shell itself needs the global process. Choose another name.\n']);
});

test.each(['function f() {', 'const a = [1,', 'const text = `one', '/* a comment', '1 +', 'if (true)'])(
  '%j waits for more',
  (input) => {
    expect(compile(`${input}\n`)).toBeUndefined();
  },
);

test.each(["const text = 'one", 'f())', 'export default 1'])('%j is an error at once', (input) => {
  expect(() => compile(`${input}\n`)).toThrow(SyntaxError);
});

test('names are completed without calling anything', () => {
  const root = { sc: { textFile() {}, text: 1, range: () => expect.unreachable() }, list: [1, 2] };
  expect(complete('await sc.tex', root)).toEqual([['text', 'textFile'], 'tex']);
  expect(complete('list.fl', root)[0]).toEqual(['flat', 'flatMap']);
  for (const line of ['sc.range(3).li', 'nothing.here.li', '']) expect(complete(line, root)[0]).toEqual([]);
});

test.each(["import _ from './data.json'", "void (_ = require('./data.json'))"])(
  'it leaves _ alone after %s',
  (line) => {
    const input = `1\n_ + 1\n${line}\n_.n\n_.n + 1\n`;
    const { stdout } = spawnSync(process.execPath, [FIRESTEEL, 'shell', '--master', 'local[1]'], {
      input,
      cwd: tempFolder({ 'data.json': '{ "n": 7 }' }),
      encoding: 'utf8',
    });
    expect(stdout).toBe('1\n2\n7\n8\n');
  },
);
