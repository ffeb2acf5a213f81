/** How a library adds an operator of its own to a plan. */
import type { Shipped } from '../core/closures/format.js';
import { getOrCreate } from '../core/collections.js';
import type { BaseContext } from '../core/context.js';
import type { JobScope } from '../core/driver/jobs.js';
import type { Thread } from '../core/plan/node.js';
import type { Engine } from '../core/rdd/engine.js';
import type { Layout } from '../core/rdd/layout.js';
import { Preparation, type RddNode } from '../core/rdd/node.js';
import type { RDD } from '../core/rdd/rdd.js';
import type { Routine } from '../executor/pipeline/routine.js';

/** A value as it is now, with all that its functions capture, ready to travel. */
export class Snapshot<T> {
  readonly shipped: Shipped;

  constructor(sc: BaseContext, value: T, user: string) {
    this.shipped = sc.engine.driver.shipper.ship(value, `What was given to ${user}`);
  }
}

export interface Computation<Args, Input> {
  /** By default, as many as the first parent has. */
  readonly numPartitions?: number;
  readonly parents?: readonly RDD<unknown>[];
  /** Which partitions of which parents a partition reads. By default, the same one of each. */
  readonly reads?: (partition: number) => (readonly [parent: RDD<unknown>, partition: number])[];
  /** Persisted parents whose partitions each executor keeps once it has read them: a broadcast without the driver. */
  readonly copies?: readonly RDD<unknown>[];
  /** A snapshot is taken now, unless it is one. */
  readonly args?: Args | Snapshot<Args>;
  /** It is called when a task starts, so after `prepare`. */
  readonly input?: (partition: number) => Input;
  /** Work that needs jobs of its own. It is done once, by the first action. */
  readonly prepare?: (scope: JobScope) => Promise<void>;
  /** The executors that a partition's task holds out for. */
  readonly prefers?: (partition: number) => readonly string[];
  /** The thread that a partition's task must run on, once. The RDD must be the last of its stage. */
  readonly pin?: (partition: number) => Thread;
  /** Whether the routine yields promises of its own. */
  readonly waits?: boolean;
  /** Where the keys of the result are, if it has keys and that is known. */
  readonly layout?: Layout;
}

/** A routine captures nothing, so one snapshot serves for all its uses. */
const shippedRoutines = new WeakMap<Engine, WeakMap<object, Shipped>>();

/** The RDD that `routine` computes. The library's tasks.ts must export the routine, so that it travels by name. */
export function compute<T, Args = undefined, Input = undefined>(
  sc: BaseContext,
  name: string,
  routine: Routine<Args, Input>,
  {
    parents = [],
    reads,
    copies,
    args,
    input,
    prepare,
    prefers,
    pin,
    waits = false,
    numPartitions,
    layout,
  }: Computation<NoInfer<Args>, NoInfer<Input>>,
): RDD<T> {
  const { engine } = sc;
  const known = getOrCreate(shippedRoutines, engine, () => new WeakMap<object, Shipped>());
  const operator = {
    kind: 'routine',
    fn: getOrCreate(known, routine, () => engine.ship(routine, name)),
    args: (args instanceof Snapshot ? args : new Snapshot(sc, args, name)).shipped,
    waits,
  } as const;
  const recipe = {
    operator,
    parents: parents.map((rdd) => sc.nodeOf(rdd)),
    reads: reads && inNodes(reads),
    copies: copies?.map((rdd) => rdd.node),
    input,
    prefers,
    pin,
  };
  return sc.wrap(
    engine.node(name, recipe, { numPartitions, layout, preparation: prepare && new Preparation(prepare) }),
  );
}

function inNodes(
  reads: NonNullable<Computation<unknown, unknown>['reads']>,
): (partition: number) => [RddNode, number][] {
  return (partition) => reads(partition).map(([parent, index]) => [parent.node, index]);
}
