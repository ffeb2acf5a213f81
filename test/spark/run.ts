import { Context } from 'firesteel';
import { idOf, storedAnswers, type Answer } from './answers.js';
import { keyOf, type Case } from './cases/case.js';
import { differencesOf, type Difference } from './compare.js';
import { answerExpressions, answerQuery } from './firesteel.js';

/** Runs the cases on Firesteel, each query on one partition and on three, and compares with the stored answers. */
export async function findDifferences(cases: readonly Case[]): Promise<Difference[]> {
  const stored = storedAnswers();
  const unanswered = cases.find((each) => !(idOf(each) in stored));
  if (unanswered)
    throw new Error(`Spark has not answered ${keyOf(unanswered)}. Run npm run test:spark:answers -- --missing.`);
  const sc = await Context.create({
    master: 'local[2]',
    conf: { 'spark.log.level': 'off', 'spark.task.maxFailures': 1 },
  });
  const found: Difference[] = [];
  const compare = (each: Case, answer: Answer) => found.push(...differencesOf(each, answer, stored[idOf(each)]));
  const expressions = cases.filter(({ isQuery }) => !isQuery);
  const jobs = [
    ...[...new Set(expressions.map(({ tables }) => tables[0]))].map((table) => async () => {
      const own = expressions.filter(({ tables }) => tables[0] === table);
      (await answerExpressions(sc, table, own)).forEach((answer, index) => compare(own[index], answer));
    }),
    ...cases
      .filter(({ isQuery }) => isQuery)
      .flatMap((each) =>
        [1, 3].map((partitions) => async () => compare(each, await answerQuery(sc, each, partitions))),
      ),
  ].values();
  const work = async () => {
    for (const job of jobs) await job();
  };
  await Promise.all([work(), work()]).finally(() => sc.stop());
  return found;
}
