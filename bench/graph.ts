/** Graphs: against GraphX, against one tuned thread, at ten times the size, and over thousands of rounds. */
import { MASTERS, scala, submit, warmed } from './engines.js';
import {
  edgeListOf,
  plainDistances,
  plainGraph,
  plainLargestAncestors,
  plainRanks,
  type PlainGraph,
} from './graph-input.js';
import { oneThreadRounds } from './graph-loop.js';
import { measure, median, peak, type Measurement } from './measure.js';
import { checkAnswers, type Benchmark, type Options, type Row } from './row.js';

const STATIC_ROUNDS = 20;
const TIMED_ROUNDS = 60;

interface Workload {
  readonly isWeighted: boolean;
  readonly atLeast: number;
  expected(graph: PlainGraph): unknown;
}

const WORKLOADS: Record<string, Workload> = {
  pagerank: { isWeighted: false, atLeast: 10, expected: (graph) => plainRanks(graph, { tolerance: 0.01 }) },
  'static-pagerank': {
    isWeighted: false,
    atLeast: 10,
    expected: (graph) => plainRanks(graph, { rounds: STATIC_ROUNDS }),
  },
  sssp: { isWeighted: true, atLeast: 10, expected: plainDistances },
  pregel: { isWeighted: false, atLeast: 4, expected: plainLargestAncestors },
};

function argumentsOf(name: string, graph: PlainGraph, runs: number): (string | number)[] {
  return [
    name,
    edgeListOf(graph, WORKLOADS[name].isWeighted),
    name === 'sssp' ? graph.sources[0] : STATIC_ROUNDS,
    runs,
  ];
}

function rowOf(workload: string, subject: string, { seconds, samples }: Measurement): Row {
  return { workload, subject, seconds, peakBytes: peak(samples, 'treeBytes') };
}

function againstGraphX(name: string): Benchmark {
  return async ({ quick, runs, withPeers }) => {
    const graph = plainGraph(quick ? 0.02 : 1);
    const args = argumentsOf(name, graph, runs);
    const expected = WORKLOADS[name].expected(graph);
    const ours = await measure(warmed(submit('graph.ts', args)));
    checkAnswers(`Firesteel's ${name}`, ours.answers, expected);
    const ratio = {
      meaning: 'GiB at the peak',
      value: peak(ours.samples, 'treeBytes') / 2 ** 30,
      atMost: name === 'pregel' ? undefined : 1,
    };
    const rows = [{ ...rowOf(name, 'Firesteel', ours), ratio }];
    if (!withPeers) return rows;
    const theirs = await measure(warmed(scala('Graphs', args, { settings: { 'spark.driver.memory': '12g' } })));
    checkAnswers(`GraphX's ${name}`, theirs.answers, expected);
    const value = median(theirs.seconds) / median(ours.seconds);
    return [
      ...rows,
      {
        ...rowOf(name, 'GraphX', theirs),
        ratio: { meaning: 'GraphX / Firesteel', value, atLeast: WORKLOADS[name].atLeast },
      },
    ];
  };
}

/** The loop and the engines take turns, so that a busy minute slows them all. */
async function pageRankRound({ quick, runs }: Options): Promise<Row[]> {
  const graph = plainGraph(quick ? 0.02 : 1);
  const expected = plainRanks(graph, { rounds: TIMED_ROUNDS });
  const subjects = { 'one thread': undefined, 'local[2]': 'local[2]', 'two workers': MASTERS.cluster };
  const medians = new Map(Object.keys(subjects).map((subject) => [subject, [] as number[]]));
  for (let run = 0; run < runs; run++) {
    for (const [subject, master] of Object.entries(subjects)) {
      const { seconds, answers } = master
        ? await measure(submit('graph.ts', ['rounds', edgeListOf(graph, false), TIMED_ROUNDS, 1], master))
        : oneThreadRounds(graph, TIMED_ROUNDS);
      checkAnswers(`PageRank on ${subject}`, answers, expected);
      medians.get(subject)?.push(median(seconds));
    }
  }
  const loop = median(medians.get('one thread') ?? []);
  return [...medians].map(([subject, seconds], index) => ({
    workload: 'pagerank-round',
    subject,
    seconds,
    ratio:
      index === 0 ? undefined : { meaning: "times the loop's round", value: median(seconds) / loop, atMost: index },
  }));
}

async function tenTimes({ quick }: Options): Promise<Row[]> {
  const graph = plainGraph(quick ? 0.2 : 10);
  const rows: Row[] = [];
  for (const name of ['static-pagerank', 'sssp']) {
    const measured = await measure(
      submit('graph.ts', argumentsOf(name, graph, 1), 'local[2]', '--executor-memory', '4g'),
    );
    checkAnswers(`Firesteel's ${name}`, measured.answers, WORKLOADS[name].expected(graph));
    rows.push(rowOf('graph-10x', name, measured));
  }
  return rows;
}

async function longPath({ quick }: Options): Promise<Row[]> {
  const length = quick ? 500 : 5000;
  const { answers, seconds, samples } = await measure(submit('graph.ts', ['path', '', length, 1]));
  checkAnswers('SSSP along a path', answers, [length, (length * (length - 1)) / 2]);
  const quarter = <T>(all: T[], index: number): T[] =>
    all.slice((index * all.length) / 4, ((index + 1) * all.length) / 4);
  const [early, late] = [1, 3].map((index) => ({
    seconds: median(quarter(seconds, index)),
    bytes: peak(quarter(samples, index), 'treeBytes'),
  }));
  const meaning = 'the last quarter over the second';
  return [
    {
      workload: 'long-path',
      subject: 'time a round',
      seconds: [median(seconds)],
      ratio: { meaning, value: late.seconds / early.seconds, atMost: 1.25 },
    },
    {
      workload: 'long-path',
      subject: 'memory',
      seconds: [seconds.reduce((a, b) => a + b)],
      peakBytes: peak(samples, 'treeBytes'),
      ratio: { meaning, value: late.bytes / early.bytes, atMost: 1.25 },
    },
  ];
}

export const GRAPH_BENCHMARKS: Record<string, Benchmark> = {
  ...Object.fromEntries(Object.keys(WORKLOADS).map((name) => [name, againstGraphX(name)])),
  'pagerank-round': pageRankRound,
  'graph-10x': tenTimes,
  'long-path': longPath,
};
