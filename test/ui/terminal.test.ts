import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DriverLog, type LogLevel } from '../../packages/core/driver/log.js';
import { eventTime } from '../../packages/core/driver/announcer.js';
import { barLine } from '../../packages/ui/terminal/lines.js';
import { Progress } from '../../packages/ui/terminal/progress.js';
import { upTo } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';
import { eventually, firesteel, FIRESTEEL } from '../support/processes.js';
import { timelineIn } from '../support/timeline.js';
import { inTerminal } from './support/terminal.js';

const PRELUDE = "import { Context } from 'firesteel';\nconst sc = await Context.create({ master: 'local[2]' });\n";

test('on a terminal a bar shows while a stage runs, makes way for output, and leaves only a summary', async (context) => {
  const cwd = tempFolder({
    'app.ts': `${PRELUDE}const { existsSync } = await import('node:fs');
      const until = async (file) => { while (!existsSync(file)) await new Promise((resolve) => setTimeout(resolve, 20)); };
      void until('speak').then(() => console.log('from the driver'));
      await sc.range(0, 4, 1, 4).foreach(async (n) => { if (n === 3) { await until('go'); console.log('from a task'); } });
      console.log('the result');`,
  });
  const terminal = inTerminal(context, ['submit', 'app.ts'], cwd);
  await terminal.shows(/\nStage 0 ━+.* 3\/4 .* foreach at app\.ts:6$/);
  writeFileSync(join(cwd, 'speak'), '');
  await terminal.shows(/\nfrom the driver\nStage 0 ━/);
  writeFileSync(join(cwd, 'go'), '');
  await terminal.shows(/exit 0/);
  expect(terminal.screen().split('\n')).toEqual([
    expect.stringMatching(/^firesteel: Follow this application at http:\/\/127\.0\.0\.1:\d+$/),
    'from the driver',
    '[stage 0, partition 3, executor 0] from a task',
    'the result',
    expect.stringMatching(/^firesteel: Ran 1 job, 1 stage and 4 tasks in [\d.]+ m?s\.$/),
    'exit 0',
  ]);
});

test('a bar fits any width, and a name cannot steer the terminal', () => {
  const stage = {
    id: 12,
    name: 'map at \x1b[2J日本語.ts:3'.repeat(9),
    numTasks: 100_000,
    startedAt: 0,
    done: 5,
    failed: 2,
  };
  for (const columns of upTo(150).slice(2))
    expect(barLine(stage, 5000, columns, false)).toMatch(new RegExp(`^[ -~━─]{0,${columns - 1}}$`));
});

test('away from a terminal, only long work gets a line now and then, and short work a summary only if submitted', () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
  const written: string[] = [];
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => written.push(String(text)) > 0);
  onTestFinished(() => void (vi.useRealTimers(), spy.mockRestore()));
  const linesAfter = (seconds: number, isWanted?: boolean, isSubmitted = false, level: LogLevel = 'warn') => {
    const progress = new Progress(isWanted, new DriverLog(level), isSubmitted);
    progress.begin('http://page');
    progress.receive({
      type: 'stageStart',
      stageId: 0,
      jobId: 0,
      name: 'map at a.ts:1',
      numTasks: 8,
      time: eventTime(),
    });
    vi.advanceTimersByTime(1000 * seconds);
    progress.receive({ type: 'jobEnd', jobId: 0, time: eventTime() });
    progress.end();
    return written.splice(0).join('');
  };
  expect([linesAfter(4), linesAfter(16, false)]).toEqual(['', '']);
  expect(linesAfter(1, undefined, true)).toBe('firesteel: Ran 1 job, 1 stage and 0 tasks in 1.0 s.\n');
  expect([linesAfter(1, false, true), linesAfter(1, undefined, true, 'error')]).toEqual(['', '']);
  expect(linesAfter(1, true)).toMatch(/^firesteel: Follow.*\nfiresteel: Ran 1 job.*\n$/);
  expect(linesAfter(16)).toBe(`firesteel: Follow this application at http://page
firesteel: Stage 0: 0/8 tasks after 5.0 s, map at a.ts:1.
firesteel: Stage 0: 0/8 tasks after 15.0 s, map at a.ts:1.
firesteel: Ran 1 job, 1 stage and 0 tasks in 16.0 s.
`);
});

test("tasks' standard error is labelled and limited, and their piped output arrives whole", async () => {
  const cwd = tempFolder({
    'app.ts': `${PRELUDE}await sc.range(0, 1, 1, 1).foreach(() => { for (const part of ['in ', 'two\\nwith no end']) process.stderr.write(part); });
      await sc.range(0, 500, 1, 1).foreach((n) => { console.error('noise', n); console.log(n); });`,
  });
  const { stdout, stderr } = await firesteel(
    ['submit', '-c', 'firesteel.taskOutput.linesPerSecond=2', '-c', 'spark.ui.showConsoleProgress=false', 'app.ts'],
    { cwd },
  ).ended;
  expect(stdout).toBe(`${upTo(500).join('\n')}\n`);
  expect(stderr.split('\n', 3)).toEqual([
    '[stage 0, partition 0, executor 0] in two',
    '[stage 0, partition 0, executor 0] with no end',
    '[stage 1, partition 0, executor 0] noise 0',
  ]);
  const shown = stderr.match(/noise/g)!.length;
  const leftOut = [...stderr.matchAll(/Left out (\d+) lines? that tasks printed/g)].map(([, count]) => Number(count));
  expect([shown < 100, leftOut.reduce((a, b) => a + b, shown)]).toEqual([true, 500]);
});

test('a task that prints waits for a slow reader, so the driver holds little, and nothing is lost', async () => {
  const cwd = tempFolder({
    'app.ts': `${PRELUDE}const { writeFileSync } = await import('node:fs');
      let most = 0;
      sc.addListener(() => {
        most = Math.max(most, process.stdout.writableLength);
        if (process.stdout.writableNeedDrain) writeFileSync('full', '');
      });
      await sc.range(0, 200, 1, 2).foreach(() => console.log('x'.repeat(99_999)));
      writeFileSync('most', String(most));`,
  });
  const args = [FIRESTEEL, 'submit', '--master', 'local[2]', 'app.ts'];
  const child = spawn(process.execPath, args, { cwd, stdio: ['ignore', 'pipe', 'ignore'] });
  onTestFinished(() => void child.kill());
  await eventually(() => existsSync(join(cwd, 'full')), 'the pipe to fill');
  await sleep(200);
  let bytes = 0;
  child.stdout.on('data', (chunk) => (bytes += chunk.length));
  expect([(await once(child, 'close'))[0], bytes]).toEqual([0, 20e6]);
  expect(Number(readFileSync(join(cwd, 'most'), 'utf8'))).toBeLessThan(2 ** 20);
});

/** Runs a program under --profile, with a stand-in for perf that prints `lines` every tenth of a second. */
async function profileWith(lines: string) {
  const cwd = tempFolder({
    'bin/perf': `#!/bin/sh\nwhile printf '${lines}' >&2; do sleep 0.1; done\n`,
    'app.ts': `${PRELUDE}type Unused = never;

      function spin(ms: number) { for (const end = Date.now() + ms; Date.now() < end; ); }
      await sc.range(0, 2, 1, 2).foreach(() => spin(600));`,
  });
  chmodSync(join(cwd, 'bin/perf'), 0o755);
  const env = { PATH: `${join(cwd, 'bin')}:${process.env.PATH}` };
  const { code, stdout, stderr } = await firesteel(['submit', '--profile', 'out', 'app.ts'], { cwd, env }).ended;
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: '' });
  const files = Object.fromEntries(
    readdirSync(join(cwd, 'out')).map((name) => [
      name.replace(/^local-\d+-/, ''),
      readFileSync(join(cwd, 'out', name), 'utf8'),
    ]),
  );
  return { stderr, files, rows: timelineIn(join(cwd, 'out')) };
}

test('--profile writes a CPU profile of each thread and a timeline, with hardware counters where perf has them', async () => {
  const [counted, uncounted] = await Promise.all([
    profileWith(
      '0.1;700;;cpu_core/cache-references/;1;100.00;;\\n0.1;300;;cpu_atom/cache-references/;1;100.00;;\\n0.1;<not counted>;;cache-misses;0;100.00;;\\n0.1;25;;cache-misses:u;1;100.00;;\\n',
    ),
    profileWith('0.1;<not supported>;;cache-references;0;100.00;;\\n'),
  ]);
  expect(Object.keys(counted.files)).toEqual([
    'executor-0-thread-0.cpuprofile',
    'executor-0-thread-1.cpuprofile',
    'timeline.csv',
  ]);
  for (const thread of [0, 1]) {
    const { nodes } = JSON.parse(counted.files[`executor-0-thread-${thread}.cpuprofile`]);
    expect(nodes.find(({ callFrame }) => callFrame.functionName === 'spin').callFrame).toMatchObject({
      url: expect.stringMatching(/app\.ts$/),
      lineNumber: 4,
    });
  }
  const during = counted.rows.filter((row) => row.stage_ids === '0' && row.process === 'executor-0');
  expect(during[0].stage_names).toBe('"foreach at app.ts:6"');
  expect(during.some((row) => Number(row.cpu_percent) > 0 && Number(row.resident_bytes) > 2 ** 24)).toBe(true);
  expect(counted.rows.some((row) => row.process === 'driver')).toBe(true);
  const total = (name: string) => counted.rows.reduce((sum, row) => sum + Number(row[name]), 0);
  expect(total('cache_references') / total('cache_misses')).toBe(40);
  expect(counted.stderr).not.toContain('no hardware counters');

  expect(uncounted.stderr).toMatch(
    /Wrote 2 CPU profiles .* no hardware counters: this machine has none.*\nfiresteel: Ran 1 job.*\n$/,
  );
  expect(uncounted.rows.filter((row) => row.cache_references !== '')).toEqual([]);
});
