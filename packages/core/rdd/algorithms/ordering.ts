/** The order that `top`, `takeOrdered`, `min` and `max` are given. */
import { FiresteelError } from '../../errors.js';
import { preview } from '../../text.js';
import { unawaited } from '../../thenables.js';
import { compareKeys } from '../../values/order.js';

/** A function from a record to its sort key, or, if it takes two arguments, a comparator. */
export type Ordering<T> = (record: T, other: T) => unknown;

export type Compare<T> = (a: T, b: T) => number;

export function byKey<T>(keyOf: ((record: T) => unknown) | undefined, direction: 1 | -1): Compare<T> {
  if (!keyOf) return (a, b) => direction * compareKeys(a, b);
  return (a, b) => direction * compareKeys(unawaited(keyOf(a)), unawaited(keyOf(b)));
}

/**
 * Checks what a user's comparator returns. One that tells only half, as `a > b ? 1 : 0` does, is asked the other way
 * round too. A boolean has a meaning only for the greatest: true says that `a` is greater.
 */
export function byComparator<T>(comparator: Ordering<T>, direction: 1 | -1, mayTieSilently: boolean): Compare<T> {
  /** A record that has been compared with another and gave a finite number. */
  let finite: { record: T } | undefined;
  const isInfinite = (record: T): boolean =>
    finite ? Math.abs(comparator(record, finite.record) as number) === Infinity : holdsInfinity(record, 3);
  const signOf = (a: T, b: T): number => {
    const order = comparator(a, b);
    if (typeof order === 'number' && order === order) {
      if (finite === undefined && Number.isFinite(order) && order !== 0) finite = { record: a };
      return order;
    }
    if (typeof order === 'bigint' || (typeof order === 'boolean' && direction < 0)) return Number(order);
    // Infinity less Infinity is a tie.
    if (order === undefined ? mayTieSilently : Number.isNaN(order) && isInfinite(a) && isInfinite(b)) return 0;
    throw new FiresteelError(
      `The comparator returned ${preview(unawaited(order))} for ${preview(a)} and ${preview(b)}. It must return a ` +
        'number, below 0 if the first is the smaller. Or pass a function from one record to its key.',
    );
  };
  return (a, b) => direction * (signOf(a, b) || -signOf(b, a));
}

export function returnsBoolean<T>(comparator: Ordering<T>, record: T): boolean {
  try {
    return typeof comparator(record, record) === 'boolean';
  } catch {
    // It need not be able to compare a record with itself, or to run on the driver.
    return false;
  }
}

function holdsInfinity(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return value === Infinity || value === -Infinity;
  return depth > 0 && Object.values(value).some((part) => holdsInfinity(part, depth - 1));
}
