/** Firesteel alone: data larger than memory, growth with the input, and long loops. */
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ENGINES, MASTERS, submit, type Engine } from './engines.js';
import { measure, median, peak } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';
import { textInput } from './text-input.js';
import { WORKLOADS } from './workloads.js';

const EXECUTOR_MIB = 512;

function firesteelWith(...options: string[]): Engine {
  return (workload, argument, runs) => submit('at-scale.ts', [workload, argument, runs], MASTERS.local, ...options);
}

/** Five million records of 1,000 bytes are 5 GB. */
export const largerThanMemory: Benchmark = ({ quick }) => {
  const scale = quick ? 0.01 : 1;
  const [wide, keys, text] = [5e6 * scale, 20e6 * scale, textInput(1e9 * scale)];
  return withinSmallExecutor([
    ['largeSort', wide, [wide, 499.5 * wide, true]],
    ['largeReduceByKey', wide, [wide / 2, (wide / 2) ** 2]],
    ['largeJoin', wide, [wide / 2, wide / 2]],
    ['distinctKeys', keys, [keys, 2 * keys]],
    ['skewedJoin', wide, [wide, wide]],
    ['onePartitionText', text.path, [text.words, text.letters]],
  ]);
};

/** Fifty million records of 100 bytes. */
export const largeTeraSort: Benchmark = ({ quick }) => {
  const count = quick ? 512_000 : 50e6;
  return withinSmallExecutor([['largeTeraSort', count, [count, 63.5 * count, true]]]);
};

async function withinSmallExecutor(
  cases: [workload: string, argument: string | number, answer: unknown][],
): Promise<Row[]> {
  const engine = firesteelWith('--executor-memory', `${EXECUTOR_MIB}m`, '--conf', 'spark.files.maxPartitionBytes=2g');
  const rows: Row[] = [];
  for (const [subject, argument, answer] of cases) {
    const { answers, seconds, samples } = await measure(engine(subject, argument, 1));
    checkAnswers(subject, answers, answer);
    const peakBytes = peak(samples, 'executorBytes');
    const ratio = {
      meaning: `executor's peak over ${EXECUTOR_MIB} MiB`,
      value: peakBytes / 2 ** 20 / EXECUTOR_MIB,
      atMost: 1.5,
    };
    rows.push({ workload: 'larger-than-memory', subject, seconds, peakBytes, ratio });
  }
  return rows;
}

/** Half the size of the comparison with Spark, against five times that size. */
export const scaling: Benchmark = async ({ quick, runs }) => {
  const rows: Row[] = [];
  for (const subject of ['wordcount', 'reduceByKey', 'sort', 'join']) {
    const times: number[][] = [];
    for (const factor of [0.5, 5]) {
      const { argument, answer } = WORKLOADS[subject].input((factor * WORKLOADS[subject].size) / (quick ? 1000 : 1));
      const { answers, seconds } = await measure(ENGINES.Firesteel(subject, argument, runs, MASTERS.local));
      checkAnswers(subject, answers, answer);
      times.push(seconds);
    }
    const meaning = `time over that of a tenth of the input (${median(times[0]).toFixed(2)} s)`;
    rows.push({
      workload: 'scaling',
      subject,
      seconds: times[1],
      ratio: { meaning, value: median(times[1]) / median(times[0]), atMost: 13 },
    });
  }
  return rows;
};

function sizeOf(path: string): number {
  try {
    const stats = statSync(path);
    return stats.isDirectory()
      ? readdirSync(path).reduce((total, name) => total + sizeOf(join(path, name)), 0)
      : stats.size;
  } catch {
    return 0;
  }
}

/** Flat means that the last quarter of the loop peaks no higher than the second, give or take a collection. */
export const rounds: Benchmark = async ({ quick }) => {
  const count = quick ? 200 : 2000;
  const scratch = mkdtempSync(join(tmpdir(), 'firesteel-bench-'));
  const disk: number[] = [];
  try {
    const command = firesteelWith(
      '--executor-memory',
      `${EXECUTOR_MIB}m`,
      '--conf',
      `spark.local.dir=${scratch}`,
    )('rounds', count, 1);
    const { answers, seconds, samples } = await measure(command, () => disk.push(sizeOf(scratch)));
    checkAnswers('rounds', answers, 20_000 * count);
    return Object.entries({ memory: samples.map(({ treeBytes }) => treeBytes), 'scratch disk': disk }).map(
      ([subject, series]) => {
        const quarter = (index: number): number =>
          Math.max(...series.slice((index * series.length) / 4, ((index + 1) * series.length) / 4));
        const ratio = {
          meaning: 'peak of the last quarter over the second',
          value: quarter(3) / quarter(1),
          atMost: 1.2,
        };
        return { workload: 'rounds', subject, seconds, peakBytes: Math.max(...series), ratio };
      },
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
};
