/** The same workloads on one thread, with Map and Array. Usage: plain.ts WORKLOAD[-KIND] SIZE_OR_PATH RUNS */
import { readFileSync } from 'node:fs';
import { DIMENSIONS, fingerprint, gradientOf, ITERATIONS, kindNamed, nearest, plus, pointOf } from './records.js';
import { report } from './report.js';

const [workload, input, runs] = process.argv.slice(2);
const [name, kind = 'number'] = workload.split('-');
const { maker, amountOf, add, compare } = kindNamed(kind);
const size = Number(input);
const points = name === 'kmeans' || name === 'logistic' ? Array.from({ length: size }, (_, i) => pointOf(i)) : [];

/** A Map compares arrays by identity, so a tuple has to become a string. */
const mapKey = (key: unknown): unknown => (Array.isArray(key) ? `${key[0]},${key[1]}` : key);

function grouped(count: number, make: (i: number) => [unknown, unknown]): Map<unknown, unknown[]> {
  const groups = new Map<unknown, unknown[]>();
  for (let i = 0; i < count; i++) {
    const [key, value] = make(i);
    const spelt = mapKey(key);
    const group = groups.get(spelt);
    if (group) group.push(value);
    else groups.set(spelt, [value]);
  }
  return groups;
}

function countAndSum<T>(records: Iterable<T>, amount: (record: T) => number): number[] {
  let [count, sum] = [0, 0];
  for (const record of records) {
    count++;
    sum += amount(record);
  }
  return [count, sum];
}

const workloads: Record<string, () => unknown> = {
  wordcount() {
    const counts = new Map<string, number>();
    for (const line of readFileSync(input, 'utf8').trimEnd().split('\n')) {
      for (const word of line.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
    }
    return countAndSum(counts, ([word, count]) => word.length * count);
  },
  reduceByKey() {
    const make = maker(7919, size / 20, 10);
    const totals = new Map<unknown, unknown>();
    for (let i = 0; i < size; i++) {
      const [key, value] = make(i);
      const spelt = mapKey(key);
      const total = totals.get(spelt);
      totals.set(spelt, total === undefined ? value : add(total, value));
    }
    return countAndSum(totals.values(), amountOf);
  },
  groupByKey: () =>
    countAndSum(
      grouped(size, maker(7919, size / 20, 7)).values(),
      (values) => values.reduce<number>((total, value) => total + amountOf(value), 0) ** 2,
    ),
  sort() {
    const make = maker(48271, 2147483647, 10);
    const pairs = Array.from({ length: size }, (_, i) => make(i)).sort((a, b) => compare(a[0], b[0]));
    const isSorted = pairs.every((pair, i) => i === 0 || compare(pairs[i - 1][0], pair[0]) <= 0);
    return [...countAndSum(pairs, ([, value]) => amountOf(value)), isSorted];
  },
  join() {
    const half = size / 2;
    const [makeLeft, right] = [maker(7919, half, 10), grouped(half, maker(104729, half, 7))];
    let [count, sum] = [0, 0];
    for (let i = 0; i < half; i++) {
      const [key, value] = makeLeft(i);
      for (const partner of right.get(mapKey(key)) ?? []) {
        count++;
        sum += amountOf(value) * amountOf(partner);
      }
    }
    return [count, sum];
  },
  kmeans() {
    let centres = points.slice(0, 10);
    for (let iteration = 0; iteration < ITERATIONS; iteration++) {
      const totals = centres.map(() => ({ sum: new Array<number>(DIMENSIONS).fill(0), count: 0 }));
      for (const point of points) {
        const total = totals[nearest(point, centres)];
        total.sum = plus(total.sum, point);
        total.count++;
      }
      centres = totals.filter(({ count }) => count > 0).map(({ sum, count }) => sum.map((value) => value / count));
    }
    return fingerprint(centres.flat());
  },
  logistic() {
    let weights = new Array<number>(DIMENSIONS).fill(0);
    for (let iteration = 0; iteration < ITERATIONS; iteration++) {
      let gradient = new Array<number>(DIMENSIONS).fill(0);
      for (let i = 0; i < size; i++) gradient = plus(gradient, gradientOf(points[i], i % 10 < 5 ? 1 : -1, weights));
      weights = weights.map((weight, d) => weight - gradient[d] / size);
    }
    return fingerprint(weights);
  },
};

await report(workloads[name], Number(runs));
