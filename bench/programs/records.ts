/** The four kinds of record. Each stands for a key k and an amount v, so a workload has one answer for all of them. */

export interface Kind<K, V> {
  /** Record i has k = i * step % keys, and v = i % amounts. */
  readonly maker: (step: number, keys: number, amounts: number) => (i: number) => [K, V];
  readonly amountOf: (value: V) => number;
  readonly add: (a: V, b: V) => V;
  readonly compare: (a: K, b: K) => number;
}

interface Visit {
  readonly amount: number;
  readonly visits: number;
  readonly city: string;
}

const CITIES = ['Lagos', 'Lima', 'Oslo', 'Osaka', 'Perth', 'Pune', 'Quito', 'Turin'];

const number: Kind<number, number> = {
  maker: (step, keys, amounts) => (i) => [(i * step) % keys, i % amounts],
  amountOf: (value) => value,
  add: (a, b) => a + b,
  compare: (a, b) => a - b,
};

const string: Kind<string, number> = {
  ...number,
  maker: (step, keys, amounts) => (i) => [`customer-${(i * step) % keys}`, i % amounts],
  compare: (a, b) => (a < b ? -1 : a > b ? 1 : 0),
};

const tuple: Kind<[number, number], number> = {
  ...number,
  maker: (step, keys, amounts) => (i) => {
    const k = (i * step) % keys;
    return [[k % 1000, Math.floor(k / 1000)], i % amounts];
  },
  compare: (a, b) => a[0] - b[0] || a[1] - b[1],
};

const object: Kind<number, Visit> = {
  maker: (step, keys, amounts) => (i) => [(i * step) % keys, { amount: i % amounts, visits: 1, city: CITIES[i % 8] }],
  amountOf: (visit) => visit.amount,
  add: (a, b) => ({ amount: a.amount + b.amount, visits: a.visits + b.visits, city: a.city }),
  compare: number.compare,
};

const BY_NAME: Record<string, unknown> = { number, string, tuple, object };

/** A workload passes keys and values from one function of a kind to another, and never looks into them. */
export function kindNamed(name: string): Kind<unknown, unknown> {
  return BY_NAME[name] as Kind<unknown, unknown>;
}

export const DIMENSIONS = 10;
export const ITERATIONS = 10;

/** Point i lies near the axis i % 10. */
export function pointOf(i: number): number[] {
  return Array.from(
    { length: DIMENSIONS },
    (_, d) => ((i * (7919 + 104729 * d)) % 1009) / 1009 + (i % DIMENSIONS === d ? 0.5 : 0),
  );
}

// These are loops, as in Scala: `map` boxes each number.
export function nearest(point: number[], centres: number[][]): number {
  let best = 0;
  let least = Infinity;
  for (let c = 0; c < centres.length; c++) {
    let distance = 0;
    for (let d = 0; d < point.length; d++) distance += (point[d] - centres[c][d]) * (point[d] - centres[c][d]);
    if (distance < least) {
      least = distance;
      best = c;
    }
  }
  return best;
}

export function plus(a: number[], b: number[]): number[] {
  const sum = a.slice();
  for (let d = 0; d < sum.length; d++) sum[d] += b[d];
  return sum;
}

export function gradientOf(x: number[], y: number, weights: number[]): number[] {
  let margin = 0;
  for (let d = 0; d < x.length; d++) margin += weights[d] * x[d];
  const factor = (1 / (1 + Math.exp(-y * margin)) - 1) * y;
  const gradient = x.slice();
  for (let d = 0; d < gradient.length; d++) gradient[d] *= factor;
  return gradient;
}

/** The sum of the squares, in millionths. */
export function fingerprint(numbers: number[]): number {
  return Math.round(1e6 * numbers.reduce((total, value) => total + value * value, 0));
}
