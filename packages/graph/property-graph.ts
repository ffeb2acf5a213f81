import { DRIVER_ONLY } from '../core/closures/format.js';
import { checkArgument, checkConstruction } from '../core/rdd/arguments.js';
import type { RDD } from '../core/rdd/rdd.js';
import type { ActionOptions, Pair } from '../core/rdd/types.js';
import { unawaited } from '../core/thenables.js';
import { compute } from '../library/compute.js';
import type { Graph } from './graph.js';
import { mergeMessages, sendMessages } from './messages/aggregate.js';
import type { Merge, Send } from './messages/kernel.js';
import {
  degreeRecords,
  edgeRecords,
  groupedEdges,
  mapEdgeValues,
  mapVertexValues,
  vertexRecords,
} from './storage/attributes.js';
import {
  built,
  chunked,
  countsOf,
  dealt,
  edgeParents,
  exchanged,
  type GraphData,
  type Topology,
} from './storage/plans.js';
import { STRATEGIES, type Placement } from './storage/strategies.js';
import type { Edge, EdgeTriplet, PartitionStrategy, SendMessage, TripletFields, VertexId } from './types.js';

const TRIPLET_FIELDS = ['All', 'Src', 'Dst', 'EdgeOnly', 'None'];

/** A graph's views and its lazy operators. `Graph` adds the ways to make one, and the algorithms. */
export abstract class PropertyGraph<V, E> {
  private readonly views: { vertices?: RDD<[VertexId, V]>; edges?: RDD<Edge<E>>; triplets?: RDD<EdgeTriplet<V, E>> } =
    {};

  /** @internal */
  constructor(/** @internal */ readonly data: GraphData) {
    checkConstruction(data?.topology !== undefined, 'Graph', 'Use Graph.from(vertices, edges) or Graph.edgeListFile.');
  }

  /** Partitioned by hash, so joining them with pairs that are too needs no shuffle. */
  get vertices(): RDD<[id: VertexId, attr: V]> {
    const { sc, vertices, layout } = this.topology;
    return (this.views.vertices ??= compute(sc, 'vertices', vertexRecords, {
      parents: [vertices, this.data.vertexValues],
      layout,
    }));
  }

  get edges(): RDD<Edge<E>> {
    return (this.views.edges ??= compute(this.topology.sc, 'edges', edgeRecords, {
      parents: edgeParents(this.data, 'EdgeOnly'),
    }));
  }

  get triplets(): RDD<EdgeTriplet<V, E>> {
    return (this.views.triplets ??= compute(this.topology.sc, 'triplets', edgeRecords, {
      parents: edgeParents(this.data, 'All'),
    }));
  }

  /** A vertex with no edges of the kind is left out, here and in `inDegrees` and `outDegrees`. */
  get degrees(): RDD<[id: VertexId, degree: number]> {
    return this.degreesOf('both');
  }

  get inDegrees(): RDD<[id: VertexId, degree: number]> {
    return this.degreesOf('in');
  }

  get outDegrees(): RDD<[id: VertexId, degree: number]> {
    return this.degreesOf('out');
  }

  async numVertices(options?: ActionOptions): Promise<number> {
    return (await countsOf(this.topology, this.topology.sc.engine.scope('numVertices', options))).vertices;
  }

  async numEdges(options?: ActionOptions): Promise<number> {
    return (await countsOf(this.topology, this.topology.sc.engine.scope('numEdges', options))).edges;
  }

  /** Keeps the attributes once they have been computed. The structure is always kept. */
  cache(): this {
    for (const values of [this.data.vertexValues, this.data.edgeValues]) values.persist('MEMORY_AND_DISK');
    return this;
  }

  /** Frees the attributes. The structure goes when no graph that shares it can be reached. */
  unpersist(): this {
    for (const values of [this.data.vertexValues, this.data.edgeValues]) values.unpersist();
    return this;
  }

  mapVertices<U>(f: (id: VertexId, attr: V) => U): Graph<U, E> {
    return this.updateVertices('mapVertices', f);
  }

  /** Only vertices with a partner in `other` change. Of several partners, one is used. */
  joinVertices<U>(other: RDD<Pair<VertexId, U>>, f: (id: VertexId, attr: V, partner: U) => V): Graph<V, E> {
    return this.updateVertices('joinVertices', f, other);
  }

  outerJoinVertices<U, W>(
    other: RDD<Pair<VertexId, U>>,
    f: (id: VertexId, attr: V, partner: U | undefined) => W,
  ): Graph<W, E> {
    return this.updateVertices('outerJoinVertices', f, other);
  }

  mapEdges<F>(f: (edge: Edge<E>) => F): Graph<V, F> {
    return this.updateEdges('mapEdges', f, 'EdgeOnly');
  }

  mapTriplets<F>(f: (triplet: EdgeTriplet<V, E>) => F, tripletFields: TripletFields = 'All'): Graph<V, F> {
    return this.updateEdges('mapTriplets', f, checkFields(tripletFields));
  }

  /** The vertices that pass `vpred`, and the edges between them that pass `epred`. Either may be left out. */
  subgraph(epred?: (triplet: EdgeTriplet<V, E>) => boolean, vpred?: (id: VertexId, attr: V) => boolean): Graph<V, E> {
    for (const predicate of [epred, vpred])
      if (predicate !== undefined) this.topology.sc.engine.checkSync(predicate, 'subgraph');
    // Each vertex is judged once, or a predicate that samples could keep an edge and drop its end.
    const judged = this.mapVertices((id, attr) => ({ attr, isKept: unawaited(vpred?.(id, attr)) ?? !vpred })).cache();
    const edges = judged.triplets
      .filter(({ srcAttr, dstAttr }) => srcAttr.isKept && dstAttr.isKept)
      .map((triplet) => ({ ...triplet, srcAttr: triplet.srcAttr.attr, dstAttr: triplet.dstAttr.attr }));
    const vertices = judged.vertices.filter(([, { isKept }]) => isKept).mapValues(({ attr }) => attr);
    return this.rebuild(epred ? edges.filter((edge) => epred(edge)) : edges, vertices);
  }

  reverse(): Graph<V, E> {
    return this.withEdges(this.edges.map(({ srcId, dstId, attr }) => ({ srcId: dstId, dstId: srcId, attr })));
  }

  /** Merges edges that have the same source and the same target. It needs no `partitionBy` first. */
  groupEdges(merge: (a: E, b: E) => E): Graph<V, E> {
    const { sc } = this.topology;
    sc.engine.checkSync(merge, 'groupEdges');
    const parents = edgeParents(this.data, 'EdgeOnly');
    return this.withEdges(compute(sc, 'groupEdges', groupedEdges, { parents, args: merge }));
  }

  partitionBy(strategy: PartitionStrategy, numPartitions: number = this.topology.count): Graph<V, E> {
    checkArgument(STRATEGIES.includes(strategy), 'The partition strategy', `one of ${STRATEGIES.join(', ')}`, strategy);
    return this.rebuild(this.edges, this.vertices, strategy, numPartitions);
  }

  /** Calls `sendMsg` on every edge, and gives each vertex that got messages with their merge. */
  aggregateMessages<M>(
    sendMsg: SendMessage<V, E, M>,
    mergeMsg: (a: M, b: M) => M,
    tripletFields: TripletFields = 'All',
  ): RDD<[id: VertexId, message: M]> {
    const { sc, vertices, layout } = this.topology;
    for (const fn of [sendMsg, mergeMsg]) sc.engine.checkSync(fn, 'aggregateMessages');
    const sent = compute(sc, 'aggregateMessages', sendMessages, {
      parents: edgeParents(this.data, checkFields(tripletFields)),
      args: { sendMsg: sendMsg as Send, mergeMsg: mergeMsg as Merge },
    });
    return compute(sc, 'aggregateMessages', mergeMessages, {
      parents: [vertices, exchanged(sent)],
      args: mergeMsg as Merge,
      layout,
    });
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['a graph', 'Graphs cannot be used inside a task: join with its vertices, or collect and broadcast them.'];
  }

  /** @internal */
  with<V2, E2>(data: GraphData): Graph<V2, E2> {
    return new (this.constructor as new (data: GraphData) => Graph<V2, E2>)(data);
  }

  /** @internal */
  withEdges<F>(edges: RDD<Edge<F>>): Graph<V, F> {
    return this.rebuild(edges, this.vertices);
  }

  /** @internal */
  protected get topology(): Topology {
    return this.data.topology;
  }

  private rebuild<F>(
    edges: RDD<Edge<F>>,
    vertices: RDD<Pair<VertexId, V>>,
    placement: Placement = this.topology.placement,
    count: number = this.topology.count,
  ): Graph<V, F> {
    return this.with(built(dealt(chunked(edges), placement, count), vertices, undefined));
  }

  private degreesOf(kind: 'in' | 'out' | 'both'): RDD<[VertexId, number]> {
    const { sc, vertices, layout } = this.topology;
    return compute(sc, 'degrees', degreeRecords, { parents: [vertices], args: kind, layout });
  }

  private updateVertices<U>(
    name: string,
    update: (id: VertexId, attr: V, partner: never) => U,
    other?: RDD<Pair<VertexId, unknown>>,
  ): Graph<U, E> {
    const { sc, vertices, count } = this.topology;
    sc.engine.checkSync(update, name);
    const partners =
      name === 'mapVertices'
        ? []
        : [sc.wrap<Pair<VertexId, unknown>>(sc.nodeOf(other as RDD<unknown>)).partitionBy(count)];
    const parents = [vertices, this.data.vertexValues, ...partners];
    const args = { update, keepsUnmatched: name === 'joinVertices' };
    return this.with({ ...this.data, vertexValues: compute(sc, name, mapVertexValues, { parents, args }) });
  }

  private updateEdges<F>(name: string, update: (edge: never) => F, fields: TripletFields): Graph<V, F> {
    const { sc } = this.topology;
    sc.engine.checkSync(update, name);
    return this.with({
      ...this.data,
      edgeValues: compute(sc, name, mapEdgeValues, { parents: edgeParents(this.data, fields), args: update }),
    });
  }
}

function checkFields(fields: TripletFields): TripletFields {
  checkArgument(TRIPLET_FIELDS.includes(fields), 'tripletFields', `one of ${TRIPLET_FIELDS.join(', ')}`, fields);
  return fields;
}
