/** One partition's part in PageRank. Nearly every vertex takes part in every round, so parcels are plain arrays. */
import { positionOf } from '../storage/blocks.js';
import type { Actor, ActorStart, Order, Post } from '../supersteps/actor.js';

export interface RankProgram {
  readonly resetProb: number;
  /** With a tolerance, vertices pass on changes above it. Without, they pass on their whole rank. */
  readonly tolerance: number | undefined;
  /** Where every reset leads, for personalised ranks. */
  readonly source: number | undefined;
  /** Each vertex is at home with all its out-edges, so a round is one step. */
  readonly isOneStep: boolean;
}

export interface RankOrder extends Order {
  /** What sinks give to each vertex in this round, or to the source. */
  readonly spread: number;
  /** What ranks are multiplied by at the end. */
  readonly scale: number;
}

/** The numbers that an actor reports. */
export type RankReport = [senders: number, totalRank: number, fromSinks: number, vertexCount: number];

export class RankActor implements Actor<RankOrder, Float64Array> {
  /** The ranks. */
  readonly state: Float64Array;
  /** What each vertex gets in a round, and then what it sends along each of its edges. */
  private readonly flows: Float64Array;
  /** What each mirror gets. Rounds take turns, as a neighbour on this thread may not have read the last yet. */
  private readonly sums: Float64Array[];
  private readonly sourceAt: number;

  constructor(private readonly start: ActorStart<RankProgram, Float64Array>) {
    const { vertices, edges, program, saved } = start;
    this.state = saved ?? new Float64Array(vertices.ids.length);
    this.flows = new Float64Array(vertices.ids.length);
    this.sums = [0, 1].map(() => new Float64Array(edges.ids.length));
    this.sourceAt = program.source === undefined ? -1 : positionOf(vertices.ids, program.source);
  }

  step(order: RankOrder, parcels: ReadonlyMap<number, Float64Array>, post: Post<Float64Array>): number[] {
    if (order.phase === 'edges') return (this.atEdges(order, parcels, post), []);
    const { vertices, program, partition } = this.start;
    const report = this.atVertices(order, parcels);
    const sharesFor = (to: number): Float64Array =>
      gathered(this.flows, vertices.routes[to].positions, vertices.routes[to].sourceEnd);
    if (program.isOneStep) this.atEdges(order, new Map([[partition, sharesFor(partition)]]), post);
    else vertices.routes.forEach(({ sourceEnd }, to) => sourceEnd > 0 && post(to, sharesFor(to)));
    return report;
  }

  result({ scale }: RankOrder): Float64Array {
    return this.state.map((rank) => rank * scale);
  }

  private atVertices({ round, spread }: RankOrder, parcels: ReadonlyMap<number, Float64Array>): RankReport {
    const { flows, state: ranks, sourceAt } = this;
    const { vertices, program } = this.start;
    const { resetProb, tolerance, source } = program;
    const damping = 1 - resetProb;
    // What a vertex gets besides what its edges bring: all vertices alike, or only the source.
    const initial = tolerance === undefined || source !== undefined ? 1 : resetProb;
    const gift = round === 0 ? initial : damping * spread + (tolerance === undefined ? resetProb : 0);
    flows.fill(source === undefined ? gift : 0);
    if (sourceAt >= 0) flows[sourceAt] = gift;
    for (const [from, sums] of parcels) {
      const { positions, targetStart } = vertices.routes[from];
      addScaled(flows, positions.subarray(targetStart), sums, damping);
    }
    if (tolerance === undefined) ranks.fill(0);
    return settle(ranks, flows, vertices.outDegrees, tolerance ?? -1);
  }

  private atEdges({ round }: RankOrder, parcels: ReadonlyMap<number, Float64Array>, post: Post<Float64Array>): void {
    const { homeStarts, targetStarts, starts, targets } = this.start.edges;
    const sums = this.sums[round % 2].fill(0);
    for (const [home, shares] of parcels) push(shares, starts.subarray(homeStarts[home]), targets, sums);
    targetStarts.forEach(
      (start, home) => start < homeStarts[home + 1] && post(home, sums.subarray(start, homeStarts[home + 1])),
    );
  }
}

function addScaled(totals: Float64Array, positions: Int32Array, values: Float64Array, factor: number): void {
  for (let i = 0; i < values.length; i++) totals[positions[i]] += factor * values[i];
}

/** Adds each flow to its rank, and turns it into the share that each out-edge carries on. */
function settle(ranks: Float64Array, flows: Float64Array, outDegrees: Int32Array, tolerance: number): RankReport {
  let [senders, totalRank, fromSinks] = [0, 0, 0];
  for (let vertex = 0; vertex < ranks.length; vertex++) {
    const old = ranks[vertex];
    const flow = flows[vertex];
    const rank = (ranks[vertex] = old + flow);
    totalRank += rank;
    // A flow too small to change its rank stops here, so even a tolerance of 0 ends.
    if (flow > tolerance && (rank !== old || tolerance < 0)) {
      senders++;
      if (outDegrees[vertex] === 0) fromSinks += flow;
      else flows[vertex] = flow / outDegrees[vertex];
    } else {
      flows[vertex] = 0;
    }
  }
  return [senders, totalRank, fromSinks, ranks.length];
}

function gathered(values: Float64Array, positions: Int32Array, count: number): Float64Array {
  const result = new Float64Array(count);
  for (let i = 0; i < count; i++) result[i] = values[positions[i]];
  return result;
}

function push(shares: Float64Array, starts: Int32Array, targets: Int32Array, sums: Float64Array): void {
  for (let source = 0; source < shares.length; source++) {
    const share = shares[source];
    if (share === 0) continue;
    for (let edge = starts[source], end = starts[source + 1]; edge < end; edge++) sums[targets[edge]] += share;
  }
}
