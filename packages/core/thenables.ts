/** Whatever `await` would wait for counts as a promise: Bluebird's, another realm's, a query builder. */
import { FiresteelError } from './errors.js';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  const isObject = typeof value === 'object' ? value !== null : typeof value === 'function';
  return isObject && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** Passes on the result of a function whose caller cannot wait. */
export function unawaited<T>(result: T): T {
  if (!isThenable(result)) return result;
  // Its own failure would otherwise hide this one.
  if (result instanceof Promise) result.catch(() => undefined);
  throw new FiresteelError(
    'A function that folds, orders or updates values returned a promise or another thenable, which it cannot wait ' +
      'for. Do the waiting in a map or mapAsync before it.',
  );
}
