/** What actions do within one partition. Each gives at most one record, which the driver then merges. */
import { FiresteelError } from '../../errors.js';
import type { BatchFunction, Positions } from '../../plan/operators.js';
import { unawaited } from '../../thenables.js';
import { cloneValue } from '../../values/clone.js';

export function reducer<T>(reduce: (a: T, b: T) => T): BatchFunction<T, T> {
  return () => {
    const result: T[] = [];
    return {
      next(records) {
        let i = result.length === 0 ? result.push(records[0]) : 0;
        let value = result[0];
        for (; i < records.length; i++) if (typeof (value = reduce(value, records[i])) === 'object') unawaited(value);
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
        for (let i = 0; i < records.length; i++)
          if (typeof (total = add(total, records[i])) === 'object') unawaited(total);
        result = total;
      },
      end: () => [result],
    };
  };
}

/** What makes a key's first total. */
export function startingFrom<U, V>(zero: U, clone: (zero: U) => U, add: (total: U, value: V) => U): (value: V) => U {
  return (value) => add(clone(zero), value);
}

export const gatherer: BatchFunction<unknown, unknown[]> = () => {
  const all: unknown[] = [];
  return { next: (records) => records.forEach((record) => all.push(record)), end: () => [all] };
};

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

/** Pairs each record with `first`, `first + stride` and so on. */
export const numberer: BatchFunction<unknown, [unknown, number], Positions & { stride?: number }> = (_, positions) => {
  const { first, stride = 1 } = positions;
  let count = 0;
  return {
    next: (records) => records.map((record) => [record, first + stride * count++]),
    end: () => (checkCount(positions, count), []),
  };
};

/** Call it when a partition whose records were given indices has had `count` of them. */
export function checkCount({ expected }: Positions, count: number): void {
  if (expected === undefined || count === expected) return;
  throw new FiresteelError(
    `A partition had ${expected} records when it was counted, for zipWithIndex or a function's index, and then ${count}, ` +
      'so its input is not repeatable. Seed the randomness by partition, or checkpoint() the RDD first.',
  );
}
