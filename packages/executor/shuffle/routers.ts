/** Which block of a shuffle each record of a batch goes to. */
import { decodeRecords } from '../../core/codec/frames.js';
import { allStrings, type Text } from '../../core/codec/primitives.js';
import { valuesOf, type Vector } from '../../core/codec/vectors.js';
import { FiresteelError } from '../../core/errors.js';
import type { Routing } from '../../core/plan/operators.js';
import { preview } from '../../core/text.js';
import { hashUnits, mix } from '../../core/values/keys.js';
import { partitionByBounds, partitionByHash, partitionOfHash } from '../../core/values/routing.js';
import type { Task } from '../thread/task.js';

type Router = (keys: Vector, partitions: Int32Array) => void;

export function routerFor(task: Task, routing: Routing, count: number): Router {
  switch (routing.kind) {
    case 'whole':
      return (_keys, partitions) => partitions.fill(0);
    case 'hash':
      return (vector, partitions) => {
        if (vector.kind === 'strings') return routeTextByHash(vector.text, count, partitions);
        const keys = valuesOf(vector);
        for (let i = 0; i < keys.length; i++) partitions[i] = partitionByHash(keys[i], count);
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
    case 'range': {
      const bounds = decodeRecords(routing.bounds, task.reviver);
      const spelt = allStrings(bounds) ? bounds.map(unitsOf) : undefined;
      return (vector, partitions) => {
        if (spelt && vector.kind === 'strings')
          return routeTextByBounds(vector.text, spelt, routing.ascending, partitions);
        const keys = valuesOf(vector);
        for (let i = 0; i < keys.length; i++) partitions[i] = partitionByBounds(keys[i], bounds, routing.ascending);
      };
    }
    case 'custom': {
      const getPartition = task.reviver.revive<(key: unknown) => number>(routing.fn);
      return (keys, partitions) =>
        valuesOf(keys).forEach((key, i) => (partitions[i] = checked(getPartition(key), key, count)));
    }
  }
}

function routeTextByHash({ lengths, units }: Text, count: number, partitions: Int32Array): void {
  for (let i = 0, start = 0; i < lengths.length; i++)
    partitions[i] = partitionOfHash(hashUnits(units, start, (start += lengths[i])), count);
}

function unitsOf(text: string): Uint16Array {
  return Uint16Array.from({ length: text.length }, (_, i) => text.charCodeAt(i));
}

/** As `partitionByBounds` does for the strings. */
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

function checked(partition: number, key: unknown, count: number): number {
  if (Number.isInteger(partition) && partition >= 0 && partition < count) return partition;
  throw new FiresteelError(
    `The partitioner gave ${preview(partition)} for the key ${preview(key)}. It must give a whole number from 0 to ${count - 1}.`,
  );
}
