import type { ActionOptions } from '../core/rdd/types.js';

/** A whole number from -2^53 to 2^53. */
export type VertexId = number;

export interface Edge<E> {
  readonly srcId: VertexId;
  readonly dstId: VertexId;
  readonly attr: E;
}

/** An edge with the attributes of both its ends. */
export interface EdgeTriplet<V, E> extends Edge<E> {
  readonly srcAttr: V;
  readonly dstAttr: V;
}

/** The edge that `sendMsg` looks at. One object stands for each edge in turn, so copy what you keep of it. */
export interface EdgeContext<V, E, M> extends EdgeTriplet<V, E> {
  sendToSrc(message: M): void;
  sendToDst(message: M): void;
}

/** Sends messages through `edge`, or returns them, each with the id of one of the edge's ends. */
export type SendMessage<V, E, M> = (edge: EdgeContext<V, E, M>) => Iterable<readonly [VertexId, M]> | void;

/** Which end of an edge must just have had a message for the edge to be looked at: `Out` is its source. */
export type EdgeDirection = 'Out' | 'In' | 'Either' | 'Both';

/** The vertex attributes that `sendMsg` reads. Those that it does not are never sent to the edges. */
export type TripletFields = 'All' | 'Src' | 'Dst' | 'EdgeOnly' | 'None';

export type PartitionStrategy = 'RandomVertexCut' | 'CanonicalRandomVertexCut' | 'EdgePartition1D' | 'EdgePartition2D';

export interface GraphOptions {
  numPartitions?: number;
}

export interface Round {
  /** From 1. */
  readonly round: number;
  /** The vertices that took part in it. */
  readonly activeVertices: number;
}

export interface IterationOptions extends ActionOptions {
  /** Called on the driver after each round. The next waits for a promise that it returns. */
  onRound?: (round: Round) => void;
}

export interface PregelOptions<V, E, M> extends IterationOptions {
  /** A vertex's new attribute, given the merge of the messages that it got. */
  vprog: (id: VertexId, attr: V, message: M) => V;
  sendMsg: SendMessage<V, E, M>;
  /** It must be commutative and associative. */
  mergeMsg: (a: M, b: M) => M;
  /** The step with the initial message does not count. By default there is no limit. */
  maxIterations?: number;
  /** The default is `Either`. */
  activeDirection?: EdgeDirection;
}

export interface PageRankOptions extends IterationOptions {
  /** Each round, share out the rank of vertices that have no out-edges, as LDBC does. GraphX lets it leak away. */
  spreadSinks?: boolean;
}

/** The end of a shortest path. */
export interface Route {
  /** `Infinity` where there is no path. */
  readonly distance: number;
  /** The vertex before this one. The source has none, nor has a vertex that it does not reach. */
  readonly previous: VertexId | undefined;
}
