/** The signatures of a graph's public methods. */
import type { Signature } from '../core/rdd/calls.js';
import { aContext, ACTION, any, callback, IGNORED, kind, options } from '../core/rdd/kinds.js';
import type { Graph } from './graph.js';

const OPTIONS = { 'options?': options };
const RESET = { 'resetProb?': any, ...OPTIONS };
const taking = (count: number, parameters: string): Signature[string] => callback(count, `It gets (${parameters}).`);
const ofVertex = taking(2, 'id, attr');
const ofTriplet = taking(1, '{ srcId, dstId, attr, srcAttr, dstAttr }');
const merging = taking(2, 'a, b');
const JOIN = { other: any, f: taking(3, 'id, attr, partner') };

export const GRAPH_MAKERS: { readonly [Name in keyof typeof Graph]?: Signature } = {
  from: { vertices: any, edges: any, 'defaultVertexAttr?': any, ...OPTIONS },
  fromEdges: { edges: any, 'defaultValue?': any, ...OPTIONS },
  fromEdgeTuples: { pairs: any, 'defaultValue?': any, ...OPTIONS },
  edgeListFile: { sc: aContext, paths: any, ...OPTIONS },
};

export const GRAPH_SIGNATURES: { readonly [Name in keyof Graph<unknown, unknown>]?: Signature } = {
  numVertices: ACTION,
  numEdges: ACTION,
  cache: IGNORED,
  unpersist: { 'blocking?': any, ...IGNORED },
  mapVertices: { f: ofVertex },
  joinVertices: JOIN,
  outerJoinVertices: JOIN,
  mapEdges: { f: taking(1, '{ srcId, dstId, attr }') },
  mapTriplets: { f: ofTriplet, 'tripletFields?': any },
  subgraph: { 'epred?': ofTriplet, 'vpred?': ofVertex },
  reverse: {},
  groupEdges: { merge: merging },
  partitionBy: { strategy: any, 'numPartitions?': any },
  aggregateMessages: { sendMsg: taking(1, 'edge'), mergeMsg: merging, 'tripletFields?': any },
  pregel: {
    initialMsg: any,
    options: (value, call, name) => {
      const { vprog, sendMsg, mergeMsg } = Object(value) as Record<string, unknown>;
      taking(3, 'id, attr, message')(vprog, call, name);
      taking(1, 'edge')(sendMsg, call, name);
      merging(mergeMsg, call, name);
      return options(value, call, name);
    },
  },
  pageRank: { tol: any, ...RESET },
  staticPageRank: { numIter: any, ...RESET },
  personalizedPageRank: { src: any, tol: any, ...RESET },
  staticPersonalizedPageRank: { src: any, numIter: any, ...RESET },
  sssp: { source: any, ...OPTIONS },
  pathTo: { target: any, ...ACTION },
  shortestPaths: { landmarks: any, ...OPTIONS },
  connectedComponents: { 'maxIterations?': kind('a number', (value) => typeof value === 'number'), ...OPTIONS },
  triangleCount: ACTION,
};
