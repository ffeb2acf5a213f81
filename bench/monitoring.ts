/** What the application's page costs, and how quickly it answers. */
import { sum } from '../packages/core/collections.js';
import { MASTERS, submit } from './engines.js';
import { measure, median } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';

const COST_MAX = 1.03;
const ROUNDS = 8;
const COMMANDS_PER_RUN = 8;

/** In the order in which the program takes them. */
const SIDES = ['page off', 'page on', 'page open'];

const WORKLOADS = {
  reduceByKey: { size: 10e6, answer: (size: number) => 4.5 * size },
  tasks: { size: 10_000, answer: (size: number) => size },
  jobs: { size: 200, answer: (size: number) => 10 * size },
};

/** `times` has a list for each side. Each time is set against that of the same round with the page off. */
function rowsOf(workload: string, times: readonly number[][]): Row[] {
  return times.map((seconds, side) => ({
    workload,
    subject: SIDES[side],
    seconds,
    ratio:
      side === 0
        ? undefined
        : {
            meaning: 'its time over that with the page off',
            value: median(seconds.map((time, round) => time / times[0][round])),
            atMost: side === 1 ? COST_MAX : undefined,
          },
  }));
}

/** A few per cent are less than one process differs from the next, so the sides take turns within each. */
const cost: Benchmark = async ({ quick, runs }) => {
  const rows: Row[] = [];
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    const size = workload.size / (quick ? 20 : 1);
    const times = SIDES.map((): number[] => []);
    for (let run = 0; run < runs; run++) {
      const { answers, seconds } = await measure(submit('monitoring.ts', [name, size, quick ? 2 : ROUNDS]));
      checkAnswers(name, answers, workload.answer(size));
      seconds.forEach((time, index) => times[index % SIDES.length].push(time));
    }
    rows.push(...rowsOf(`ui, ${name}`, times));
  }
  return rows;
};

/** A trivial job, from the command to its exit. */
const startUp: Benchmark = async ({ quick, runs }) => {
  const times: number[][] = [[], []];
  for (let round = 0; round < (quick ? 1 : COMMANDS_PER_RUN) * runs; round++) {
    for (const side of round % 2 === 0 ? [0, 1] : [1, 0]) {
      const setting = `spark.ui.enabled=${side === 1}`;
      const { answers, wallSeconds } = await measure(
        submit('firesteel.ts', ['trivial', 100, 1], MASTERS.local, '--conf', setting),
      );
      checkAnswers('trivial', answers, 99 * 100);
      times[side].push(wallSeconds);
    }
  }
  return rowsOf('ui, trivial', times);
};

/** The time that a stage's screen takes to get all its figures, again and again while the stage runs. */
const largeStage: Benchmark = async ({ quick, runs }) => {
  const tasks = quick ? 5000 : 100_000;
  const waits: number[][] = [];
  for (let run = 0; run < runs; run++) {
    const { answers, seconds } = await measure(submit('monitoring.ts', ['largeStage', tasks]));
    checkAnswers('largeStage', answers, [tasks, tasks]);
    waits.push(seconds);
  }
  const ratio = {
    meaning: 'seconds for a refresh once all have ended',
    value: sum(waits.map((run) => run[run.length - 1])) / runs,
  };
  return [{ workload: 'ui, large stage', subject: 'one refresh', seconds: waits.flat(), ratio }];
};

export const MONITORING_BENCHMARKS: Record<string, Benchmark> = {
  'ui-cost': cost,
  'ui-start-up': startUp,
  'ui-large-stage': largeStage,
};
