import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Context, RDD } from 'firesteel';
import { expect, test } from 'vitest';
import { settingsPage } from '../../scripts/settings-page.js';
import { ROOT, tempFolder } from '../support/files.js';
import { firesteel } from '../support/processes.js';

const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');
const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const SAMPLES = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => ({ page, code })),
);

test.for(SAMPLES)('the sample in $page prints what its comments say', async ({ code }) => {
  const cwd = tempFolder({ 'sample.ts': code, 'books/one.txt': 'to be or not to be\nto the sea\n' });
  const expected = [...code.matchAll(/\/\/ prints: (.*)/g)].map(([, line]) => `${line}\n`).join('');
  expect(await firesteel(['submit', 'sample.ts'], { cwd }).ended).toMatchObject({
    code: 0,
    stdout: expected,
    stderr: expect.stringMatching(/^(firesteel: Ran .*\n)?$/),
  });
});

test('the settings page is what the schema says', async () => {
  expect(read('docs/settings.md')).toBe(await settingsPage());
});

test('links lead to pages and headings that exist', () => {
  const anchors = (text: string) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchors(read(target)).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('every method in the API tables exists, unless its row says otherwise', () => {
  const rows = [...read('docs/rdd-api.md').matchAll(/^\| (`.*?)\|(.*)\|$/gm)].filter(
    ([, , remark]) => !/Left out|Every action is async/.test(remark),
  );
  const names = rows.flatMap(([, methods]) => [...methods.matchAll(/`(\w+)`/g)].map(([, name]) => name));
  const missing = names.filter((name) => ![RDD.prototype, Context.prototype, Context].some((owner) => name in owner));
  // The last three are fields, and the rest are named otherwise in their rows.
  expect(missing).toEqual([
    'SparkContext',
    'register',
    'addSparkListener',
    'statusTracker',
    'startTime',
    'uiWebUrl',
    'version',
  ]);
});
