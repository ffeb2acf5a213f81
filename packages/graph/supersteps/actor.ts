/** An iterative algorithm is an actor for each partition. Actors keep their state, and take their steps together. */
import type { EdgeBlock, VertexBlock } from '../storage/blocks.js';
import type { Column } from '../storage/columns.js';

/** What the driver tells every actor to do next. It is plain data, and all that the driver knows between steps. */
export interface Order {
  /** A round begins with a step at the vertices. */
  readonly phase: 'vertices' | 'edges' | 'done';
  readonly round: number;
}

/** Sends a partition its one parcel of this step. One on the same thread gets it as it is, with no copy. */
export type Post<Parcel> = (to: number, parcel: Parcel) => void;

export interface Actor<O extends Order = Order, Parcel = unknown> {
  /** The data that a checkpoint must keep from one round to the next. */
  readonly state: unknown;
  /**
   * `parcels` are those of the step before, by rising sender. The driver gets the sums of the numbers that actors
   * return. At the vertices, the first is how many of them took part.
   */
  step(order: O, parcels: ReadonlyMap<number, Parcel>, post: Post<Parcel>): number[];
  /** The attributes of the partition's vertices at the end. */
  result(order: O): Column;
}

export interface ActorStart<Program, State> {
  readonly program: Program;
  /** Stands for the code in `program`. */
  readonly codeKey: string;
  readonly partition: number;
  readonly edges: EdgeBlock;
  readonly vertices: VertexBlock;
  /** Empty unless the algorithm reads attributes. */
  readonly edgeValues: Column;
  readonly vertexValues: Column;
  /** Its state at the checkpoint that it goes on from. */
  readonly saved: State | undefined;
}

export type ActorClass<Program, O extends Order> = new (start: ActorStart<Program, never>) => Actor<O>;
