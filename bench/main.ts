/** `npm run bench`: every figure in docs/performance.md. */
import { availableParallelism, cpus } from 'node:os';
import { Argument, Command, Option } from 'commander';
import { wholeNumber } from '../packages/cli/options.js';
import { againstPeers, agedExecutor, oneCoreToTwo, trivialAgainstPeers } from './against-peers.js';
import { largerThanMemory, largeTeraSort, rounds, scaling } from './at-scale.js';
import { PYSPARK_VERSION } from './engines.js';
import { GRAPH_BENCHMARKS } from './graph.js';
import { leastMemory } from './least-memory.js';
import { MATRIX_BENCHMARKS } from './matrix.js';
import { MONITORING_BENCHMARKS } from './monitoring.js';
import { SQL_BENCHMARKS } from './sql.js';
import { median } from './measure.js';
import { recovery, scheduler } from './recovery.js';
import type { Benchmark, Options, Row } from './row.js';
import { summaryOf } from './summary.js';
import { byteShuffle } from './transfer.js';
import { MOVING_DATA, WORKLOADS } from './workloads.js';

const BENCHMARKS: Record<string, Benchmark> = {
  trivial: trivialAgainstPeers,
  ...Object.fromEntries(Object.keys(WORKLOADS).map((name) => [name, againstPeers(name)])),
  cores: oneCoreToTwo,
  bytes: byteShuffle,
  aged: agedExecutor,
  'least-memory': leastMemory,
  'terasort-5gb': largeTeraSort,
  'larger-than-memory': largerThanMemory,
  scaling,
  rounds,
  recovery,
  scheduler,
  ...MATRIX_BENCHMARKS,
  ...GRAPH_BENCHMARKS,
  ...SQL_BENCHMARKS,
  ...MONITORING_BENCHMARKS,
};

/** What runs when no benchmark is named: the RDD workloads that move data. */
const DEFAULT_NAMES = Object.keys(MOVING_DATA);

/** Targets hold for the full sizes, so a quick run is not judged. */
function format({ workload, subject, seconds, coldSeconds, peakBytes, ratio }: Row, isJudged: boolean): string {
  const [unit, factor] = median(seconds) < 0.5 ? ['ms', 1000] : ['s', 1];
  const shown = (time: number): string => (time * factor).toFixed(2);
  const range = seconds.length > 1 ? `(${shown(Math.min(...seconds))}-${shown(Math.max(...seconds))})` : '';
  const memory = peakBytes === undefined ? '' : `${Math.round(peakBytes / 2 ** 20)} MiB`;
  const { value = 0, meaning, atLeast, atMost } = ratio ?? {};
  const isMet = value >= (atLeast ?? 0) && value <= (atMost ?? Infinity);
  const target =
    isJudged && (atLeast || atMost)
      ? `; target ${atLeast ? `at least ${atLeast}` : `at most ${atMost}`}: ${isMet ? 'met' : 'MISSED'}`
      : '';
  const cells = [
    workload.padEnd(29),
    subject.padEnd(16),
    `${shown(median(seconds))} ${unit}`.padStart(9),
    range.padEnd(15),
    (coldSeconds === undefined ? '' : `cold ${coldSeconds.toFixed(1)} s`).padEnd(11),
    memory.padStart(9),
  ];
  return `${cells.join(' ')}  ${ratio ? `${value.toFixed(2)} = ${meaning}${target}` : ''}`.trimEnd();
}

const command = new Command('npm run bench --')
  .addArgument(
    new Argument('[names...]', 'the benchmarks to run (default: the RDD workloads)').choices(Object.keys(BENCHMARKS)),
  )
  .option('--all', 'run every benchmark', false)
  .option('--quick', 'a small size of each', false)
  .option(
    '--divide <n>',
    'divide the size of the RDD workloads by 2, 4, 5 or 10, for a slow machine',
    wholeNumber(1, 10),
    1,
  )
  .option('--runs <n>', 'runs of each job', wholeNumber(1, 100), 5)
  .option('--all-peers', 'run the RDD workloads on PySpark and plain Node too', false)
  .option('--no-peers', 'run Firesteel alone')
  .addOption(
    new Option('--master <kind>', 'where the RDD workloads run').choices(['local', 'cluster', 'both']).default('local'),
  )
  .option('--json', 'print the figures as JSON')
  .parse();
const { all, divide, quick, runs, peers, allPeers, json, master } = command.opts<{
  all: boolean;
  divide: number;
  quick: boolean;
  runs: number;
  peers: boolean;
  allPeers: boolean;
  json?: boolean;
  master: 'local' | 'cluster' | 'both';
}>();
const options: Options = {
  quick,
  divide,
  runs,
  withPeers: peers,
  withAllPeers: allPeers,
  masters: master === 'both' ? ['local', 'cluster'] : [master],
};

const machine = `${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}, Spark ${PYSPARK_VERSION}`;
const print = json ? console.error : console.log;
const rows: Row[] = [];
print(`${machine}\nEach line: the median time, its range, peak memory, and a ratio.`);
for (const name of command.args.length > 0 ? command.args : all ? Object.keys(BENCHMARKS) : DEFAULT_NAMES) {
  const measured = await BENCHMARKS[name](options);
  rows.push(...measured);
  print(measured.map((row) => format(row, !quick)).join('\n'));
}
for (const line of summaryOf(rows)) print(line);
if (json) console.log(JSON.stringify({ machine, rows }, null, 2));
