import { sum } from '../../core/collections.js';
import type { BaseContext, Paths } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import { isReadAsync, listInputs, splitFiles } from '../../core/files/inputs.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { checkEncoding } from '../../core/rdd/sources.js';
import type { ActionOptions, Pair } from '../../core/rdd/types.js';
import { MIB } from '../../core/settings/units.js';
import { plural } from '../../core/text.js';
import type { Routine } from '../../executor/pipeline/routine.js';
import { compute } from '../../library/compute.js';
import type { EdgeChunk } from '../storage/chunks.js';
import { built, countsOf, dealt, GRAPH_PARTITIONS_MAX, type GraphData } from '../storage/plans.js';
import type { GraphOptions, VertexId } from '../types.js';
import { readEdges, readVertices, type DimacsTally, type EdgeReading } from './reader.js';

/** About ten million edges. Indexing them takes a task 300 MB for a moment. */
const PARTITION_TEXT_BYTES = 128 * MIB;
const COMPRESSION_RATIO = 4;

export interface EdgeListOptions extends GraphOptions, ActionOptions {
  /** Whether edges have a weight. By default the header decides, or else whether the first edge has a third number. */
  weighted?: boolean;
  /** Each line stands for an edge in both directions. */
  undirected?: boolean;
  /** Each edge goes from its smaller id to its larger. */
  canonicalOrientation?: boolean;
  /** Files with a vertex id at the start of each line, for vertices that have no edge. */
  vertices?: Paths;
  /** Such as `utf-16le`, for a file with no byte-order mark. */
  encoding?: string;
}

export async function readEdgeList(
  sc: BaseContext,
  paths: Paths,
  options: EdgeListOptions,
  scope: JobScope,
): Promise<GraphData> {
  const { weighted, undirected = false, canonicalOrientation = false } = options;
  checkArgument(!(undirected && canonicalOrientation), 'canonicalOrientation', 'false for an undirected graph', true);
  const encoding = checkEncoding(options.encoding);
  const splits = splitsOf(sc, paths);
  const listed =
    options.vertices === undefined
      ? []
      : [fromSplits<Pair<VertexId, number>, string>(sc, readVertices, splitsOf(sc, options.vertices), encoding)];

  const tallies = sc.collectionAccumulator<DimacsTally>();
  const chunks = fromSplits<EdgeChunk, EdgeReading>(sc, readEdges, splits, {
    encoding,
    weighted,
    undirected,
    canonicalOrientation,
    tallies,
  });
  const bytes = sum(
    splits.flat().map(({ start, end, compression }) => (end - start) * (compression ? COMPRESSION_RATIO : 1)),
  );
  const cores = sc.defaultParallelism;
  const enough = Math.min(GRAPH_PARTITIONS_MAX, cores * Math.max(1, Math.ceil(bytes / PARTITION_TEXT_BYTES / cores)));
  const edges = dealt(chunks, 'WithSource', options.numPartitions ?? enough);
  await edges.exchange.measure(scope);

  const declared = declaredVertices(tallies.value);
  if (declared > 0) listed.push(sc.range(1, declared + 1).map((id) => [id, 1]));
  const data = built(edges, listed.length > 0 ? sc.union(listed) : undefined, 1);
  await countsOf(data.topology, scope);
  return data;
}

function splitsOf(sc: BaseContext, paths: Paths): FileSplit[][] {
  checkArgument(
    typeof paths === 'string' || Array.isArray(paths),
    'The path given to edgeListFile',
    'a string or an array of them',
    paths,
  );
  const { shippedFiles, driver } = sc.engine;
  const inputs = listInputs(localFiles, paths, process.cwd(), shippedFiles);
  return splitFiles(inputs, sc.defaultParallelism, driver.settings['spark.files.maxPartitionBytes']);
}

function fromSplits<T, Args>(
  sc: BaseContext,
  routine: Routine<Args, FileSplit[]>,
  splits: FileSplit[][],
  args: Args,
): RDD<T> {
  const waits = splits.flat().some(isReadAsync);
  return compute(sc, 'edgeListFile', routine, {
    numPartitions: splits.length,
    input: (partition) => splits[partition],
    args,
    waits,
  });
}

/** How many vertices DIMACS files declare. Throws if one has not the arcs that it declares. */
function declaredVertices(tallies: readonly DimacsTally[]): number {
  for (const [path, { arcs }] of new Map(tallies.map((tally) => [tally.path, tally]))) {
    const read = sum(tallies.filter((tally) => tally.path === path).map(({ arcsRead }) => arcsRead));
    if (read !== arcs)
      throw new FiresteelError(`${path} has ${plural(read, 'arc')}, but its p line declares ${arcs}. Is it cut short?`);
  }
  return checkInteger(
    tallies.reduce((most, { vertices }) => Math.max(most, vertices), 0),
    'The vertices of a DIMACS file',
    0,
    2 ** 31,
  );
}
