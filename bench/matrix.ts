/** Matrices against NumPy, PySpark, SystemDS and SciPy, on the same inputs and the same two cores. */
import { join } from 'node:path';
import { FIRESTEEL, program, pythonWith, spark } from './engines.js';
import { measure, median, peak, type Command, type Measurement } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';

const NUMPY = 'numpy==2.4.6';
const SCIPY = 'scipy==1.17.1';
const SYSTEMDS = 'systemds==3.4.0';

const SIDE = 10_000;
const QUICK_SIDE = 1000;
const TWO_WORKERS = 'local-cluster[2,1,4096]';
const GB = 1e9;

/** Room to cache three whole matrices. The peers hold them too, in Python's memory, which has no limit. */
const IN_MEMORY = [
  '--executor-memory',
  '4g',
  '--conf',
  'spark.memory.fraction=0.8',
  '--conf',
  'spark.memory.storageFraction=0.75',
];

/** Some machines set these two for old releases of OpenBLAS, and they halve the speed of a current one. */
function blas(threads: number): Record<string, string | undefined> {
  return { OPENBLAS_NUM_THREADS: String(threads), OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
}

function firesteel(workload: string, n: number, runs: number, options = ['--master', 'local[2]']): Command {
  return {
    argv: [process.execPath, FIRESTEEL, 'submit', ...options, program('matrix.ts'), workload, `${n}`, `${runs}`],
  };
}

function python(workload: string, n: number, runs: number, threads: number, ...packages: string[]): Command {
  const interpreter = join(pythonWith(NUMPY, ...packages), 'python');
  return { argv: [interpreter, program('matrix_peers.py'), workload, `${n}`, `${runs}`], env: blas(threads) };
}

function pyspark(strategy: string, n: number, runs: number): Command {
  pythonWith(NUMPY);
  const settings = {
    'spark.executor.memory': '4g',
    'spark.executorEnv.OPENBLAS_NUM_THREADS': '1',
    'spark.executor.extraJavaOptions': '-XX:+UseParallelGC',
    // Random numbers do not shrink.
    'spark.broadcast.compress': 'false',
    'spark.rdd.compress': 'false',
    'spark.shuffle.spill.compress': 'false',
  };
  const args = [program('matrix_peers.py'), strategy, `${n}`, `${runs}`];
  const { argv, env } = spark('spark-submit', args, { master: TWO_WORKERS, settings });
  return { argv, env: { ...env, ...blas(1), SPARK_SCALA_VERSION: '2.13' } };
}

async function expected(workload: 'expected' | 'expectedSpmv', n: number): Promise<unknown> {
  return (await measure(firesteel(workload, n, 1))).answers[0];
}

function rowOf(workload: string, subject: string, measurements: readonly Measurement[]): Row {
  const samples = measurements.flatMap((each) => each.samples);
  return {
    workload,
    subject,
    seconds: measurements.flatMap(({ seconds }) => seconds),
    peakBytes: peak(samples, 'treeBytes'),
  };
}

function against(ours: Row, peer: Row, atLeast?: number): Row {
  const value = median(peer.seconds) / median(ours.seconds);
  return { ...peer, ratio: { meaning: "its time over Firesteel's", value, atLeast } };
}

/** For short work. The two take turns, so that a slow spell of the machine hits both. */
async function inTurns(
  workload: string,
  turns: number,
  answer: unknown,
  commands: Record<string, Command | false>,
  atLeast?: number,
): Promise<Row[]> {
  const engines = Object.entries(commands).flatMap(([subject, command]) =>
    command ? [{ subject, command, measured: [] as Measurement[] }] : [],
  );
  for (let turn = 0; turn < turns; turn++) {
    for (const { subject, command, measured } of engines) {
      measured.push(await measure(command));
      checkAnswers(`${workload} on ${subject}`, measured[turn].answers, answer);
    }
  }
  const [ours, ...peers] = engines.map(({ subject, measured }) => rowOf(workload, subject, measured));
  return [ours, ...peers.map((peer) => against(ours, peer, atLeast))];
}

const kernel: Benchmark = async ({ quick, runs, withPeers }) => {
  const rows: Row[] = [];
  for (const [n, repeats] of quick
    ? [[200, 5]]
    : [
        [1000, 15],
        [2000, 4],
      ]) {
    const commands = {
      Firesteel: firesteel('kernel', n, repeats),
      OpenBLAS: withPeers && python('kernel', n, repeats, 1),
    };
    rows.push(...(await inTurns(`kernel ${n}`, runs, await expected('expected', n), commands, 1)));
  }
  return rows;
};

const inMemory: Benchmark = async ({ quick, runs, withPeers }) => {
  const n = quick ? QUICK_SIDE : SIDE;
  const [ours, ...peers] = await inTurns('matmul local[2]', runs, await expected('expected', n), {
    Firesteel: firesteel('inMemory', n, 1, ['--master', 'local[2]', ...IN_MEMORY]),
    NumPy: withPeers && python('inMemory', n, 1, 2),
  });
  const slowdown = (peer: Row): number => median(ours.seconds) / median(peer.seconds);
  return [
    { ...ours, ratio: { meaning: 'GB of memory in all its processes', value: (ours.peakBytes ?? 0) / GB, atMost: 4 } },
    ...peers.map((peer) => ({
      ...peer,
      ratio: { meaning: "Firesteel's time over its", value: slowdown(peer), atMost: 1.2 },
    })),
  ];
};

function onTwoWorkers(strategy: string, shuffledGbMax?: number): Benchmark {
  return async ({ quick, runs, withPeers }) => {
    const n = quick ? QUICK_SIDE : SIDE;
    const workload = `matmul ${strategy}`;
    const checksum = await expected('expected', n);
    const run = async (subject: string, command: Command): Promise<{ row: Row; shuffledGb: number }> => {
      const measured = await measure(command);
      const answers = measured.answers as { answer: number; shuffleBytes?: number }[];
      checkAnswers(
        `${workload} on ${subject}`,
        answers.map(({ answer }) => answer),
        checksum,
      );
      const shuffledGb = Math.max(...answers.map(({ shuffleBytes = 0 }) => shuffleBytes)) / GB;
      return { row: rowOf(workload, subject, [measured]), shuffledGb };
    };
    const options = ['--master', TWO_WORKERS, ...IN_MEMORY];
    const { row, shuffledGb } = await run('Firesteel', firesteel(strategy, n, runs, options));
    const ours = { ...row, ratio: { meaning: 'GB shuffled', value: shuffledGb, atMost: shuffledGbMax } };
    return withPeers ? [ours, against(ours, (await run('PySpark', pyspark(strategy, n, runs))).row, 2)] : [ours];
  };
}

/** Neither engine multiplies here: both turn the sum into column sums times row sums. It is no measure of a product. */
const sumOfProduct: Benchmark = async ({ quick, runs, withPeers }) => {
  const n = quick ? QUICK_SIDE : SIDE;
  const run = async (subject: string, command: Command): Promise<Row> => {
    const measured = await measure(command);
    // Each draws its own numbers. The sum over its mean has a standard deviation of 0.82 / n.
    const areLikely = (measured.answers as number[]).map((share) => Math.abs(share - 1) < 5 / n);
    checkAnswers(`Whether the sums of ${subject} are within six deviations`, areLikely, true);
    return rowOf('sum(X Y) rewritten', subject, [measured]);
  };
  const ours = await run('Firesteel', firesteel('sumOfProduct', n, runs));
  return withPeers
    ? [ours, against(ours, await run('SystemDS', python('sumOfProduct', n, runs, 2, SYSTEMDS)), 3)]
    : [ours];
};

/** A million rows with 20 entries each, on average, in random columns. Each time is one product. */
const spmv: Benchmark = async ({ quick, runs, withPeers }) => {
  const n = quick ? 10_000 : 1_000_000;
  const products = 30;
  const commands = {
    Firesteel: firesteel('spmv', n, products),
    SciPy: withPeers && python('spmv', n, products, 1, SCIPY),
  };
  return inTurns('spmv', runs, await expected('expectedSpmv', n), commands, 1);
};

export const MATRIX_BENCHMARKS: Record<string, Benchmark> = {
  'matrix-kernel': kernel,
  'matmul-local': inMemory,
  'matmul-shuffle': onTwoWorkers('shuffle', 3.5),
  'matmul-broadcast': onTwoWorkers('broadcast', 0.9),
  'matmul-tiles': onTwoWorkers('tiles'),
  'sum-of-product': sumOfProduct,
  spmv,
};
