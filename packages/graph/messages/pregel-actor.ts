/** One partition's part in a Pregel program. A round is a step at the vertices and then a step at the edges. */
import { orderByIds } from '../../executor/pipeline/columns.js';
import { picked, type Column } from '../storage/columns.js';
import { sourcesOf } from '../storage/edge-block.js';
import type { Actor, ActorStart, Order, Post } from '../supersteps/actor.js';
import type { EdgeDirection } from '../types.js';
import { FanOut } from './fan-out.js';
import {
  kernelFor,
  type InEdges,
  type Kernel,
  type Mailbox,
  type Merge,
  type Scanner,
  type Send,
  type VertexProgram,
} from './kernel.js';
import { Marks } from './marks.js';
import { parcelsOf, type Parcel } from './parcels.js';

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
  private inEdges: InEdges | undefined;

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
    return this.kernel.gather(this.state.values, Int32Array.from(this.state.values.keys()));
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
    const unchanged = this.fanOut.mirrorsOf(recipients, isChanged, 0);
    this.fanOut.mirrorsOf(recipients, isChanged, 1).forEach(({ positions, offsets }, to) => {
      if (offsets.length + unchanged[to].offsets.length === 0) return;
      post(to, { offsets, values: kernel.gather(state.values, positions), unchanged: unchanged[to].offsets });
    });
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
    const direction = this.start.program.activeDirection;
    const active = frontier.rising();
    if (direction !== 'In') scanner.from(active, direction === 'Both' ? frontier.flags : undefined);
    if (direction === 'Out' || direction === 'Both') return;
    scanner.into(active, (this.inEdges ??= this.indexInEdges()), direction === 'Either' ? frontier.flags : undefined);
  }

  private indexInEdges(): InEdges {
    const { edges } = this.start;
    const { starts, order } = orderByIds(edges.targets, edges.ids.length);
    return { starts, order, sources: picked(sourcesOf(edges), order) };
  }
}

function markAll(marks: Marks, first: number, offsets: Int32Array): void {
  for (let i = 0; i < offsets.length; i++) marks.add(first + offsets[i]);
}
