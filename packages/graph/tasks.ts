/** What runs on executors, and so travels there by name. */
export { lightestWeight, predecessors, presentIds } from './algorithms/distances.js';
export { RankActor } from './algorithms/pagerank-actor.js';
export { readEdges, readVertices } from './files/reader.js';
export { mergeMessages, sendMessages } from './messages/aggregate.js';
export { PregelActor } from './messages/pregel-actor.js';
export {
  countBlocks,
  degreeRecords,
  edgeRecords,
  groupedEdges,
  mapEdgeValues,
  mapVertexValues,
  shipAttributes,
  vertexRecords,
} from './storage/attributes.js';
export { chunkEdges, dealEdges } from './storage/chunks.js';
export { announceMirrors, buildEdgeBlock } from './storage/edge-block.js';
export { storedValues } from './storage/stored.js';
export { buildVertexBlock } from './storage/vertex-block.js';
export { firstStep, nextStep, resultOf, snapshotOf } from './supersteps/host.js';
