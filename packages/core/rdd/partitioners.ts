import { partitionByBounds, partitionByHash } from '../values/routing.js';
import { FiresteelError } from '../errors.js';
import { checkPartitions } from './arguments.js';
import { RangeBounds } from './range-bounds.js';
import type { RDD } from './rdd.js';
import type { Pair } from './types.js';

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

  constructor(numPartitions: number) {
    this.numPartitions = checkPartitions(numPartitions);
  }

  getPartition(key: unknown): number {
    return partitionByHash(key, this.numPartitions);
  }

  equals(other: Partitioner<never>): boolean {
    return other instanceof HashPartitioner && other.numPartitions === this.numPartitions;
  }
}

/** Places keys in sorted ranges of about equal size. It samples `rdd` during the first action that needs it. */
export class RangePartitioner<K = unknown> implements Partitioner<K> {
  readonly numPartitions: number;
  /** @internal */
  readonly bounds: RangeBounds;

  constructor(
    numPartitions: number,
    rdd: RDD<Pair<K, unknown>>,
    readonly ascending: boolean = true,
  ) {
    this.numPartitions = checkPartitions(numPartitions);
    this.bounds = new RangeBounds(rdd.engine, rdd.node, numPartitions, ascending);
  }

  getPartition(key: K): number {
    if (this.bounds.keys) return partitionByBounds(key, this.bounds.keys, this.ascending);
    throw new FiresteelError('This RangePartitioner has not sampled its RDD yet. Run an action that uses it first.');
  }
}
