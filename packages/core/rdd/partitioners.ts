import { partitionByBounds, partitionByHash } from '../values/routing.js';
import { FiresteelError } from '../errors.js';
import { preview } from '../text.js';
import { checkPartitions } from './arguments.js';
import { Call, checkCall } from './calls.js';
import { anRdd, any, flag } from './kinds.js';
import { RangeBounds } from './range-bounds.js';
import type { RDD } from './rdd.js';
import type { Pair, PartitionFunc } from './types.js';

/** Says which partition each key belongs in. Your own can be any object with these members; it travels like a function. */
export interface Partitioner<K = unknown> {
  readonly numPartitions: number;
  /** A whole number from 0 to `numPartitions - 1`. Equal keys must give equal numbers. */
  getPartition(key: K): number;
  /** Whether `other` places every key as this does. Without it, two are equal when their code and data are. */
  equals?(other: Partitioner<never>): boolean;
}

/** Places keys by their hash. `null` goes to partition 0. */
export class HashPartitioner implements Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number);
  constructor(...args: [number]) {
    // A subclass with no constructor of its own passes on all its arguments.
    if (new.target === HashPartitioner) checkCall(new Call('HashPartitioner', undefined), { numPartitions: any }, args);
    const [numPartitions] = args;
    this.numPartitions = checkPartitions(numPartitions);
  }

  getPartition(key: unknown): number {
    return partitionByHash(key, this.numPartitions);
  }

  equals(other: Partitioner<never>): boolean {
    return [this, other].every((each) => placesAs(HashPartitioner, each)) && other.numPartitions === this.numPartitions;
  }
}

/** Places keys in sorted ranges of about equal size. It samples `rdd` during the first action that needs it. */
export class RangePartitioner<K = unknown> implements Partitioner<K> {
  readonly numPartitions: number;
  /** @internal */
  readonly bounds: RangeBounds;
  readonly ascending: boolean;

  constructor(numPartitions: number, rdd: RDD<Pair<K, unknown>>, ascending?: boolean);
  constructor(...args: [number, RDD<Pair<K, unknown>>, boolean?]) {
    const [numPartitions, rdd, ascending = true] = args;
    const call = new Call('RangePartitioner', rdd?.engine);
    checkCall(
      call,
      { numPartitions: any, rdd: anRdd, 'ascending?': flag },
      new.target === RangePartitioner ? args : args.slice(0, 3),
    );
    this.ascending = ascending;
    this.numPartitions = checkPartitions(numPartitions);
    this.bounds = new RangeBounds(rdd.engine, rdd.node, numPartitions, ascending);
  }

  getPartition(key: K): number {
    if (this.bounds.keys) return partitionByBounds(key, this.bounds.keys, this.ascending);
    throw new FiresteelError('This RangePartitioner has not sampled its RDD yet. Run an action that uses it first.');
  }
}

/** Whether `partitioner` has the `getPartition` of `type`, which being a subclass does not promise. */
export function placesAs(type: { prototype: Partitioner<never> }, partitioner: Partitioner<never>): boolean {
  return partitioner?.getPartition === type.prototype.getPartition;
}

export function partitionerFrom(numPartitions: number, partitionFunc: PartitionFunc<never>): Partitioner<never> {
  return {
    numPartitions,
    getPartition(key) {
      const given = partitionFunc(key);
      if (typeof given !== 'bigint' && !Number.isInteger(given))
        throw new FiresteelError(
          `The partitionFunc gave ${preview(given)} for the key ${preview(key)}. It must give a whole number.`,
        );
      const remainder = typeof given === 'bigint' ? Number(given % BigInt(numPartitions)) : given % numPartitions;
      return (remainder + numPartitions) % numPartitions;
    },
  };
}
