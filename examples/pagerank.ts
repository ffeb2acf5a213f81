/** Ranks the vertices of a graph, with the graph library or with joins on plain RDDs. */
import { Context, type RDD } from 'firesteel';
import { refuseOptions } from './support/checks.js';
import { anyNumber, commandLine, fail, wholeNumber } from './support/command-line.js';
import { finish, GRAPH_HELP, GRAPH_OPTIONS, loadGraph, Progress } from './support/graphs.js';

const RESET = 0.15;

const { options, positionals } = commandLine(
  `pagerank [options] [--json] [PATH...]

${GRAPH_HELP}
  --tol X             run until no rank changes by more than this (0.0001)
  --iterations N      run this many rounds instead
  --source ID         personalise the ranks for this vertex
  --spread-sinks      share out the rank of vertices with no out-edges, as LDBC does
  --classic           use join and reduceByKey on plain RDDs, for --iterations rounds (10)`,
  {
    ...GRAPH_OPTIONS,
    tol: { type: 'string' },
    iterations: { type: 'string' },
    source: { type: 'string' },
    'spread-sinks': { type: 'boolean' },
    classic: { type: 'boolean' },
  },
);
const iterations = options.iterations === undefined ? undefined : wholeNumber('--iterations', options.iterations);
const shown = wholeNumber('--top', options.top);
const source = options.source === undefined ? undefined : anyNumber('--source', options.source);
const tolerance = anyNumber('--tol', options.tol ?? '0.0001');
if (options.classic || iterations !== undefined)
  refuseOptions(options, ['tol'], 'has no effect on a fixed number of rounds');
if (options.classic && (source !== undefined || options['spread-sinks']))
  fail('--classic takes neither --source nor --spread-sinks.');

const sc = await Context.create();
const graph = await loadGraph(sc, positionals, options);
const progress = new Progress();
const ranks = options.classic ? await classicRanks(iterations ?? 10) : await libraryRanks();
const top = await ranks.takeOrdered(shown, ([id, rank]) => [-rank, id]);
await finish(sc, options, { graph, results: ranks, top, progress, heading: 'The highest ranks:' });

async function libraryRanks(): Promise<RDD<[number, number]>> {
  const settings = { onRound: progress.onRound, spreadSinks: options['spread-sinks'] };
  const personalised = (from: number): ReturnType<typeof graph.pageRank> =>
    iterations
      ? graph.staticPersonalizedPageRank(from, iterations, RESET, settings)
      : graph.personalizedPageRank(from, tolerance, RESET, settings);
  if (source !== undefined) return (await personalised(source)).vertices;
  return (
    await (iterations ? graph.staticPageRank(iterations, RESET, settings) : graph.pageRank(tolerance, RESET, settings))
  ).vertices;
}

/** The form that Spark made famous. It gives the ranks that `staticPageRank` does. */
async function classicRanks(rounds: number): Promise<RDD<[number, number]>> {
  // Both are partitioned alike and stay so, which leaves one shuffle a round: that of the contributions.
  const partitions = graph.vertices.getNumPartitions();
  const links = graph.edges
    .map(({ srcId, dstId }) => [srcId, dstId])
    .groupByKey(partitions)
    .cache();
  let ranks = graph.vertices.mapValues(() => 1);
  let mean = 1;
  for (let round = 1; round <= rounds; round++) {
    const received = links
      .join(ranks)
      .flatMap(([, [targets, rank]]) => targets.map((target): [number, number] => [target, rank / targets.length]))
      .reduceByKey((a, b) => a + b, partitions);
    ranks = graph.vertices.leftOuterJoin(received).mapValues(([, sum = 0]) => RESET + (1 - RESET) * sum);
    const { count, sum } = await ranks.values().stats();
    mean = sum / count;
    progress.onRound({ round, activeVertices: count });
  }
  return ranks.mapValues((rank) => rank / mean);
}
