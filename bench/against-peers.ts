/** The same workload and input on Firesteel and on Spark, in turn. */
import { ENGINES } from './engines.js';
import { measure, median, peak, type Measurement } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';
import { textInput } from './text-input.js';

type EngineName = keyof typeof ENGINES;

/** What each workload is given at a size, and its answer, worked out here with plain loops. */
export const INPUTS = {
  wordcount(bytes) {
    const { path, distinct, letters } = textInput(bytes);
    return { argument: path, answer: [distinct, letters] };
  },
  reduceByKey: (size) => ({ argument: size, answer: [size / 20, 4.5 * size] }),
  sort(size) {
    let sum = 0;
    for (let i = 0; i < size; i++) sum += ((i * 48271) % 2147483647) % 1000;
    return { argument: size, answer: [size, sum, true] };
  },
  join(size) {
    const half = size / 2;
    const right = new Uint8Array(half);
    let sum = 0;
    for (let i = 0; i < half; i++) right[(i * 104729) % half] = i % 7;
    for (let i = 0; i < half; i++) sum += (i % 10) * right[(i * 7919) % half];
    return { argument: size, answer: [half, sum] };
  },
} satisfies Record<string, (size: number) => { argument: string | number; answer: unknown }>;

export const SIZES: Record<keyof typeof INPUTS, number> = {
  wordcount: 200e6,
  reduceByKey: 20e6,
  sort: 10e6,
  join: 10e6,
};

function rowsOf(
  workload: string,
  results: Map<EngineName, { seconds: number[]; peakBytes: number }>,
  target: number,
): Row[] {
  const ours = median(results.get('Firesteel')?.seconds ?? []);
  return [...results].map(([subject, result]) => ({
    workload,
    subject,
    ...result,
    ratio:
      subject === 'Firesteel'
        ? undefined
        : {
            meaning: "its time over Firesteel's",
            value: median(result.seconds) / ours,
            atLeast: subject === 'PySpark' ? target : undefined,
          },
  }));
}

/** Times the job alone, several times in one process. */
export function jobAgainstPeers(workload: keyof typeof INPUTS): Benchmark {
  return async ({ quick, runs, withPeers }) => {
    const { argument, answer } = INPUTS[workload](SIZES[workload] / (quick ? 100 : 1));
    const results = new Map<EngineName, { seconds: number[]; peakBytes: number }>();
    for (const engine of (withPeers ? Object.keys(ENGINES) : ['Firesteel']) as EngineName[]) {
      const { answers, seconds, samples } = await measure(ENGINES[engine](workload, argument, runs));
      checkAnswers(`${workload} on ${engine}`, answers, answer);
      results.set(engine, { seconds, peakBytes: peak(samples, 'treeBytes') });
    }
    return rowsOf(workload, results, 5);
  };
}

/** Times the whole command. The engines take turns, so a slow spell of the machine hits both. */
export const trivialAgainstPeers: Benchmark = async ({ runs, withPeers }) => {
  const engines: EngineName[] = withPeers ? ['Firesteel', 'PySpark'] : ['Firesteel'];
  const measured = engines.map((): Measurement[] => []);
  for (let run = 0; run < runs + 2; run++) {
    for (const [index, engine] of engines.entries())
      measured[index].push(await measure(ENGINES[engine]('trivial', 100, 1)));
  }
  const results = engines.map((engine, index) => {
    const all = measured[index];
    checkAnswers(
      `trivial on ${engine}`,
      all.flatMap(({ answers }) => answers),
      9900,
    );
    return [
      engine,
      {
        seconds: all.map(({ wallSeconds }) => wallSeconds),
        peakBytes: peak(
          all.flatMap(({ samples }) => samples),
          'treeBytes',
        ),
      },
    ] as const;
  });
  return rowsOf('trivial', new Map(results), 8);
};
