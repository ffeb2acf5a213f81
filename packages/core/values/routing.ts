/** Which partition a key belongs in. The driver and the executors must agree on it. */
import { FiresteelError } from '../errors.js';
import { preview } from '../text.js';
import { hashKey } from './keys.js';
import { compareKeys } from './order.js';

export function partitionByHash(key: unknown, partitions: number): number {
  return partitionOfHash(hashKey(key), partitions);
}

export function partitionOfHash(hash: number, partitions: number): number {
  return (hash & 0x7fffffff) % partitions;
}

/** `bounds` holds the last key of each partition but the last, in the order of the partitions. */
export function partitionByBounds(key: unknown, bounds: readonly unknown[], ascending: boolean): number {
  const direction = ascending ? 1 : -1;
  let low = 0;
  for (let high = bounds.length; low < high;) {
    const middle = (low + high) >> 1;
    if (compareKeys(key, bounds[middle]) * direction > 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Passes on what a user's partitioner gave for `key`. */
export function checkPartition(partition: number, key: unknown, count: number): number {
  if (Number.isInteger(partition) && partition >= 0 && partition < count) return partition;
  throw new FiresteelError(
    `The partitioner gave ${preview(partition)} for the key ${preview(key)}. It must give a whole number from 0 to ${count - 1}.`,
  );
}
