import { orderByIds } from '../../executor/pipeline/columns.js';
import type { VertexBlock } from '../storage/blocks.js';
import { concatenated } from '../storage/columns.js';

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
    const positions = concatenated([new Int32Array(0), ...routes.map((route) => route.positions)]) as Int32Array;
    this.starts = orderByIds(positions, ids.length).starts;
    this.edgeBlocks = new Uint16Array(positions.length);
    this.offsets = new Int32Array(positions.length);
    this.blockCount = routes.length;
    const next = this.starts.slice();
    routes.forEach((route, edgeBlock) => this.enter(route.positions, edgeBlock, next));
  }

  /** By edge block, the mirrors of each `vertices[i]` whose `flags[i]` is `flag`. */
  mirrorsOf(vertices: Int32Array, flags: Uint8Array, flag: number): Mirrored[] {
    const { starts, edgeBlocks } = this;
    const ends = new Int32Array(this.blockCount + 1);
    for (let i = 0; i < vertices.length; i++) {
      if (flags[i] === flag)
        for (let at = starts[vertices[i]]; at < starts[vertices[i] + 1]; at++) ends[edgeBlocks[at] + 1]++;
    }
    for (let block = 1; block < ends.length; block++) ends[block] += ends[block - 1];
    const positions = new Int32Array(ends[this.blockCount]);
    const offsets = new Int32Array(positions.length);
    for (let i = 0; i < vertices.length; i++) {
      if (flags[i] !== flag) continue;
      for (let at = starts[vertices[i]]; at < starts[vertices[i] + 1]; at++) {
        const place = ends[edgeBlocks[at]]++;
        positions[place] = vertices[i];
        offsets[place] = this.offsets[at];
      }
    }
    return Array.from({ length: this.blockCount }, (_, block) => {
      const range = [block === 0 ? 0 : ends[block - 1], ends[block]] as const;
      return { positions: positions.subarray(...range), offsets: offsets.subarray(...range) };
    });
  }

  private enter(positions: Int32Array, edgeBlock: number, next: Int32Array): void {
    for (let offset = 0; offset < positions.length; offset++) {
      const at = next[positions[offset]]++;
      this.edgeBlocks[at] = edgeBlock;
      this.offsets[at] = offset;
    }
  }
}
