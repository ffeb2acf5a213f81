/** Builds a partition's block of edges, and tells each home which of its vertices that block mirrors. */
import { sum } from '../../core/collections.js';
import { partitionByHash } from '../../core/values/routing.js';
import { orderByIds } from '../../executor/columns/arrays.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { checkSize, PARTITION_EDGES_MAX, type EdgeBlock } from './blocks.js';
import type { EdgeChunk } from './chunks.js';
import { concatenated, moved, picked, type Column, type Numbers } from './columns.js';
import { numbered, renumber } from './numbering.js';
import { firstOf, received } from './stored.js';

/** The attributes and messages of 2^14 targets fit in a core's own cache. */
const TILE_BITS = 14;

/** The order of a home's mirrors. */
const enum Role {
  OnlySource,
  Both,
  OnlyTarget,
  Count,
}

/** What an edge block tells a home of its mirrors there. */
export interface Announcement {
  readonly from: number;
  readonly ids: Numbers;
  /** For the mirrors that are sources, which come first, and for those that are targets, which come last. */
  readonly outDegrees: Int32Array;
  readonly inDegrees: Int32Array;
}

export function* buildEdgeBlock({ parents: [dealt], args: homes }: RoutineStep<number>): Stream {
  const { block, values } = edgeBlockOf(yield* received<EdgeChunk>(dealt), homes);
  yield [[block]];
  yield [[values]];
}

function edgeBlockOf(chunks: EdgeChunk[], homes: number): { block: EdgeBlock; values: Column } {
  const count = sum(chunks.map(({ sources }) => sources.length));
  checkSize(count, PARTITION_EDGES_MAX, 'edges');
  const { ids, codes, rankOf } = numbered([
    ...chunks.map(({ sources }) => sources),
    ...chunks.map(({ targets }) => targets),
  ]);
  const values = concatenated(chunks.splice(0).map((chunk) => chunk.values));
  const [sources, targets] = [codes.subarray(0, count), codes.subarray(count)];
  const [isSource, isTarget] = [sources, targets].map((ends) =>
    byRank(marked(ends, rankOf.length), rankOf, ids.length),
  );
  const mirrors = orderByIds(groupsOf(ids, isSource, isTarget, homes), homes * Role.Count);
  renumber(rankOf, inverseOf(mirrors.order));
  renumber(codes, rankOf);
  const side = Math.ceil(ids.length / 2 ** TILE_BITS);
  const places = placesOf(tilesOf(sources, targets, side), side ** 2);
  const boundaries = (length: number, role: Role): Int32Array =>
    Int32Array.from({ length }, (_, home) => mirrors.starts[home * Role.Count + role]);
  const block = {
    ids: picked(ids, mirrors.order),
    homeStarts: boundaries(homes + 1, Role.OnlySource),
    sourceEnds: boundaries(homes, Role.OnlyTarget),
    targetStarts: boundaries(homes, Role.Both),
    sources: moved(sources, places),
    targets: moved(targets, places),
  };
  return { block, values: moved(values, places) };
}

/** Each vertex's home and role, as one number. */
function groupsOf(ids: Numbers, isSource: Uint8Array, isTarget: Uint8Array, homes: number): Int32Array {
  const groups = new Int32Array(ids.length);
  for (let vertex = 0; vertex < ids.length; vertex++) {
    groups[vertex] = partitionByHash(ids[vertex], homes) * Role.Count + Role.Both - isSource[vertex] + isTarget[vertex];
  }
  return groups;
}

function tilesOf(sources: Int32Array, targets: Int32Array, side: number): Int32Array {
  const tiles = new Int32Array(sources.length);
  for (let edge = 0; edge < tiles.length; edge++)
    tiles[edge] = (targets[edge] >> TILE_BITS) * side + (sources[edge] >> TILE_BITS);
  return tiles;
}

/** Turns each edge's tile into its place once edges are ordered by tile. */
function placesOf(tiles: Int32Array, tileCount: number): Int32Array {
  const next = tally(tiles, tileCount);
  next.reduce((start, count, tile) => (next[tile] = start) + count, 0);
  for (let edge = 0; edge < tiles.length; edge++) tiles[edge] = next[tiles[edge]]++;
  return tiles;
}

function byRank(marks: Uint8Array, rankOf: Int32Array, length: number): Uint8Array {
  const ranked = new Uint8Array(length);
  for (let code = 0; code < marks.length; code++) ranked[rankOf[code]] |= marks[code];
  return ranked;
}

function marked(positions: Int32Array, length: number): Uint8Array {
  const marks = new Uint8Array(length);
  for (let i = 0; i < positions.length; i++) marks[positions[i]] = 1;
  return marks;
}

function inverseOf(order: Int32Array): Int32Array {
  const inverse = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) inverse[order[i]] = i;
  return inverse;
}

export function* announceMirrors({ parents: [stored], partition }: RoutineStep): Stream {
  const { ids, homeStarts, sourceEnds, targetStarts, sources, targets } = yield* firstOf<EdgeBlock>(stored);
  const [outDegrees, inDegrees] = [sources, targets].map((ends) => tally(ends, ids.length));
  for (let home = 0; home < targetStarts.length; home++) {
    const [first, end] = [homeStarts[home], homeStarts[home + 1]];
    if (first === end) continue;
    const announcement: Announcement = {
      from: partition,
      ids: ids.subarray(first, end),
      outDegrees: outDegrees.subarray(first, sourceEnds[home]),
      inDegrees: inDegrees.subarray(targetStarts[home], end),
    };
    yield [[home], [announcement]];
  }
}

function tally(positions: Int32Array, length: number): Int32Array {
  const counts = new Int32Array(length);
  for (let i = 0; i < positions.length; i++) counts[positions[i]]++;
  return counts;
}
