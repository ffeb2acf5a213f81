/** The RDDs that a graph is made of, and the plans that build them. */
import { getOrCreate, sum } from '../../core/collections.js';
import type { BaseContext } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { checkInteger } from '../../core/rdd/arguments.js';
import { layoutFor, type Layout } from '../../core/rdd/layout.js';
import type { RDD } from '../../core/rdd/rdd.js';
import type { Pair } from '../../core/rdd/types.js';
import { compute } from '../../library/compute.js';
import { Exchange, type Addressed } from '../../library/exchange.js';
import type { Edge, TripletFields, VertexId } from '../types.js';
import { countBlocks, shipAttributes } from './attributes.js';
import { chunkEdges, dealEdges, type EdgeChunk } from './chunks.js';
import type { Column } from './columns.js';
import { announceMirrors, buildEdgeBlock } from './edge-block.js';
import { storedValues } from './stored.js';
import type { Placement } from './strategies.js';
import { buildVertexBlock } from './vertex-block.js';

/** Every partition has a routing table for every other. */
export const GRAPH_PARTITIONS_MAX = 4096;

/** What graphs that differ only in their attributes share. */
export interface Topology {
  readonly sc: BaseContext;
  readonly count: number;
  readonly placement: Placement;
  /** Where each vertex has its home. */
  readonly layout: Layout;
  readonly edges: RDD<unknown>;
  readonly vertices: RDD<unknown>;
}

export interface GraphData {
  readonly topology: Topology;
  /** One column in each partition, in the order of its block. */
  readonly vertexValues: RDD<Column>;
  readonly edgeValues: RDD<Column>;
}

export interface DealtEdges {
  readonly sc: BaseContext;
  readonly placement: Placement;
  readonly exchange: Exchange<EdgeChunk>;
}

export function chunked(edges: RDD<Edge<unknown>>): RDD<EdgeChunk> {
  return compute(edges.context, 'edges', chunkEdges, { parents: [edges] });
}

export function dealt(chunks: RDD<EdgeChunk>, placement: Placement, count: number): DealtEdges {
  checkInteger(count, "A graph's number of partitions", 1, GRAPH_PARTITIONS_MAX);
  const sc = chunks.context;
  const addressed = compute<Addressed<EdgeChunk>, { placement: Placement; count: number }>(
    sc,
    'place edges',
    dealEdges,
    {
      parents: [chunks],
      args: { placement, count },
    },
  );
  return { sc, placement, exchange: new Exchange(addressed, count, 'place edges') };
}

/** A vertex that only edges name gets `fallback`. */
export function built(
  { sc, placement, exchange }: DealtEdges,
  given: RDD<Pair<VertexId, unknown>> | undefined,
  fallback: unknown,
): GraphData {
  const count = exchange.blocks;
  const stored = (blocks: RDD<unknown>, name: string): RDD<unknown> => blocks.setName(name).persist('MEMORY_AND_DISK');
  const edges = stored(
    compute(sc, 'index edges', buildEdgeBlock, { parents: [exchange.read()], args: count }),
    'graph edges',
  );
  const announced = exchanged(compute(sc, 'announce mirrors', announceMirrors, { parents: [edges] }));
  const parents = given ? [announced, given.partitionBy(count)] : [announced];
  const vertices = stored(
    compute(sc, 'index vertices', buildVertexBlock, { parents, args: { count, fallback } }),
    'graph vertices',
  );
  return {
    topology: { sc, count, placement, layout: layoutFor(sc.engine, count, []), edges, vertices },
    vertexValues: compute(sc, 'vertex attributes', storedValues, { parents: [vertices] }),
    edgeValues: compute(sc, 'edge attributes', storedValues, { parents: [edges] }),
  };
}

/** Sends records among the partitions of a graph. */
export function exchanged(addressed: RDD<unknown>): RDD<unknown> {
  return new Exchange(addressed as RDD<Addressed<unknown>>, addressed.getNumPartitions(), addressed.node.name).read();
}

/** The parents that `edgeViewOf` reads. */
export function edgeParents({ topology, vertexValues, edgeValues }: GraphData, fields: TripletFields): RDD<unknown>[] {
  if (fields === 'None' || fields === 'EdgeOnly') return [topology.edges, edgeValues];
  const parents = [topology.vertices, vertexValues];
  return [
    topology.edges,
    edgeValues,
    exchanged(compute(topology.sc, 'ship vertices', shipAttributes, { parents, args: fields })),
  ];
}

interface Counts {
  readonly vertices: number;
  readonly edges: number;
}

const knownCounts = new WeakMap<Topology, Counts>();

/** The first call builds the blocks, and caches them. */
export async function countsOf(topology: Topology, scope: JobScope): Promise<Counts> {
  const known = knownCounts.get(topology);
  if (known) return known;
  const { sc, vertices, edges } = topology;
  const { node } = compute(sc, 'count', countBlocks, { parents: [vertices, edges] });
  const counts = await sc.engine.collect<[number, number]>(node, scope);
  return getOrCreate(knownCounts, topology, () => ({
    vertices: sum(counts.map(([count]) => count)),
    edges: sum(counts.map(([, count]) => count)),
  }));
}
