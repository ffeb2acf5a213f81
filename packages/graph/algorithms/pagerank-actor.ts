/** One partition's part in PageRank. Nearly every vertex takes part in every round, so parcels are plain arrays. */
import { positionOf, type RoutingTable } from '../storage/blocks.js';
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
  /** What each mirror sends along each of its edges. */
  private readonly shares: Float64Array;
  /** What each mirror gets. Rounds take turns, as a neighbour on this thread may not have read the last yet. */
  private readonly sums: Float64Array[];
  private readonly sourceAt: number;

  constructor(private readonly start: ActorStart<RankProgram, Float64Array>) {
    const { vertices, edges, program, saved } = start;
    this.state = saved ?? new Float64Array(vertices.ids.length);
    this.flows = new Float64Array(vertices.ids.length);
    this.shares = new Float64Array(edges.ids.length);
    this.sums = [0, 1].map(() => new Float64Array(edges.ids.length));
    this.sourceAt = program.source === undefined ? -1 : positionOf(vertices.ids, program.source);
  }

  step(order: RankOrder, parcels: ReadonlyMap<number, Float64Array>, post: Post<Float64Array>): number[] {
    if (order.phase === 'edges') return (this.atEdges(order, parcels, post), []);
    const { vertices, edges, program, partition } = this.start;
    const report = this.atVertices(order, parcels);
    if (program.isOneStep) {
      gather(this.flows, vertices.routes[partition], this.shares.subarray(edges.homeStarts[partition]));
      this.atEdges(order, new Map(), post);
    } else {
      vertices.routes.forEach(
        (route, to) => route.sourceEnd > 0 && post(to, gather(this.flows, route, new Float64Array(route.sourceEnd))),
      );
    }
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
    const { homeStarts, targetStarts, sources, targets } = this.start.edges;
    const sums = this.sums[round % 2].fill(0);
    for (const [home, shares] of parcels) this.shares.set(shares, homeStarts[home]);
    push(this.shares, sources, targets, sums);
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
  const passesAll = +(tolerance < 0);
  let senders = 0;
  let totalRank = 0;
  let fromSinks = 0;
  for (let vertex = 0; vertex < ranks.length; vertex++) {
    const old = ranks[vertex];
    const rank = (ranks[vertex] = old + flows[vertex]);
    // Flags, not branches, which would be guessed wrong. A flow too small to change its rank stops, so a tolerance of 0 ends.
    const sends = passesAll | (+(flows[vertex] > tolerance) & +(rank !== old));
    const isSink = (outDegrees[vertex] - 1) >>> 31;
    const flow = sends * flows[vertex];
    flows[vertex] = flow / (outDegrees[vertex] + isSink);
    senders += sends;
    totalRank += rank;
    fromSinks += isSink * flow;
  }
  return [senders, totalRank, fromSinks, ranks.length];
}

function gather(values: Float64Array, { positions, sourceEnd }: RoutingTable, into: Float64Array): Float64Array {
  for (let i = 0; i < sourceEnd; i++) into[i] = values[positions[i]];
  return into;
}

/** Loads come before stores, four at a time: with store bypass disabled, as in many clouds, that is twice as fast. */
export function push(shares: Float64Array, sources: Int32Array, targets: Int32Array, sums: Float64Array): void {
  let edge = 0;
  for (; edge + 3 < sources.length; edge += 4) {
    const shareA = shares[sources[edge]];
    const shareB = shares[sources[edge + 1]];
    const shareC = shares[sources[edge + 2]];
    const shareD = shares[sources[edge + 3]];
    const a = targets[edge];
    const b = targets[edge + 1];
    const c = targets[edge + 2];
    const d = targets[edge + 3];
    sums[a] += shareA;
    sums[b] += shareB;
    sums[c] += shareC;
    sums[d] += shareD;
  }
  for (; edge < sources.length; edge++) sums[targets[edge]] += shares[sources[edge]];
}
