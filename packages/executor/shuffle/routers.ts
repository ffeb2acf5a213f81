/** Which block of a shuffle each record of a batch goes to. */
import { valuesOf } from '../../core/codec/assemble.js';
import { holdsBytes } from '../../core/codec/binaries.js';
import { flattened } from '../../core/codec/flatten.js';
import { decodeRecords } from '../../core/codec/frames.js';
import type { Text } from '../../core/codec/primitives.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import type { Routing } from '../../core/plan/operators.js';
import { mix } from '../../core/values/keys.js';
import { checkPartition, partitionByBounds, partitionOfHash } from '../../core/values/routing.js';
import { concat } from '../columns/concat.js';
import { hashesOf } from '../columns/hashes.js';
import { sortOrder } from '../keyed/sort-order.js';
import type { Task } from '../thread/task.js';

type Router = (keys: Vector, partitions: Int32Array) => void;

export function routerFor(task: Task, routing: Routing, count: number): Router {
  switch (routing.kind) {
    case 'whole':
      return (_keys, partitions) => partitions.fill(0);
    case 'hash':
      return (vector, partitions) => {
        const hashes = hashesOf(vector);
        for (let i = 0; i < hashes.length; i++) partitions[i] = partitionOfHash(hashes[i], count);
      };
    case 'direct':
      return (keys, partitions) => partitions.set(valuesOf(keys) as number[]);
    case 'roundRobin': {
      // Each map starts at its own place, or many small ones would all fill the first partitions.
      let next = (mix(task.spec.partition) >>> 0) % count;
      return (_keys, partitions) => {
        for (let i = 0; i < partitions.length; i++) partitions[i] = next = next + 1 === count ? 0 : next + 1;
      };
    }
    case 'range':
      return rangeRouter(task, decodeRecords(routing.bounds, task.reviver), routing.ascending);
    case 'custom': {
      const getPartition = task.reviver.revive<(key: unknown) => number>(routing.fn);
      return (keys, partitions) =>
        valuesOf(keys).forEach((key, i) => (partitions[i] = checkPartition(getPartition(key), key, count)));
    }
  }
}

function rangeRouter({ reviver }: Task, bounds: unknown[], ascending: boolean): Router {
  const flat = flattened(vectorOf(bounds), reviver);
  const spelt = flat.kind === 'strings' || flat.kind === 'binaries' ? unitsOfEach(flat.text) : [];
  return (keys, partitions) => {
    if (bounds.length === 0) return void partitions.fill(0);
    if ('text' in keys && isOrderedAsUnits(keys, flat))
      return routeTextByBounds(keys.text, spelt, ascending, partitions);
    if (keys.kind !== 'numbers' && keys.kind !== 'values' && keys.length >= bounds.length)
      return routeBySorting(keys, flat, ascending, partitions);
    const values = valuesOf(keys);
    for (let i = 0; i < values.length; i++) partitions[i] = partitionByBounds(values[i], bounds, ascending);
  };
}

function isOrderedAsUnits(keys: Vector, bounds: Vector): boolean {
  return (keys.kind === 'strings' && bounds.kind === 'strings') || (holdsBytes(keys) && holdsBytes(bounds));
}

/** Sorted together with the bounds, and before those that it equals, a key comes after as many as its partition's number. */
function routeBySorting(keys: Vector, bounds: Vector, ascending: boolean, partitions: Int32Array): void {
  const order = sortOrder(concat([keys, bounds]), ascending);
  for (let i = 0, passed = 0; i < order.length; i++) {
    if (order[i] < keys.length) partitions[order[i]] = passed;
    else passed++;
  }
}

function unitsOfEach({ lengths, units }: Text): Uint16Array[] {
  let start = 0;
  return Array.from(lengths, (length) => new Uint16Array(units.subarray(start, (start += length))));
}

/** As `partitionByBounds` does for the strings or the bytes. */
function routeTextByBounds(
  { lengths, units }: Text,
  bounds: readonly Uint16Array[],
  ascending: boolean,
  partitions: Int32Array,
): void {
  const direction = ascending ? 1 : -1;
  for (let i = 0, start = 0; i < lengths.length; start += lengths[i++]) {
    let low = 0;
    for (let high = bounds.length; low < high;) {
      const middle = (low + high) >> 1;
      const bound = bounds[middle];
      const shared = Math.min(lengths[i], bound.length);
      let at = 0;
      while (at < shared && units[start + at] === bound[at]) at++;
      const order = at < shared ? units[start + at] - bound[at] : lengths[i] - bound.length;
      if (order * direction > 0) low = middle + 1;
      else high = middle;
    }
    partitions[i] = low;
  }
}
