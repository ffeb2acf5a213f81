/** `firesteel/graph`. Whatever is exported here keeps working in every later release. */
export type { EdgeListOptions } from './files/edge-list.js';
export { Graph } from './graph.js';
export type {
  Edge,
  EdgeContext,
  EdgeDirection,
  EdgeTriplet,
  GraphOptions,
  IterationOptions,
  PageRankOptions,
  PartitionStrategy,
  PregelOptions,
  Round,
  Route,
  SendMessage,
  TripletFields,
  VertexId,
} from './types.js';
