/** Finds where Firesteel's answer to a case is not Spark's. */
import { inspect, isDeepStrictEqual } from 'node:util';
import { BUG, type Answer, type Answers, type Failure, type Result } from './answers.js';
import { keyOf, type Case } from './cases/case.js';
import { tableOf } from './tables.js';

export interface Difference extends Case {
  /** `error` is a failure of Firesteel alone, and `answer` one of Spark alone. */
  readonly what: 'name' | 'type' | 'value' | 'error' | 'answer';
  /** The row of the table, for an expression. */
  readonly input?: readonly unknown[];
  /** A name, a type, a tagged value, or the message of an error. */
  readonly ours: unknown;
  /** With ANSI mode off. */
  readonly spark: unknown;
  readonly ansi: unknown;
}

/** Stands for what Spark would have given, had it not failed. */
export const FAILS = Symbol('fails');

const SPARK_NAMES: Record<string, string> = { tinyint: 'byte', smallint: 'short', int: 'integer', bigint: 'long' };

const isFailure = (answer: object): answer is Failure => 'error' in answer;

function withOurTypeNames(answer: Answer): Answer {
  const renamed = (type: string) => type.replace(/\b(tiny|small|big)?int\b/g, (name) => SPARK_NAMES[name]);
  return isFailure(answer) ? answer : { ...answer, types: answer.types.map(renamed) };
}

/** Which of 0 and -0 stands for both in a group, a join or an extreme depends on which came first. */
function comparable(answer: Answer, { code, isQuery }: Case): Answer {
  if (isFailure(answer) || !isQuery) return answer;
  const merges = /groupBy\('x'\)|distinct|join|(min|max)(_by)?\(/.test(code);
  const texts = answer.rows.map((row) => JSON.stringify(row));
  const rows = merges ? texts.map((text) => text.replaceAll('{"double":"-0"}', '0')) : texts;
  return { ...answer, rows: (/orderBy|sort/.test(code) ? rows : rows.sort()).map((row) => JSON.parse(row)) };
}

export function differencesOf(each: Case, given: Answer, answers: Answers): Difference[] {
  const [ours, spark, ansi] = [given, ...answers.map(withOurTypeNames)].map((answer) => comparable(answer, each));
  const found: Difference[] = [];
  const check = (what: Difference['what'], pick: (result: Result) => unknown, row?: number) => {
    const failureIn = (answer: Answer) =>
      [answer, ...(isFailure(answer) || row === undefined ? [] : [answer.rows[row]])].find(isFailure);
    const [a, b, c] = [ours, spark, ansi].map((answer) => (failureIn(answer) ? FAILS : pick(answer as Result)));
    const error = failureIn(ours)?.error;
    if (isDeepStrictEqual(a, b) && !error?.startsWith(BUG)) return;
    const input = row === undefined ? undefined : tableOf(each.tables[0]).rows[row];
    found.push({
      ...each,
      what: error ? 'error' : b === FAILS ? 'answer' : what,
      input,
      ours: error ?? a,
      spark: b,
      ansi: c,
    });
  };
  if (isFailure(ours) || isFailure(spark)) {
    const isHopeless = (answer: Answer) =>
      isFailure(answer) ||
      (answer.rows.length > 0 && answer.rows.slice(1).every(isFailure) && answer.rows.some(isFailure));
    if (!(isHopeless(ours) && isHopeless(spark)) || JSON.stringify(ours, ['error', 'rows']).includes(BUG))
      check('type', ({ types }) => types.join());
    return found;
  }
  check('name', ({ names }) => names.join());
  check('type', ({ types }) => types.join());
  if (!each.isQuery) ours.rows.forEach((_, row) => check('value', ({ rows }) => (rows[row] as unknown[])[0], row));
  else if (ours.rows.length !== spark.rows.length) check('value', ({ rows }) => rows);
  else {
    const cellOf = (row: number, at: number) => (result: Result) => (result.rows[row] as unknown[])?.[at];
    ours.rows.forEach((_, row) => ours.names.forEach((_, at) => check('value', cellOf(row, at))));
  }
  return found;
}

export function formatDifference({ what, input, ours, spark, ansi, ...each }: Difference): string {
  const show = (value: unknown) => (value === FAILS ? 'an error' : JSON.stringify(value));
  const row = input ? ` of ${inspect(input, { breakLength: Infinity, depth: 9 })}` : '';
  const inAnsi = isDeepStrictEqual(spark, ansi) ? '' : ` (ANSI: ${show(ansi)})`;
  return `${keyOf(each)}: the ${what}${row} is ${show(ours)}, and Spark gives ${show(spark)}${inAnsi}`;
}
