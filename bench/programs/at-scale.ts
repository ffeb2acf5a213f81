/** The workloads that outgrow memory or run for long. Usage: at-scale.ts WORKLOAD SIZE_OR_PATH RUNS */
import { Context, type RDD } from 'firesteel';
import { checkSorted, countAndSum } from './checks.js';
import { teraRecords } from './everyday.js';
import { report } from './report.js';

const [name, input, runs] = process.argv.slice(2);
const size = Number(input);
const sc = await Context.create();
const numbers = (count: number, partitions = 2): RDD<number> => sc.range(0, count, 1, partitions);

/** Records of 1,000 bytes whose keys are 0 to count - 1, scrambled. Each text begins with its key. */
function wide(count: number): RDD<[number, string]> {
  return numbers(count, 16).map((i) => [(i * 7919) % count, String((i * 7919) % count).padEnd(992, '.')]);
}

const workloads: Record<string, () => Promise<unknown>> = {
  largeSort: () =>
    checkSorted(
      wide(size).sortByKey(true, 4),
      (a, b) => a - b,
      ([key]) => key % 1000,
    ),
  largeTeraSort: () =>
    checkSorted(
      teraRecords(sc, size, 16).sortByKey(true, 4),
      (a, b) => a.compare(b),
      ([, value]) => value[89],
    ),
  largeReduceByKey: () =>
    countAndSum(
      wide(size)
        .map(([key, text]) => [key % (size / 2), text])
        .reduceByKey((a, b) => (parseInt(a) > parseInt(b) ? a : b), 4)
        .map(([key, text]) => parseInt(text) - key),
    ),
  largeJoin: () =>
    countAndSum(
      wide(size / 2)
        .join(wide(size / 2), 4)
        .map(([key, [a, b]]) => Number(a === b && parseInt(a) === key)),
    ),
  distinctKeys: () =>
    countAndSum(
      numbers(2 * size, 1)
        .map((i) => [i % size, 1])
        .reduceByKey((a, b) => a + b, 1)
        .values(),
    ),
  async skewedJoin() {
    const skewed = wide(size).map(([key, text]) => [key % 2 === 0 ? 0 : key, text]);
    const plain = numbers(size).map((i) => [i, i]);
    return [await skewed.join(plain, 4).count(), await plain.join(skewed, 4).count()];
  },
  onePartitionText: () =>
    countAndSum(
      sc
        .textFile(input, 1)
        .flatMap((line) => line.split(/\s+/))
        .map((word) => word.length),
    ),
  async rounds() {
    let total = 0;
    for (let round = 0; round < size; round++) {
      const table = sc.broadcast(new Float64Array(32_768).fill(1));
      const sums = numbers(20_000)
        .map((i) => [i % 10_000, table.value[i]])
        .reduceByKey((a, b) => a + b)
        .cache();
      total += await sums.values().sum();
    }
    return total;
  },
};

await report(workloads[name], Number(runs));
await sc.stop();
