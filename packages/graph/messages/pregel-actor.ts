/** One partition's part in a Pregel program. A round is a step at the vertices and then a step at the edges. */
import { orderByIds } from '../../executor/columns/arrays.js';
import { packed, type Column } from '../storage/columns.js';
import type { Actor, ActorStart, Order, Post } from '../supersteps/actor.js';
import type { EdgeDirection } from '../types.js';
import { FanOut } from './fan-out.js';
import {
  kernelFor,
  type EdgeIndex,
  type EdgeTest,
  type Kernel,
  type Mailbox,
  type Merge,
  type Scanner,
  type Send,
  type VertexProgram,
} from './kernel.js';
import { Marks } from './marks.js';
import { parcelsOf, type Parcel } from './parcels.js';

/** Past this share of the mirrors, a frontier's edges are found sooner by a pass over all of them. */
const INDEXED_SHARE_MAX = 1 / 32;

const TESTS: Record<EdgeDirection, EdgeTest> = {
  Out: { source: 1, target: 0, least: 1 },
  In: { source: 0, target: 1, least: 1 },
  Either: { source: 1, target: 1, least: 1 },
  Both: { source: 1, target: 1, least: 2 },
};
const ONLY_TARGET: EdgeTest = { source: -1, target: 1, least: 1 };

export interface PregelProgram {
  readonly initialMsg: unknown;
  readonly vprog: VertexProgram;
  readonly sendMsg: Send;
  readonly mergeMsg: Merge;
  readonly activeDirection: EdgeDirection;
}

/** On the way to the edges, a parcel also names the mirrors of vertices that had a message and stayed as they were. */
type Update = Parcel & { readonly unchanged?: Int32Array };

export class PregelActor implements Actor<Order, Update> {
  readonly state: { readonly values: unknown[]; readonly mirrors: unknown[] };
  private readonly kernel: Kernel;
  private readonly inbox: Mailbox;
  private readonly outbox: Mailbox;
  private readonly scanner: Scanner;
  private readonly fanOut: FanOut;
  private readonly frontier: Marks;
  private readonly indexes: { sources?: EdgeIndex; targets?: EdgeIndex } = {};

  constructor(private readonly start: ActorStart<PregelProgram, PregelActor['state']>) {
    const { program, edges, vertices, saved } = start;
    const kernel = (this.kernel = kernelFor(start.codeKey));
    this.state = saved ?? { values: kernel.copy(start.vertexValues), mirrors: new Array<unknown>(edges.ids.length) };
    this.inbox = kernel.mailbox(vertices.ids.length, program.mergeMsg);
    this.outbox = kernel.mailbox(edges.ids.length, program.mergeMsg);
    this.scanner = kernel.scanner(edges, start.edgeValues, this.state.mirrors, program.sendMsg, this.outbox);
    this.fanOut = new FanOut(vertices);
    this.frontier = new Marks(edges.ids.length);
  }

  step({ phase, round }: Order, parcels: ReadonlyMap<number, Update>, post: Post<Update>): number[] {
    return [phase === 'vertices' ? this.atVertices(round, parcels, post) : this.atEdges(round, parcels, post)];
  }

  result(): Column {
    return packed(this.state.values);
  }

  /** Returns how many vertices had a message. */
  private atVertices(round: number, parcels: ReadonlyMap<number, Update>, post: Post<Update>): number {
    const { kernel, inbox, state } = this;
    const { program, vertices } = this.start;
    if (round === 0)
      for (let position = 0; position < vertices.ids.length; position++) inbox.add(position, program.initialMsg);
    for (const [from, { offsets, values }] of parcels) inbox.addAll(vertices.routes[from].positions, offsets, values);
    const recipients = inbox.marks.rising();
    const isChanged = kernel.update(program.vprog, vertices.ids, state.values, recipients, inbox.messages);
    if (round === 0) isChanged.fill(1);
    for (const [to, changed, unchanged] of this.fanOut.mirrorsOf(recipients, isChanged)) {
      post(to, {
        offsets: changed.offsets,
        values: kernel.gather(state.values, changed.positions),
        unchanged: unchanged.offsets,
      });
    }
    inbox.marks.clear();
    return recipients.length;
  }

  /** Returns how many mirrors were sent a message. */
  private atEdges(round: number, parcels: ReadonlyMap<number, Update>, post: Post<Update>): number {
    const { kernel, frontier, outbox } = this;
    const { edges } = this.start;
    for (const [home, { offsets, values, unchanged }] of parcels) {
      const first = edges.homeStarts[home];
      kernel.scatter(this.state.mirrors, first, offsets, values);
      for (const active of round === 0 ? [] : [offsets, unchanged as Int32Array]) markAll(frontier, first, active);
    }
    if (round === 0) this.scanner.all();
    else this.scanFrontier();
    frontier.clear();
    const { count } = outbox.marks;
    for (const [home, parcel] of parcelsOf(kernel, outbox, edges)) post(home, parcel);
    return count;
  }

  private scanFrontier(): void {
    const { scanner, frontier } = this;
    const { flags, count } = frontier;
    const direction = this.start.program.activeDirection;
    if (count > flags.length * INDEXED_SHARE_MAX) return scanner.passing(TESTS[direction], flags);
    if (count === 0) return;
    const active = frontier.rising();
    if (direction !== 'In') scanner.passingAt(TESTS[direction], flags, active, this.edgesBy('sources'));
    if (direction === 'In' || direction === 'Either') {
      scanner.passingAt(direction === 'In' ? TESTS.In : ONLY_TARGET, flags, active, this.edgesBy('targets'));
    }
  }

  private edgesBy(end: 'sources' | 'targets'): EdgeIndex {
    const { edges } = this.start;
    return (this.indexes[end] ??= orderByIds(edges[end], edges.ids.length));
  }
}

function markAll(marks: Marks, first: number, offsets: Int32Array): void {
  for (let i = 0; i < offsets.length; i++) marks.add(first + offsets[i]);
}
