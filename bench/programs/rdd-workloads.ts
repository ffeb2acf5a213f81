/** The workloads that have peers, as a user would write them. */
import type { Context, RDD } from 'firesteel';
import { checkSorted, countAndSum } from './checks.js';
import { everydayJobs } from './everyday.js';
import { DIMENSIONS, fingerprint, gradientOf, ITERATIONS, kindNamed, nearest, plus, pointOf } from './records.js';

/** `workload` is a name, and perhaps a kind of record after a hyphen. `input` is a size or a path. */
export function prepare(sc: Context, workload: string, input: string): () => Promise<unknown> {
  const [name, kind = 'number'] = workload.split('-');
  const { maker, amountOf, add, compare } = kindNamed(kind);
  const size = Number(input);
  const numbers = (count: number, partitions = 2): RDD<number> => sc.range(0, count, 1, partitions);

  /** The first run fills these caches. */
  const points = name === 'kmeans' ? numbers(size).map(pointOf).cache() : sc.emptyRDD();
  const labelled =
    name === 'logistic'
      ? numbers(size)
          .map((i) => ({ x: pointOf(i), y: i % 10 < 5 ? 1 : -1 }))
          .cache()
      : sc.emptyRDD();

  const workloads: Record<string, () => Promise<unknown>> = {
    ...everydayJobs(sc, input),
    trivial: () =>
      numbers(size)
        .map((i) => 2 * i)
        .sum(),
    wordcount: () =>
      countAndSum(
        sc
          .textFile(input)
          .flatMap((line) => line.split(' '))
          .map((word) => [word, 1])
          .reduceByKey((a, b) => a + b, 2)
          .map(([word, count]) => word.length * count),
      ),
    reduceByKey: () =>
      countAndSum(
        numbers(size)
          .map(maker(7919, size / 20, 10))
          .reduceByKey(add)
          .values()
          .map(amountOf),
      ),
    groupByKey: () =>
      countAndSum(
        numbers(size)
          .map(maker(7919, size / 20, 7))
          .groupByKey()
          .map(([, values]) => values.reduce<number>((total, value) => total + amountOf(value), 0) ** 2),
      ),
    sort: () =>
      checkSorted(
        numbers(size)
          .map(maker(48271, 2147483647, 10))
          .sortByKey(),
        compare,
        ([, value]) => amountOf(value),
      ),
    join() {
      const half = size / 2;
      const [left, right] = [numbers(half).map(maker(7919, half, 10)), numbers(half).map(maker(104729, half, 7))];
      return countAndSum(left.join(right, 2).map(([, [a, b]]) => amountOf(a) * amountOf(b)));
    },
    async kmeans() {
      let centres = Array.from({ length: 10 }, (_, i) => pointOf(i));
      for (let iteration = 0; iteration < ITERATIONS; iteration++) {
        const totals = await points
          .map((point) => [nearest(point, centres), { sum: point, count: 1 }])
          .reduceByKey((a, b) => ({ sum: plus(a.sum, b.sum), count: a.count + b.count }))
          .collect();
        centres = totals.sort(([a], [b]) => a - b).map(([, { sum, count }]) => sum.map((value) => value / count));
      }
      return fingerprint(centres.flat());
    },
    async logistic() {
      let weights = new Array<number>(DIMENSIONS).fill(0);
      for (let iteration = 0; iteration < ITERATIONS; iteration++) {
        const gradient = await labelled.map(({ x, y }) => gradientOf(x, y, weights)).reduce(plus);
        weights = weights.map((weight, d) => weight - gradient[d] / size);
      }
      return fingerprint(weights);
    },
    tasks: () => numbers(size, size).count(),
    async jobs() {
      let total = 0;
      for (let job = 0; job < size; job++)
        total += await numbers(100)
          .map((i) => [i % 10, 1])
          .reduceByKey((a, b) => a + b)
          .count();
      return total;
    },
    /** The steps that Collatz's sequence takes from each number. */
    cores: () =>
      numbers(size, 8)
        .map((i) => {
          let steps = 0;
          for (let n = i + 1; n > 1; steps++) n = n % 2 === 0 ? n / 2 : 3 * n + 1;
          return steps;
        })
        .sum(),
  };

  return workloads[name];
}
