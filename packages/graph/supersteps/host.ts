/** The executor's side of an iteration. A task thread hosts some actors, and one task takes a step for them all. */
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream, Wait } from '../../executor/pipeline/stream.js';
import type { Addressed } from '../../library/exchange.js';
import { allRecordsOf } from '../../library/records.js';
import type { EdgeBlock, VertexBlock } from '../storage/blocks.js';
import type { Column } from '../storage/columns.js';
import { firstOf } from '../storage/stored.js';
import type { Actor, ActorClass, Order } from './actor.js';

export type Report = readonly [partition: number, numbers: number[]];
type Letter = readonly [from: number, parcel: unknown];

export interface Cast {
  readonly actor: ActorClass<unknown, Order>;
  readonly program: unknown;
  readonly readsAttributes: boolean;
  readonly reports: { add(report: Report): void };
}

export interface Cue {
  /** The id under which the thread keeps its actors. */
  readonly residence: number;
  readonly order: Order;
}

interface Seat {
  readonly actor: Actor;
  /** For its next step. */
  letters: Letter[];
}

interface Host {
  readonly seats: ReadonlyMap<number, Seat>;
  readonly reports: Cast['reports'];
}

interface Snapshot {
  readonly state: unknown;
  readonly letters: Letter[];
}

/** For each of `partitions`, the parents are its edges and vertices, their attributes, and perhaps a snapshot. */
export function* firstStep({
  task,
  args,
  input,
  parents,
  codeKey,
}: RoutineStep<Cast, Cue & { partitions: number[] }>): Stream {
  const seats = new Map<number, Seat>();
  const each = parents.length / input.partitions.length;
  for (const [index, partition] of input.partitions.entries()) {
    const [edges, vertices, edgeValues, vertexValues, saved] = parents.slice(index * each, (index + 1) * each);
    const snapshot = saved ? yield* firstOf<Snapshot>(saved) : undefined;
    const actor = new args.actor({
      program: args.program,
      codeKey,
      partition,
      edges: yield* firstOf<EdgeBlock>(edges),
      vertices: yield* firstOf<VertexBlock>(vertices),
      edgeValues: args.readsAttributes ? yield* firstOf<Column>(edgeValues) : [],
      vertexValues: args.readsAttributes && !snapshot ? yield* firstOf<Column>(vertexValues) : [],
      saved: snapshot?.state as never,
    });
    seats.set(partition, { actor, letters: snapshot?.letters ?? [] });
  }
  const host: Host = { seats, reports: args.reports };
  task.residents.set(input.residence, host);
  yield* step(host, input.order);
}

/** The parents are what other threads sent to this one's partitions. */
export function* nextStep({ task, input, parents }: RoutineStep<undefined, Cue>): Stream {
  const host = task.resident<Host>(input.residence);
  for (const parent of parents) {
    for (const [to, letter] of yield* lettersIn(parent)) host.seats.get(to)?.letters.push(letter);
  }
  yield* step(host, input.order);
}

export function* snapshotOf({ task, partition, input, parents }: RoutineStep<undefined, Cue>): Stream {
  const { actor, letters } = task.resident<Host>(input.residence).seats.get(partition) as Seat;
  const arrived = (yield* lettersIn(parents[0])).map(([, letter]) => letter);
  const snapshot: Snapshot = { state: actor.state, letters: [...letters, ...arrived] };
  yield [[snapshot]];
}

export function* resultOf({ task, partition, input }: RoutineStep<undefined, Cue>): Stream {
  const { actor } = task.resident<Host>(input.residence).seats.get(partition) as Seat;
  yield [[actor.result(input.order)]];
}

function lettersIn(partition: Stream): Generator<Wait, Addressed<Letter>[]> {
  return allRecordsOf<Addressed<Letter>>(partition);
}

function* step({ seats, reports }: Host, order: Order): Stream {
  // By sender, so that messages are merged in the same order wherever the partitions are.
  const inboxes = [...seats.values()].map((seat) => new Map(seat.letters.splice(0).sort(([a], [b]) => a - b)));
  for (const [partition, { actor }] of seats) {
    const leaving: Addressed<Letter>[] = [];
    const numbers = actor.step(order, inboxes.shift() as Map<number, unknown>, (to, parcel) => {
      const neighbour = seats.get(to);
      if (neighbour) neighbour.letters.push([partition, parcel]);
      else leaving.push([to, [partition, parcel]]);
    });
    reports.add([partition, numbers]);
    for (const [to, letter] of leaving) yield [[to], [letter]];
  }
}
