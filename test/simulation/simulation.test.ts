/** `SEED=123 npm test -- simulation` replays one schedule, and `RUNS=100000` tries more. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { Worker } from '../../packages/cluster/master/records.js';
import { simulate, Simulation } from './simulation.js';

const seeds = process.env.SEED
  ? [Number(process.env.SEED)]
  : Array.from({ length: Number(process.env.RUNS ?? 3000) }, (_, seed) => seed);

test('thousands of schedules of loss, delay, duplication and reordering keep every invariant', () => {
  const totals: Record<string, number> = { dataChanges: 0 };
  for (const seed of seeds) {
    const { tally, scheduler } = simulate(seed);
    totals.dataChanges += scheduler.dataChanges;
    for (const [what, count] of Object.entries(tally)) totals[what] = (totals[what] ?? 0) + count;
  }
  // The schedules are worth something only if they reach the hard cases.
  for (const what of [
    'answers',
    'fetchFailed',
    'cacheMissed',
    'killed',
    'failed',
    'dataChanges',
    'masterRestart',
    'workerCrash',
  ]) {
    if (seeds.length > 1) expect(totals[what], what).toBeGreaterThan(seeds.length / 50);
  }
}, 3_600_000);

test('brief tasks that are sent ahead keep every invariant too', () => {
  let sentAhead = 0;
  for (let seed = 0; seed < 60; seed++) {
    const simulation = new Simulation(seed, 3, true);
    simulation.runTimeMs = 0;
    simulation.submit(simulation.plans.source(400));
    simulation.world.runUntil(() => simulation.world.now >= 1500, Infinity, '');
    simulation.finishJobs();
    sentAhead += simulation.tally.sentAhead ?? 0;
  }
  expect(sentAhead).toBeGreaterThan(1000);
});

test('a seed replays its schedule', () => {
  const [first, second] = [simulate(7), simulate(7)];
  expect([first.tally, first.world.now]).toEqual([second.tally, second.world.now]);
});

test.for<[string, (simulation: Simulation) => void, RegExp]>([
  [
    'keeping what was computed from changed data',
    ({ scheduler }) => (scheduler.catalog.provenance.derivedFrom = () => new Set()),
    /never mixes/,
  ],
  [
    'never forgetting lost map outputs',
    ({ scheduler }) => (scheduler.catalog.mapOutputs.lose = () => undefined),
    /no job fails|liveness/,
  ],
  [
    'counting a recomputed map task again',
    ({ scheduler: { catalog } }) => {
      const add = catalog.mapOutputs.add.bind(catalog.mapOutputs);
      catalog.mapOutputs.add = (...args) => ({ ...add(...args), isFirst: true });
    },
    /count a partition once/,
  ],
  [
    'a master that counts one core too many',
    () => {
      const spy = vi.spyOn(Worker.prototype, 'freeCores', 'get').mockImplementation(function (this: Worker) {
        return this.cores + 1;
      });
      const memory = vi.spyOn(Worker.prototype, 'freeMemoryBytes', 'get').mockReturnValue(2 ** 40);
      onTestFinished(() => [spy, memory].forEach((each) => each.mockRestore()));
    },
    /no more executors than it has cores/,
  ],
])('it catches a bug put in on purpose: %s', ([, tamper, invariant]) => {
  expect(() => {
    for (let seed = 0; seed < 500; seed++) simulate(seed, tamper);
  }).toThrow(invariant);
});

test('it runs 100,000 tasks on 1,000 workers', () => {
  const simulation = new Simulation(1, 1000, false);
  simulation.world.runUntil(() => simulation.executorCount === 1000, 10_000, 'all executors start');
  simulation.submit(simulation.plans.source(100_000));
  simulation.finishJobs();
  expect(simulation.tally).toEqual({ succeeded: 100_000, answers: 1 });
});
