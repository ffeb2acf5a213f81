/**
 * How a graph is laid out. Partition p has a block of vertices, those whose ids hash to p, and a block of edges, as the
 * partition strategy says. An edge block keeps a *mirror* of each vertex that its edges touch, and numbers its mirrors
 * by the partition that is their *home*. So what one home sends to it, or gets from it, is one run of numbers.
 */
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import type { Numbers } from './columns.js';

export const ID_MAX: number = 2 ** 53;
/** V8 keeps a longer array of attributes as a slow dictionary. */
export const PARTITION_VERTICES_MAX = 30_000_000;
/** A block's columns are records, each of at most 2 GiB. */
export const PARTITION_EDGES_MAX = 200_000_000;

export interface EdgeBlock {
  /** By mirror. */
  readonly ids: Numbers;
  /** The mirrors of home h are those from `homeStarts[h]` up to `homeStarts[h + 1]`. */
  readonly homeStarts: Int32Array;
  /** Where, among each home's mirrors, the sources end and the targets begin. */
  readonly sourceEnds: Int32Array;
  readonly targetStarts: Int32Array;
  /**
   * The mirrors at the ends of each edge. Edges are ordered by tile, a square of neighbouring sources and targets, so
   * that a pass over all of them finds its mirrors in the processor's cache.
   */
  readonly sources: Int32Array;
  readonly targets: Int32Array;
}

/** A home's vertices that one edge block mirrors: those that are only sources there, then both, then only targets. */
export interface RoutingTable {
  /** Their places in the vertex block, in the order of the mirrors. */
  readonly positions: Int32Array;
  readonly sourceEnd: number;
  readonly targetStart: number;
}

export interface VertexBlock {
  /** Rising. */
  readonly ids: Numbers;
  readonly outDegrees: Int32Array;
  readonly inDegrees: Int32Array;
  /** By edge block. */
  readonly routes: readonly RoutingTable[];
}

export function checkId(id: unknown): number {
  if (Number.isInteger(id) && Math.abs(id as number) <= ID_MAX) return (id as number) + 0;
  throw new FiresteelError(
    `A vertex id must be a whole number from -2^53 to 2^53, not ${preview(id)}. Number the vertices with zipWithIndex.`,
  );
}

export function checkSize(count: number, max: number, what: string): void {
  if (count <= max) return;
  throw new FiresteelError(
    `One partition of the graph has over ${max.toLocaleString('en-US')} ${what}, which is the limit. Give it more partitions.`,
  );
}

/** Where `id` is among rising `ids`, or -1. */
export function positionOf(ids: Numbers, id: number): number {
  let low = 0;
  for (let high = ids.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (ids[middle] < id) low = middle + 1;
    else high = middle;
  }
  return ids[low] === id ? low : -1;
}
