/** Firesteel's answers to the cases. */
import { FiresteelError, type Context } from 'firesteel';
import * as F from 'firesteel/sql';
import { BUG, tagged, type Answer, type Failure, type Result } from './answers.js';
import type { Case } from './cases/case.js';
import { tableOf } from './tables.js';

const NAMES = { ...F, utc: (text: string) => new Date(`${text}Z`), identity: (value: unknown) => value };
const EXPRESSIONS_PER_JOB = 16;

/** With these, rows of different partitions meet only through a shuffle. */
const SHUFFLING = { 'spark.sql.autoBroadcastJoinThreshold': -1, 'spark.sql.shuffle.partitions': 3 };

function evaluate(code: string, [t, u]: F.DataFrame[] = []) {
  return new Function(...Object.keys(NAMES), 't', 'u', `return ${code}`)(...Object.values(NAMES), t, u);
}

/** An error that no user could act on is marked as a bug, which fails the run even where Spark fails too. */
function failure(error: Error): Failure {
  const isBug =
    !(error instanceof FiresteelError) ||
    /Binder|Parser|INTERNAL|No function matches|syntax error|Referenced/.test(error.message);
  return { error: `${isBug ? BUG : ''}${error.message}` };
}

async function described(frame: F.DataFrame) {
  const schema = await frame.schema();
  return { names: schema.map(({ name }) => name), types: schema.map(({ type }) => type) };
}

async function rowsOf(frame: F.DataFrame, width: number) {
  const rows = await frame.toDF(...Array.from({ length: width }, (_, index) => `_${index}`)).collect();
  return rows.map((row) => Object.values(row).map(tagged));
}

export async function answerQuery(sc: Context, { code, tables }: Case, partitions: number): Promise<Answer> {
  const session = new F.Session(sc, { conf: partitions > 1 ? SHUFFLING : {} });
  const frames = tables
    .map(tableOf)
    .map(({ rows, schema }) => session.createDataFrame(sc.parallelize([...rows], partitions), schema));
  try {
    const frame = evaluate(code, frames);
    const head = await described(frame);
    return { ...head, rows: await rowsOf(frame, head.names.length) };
  } catch (error) {
    return failure(error as Error);
  }
}

/** Many expressions share a job. One that fails is halved, until the expression and the row at fault are alone. */
export async function answerExpressions(sc: Context, table: string, cases: readonly Case[]): Promise<Answer[]> {
  const { rows, schema } = tableOf(table);
  const frameOf = (some: typeof rows) => new F.Session(sc).createDataFrame(some, schema);
  type Pending = Result & { column: F.Column };
  const answers: (Pending | Failure)[] = [];
  for (const { code } of cases) {
    try {
      const column = evaluate(code);
      answers.push({ ...(await described(frameOf(rows).select(column))), rows: [], column });
    } catch (error) {
      answers.push(failure(error as Error));
    }
  }
  const halves = <T>(all: readonly T[]) => [all.slice(0, all.length >> 1), all.slice(all.length >> 1)];
  const fill = async (pending: readonly Pending[], some: typeof rows) => {
    try {
      const values = await rowsOf(frameOf(some).select(pending.map(({ column }) => column)), pending.length);
      pending.forEach((answer, index) => answer.rows.push(...values.map((row) => [row[index]])));
    } catch (error) {
      if (pending.length > 1) for (const half of halves(pending)) await fill(half, some);
      else if (some.length > 1) for (const half of halves(some)) await fill(pending, half);
      else pending[0].rows.push(failure(error as Error));
    }
  };
  const valid = answers.filter((answer) => 'column' in answer);
  while (valid.length > 0) await fill(valid.splice(0, EXPRESSIONS_PER_JOB), rows);
  return answers;
}
