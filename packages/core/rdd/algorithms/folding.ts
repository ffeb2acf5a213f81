/** What actions do within one partition. Each gives at most one record, which the driver then merges. */
import { FiresteelError } from '../../errors.js';
import type { BatchFunction } from '../../plan/operators.js';
import { cloneValue } from '../../values/clone.js';
import { compareKeys } from '../../values/order.js';

export function reducer<T>(reduce: (a: T, b: T) => T): BatchFunction<T, T> {
  return () => {
    const result: T[] = [];
    return {
      next(records) {
        let i = result.length === 0 ? result.push(records[0]) : 0;
        let value = result[0];
        for (; i < records.length; i++) value = reduce(value, records[i]);
        result[0] = value;
      },
      end: () => result,
    };
  };
}

export function folder<T, U>(zero: U, add: (total: U, record: T) => U): BatchFunction<T, U> {
  return () => {
    let result = cloneValue(zero);
    return {
      next(records) {
        let total = result;
        for (let i = 0; i < records.length; i++) total = add(total, records[i]);
        result = total;
      },
      end: () => [result],
    };
  };
}

export const gatherer: BatchFunction<unknown, unknown[]> = () => {
  const all: unknown[] = [];
  return { next: (records) => records.forEach((record) => all.push(record)), end: () => [all] };
};

/** A function from a record to its sort key, or, if it takes two arguments, a comparator. */
export type Ordering<T> = (record: T, other: T) => unknown;

export function comparatorFor<T>(ordering: Ordering<T> | undefined, direction: 1 | -1): (a: T, b: T) => number {
  if (!ordering) return (a, b) => direction * compareKeys(a, b);
  if (ordering.length === 2) return (a, b) => direction * (ordering(a, b) as number);
  const keyOf = ordering as (record: T) => unknown;
  return (a, b) => direction * compareKeys(keyOf(a), keyOf(b));
}

/** The first `count` in order; of equal records, the earlier. Boxed, since `sort` always puts undefined last. */
export function firstInOrder<T>(records: readonly T[], count: number, compare: (a: T, b: T) => number): T[] {
  return records
    .map((record) => ({ record }))
    .sort((a, b) => compare(a.record, b.record))
    .slice(0, count)
    .map(({ record }) => record);
}

export function selector<T>(count: number, compare: (a: T, b: T) => number): BatchFunction<T, T> {
  return () => {
    let best: T[] = [];
    let hasCutOff = false;
    return {
      next(records) {
        for (const record of records) if (!hasCutOff || compare(record, best[count - 1]) < 0) best.push(record);
        if (best.length < 2 * count) return;
        best = firstInOrder(best, count, compare);
        hasCutOff = true;
      },
      end: () => firstInOrder(best, count, compare),
    };
  };
}

/** Pairs each record with `first`, `first + stride` and so on. `expected` is the count that `first` was based on. */
export const numberer: BatchFunction<
  unknown,
  [unknown, number],
  { first: number; stride: number; expected?: number }
> = (partition, { first, stride, expected }) => {
  let count = 0;
  return {
    next: (records) => records.map((record) => [record, first + stride * count++]),
    end() {
      if (expected === undefined || count === expected) return [];
      throw new FiresteelError(
        `zipWithIndex counted ${expected} records in partition ${partition} and then met ${count}, so its input is not ` +
          'repeatable. Seed the randomness by partition, or checkpoint() the RDD first.',
      );
    },
  };
};
