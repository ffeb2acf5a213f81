/** Usage: aged.ts RUNS WORKLOAD=INPUT... An executor that has run them all takes turns with one that runs only one. */
import { Context } from 'firesteel';
import { prepare } from './rdd-workloads.js';

const SMALL_SIZE = '200000';

const [runs, ...given] = process.argv.slice(2);
const workloads = given.map((argument) => argument.split(/=(.*)/));
const aged = await Context.create();
for (const [workload, input] of workloads) await prepare(aged, workload, Number(input) ? SMALL_SIZE : input)();

const [answers, seconds]: [unknown[], number[]] = [[], []];
for (const [workload, input] of workloads) {
  const fresh = await Context.create();
  const sides = [fresh, aged].map((sc) => prepare(sc, workload, input));
  // The first round only warms up.
  for (let round = 0; round <= Number(runs); round++) {
    for (const run of sides) {
      const start = performance.now();
      const answer = await run();
      if (round === 0) continue;
      seconds.push((performance.now() - start) / 1000);
      answers.push(answer);
    }
  }
  await fresh.stop();
}
await aged.stop();
console.log(`RESULT ${JSON.stringify({ answers, seconds })}`);
