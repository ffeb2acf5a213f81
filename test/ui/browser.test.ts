import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, expect, onTestFinished, test, type TestContext } from 'vitest';
import { logLine } from '../../packages/ui/history/log-format.js';
import { upTo } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';
import { serve, serveHistory, serveMaster } from './support/http.js';
import { Story } from './support/records.js';

const CHROMIUM = '/usr/bin/chromium';
const MARKUP = '<img src=x onerror=alert(1)>';

/** Its join waits for a file, so that the test sees it running. */
const PROGRAM = `import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from 'firesteel';
const [go, markup] = process.argv.slice(2);
const sc = await Context.create();
const people = sc.range(0, 100, 1, 2).map((id) => [id, 'person ' + id]).setName(markup).cache();
await people.count();
const joined = sc.range(0, 1000, 1, 2).map((n) => [n % 100, n]).join(people, 3);
await joined.foreachPartition(async ([..._all]) => { while (!existsSync(go)) await sleep(20); });
function check([, [order]]) {
  if (order === 777) { console.error(markup); throw new RangeError('Bad order ' + markup); }
}
sc.setJobDescription(markup);
await joined.foreach(check).catch(() => console.log('failed'));
sc.engine.driver.announce({ type: 'queryPlan', queryId: 0, name: markup, plan: 'Scan ' + markup });
setInterval(() => {}, 1000);`;

let browser: Browser | undefined;
afterAll(() => browser?.close());

/** The test fails if the page opens a dialog, reports an error, or asks any other host for anything. */
async function openPage({ skip }: TestContext) {
  skip(!existsSync(CHROMIUM), `needs ${CHROMIUM}`);
  browser ??= await chromium.launch({ executablePath: CHROMIUM });
  const page = await browser.newPage();
  const faults: string[] = [];
  page.setDefaultTimeout(60_000);
  page.on('dialog', (dialog) => void (faults.push(`dialog: ${dialog.message()}`), dialog.dismiss()));
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  await page.route(
    (url) => url.hostname !== '127.0.0.1',
    (route) => (faults.push(route.request().url()), route.abort()),
  );
  onTestFinished(() => expect(faults).toEqual([]));
  return page;
}

const tab = (page: Page, name: string) => page.locator('nav').getByRole('link', { name }).click();

async function expectAsText(page: Page, selector: string) {
  await page.locator(selector, { hasText: MARKUP }).first().waitFor();
  expect(await page.locator('img').count()).toBe(0);
}

/** From anywhere in the application's page, through the job that failed, to its task's stack. */
async function followFailure(page: Page) {
  await tab(page, 'Jobs');
  await page.getByRole('row').filter({ hasText: 'failed' }).getByRole('link', { name: MARKUP }).click();
  await page.locator('.dag .stage[data-state=skipped]').nth(1).waitFor();
  expect(await page.locator('.step[data-cache=read]').innerText()).toContain(MARKUP);
  await page.locator('.dag .stage[data-state=failed]').getByRole('link').click();
  const trace = await page.locator('.trace', { hasText: '4 tasks failed like this' }).innerText();
  expect(trace).toContain(`RangeError: Bad order ${MARKUP}`);
  expect(trace).toMatch(/at check \(.*app\.ts:11:\d+\)/);
  await page.locator('.timeline .bar[data-state=failed]').first().waitFor({ state: 'attached' });
  await page.locator('.trace').getByRole('link').click();
  await expectAsText(page, '.log');
  await tab(page, 'Queries');
  await page.getByRole('link', { name: MARKUP }).click();
  await expectAsText(page, '.plan');
  for (const [name, selector] of [
    ['Storage', 'td'],
    ['Settings', 'td'],
    ['Overview', 'h1'],
  ]) {
    await tab(page, name);
    await expectAsText(page, selector);
  }
}

test("a live join is followed from the master's page to a stage and a failed task's stack, and again in the history", async (context) => {
  const page = await openPage(context);
  const cwd = tempFolder({ 'app.ts': PROGRAM });
  const master = await serveMaster('--webui-port', '0');
  serve(['worker', master.url, '--cores', '2', '--memory', '1g', '--work-dir', tempFolder()]);
  await page.goto(master.page);
  const options = [
    '--master',
    master.url,
    '--name',
    MARKUP,
    '-c',
    'spark.ui.port=0',
    '-c',
    'spark.eventLog.enabled=true',
  ];
  const app = serve(['submit', ...options, 'app.ts', join(cwd, 'go'), MARKUP], { cwd });

  await expectAsText(page, 'a.name');
  await page.getByRole('link', { name: MARKUP }).click();
  await page.getByRole('row').filter({ hasText: 'running' }).getByRole('link', { name: 'foreachPartition' }).click();
  const joining = page.locator('.dag .stage[data-state=running]', { hasText: '.join(people, 3)' });
  await joining.waitFor();
  expect(await page.locator('.dag .stage[data-state=succeeded]').count()).toBe(2);
  expect(await page.locator('.dag .shuffles > path').count()).toBe(2);
  await joining.getByRole('link').click();
  await page.locator('.timeline .bar[data-state=running]').nth(1).waitFor({ state: 'attached' });

  writeFileSync(join(cwd, 'go'), '');
  await page.locator('.title .badge', { hasText: 'succeeded' }).waitFor();
  expect(await page.locator('.figures').innerText()).toMatch(/3 \/ 3[^]*Shuffle read[^]*1,100 records/);
  expect(await page.getByRole('row').filter({ hasText: 'Median' }).innerText()).toMatch(/Min[^]*Max/);
  await app.printed(/failed/);
  await followFailure(page);
  await page.locator('.legend', { hasText: /Executor 0 peak [\d.]+ MiB/ }).waitFor();

  app.kill('SIGINT');
  await app.ended;
  await page.getByText('The application has ended').waitFor();

  await page.goto(await serveHistory(join(cwd, 'spark-events')));
  await expectAsText(page, 'a.name');
  await page.getByRole('link', { name: MARKUP }).click();
  await followFailure(page);
  await expect.poll(() => page.title()).toBe(`${MARKUP} · Overview`);
});

test('a stage of 100,000 tasks is a small page, which sorts, turns and zooms', async (context) => {
  const page = await openPage(context);
  const story = new Story().job(upTo(100_000).map((n) => ({ runTimeMs: n === 31_415 ? 900 : 1, inputRecords: n })));
  const history = await serveHistory(tempFolder({ 'log.jsonl': story.records.map(logLine).join('') }));
  const sizes: Promise<number>[] = [];
  page.on(
    'response',
    (response) =>
      response.url().includes('/view/') &&
      sizes.push(
        response.body().then(
          ({ length }) => length,
          () => 0,
        ),
      ),
  );
  await page.goto(`${history}/history/app-1/#/stages/0`);

  const firstTask = page.locator('section', { hasText: 'of 100,000' }).locator('tbody tr:first-child td:first-child');
  await firstTask.getByText('31415').waitFor();
  await page.getByRole('button', { name: 'Records read' }).click();
  await firstTask.getByText('99999').waitFor();
  await page.getByRole('button', { name: 'Next page' }).click();
  await firstTask.getByText('99974').waitFor();
  expect(await page.locator('.hints').innerText()).toContain('The slowest task took 900 ms, and the median 1 ms.');

  const timeline = page.locator('.timeline svg');
  await timeline.scrollIntoViewIfNeeded();
  await timeline.dragTo(timeline, { sourcePosition: { x: 440, y: 30 }, targetPosition: { x: 490, y: 30 } });
  await page.locator('.timeline text', { hasText: '#31415' }).waitFor();
  expect(await page.locator('*').count()).toBeLessThan(3000);
  expect(Math.max(...(await Promise.all(sizes)))).toBeLessThan(100_000);
});
