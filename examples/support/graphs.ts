/** What the graph examples share: their input, their progress and their report. */
import { TaskContext, type Context, type RDD } from 'firesteel';
import { Graph, type PartitionStrategy, type Round } from 'firesteel/graph';
import { refuseOptions, requireNewFolder } from './checks.js';
import { fail, wholeNumber } from './command-line.js';
import { edgesFrom } from './power-law.js';

export const GRAPH_OPTIONS = {
  undirected: { type: 'boolean' },
  unweighted: { type: 'boolean' },
  'vertex-file': { type: 'string' },
  encoding: { type: 'string' },
  vertices: { type: 'string' },
  seed: { type: 'string' },
  partitions: { type: 'string' },
  strategy: { type: 'string' },
  top: { type: 'string', default: '10' },
  output: { type: 'string' },
} as const;

export const GRAPH_HELP = `PATH is an edge list or a DIMACS .gr file. With none, a power-law graph is generated.

  --undirected        each line stands for an edge in both directions
  --unweighted        read only the first two fields of each line
  --vertex-file PATH  a list of vertices, for those with no edge
  --encoding NAME     of files with no byte-order mark (utf-8)
  --vertices N        the size of the generated graph (20000), with six edges a vertex
  --seed N            its seed (1)
  --partitions N      by default, one for each core
  --strategy NAME     RandomVertexCut, CanonicalRandomVertexCut, EdgePartition1D or EdgePartition2D
  --top N             how many vertices to print (10)
  --output DIR        save every vertex and its result, with a tab between`;

/** The remedy that the library names for a bad weight. Here it is a flag. */
const UNWEIGHTED = '{ weighted: false }';

interface GraphArguments {
  readonly undirected?: boolean;
  readonly unweighted?: boolean;
  readonly 'vertex-file'?: string;
  readonly encoding?: string;
  readonly vertices?: string;
  readonly seed?: string;
  readonly partitions?: string;
  readonly strategy?: string;
  readonly output?: string;
  readonly json?: boolean;
}

export async function loadGraph(sc: Context, paths: string[], options: GraphArguments): Promise<Graph<number, number>> {
  const numPartitions = options.partitions === undefined ? undefined : wholeNumber('--partitions', options.partitions);
  requireNewFolder('--output', options.output);
  let graph: Graph<number, number>;
  if (paths.length > 0) {
    refuseOptions(options, ['vertices', 'seed'], 'is for a generated graph (a list of vertices is --vertex-file)');
    graph = await Graph.edgeListFile(sc, paths.length === 1 ? paths[0] : paths, {
      numPartitions,
      undirected: options.undirected,
      weighted: options.unweighted ? false : undefined,
      vertices: options['vertex-file'],
      encoding: options.encoding,
    }).catch(async (error: unknown) => {
      if (!(error instanceof Error) || !error.message.includes(UNWEIGHTED)) throw error;
      await sc.stop();
      fail((error.cause instanceof Error ? error.cause : error).message.replace(UNWEIGHTED, '--unweighted'));
    });
  } else {
    refuseOptions(options, ['unweighted', 'vertex-file', 'encoding'], 'is for an edge list, and none was named');
    const shape = {
      vertices: wholeNumber('--vertices', options.vertices ?? '20000'),
      edgesPerVertex: 6,
      seed: wholeNumber('--seed', options.seed ?? '1'),
    };
    console.error(`No file was given, so this is a generated graph of up to ${pretty(shape.vertices)} vertices.`);
    const edges = sc.range(shape.vertices).flatMap((source) => edgesFrom(source, shape));
    const reversed = edges.map(({ srcId, dstId, attr }) => ({ srcId: dstId, dstId: srcId, attr }));
    graph = Graph.fromEdges(options.undirected ? edges.union(reversed) : edges, 1, { numPartitions });
  }
  if (options.strategy !== undefined) graph = graph.partitionBy(options.strategy as PartitionStrategy);
  console.error(`${pretty(await graph.numVertices())} vertices, ${pretty(await graph.numEdges())} edges`);
  return graph;
}

/** Prints rounds as they end. Past the first hundred, one each second is enough. */
export class Progress {
  rounds = 0;
  private readonly start = performance.now();
  private last = this.start;
  private lastPrinted = 0;

  readonly onRound = ({ round, activeVertices }: Round): void => {
    const now = performance.now();
    if (round <= 100 || now - this.lastPrinted > 1000) {
      console.error(`Round ${round}: ${pretty(activeVertices)} active vertices, ${(now - this.last).toFixed(1)} ms`);
      this.lastPrinted = now;
    }
    [this.rounds, this.last] = [round, now];
  };

  get msPerRound(): number {
    return (this.last - this.start) / Math.max(1, this.rounds);
  }
}

/** The sum of each process's own high-water mark. */
async function peakMemoryBytes(sc: Context): Promise<number> {
  const tasks = 4 * sc.defaultParallelism;
  const peaks = await sc
    .range(0, tasks, 1, tasks)
    .map(() => [TaskContext.get().executorId, process.resourceUsage().maxRSS])
    .collectAsMap();
  return 1024 * [...peaks.values()].reduce((total, peak) => total + peak, process.resourceUsage().maxRSS);
}

export interface Outcome {
  readonly graph: Pick<Graph<unknown, unknown>, 'numVertices' | 'numEdges'>;
  readonly results: RDD<[number, number]>;
  readonly top: [number, number][];
  readonly heading: string;
  readonly progress: Progress;
  /** More for --json. */
  readonly details?: object;
}

/** Saves and prints the results, and stops the context. */
export async function finish(
  sc: Context,
  options: GraphArguments,
  { graph, results, top, heading, progress, details }: Outcome,
): Promise<void> {
  if (options.output !== undefined) await results.map((pair) => pair.join('\t')).saveAsTextFile(options.output);
  const { rounds, msPerRound } = progress;
  const sizes = { vertices: await graph.numVertices(), edges: await graph.numEdges() };
  const peakBytes = await peakMemoryBytes(sc);
  await sc.stop();
  if (options.json) return console.log(JSON.stringify({ ...sizes, ...details, top, rounds, msPerRound, peakBytes }));
  console.log(heading);
  for (const [id, value] of top) console.log(`${String(id).padStart(12)}  ${Number(value.toPrecision(8))}`);
  console.log(
    `${pretty(rounds)} rounds, ${msPerRound.toFixed(1)} ms each. Peak memory of the driver and executors: ${pretty(Math.round(peakBytes / 2 ** 20))} MiB.`,
  );
}

export function pretty(number: number): string {
  return number.toLocaleString('en-US');
}
