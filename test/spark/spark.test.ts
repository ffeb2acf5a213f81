/** Firesteel against PySpark's stored answers. docs/spark-differences.md describes it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as F from 'firesteel/sql';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { BUG, idOf, storedAnswers } from './answers.js';
import { CASES } from './cases/index.js';
import { formatDifference, type Difference } from './compare.js';
import { KINDS, KINDS_MAX } from './differences.js';
import { findDifferences } from './run.js';

test('every function and every method of a column is in a case that Spark answers', () => {
  const answers = storedAnswers();
  const code = CASES.filter((each) => 'rows' in (answers[idOf(each)]?.[0] ?? {}))
    .map((each) => ` ${each.code}`)
    .join('\n');
  const functions = Object.keys(F).filter((name) => /^[a-z]/.test(name));
  const methods = Object.entries(Object.getOwnPropertyDescriptors(F.Column.prototype))
    .filter(([name, { value }]) => typeof value === 'function' && !NOT_OPERATORS.includes(name))
    .map(([name]) => name);
  expect([
    ...functions.filter((name) => !new RegExp(`[ (]${name}\\(`).test(code)),
    ...methods.filter((name) => !code.includes(`.${name}(`)),
  ]).toEqual([]);
});

const NOT_OPERATORS = 'constructor toString valueOf infix compare chained textTest ordered openBranches'.split(' ');

test('the manual prints the list of differences, which is short', () => {
  const page = readFileSync(join(ROOT, 'docs/spark-differences.md'), 'utf8').replace(/\s+/g, ' ');
  const listed = KINDS.map(
    ({ title, difference, reason }, index) => `${index + 1}. **${title}.** ${difference} _Why:_ ${reason}`,
  );
  expect(/## The differences (.*?) ## /.exec(page)?.[1]).toBe(listed.join(' '));
  expect(KINDS.length).toBeLessThanOrEqual(KINDS_MAX);
});

describe(`${CASES.length} cases`, () => {
  let found: Difference[];
  beforeAll(async () => void (found = await findDifferences(CASES)));

  test('differ from Spark only as listed', () => {
    const isListed = (each: Difference) =>
      !String(each.ours).startsWith(BUG) && KINDS.some(({ tests }) => tests.some((holds) => holds(each)));
    expect([...new Set(found.filter((each) => !isListed(each)).map(formatDifference))]).toEqual([]);
  });

  test.for(KINDS)('still differ in $title', ({ tests }) => {
    expect([...tests.keys()].filter((index) => !found.some(tests[index]))).toEqual([]);
  });
});
