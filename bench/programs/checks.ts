/** Actions that end a workload with an answer small enough to compare. */
import type { RDD } from 'firesteel';

export async function countAndSum(values: RDD<number>): Promise<number[]> {
  const { count, sum } = await values.stats();
  return [count, sum];
}

/** The count, the sum of the amounts, and whether the keys come in order. */
export async function checkSorted<K, V>(
  pairs: RDD<[K, V]>,
  compare: (a: K, b: K) => number,
  amountOf: (pair: [K, V]) => number,
): Promise<unknown> {
  const parts = await pairs
    .mapPartitions((records) => {
      let [count, sum, isSorted] = [0, 0, true];
      let first: K | undefined;
      let last: K | undefined;
      for (const pair of records) {
        if (count++ === 0) first = pair[0];
        else isSorted &&= compare(last as K, pair[0]) <= 0;
        sum += amountOf(pair);
        last = pair[0];
      }
      return count > 0 ? [{ count, sum, first: first as K, last: last as K, isSorted }] : [];
    })
    .collect();
  const isSorted = parts.every((part, i) => part.isSorted && (i === 0 || compare(parts[i - 1].last, part.first) <= 0));
  return [
    parts.reduce((total, part) => total + part.count, 0),
    parts.reduce((total, part) => total + part.sum, 0),
    isSorted,
  ];
}
