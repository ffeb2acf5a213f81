/** Builds a partition's block of edges, and tells each home which of its vertices that block mirrors. */
import { sum } from '../../core/collections.js';
import { partitionByHash } from '../../core/values/routing.js';
import { orderByIds } from '../../executor/pipeline/columns.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { checkSize, PARTITION_EDGES_MAX, type EdgeBlock } from './blocks.js';
import type { EdgeChunk } from './chunks.js';
import { concatenated, picked, type Column, type Numbers } from './columns.js';
import { numbered, renumber } from './numbering.js';
import { firstOf, received } from './stored.js';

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
  const { ids, ranks } = numbered([...chunks.map(({ sources }) => sources), ...chunks.map(({ targets }) => targets)]);
  const values = concatenated(chunks.splice(0).map((chunk) => chunk.values));
  const [sources, targets] = [ranks.subarray(0, count), ranks.subarray(count)];
  const mirrors = orderByIds(groupsOf(ids, sources, targets, homes), homes * Role.Count);
  renumber(ranks, inverseOf(mirrors.order));
  const edges = orderByIds(sources, ids.length);
  const block = {
    ids: picked(ids, mirrors.order),
    homeStarts: Int32Array.from({ length: homes + 1 }, (_, home) => mirrors.starts[home * Role.Count]),
    targetStarts: Int32Array.from({ length: homes }, (_, home) => mirrors.starts[home * Role.Count + Role.Both]),
    starts: edges.starts,
    targets: picked(targets, edges.order),
  };
  return { block, values: picked(values, edges.order) };
}

/** Each vertex's home and role, as one number. */
function groupsOf(ids: Numbers, sources: Int32Array, targets: Int32Array, homes: number): Int32Array {
  const [isSource, isTarget] = [sources, targets].map((ends) => marked(ends, ids.length));
  const groups = new Int32Array(ids.length);
  for (let vertex = 0; vertex < ids.length; vertex++) {
    groups[vertex] = partitionByHash(ids[vertex], homes) * Role.Count + Role.Both - isSource[vertex] + isTarget[vertex];
  }
  return groups;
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
  const { ids, homeStarts, targetStarts, starts, targets } = yield* firstOf<EdgeBlock>(stored);
  const inDegrees = tally(targets, ids.length);
  for (let home = 0; home < targetStarts.length; home++) {
    const [first, end] = [homeStarts[home], homeStarts[home + 1]];
    if (first === end) continue;
    const announcement: Announcement = {
      from: partition,
      ids: ids.subarray(first, end),
      outDegrees: leadingGaps(starts.subarray(first, end + 1)),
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

/** The differences between neighbours, up to the first that is 0. */
function leadingGaps(starts: Int32Array): Int32Array {
  const gaps = new Int32Array(starts.length - 1);
  let count = 0;
  for (; count < gaps.length && starts[count + 1] > starts[count]; count++)
    gaps[count] = starts[count + 1] - starts[count];
  return gaps.subarray(0, count);
}

/** The source of each edge. */
export function sourcesOf({ starts, targets, ids }: EdgeBlock): Int32Array {
  const sources = new Int32Array(targets.length);
  for (let mirror = 0, edge = 0; mirror < ids.length; mirror++)
    while (edge < starts[mirror + 1]) sources[edge++] = mirror;
  return sources;
}
