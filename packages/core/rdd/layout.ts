/** A partitioner as the plan holds it: fixed at the moment it was used, and comparable with others. */
import type { Routing } from '../plan/operators.js';
import { valueClassOfKey } from '../values/keys.js';
import { checkPartition } from '../values/routing.js';
import { checkArgument, checkPartitions } from './arguments.js';
import type { Engine } from './engine.js';
import type { Preparation, RddNode } from './node.js';
import { HashPartitioner, placesAs, RangePartitioner, type Partitioner } from './partitioners.js';
import type { Partitioning } from './types.js';

export interface Layout {
  readonly partitioner: Partitioner<never>;
  readonly numPartitions: number;
  /** Layouts with the same identity place keys alike. */
  readonly identity: unknown;
  readonly routing: () => Routing;
  readonly preparation?: Preparation;
}

export function sameLayout(a: Layout | undefined, b: Layout | undefined): boolean {
  if (!a || !b || a.numPartitions !== b.numPartitions) return false;
  if (a.identity === b.identity) return true;
  const [one, other] = [a.partitioner, b.partitioner];
  return one !== other && !inheritsEquals(one) && !inheritsEquals(other) && one.equals?.(other) === true;
}

/** A class's `equals` knows nothing of the fields and methods of its subclasses. */
function inheritsEquals(partitioner: Partitioner<never>): boolean {
  if (partitioner.equals === undefined || Object.hasOwn(partitioner, 'equals')) return false;
  return (
    Object.hasOwn(partitioner, 'getPartition') || !Object.hasOwn(Object.getPrototypeOf(partitioner) as object, 'equals')
  );
}

/** The one partition that can hold `key`, or undefined if any may: a partitioner may have changed since it was used. */
export function partitionsWith(engine: Engine, layout: Layout | undefined, key: unknown): number[] | undefined {
  const now = layout && layoutFor(engine, layout.partitioner, []);
  if (!now || now.identity !== layout.identity || now.numPartitions !== layout.numPartitions) return undefined;
  const partition = checkPartition(now.partitioner.getPartition(key as never), key, now.numPartitions);
  return hasPrivateFields(engine, key) ? undefined : [partition];
}

/** Executors count private fields as part of a key, and the driver's hash cannot see them. */
function hasPrivateFields(engine: Engine, key: unknown): boolean {
  if (typeof key !== 'object' || key === null || ArrayBuffer.isView(key) || valueClassOfKey(key)) return false;
  const isInstance = Object.getPrototypeOf(key) !== null && !Array.isArray(key);
  return (
    (isInstance && engine.driver.shipper.privateFields(key).length > 0) ||
    Object.values(key).some((part) => hasPrivateFields(engine, part))
  );
}

/** The layout that `partitioning` asks for, or Spark's default for `inputs`. */
export function layoutFor(
  engine: Engine,
  partitioning: Partitioning<never> | undefined,
  inputs: readonly RddNode[],
): Layout {
  if (partitioning === undefined) return defaultLayout(engine, inputs);
  if (typeof partitioning === 'number') return hashLayout(partitioning);
  const isPartitioner = typeof (partitioning as Partial<Partitioner> | null)?.getPartition === 'function';
  checkArgument(isPartitioner, 'The partitioning', 'a number of partitions or a Partitioner', partitioning);
  const numPartitions = checkPartitions(partitioning.numPartitions);
  if (placesAs(HashPartitioner, partitioning)) return hashLayout(numPartitions, partitioning);
  if (placesAs(RangePartitioner, partitioning)) return rangeLayout(engine, partitioning as RangePartitioner);
  // A method that uses `super` can travel only with its class.
  const getPartition = /\bsuper\b/.test(partitioning.getPartition.toString())
    ? calling(partitioning)
    : partitioning.getPartition.bind(partitioning);
  const fn = engine.driver.shipper.ship(getPartition, 'The partitioner');
  return { partitioner: partitioning, numPartitions, identity: fn.id, routing: () => ({ kind: 'custom', fn }) };
}

function calling(partitioner: Partitioner<never>): (key: never) => number {
  return (key) => partitioner.getPartition(key);
}

function hashLayout(
  numPartitions: number,
  partitioner: Partitioner<never> = new HashPartitioner(numPartitions),
): Layout {
  return { partitioner, numPartitions, identity: 'hash', routing: () => ({ kind: 'hash' }) };
}

function rangeLayout(engine: Engine, partitioner: RangePartitioner): Layout {
  const { numPartitions, bounds, ascending } = partitioner;
  let routing: Routing | undefined;
  return {
    partitioner,
    numPartitions,
    identity: partitioner,
    routing: () => (routing ??= { kind: 'range', bounds: engine.encode(bounds.keys ?? []), ascending }),
    preparation: bounds.preparation,
  };
}

function defaultLayout(engine: Engine, inputs: readonly RddNode[]): Layout {
  const widest = Math.max(1, ...inputs.map(({ numPartitions }) => numPartitions));
  const count = engine.driver.settings['spark.default.parallelism'] ?? widest;
  const [existing] = inputs.flatMap(({ layout }) => layout ?? []).sort((a, b) => b.numPartitions - a.numPartitions);
  const isWideEnough = existing && (widest < 10 * existing.numPartitions || existing.numPartitions >= count);
  return isWideEnough ? existing : hashLayout(count);
}
