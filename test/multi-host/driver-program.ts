/**
 * The driver of the multi-host tests. Round N begins when the file `N.job` appears in the folder that it is given.
 * Tasks after the first shuffle stop at a gate until `N.go` appears, so that a fault always lands in mid-job.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context, TaskContext, type RDD } from 'firesteel';

const [folder, size] = process.argv.slice(2);
const count = Number(size);
const sc = await Context.create({ conf: { 'firesteel.shuffle.inlineSize': 0 } });

function gated<T>(rdd: RDD<T>, round: number): RDD<T> {
  return rdd.mapPartitions(async (records) => {
    if (TaskContext.get().partitionId >= 3) {
      writeFileSync(`${folder}/${round}.waiting`, '');
      while (!existsSync(`${folder}/${round}.go`)) await sleep(5);
    }
    return records;
  });
}

const JOBS: Record<string, (numbers: RDD<number>, round: number) => Promise<unknown>> = {
  async join(numbers, round) {
    const sums = numbers
      .map((n) => [n % 1000, n])
      .reduceByKey((a, b) => a + b, 12)
      .cache();
    const joined = numbers.map((n) => [n % 2000, n]).join(sums);
    return gated(joined, round)
      .map(([key, [n, sum]]) => (key + n + sum) % 1009)
      .sum();
  },
  async repartition(numbers, round) {
    // The first shuffle is not repeatable, and the second deals records out by their position.
    const dealt = numbers
      .keyBy(() => Math.random())
      .partitionBy(6)
      .values()
      .repartition(12);
    const all = await gated(dealt, round).collect();
    return [all.length, new Set(all).size];
  },
  save: (numbers, round) =>
    gated(
      numbers.sortBy((n) => -n, true, 12),
      round,
    ).saveAsTextFile(`${folder}/${round}.out`),
};

let losses = 0;
sc.addListener(
  (event) =>
    (losses += Number(event.type === 'executorRemoved' || (event.type === 'taskEnd' && event.status === 'inputLost'))),
);

for (let round = 0; ; round++) {
  while (!existsSync(`${folder}/${round}.job`)) await sleep(5);
  const [job, workersWanted] = readFileSync(`${folder}/${round}.job`, 'utf8').split(' ');
  if (job === 'stop') break;
  // Each worker has one core.
  while (sc.defaultParallelism < Number(workersWanted)) await sleep(5);
  losses = 0;
  writeFileSync(`${folder}/${round}.started`, '');
  const answer = await JOBS[job](sc.range(0, count, 1, 6), round).catch((error) => `failed: ${error.message}`);
  console.log(`round ${round}: ${JSON.stringify({ answer, losses })}`);
}
await sc.stop();
