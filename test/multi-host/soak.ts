/** `npm run soak`: random faults at random moments. RUNS sets the number of jobs, and SEED picks the faults. */
import { expect, onTestFinished, test } from 'vitest';
import { World } from '../simulation/world.js';
import { missingForNamespaces } from './network.js';
import { FAULTS, JOBS, Testbed } from './testbed.js';

const runs = Number(process.env.RUNS ?? 200);

test(`${runs} jobs give right answers under random faults, and nothing is left over`, async () => {
  expect(missingForNamespaces()).toBeUndefined();
  const dice = new World(Number(process.env.SEED ?? 1));
  const testbed = new Testbed();
  onTestFinished(() => testbed.stop());
  await testbed.start();
  testbed.startDriver();
  let felt = 0;
  for (let run = 1; run <= runs; run++) {
    const timing = { afterMs: dice.below(250), forMs: dice.pick([50, 500, 2200]), victim: dice.below(3) };
    felt += Number((await testbed.runRound(dice.pick(JOBS), dice.pick(Object.values(FAULTS)), timing)) > 0);
    if (run % 20 === 0 || run === runs)
      process.stderr.write(`${run} of ${run} right; ${felt} lost an executor or input while they ran\n`);
  }
  await testbed.stopDriver();
  await testbed.expectNothingLeft();
});
