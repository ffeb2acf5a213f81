/** `reduce(f, start)`, as arrays have it. The second argument may also be the action's options. */
import type { AnyFunction } from '../closures/inspector.js';
import { indices } from '../collections.js';
import type { JobScope } from '../driver/jobs.js';
import { unawaited } from '../thenables.js';
import type { Call } from './calls.js';
import type { Engine } from './engine.js';
import type { RddNode } from './node.js';
import { gathersIntoObject } from './parameters.js';

/** `{}` could be either, and only the function can tell. */
export function isStartValue(given: unknown, f: AnyFunction, call: Call): boolean {
  if (typeof given !== 'object' || given === null) return given !== undefined;
  if ('signal' in given || Object.values(given).some((value) => value instanceof AbortSignal)) return false;
  // By name, since a test runner's sandbox has an `Object` of its own.
  if (given.constructor?.name !== 'Object' || Reflect.ownKeys(given).length > 0) return true;
  const gathers = gathersIntoObject(f);
  if (gathers === undefined) call.warn('takes {} as its options. For a start value, write reduce(f, {}, {}).');
  return gathers === true;
}

/** Folds every record into `start` on the driver, in order, so `f` need not be associative or keep the type. */
export async function foldInOrder<T, U>(
  engine: Engine,
  node: RddNode,
  scope: JobScope,
  start: U,
  f: (total: U, record: T, index?: number) => U,
  takesIndex: boolean,
): Promise<U> {
  const collect = engine.collector<T>(node, scope);
  let [total, index] = [start, 0];
  for (const partition of indices(node.numPartitions)) {
    for (const record of await collect([partition]))
      total = unawaited(takesIndex ? f(total, record, index++) : f(total, record));
  }
  return total;
}
