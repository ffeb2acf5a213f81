import type { BaseContext, Paths } from '../core/context.js';
import type { JobScope } from '../core/driver/jobs.js';
import { checkArgument } from '../core/rdd/arguments.js';
import { RddBase } from '../core/rdd/base.js';
import { guardMethods } from '../core/rdd/calls.js';
import type { RDD } from '../core/rdd/rdd.js';
import type { ActionOptions, Pair } from '../core/rdd/types.js';
import { distancesFrom, pathTo, requireVertices } from './algorithms/distances.js';
import { HOPS_TO_LANDMARKS, SMALLEST_ID, type Hops } from './algorithms/labels.js';
import { ranked, type RankRequest } from './algorithms/pagerank.js';
import { countTriangles } from './algorithms/triangles.js';
import { readEdgeList, type EdgeListOptions } from './files/edge-list.js';
import { pregel } from './messages/pregel.js';
import { checkOptions, ITERATION_OPTIONS } from './options.js';
import { PropertyGraph } from './property-graph.js';
import { GRAPH_MAKERS, GRAPH_SIGNATURES } from './signatures.js';
import { checkId } from './storage/blocks.js';
import { built, chunked, dealt, GRAPH_PARTITIONS_MAX, type GraphData } from './storage/plans.js';
import type { Edge, GraphOptions, IterationOptions, PageRankOptions, PregelOptions, Route, VertexId } from './types.js';

const RESET_PROB = 0.15;

/** A directed multigraph with an attribute of type `V` on each vertex and one of type `E` on each edge. */
export class Graph<V, E> extends PropertyGraph<V, E> {
  /** A vertex that only edges name gets `defaultVertexAttr`. Of two with the same id, one is used. */
  static from<V, E>(
    vertices: RDD<Pair<VertexId, V>>,
    edges: RDD<Edge<E>>,
    defaultVertexAttr: V,
    options?: GraphOptions,
  ): Graph<V, E>;
  static from<V, E>(vertices: RDD<Pair<VertexId, V>>, edges: RDD<Edge<E>>): Graph<V | undefined, E>;
  static from<V, E>(
    vertices: RDD<Pair<VertexId, V>>,
    edges: RDD<Edge<E>>,
    defaultVertexAttr?: V,
    options?: GraphOptions,
  ): Graph<V, E> {
    checkArgument(vertices instanceof RddBase, 'The vertices', 'an RDD of [id, attribute] pairs', vertices);
    return new Graph(assembled('Graph.from', edges, vertices, defaultVertexAttr, options));
  }

  static fromEdges<V, E>(edges: RDD<Edge<E>>, defaultValue: V, options?: GraphOptions): Graph<V, E> {
    return new Graph(assembled('Graph.fromEdges', edges, undefined, defaultValue, options));
  }

  /** Every edge has the attribute 1. */
  static fromEdgeTuples<V>(
    pairs: RDD<Pair<VertexId, VertexId>>,
    defaultValue: V,
    options?: GraphOptions,
  ): Graph<V, number> {
    checkArgument(pairs instanceof RddBase, 'The edges', 'an RDD of [source, target] pairs', pairs);
    return Graph.fromEdges(
      pairs.map(([srcId, dstId]) => ({ srcId, dstId, attr: 1 })),
      defaultValue,
      options,
    );
  }

  /** Reads and indexes lines of a source, a target and perhaps a weight. Other attributes are 1. */
  static async edgeListFile(
    sc: BaseContext,
    paths: Paths,
    options: EdgeListOptions = {},
  ): Promise<Graph<number, number>> {
    checkOptions('edgeListFile', options, [
      'weighted',
      'undirected',
      'canonicalOrientation',
      'vertices',
      'encoding',
      'numPartitions',
      'signal',
    ]);
    return new Graph(await readEdgeList(sc, paths, options, sc.engine.scope('edgeListFile', options)));
  }

  /**
   * Every vertex runs `vprog` on `initialMsg`, and every edge runs `sendMsg`. In each round after that, the vertices
   * that got messages run `vprog`, and the edges at those vertices `sendMsg`, until no message is sent.
   */
  async pregel<M>(initialMsg: M, options: PregelOptions<V, E, M>): Promise<Graph<V, E>> {
    checkOptions('pregel', options, [
      'vprog',
      'sendMsg',
      'mergeMsg',
      'maxIterations',
      'activeDirection',
      ...ITERATION_OPTIONS,
    ]);
    return this.with(await pregel(this.data, initialMsg, options, this.scope('pregel', options)));
  }

  /** Runs until no rank changes by more than `tol`. Ranks sum to the number of vertices; edges get 1 / out-degree. */
  async pageRank(
    tol: number,
    resetProb: number = RESET_PROB,
    options?: PageRankOptions,
  ): Promise<Graph<number, number>> {
    return this.rank('pageRank', { until: { tolerance: tol }, resetProb }, options);
  }

  async staticPageRank(
    numIter: number,
    resetProb: number = RESET_PROB,
    options?: PageRankOptions,
  ): Promise<Graph<number, number>> {
    return this.rank('staticPageRank', { until: { rounds: numIter }, resetProb }, options);
  }

  /** Every reset leads to `src`. Ranks sum to 1. */
  async personalizedPageRank(
    src: VertexId,
    tol: number,
    resetProb: number = RESET_PROB,
    options?: PageRankOptions,
  ): Promise<Graph<number, number>> {
    return this.rank('personalizedPageRank', { until: { tolerance: tol }, resetProb, source: src }, options);
  }

  async staticPersonalizedPageRank(
    src: VertexId,
    numIter: number,
    resetProb: number = RESET_PROB,
    options?: PageRankOptions,
  ): Promise<Graph<number, number>> {
    return this.rank('staticPersonalizedPageRank', { until: { rounds: numIter }, resetProb, source: src }, options);
  }

  /** The length of the shortest path to each vertex, or `Infinity`. Edge attributes are the weights, and may be negative. */
  sssp(
    this: Graph<V, number>,
    source: VertexId,
    options: IterationOptions & { paths: true },
  ): Promise<Graph<Route, number>>;
  sssp(
    this: Graph<V, number>,
    source: VertexId,
    options?: IterationOptions & { paths?: false },
  ): Promise<Graph<number, number>>;
  async sssp(
    source: VertexId,
    options: IterationOptions & { paths?: boolean } = {},
  ): Promise<Graph<Route, number> | Graph<number, number>> {
    checkOptions('sssp', options, ['paths', ...ITERATION_OPTIONS]);
    const scope = this.scope('sssp', options);
    await requireVertices(this.data, [checkId(source)], 'source', scope);
    return this.with<number, number>(await distancesFrom(this as Graph<unknown, unknown>, source, options, scope));
  }

  /** After `sssp` with `paths`, the vertices from its source to `target`, or undefined if there is no way. */
  async pathTo(this: Graph<Route, E>, target: VertexId, options?: ActionOptions): Promise<VertexId[] | undefined> {
    const scope = this.scope('pathTo', options);
    await requireVertices(this.data, [checkId(target)], 'target', scope);
    return pathTo(this.data, target, scope);
  }

  /** The hops from each vertex to each landmark that it can reach along the edges. */
  async shortestPaths(
    landmarks: Iterable<VertexId>,
    options: IterationOptions = {},
  ): Promise<Graph<ReadonlyMap<VertexId, number>, E>> {
    checkArgument(Symbol.iterator in Object(landmarks), 'The landmarks', 'a list of vertex ids', landmarks);
    checkOptions('shortestPaths', options, ITERATION_OPTIONS);
    const scope = this.scope('shortestPaths', options);
    const ids = new Set([...landmarks].map(checkId));
    await requireVertices(this.data, [...ids], 'landmark', scope);
    const initial = this.mapVertices((id): Hops => new Map(ids.has(id) ? [[id, 0]] : []));
    return this.with(await pregel(initial.data, new Map(), { ...HOPS_TO_LANDMARKS, onRound: options.onRound }, scope));
  }

  /** Labels each vertex with the smallest id that it is connected to, in either direction. */
  async connectedComponents(maxIterations?: number, options: IterationOptions = {}): Promise<Graph<VertexId, E>> {
    checkOptions('connectedComponents', options, ITERATION_OPTIONS);
    const program = { ...SMALLEST_ID, maxIterations, onRound: options.onRound };
    return this.with(
      await pregel(this.mapVertices((id) => id).data, Infinity, program, this.scope('connectedComponents', options)),
    );
  }

  /** The triangles that each vertex is a corner of, whatever the direction, repeats and loops of the edges. */
  async triangleCount(options?: ActionOptions): Promise<Graph<number, E>> {
    const counted = countTriangles(this as Graph<unknown, E>);
    await this.topology.sc.engine.counts(
      counted.data.vertexValues.persist('MEMORY_AND_DISK').node,
      this.scope('triangleCount', options),
    );
    return counted;
  }

  private scope(action: string, options: ActionOptions | undefined): JobScope {
    return this.topology.sc.engine.scope(action, options);
  }

  private async rank(
    action: string,
    terms: RankRequest,
    options: PageRankOptions = {},
  ): Promise<Graph<number, number>> {
    checkOptions(action, options, ['spreadSinks', ...ITERATION_OPTIONS]);
    const request = { ...options, ...terms };
    const scope = this.scope(action, request);
    if ('source' in request) await requireVertices(this.data, [checkId(request.source)], 'source', scope);
    const { edgeValues } = this.outerJoinVertices(this.outDegrees, (_id, _, degree = 0) => degree).mapTriplets(
      ({ srcAttr }) => 1 / srcAttr,
      'Src',
    ).data;
    return this.with({ ...(await ranked(this.data, request, scope)), edgeValues });
  }
}

guardMethods(Graph, GRAPH_MAKERS);
guardMethods(Graph.prototype as Graph<unknown, unknown>, GRAPH_SIGNATURES, ({ data }) => data.topology.sc.engine);

function assembled(
  method: string,
  edges: RDD<Edge<unknown>>,
  vertices: RDD<Pair<VertexId, unknown>> | undefined,
  fallback: unknown,
  options: GraphOptions = {},
): GraphData {
  checkArgument(edges instanceof RddBase, 'The edges', 'an RDD of { srcId, dstId, attr }', edges);
  checkOptions(method, options, ['numPartitions']);
  const count = options.numPartitions ?? Math.min(GRAPH_PARTITIONS_MAX, Math.max(1, edges.node.numPartitions));
  return built(dealt(chunked(edges), 'WithSource', count), vertices, fallback);
}
