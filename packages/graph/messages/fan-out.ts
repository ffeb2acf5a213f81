import { startOf } from '../../core/collections.js';
import type { VertexBlock } from '../storage/blocks.js';

/** The mirrors that some vertices have in one edge block. */
export interface Mirrored {
  readonly positions: Int32Array;
  readonly offsets: Int32Array;
}

/** A home's routing tables turned round, so that finding a vertex's mirrors costs only as many steps as it has. */
export class FanOut {
  /** The mirrors of vertex v are those from `starts[v]` up to `starts[v + 1]`. */
  private readonly starts: Int32Array;
  private readonly edgeBlocks: Uint16Array;
  private readonly offsets: Int32Array;
  private readonly blockCount: number;

  constructor({ ids, routes }: VertexBlock) {
    const starts = (this.starts = new Int32Array(ids.length + 1));
    for (const { positions } of routes) for (let i = 0; i < positions.length; i++) starts[positions[i] + 1]++;
    for (let vertex = 0; vertex < ids.length; vertex++) starts[vertex + 1] += starts[vertex];
    this.edgeBlocks = new Uint16Array(starts[ids.length]);
    this.offsets = new Int32Array(starts[ids.length]);
    this.blockCount = routes.length;
    const next = this.starts.slice();
    routes.forEach((route, edgeBlock) => this.enter(route.positions, edgeBlock, next));
  }

  /** For each edge block that mirrors any of `vertices`, the mirrors of those that are flagged and of the others. */
  *mirrorsOf(
    vertices: Int32Array,
    flags: Uint8Array,
  ): Generator<[edgeBlock: number, flagged: Mirrored, others: Mirrored]> {
    const { positions, offsets, ends } = this.sortedMirrors(vertices, flags);
    const group = (index: number): Mirrored => {
      const range = [startOf(ends, index), ends[index]] as const;
      return { positions: positions.subarray(...range), offsets: offsets.subarray(...range) };
    };
    for (let block = 0, start = 0; block < this.blockCount; start = ends[2 * block++ + 1]) {
      if (ends[2 * block + 1] > start) yield [block, group(2 * block + 1), group(2 * block)];
    }
  }

  /** A counting sort into a group for each edge block and flag. */
  private sortedMirrors(vertices: Int32Array, flags: Uint8Array): Mirrored & { ends: Int32Array } {
    const { starts, edgeBlocks } = this;
    const ends = new Int32Array(2 * this.blockCount + 1);
    for (let i = 0; i < vertices.length; i++) {
      for (let at = starts[vertices[i]]; at < starts[vertices[i] + 1]; at++) ends[2 * edgeBlocks[at] + flags[i] + 1]++;
    }
    for (let group = 1; group < ends.length; group++) ends[group] += ends[group - 1];
    const positions = new Int32Array(ends[ends.length - 1]);
    const offsets = new Int32Array(positions.length);
    for (let i = 0; i < vertices.length; i++) {
      for (let at = starts[vertices[i]]; at < starts[vertices[i] + 1]; at++) {
        const place = ends[2 * edgeBlocks[at] + flags[i]]++;
        positions[place] = vertices[i];
        offsets[place] = this.offsets[at];
      }
    }
    return { positions, offsets, ends };
  }

  private enter(positions: Int32Array, edgeBlock: number, next: Int32Array): void {
    for (let offset = 0; offset < positions.length; offset++) {
      const at = next[positions[offset]]++;
      this.edgeBlocks[at] = edgeBlock;
      this.offsets[at] = offset;
    }
  }
}
