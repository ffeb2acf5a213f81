/** A generated graph of web-Google's size or a multiple of it, as a file and as the answers of plain loops. */
import { closeSync, existsSync, openSync, renameSync, writeSync } from 'node:fs';
import { edgesFrom } from '../examples/support/power-law.js';
import { cached } from './cache.js';

const WEB_GOOGLE = { vertices: 875_713, edges: 5_105_039 };
export const RESET = 0.15;

/** Edges in the order of their sources. Ids run from 0, and a few have no edge. */
export interface PlainGraph {
  readonly isUsed: Uint8Array;
  readonly sources: Int32Array;
  readonly targets: Int32Array;
  readonly weights: Uint8Array;
}

export function plainGraph(scale: number): PlainGraph {
  const shape = {
    vertices: Math.round(WEB_GOOGLE.vertices * scale),
    edgesPerVertex: WEB_GOOGLE.edges / WEB_GOOGLE.vertices,
    seed: 1,
  };
  const room = Math.ceil(1.1 * WEB_GOOGLE.edges * scale);
  const [sources, targets, weights, isUsed] = [
    new Int32Array(room),
    new Int32Array(room),
    new Uint8Array(room),
    new Uint8Array(shape.vertices),
  ];
  let count = 0;
  for (let source = 0; source < shape.vertices; source++) {
    for (const { dstId, attr } of edgesFrom(source, shape)) {
      sources[count] = source;
      targets[count] = dstId;
      weights[count++] = attr;
      isUsed[source] = isUsed[dstId] = 1;
    }
  }
  return {
    isUsed,
    sources: sources.subarray(0, count),
    targets: targets.subarray(0, count),
    weights: weights.subarray(0, count),
  };
}

/** The path of the graph as tab-separated text, which is written once. */
export function edgeListOf({ sources, targets, weights }: PlainGraph, isWeighted: boolean): string {
  const path = cached(`graph-${sources.length}${isWeighted ? '-weighted' : ''}.txt`);
  if (existsSync(path)) return path;
  const file = openSync(`${path}.part`, 'w');
  for (let start = 0; start < sources.length; start += 100_000) {
    const line = (source: number, i: number): string =>
      `${source}\t${targets[start + i]}${isWeighted ? `\t${weights[start + i]}` : ''}\n`;
    writeSync(file, Array.from(sources.subarray(start, start + 100_000), line).join(''));
  }
  closeSync(file);
  renameSync(`${path}.part`, path);
  return path;
}

export function degreesOf(ends: Int32Array, vertices: number): Int32Array {
  const degrees = new Int32Array(vertices);
  for (let edge = 0; edge < ends.length; edge++) degrees[ends[edge]]++;
  return degrees;
}

/** The highest rank in thousandths, and its vertex, once the ranks sum to the number of vertices. */
export function rankAnswer(ranks: Float64Array, { isUsed }: PlainGraph): [id: number, thousandths: number] {
  let [top, total, count] = [0, 0, 0];
  for (let id = 0; id < ranks.length; id++) {
    if (isUsed[id] === 0) continue;
    [total, count] = [total + ranks[id], count + 1];
    if (ranks[id] > ranks[top]) top = id;
  }
  return [top, Math.round((1000 * ranks[top] * count) / total)];
}

/** GraphX's rules: so many rounds, or with a tolerance, passing on only the changes above it. */
export function plainRanks(graph: PlainGraph, until: { rounds: number } | { tolerance: number }): [number, number] {
  const { sources, targets, isUsed } = graph;
  const degrees = degreesOf(sources, isUsed.length);
  const [rounds, tolerance] = 'rounds' in until ? [until.rounds, -1] : [Infinity, until.tolerance];
  let sent = new Float64Array(isUsed.length).fill(tolerance < 0 ? 1 : RESET);
  let ranks = sent;
  for (let round = 0; round < rounds && sent.some((amount) => amount > tolerance); round++) {
    const sums = new Float64Array(isUsed.length);
    const shares = sent.map((amount, id) => (amount > tolerance ? amount / degrees[id] : 0));
    for (let edge = 0; edge < sources.length; edge++) sums[targets[edge]] += shares[sources[edge]];
    sent = sums.map((sum) => (1 - RESET) * sum + (tolerance < 0 ? RESET : 0));
    ranks = tolerance < 0 ? sent : ranks.map((rank, id) => rank + sent[id]);
  }
  return rankAnswer(ranks, graph);
}

/** How many vertices the first source reaches, and the sum of their distances. */
export function plainDistances({ sources, targets, weights, isUsed }: PlainGraph): [reached: number, sum: number] {
  const distances = new Float64Array(isUsed.length).fill(Infinity);
  distances[sources[0]] = 0;
  for (let isChanging = true; isChanging;) {
    isChanging = false;
    for (let edge = 0; edge < sources.length; edge++) {
      const offered = distances[sources[edge]] + weights[edge];
      if (offered < distances[targets[edge]]) [distances[targets[edge]], isChanging] = [offered, true];
    }
  }
  const reached = distances.filter(Number.isFinite);
  return [reached.length, reached.reduce((sum, distance) => sum + distance, 0)];
}

/** The sum, over all vertices, of the largest id that has a path to each. */
export function plainLargestAncestors({ sources, targets, isUsed }: PlainGraph): number {
  const labels = Int32Array.from(isUsed, (used, id) => used * id);
  for (let isChanging = true; isChanging;) {
    isChanging = false;
    for (let edge = 0; edge < sources.length; edge++) {
      if (labels[sources[edge]] > labels[targets[edge]])
        [labels[targets[edge]], isChanging] = [labels[sources[edge]], true];
    }
  }
  return labels.reduce((sum, label) => sum + label, 0);
}
