/** The RDD workloads: their sizes, their answers by plain arithmetic, and how far ahead of each peer they should be. */
import type { EngineName } from './engines.js';
import { accessLog, eventsFile, salesFile } from './everyday-input.js';
import { textInput } from './text-input.js';

export interface Workload {
  readonly size: number;
  /** With no answer, every run on every engine must give the same one. */
  readonly input: (size: number) => { argument: string | number; answer?: unknown };
  /** The least that each peer's warm time over Firesteel's should be. 0 sets no target. */
  readonly peers: Partial<Record<EngineName, number>>;
}

const ALL_PEERS = { peers: { 'Scala Spark': 2, PySpark: 8, 'plain Node': 1 } };

/** Each of these runs with each kind of record. */
export const BY_KEY = {
  reduceByKey: { ...ALL_PEERS, size: 10e6, input: (size) => ({ argument: size, answer: [size / 20, 4.5 * size] }) },
  groupByKey: {
    ...ALL_PEERS,
    size: 5e6,
    input(size) {
      const totals = new Float64Array(size / 20);
      for (let i = 0; i < size; i++) totals[(i * 7919) % totals.length] += i % 7;
      return { argument: size, answer: [totals.length, totals.reduce((sum, total) => sum + total ** 2, 0)] };
    },
  },
  sort: { ...ALL_PEERS, size: 4e6, input: (size) => ({ argument: size, answer: [size, 4.5 * size, true] }) },
  join: {
    ...ALL_PEERS,
    size: 4e6,
    input(size) {
      const half = size / 2;
      const right = new Uint8Array(half);
      let sum = 0;
      for (let i = 0; i < half; i++) right[(i * 104729) % half] = i % 7;
      for (let i = 0; i < half; i++) sum += (i % 10) * right[(i * 7919) % half];
      return { argument: size, answer: [half, sum] };
    },
  },
} satisfies Record<string, Workload>;

const ITERATIVE: Workload = {
  size: 1e6,
  input: (size) => ({ argument: size }),
  peers: { 'plain Node': 0, 'Scala Spark': 2 },
};

function everyday(size: number, file?: (size: number) => string): Workload {
  return { size, input: (count) => ({ argument: file?.(count) ?? count }), peers: { 'Scala Spark': 1.2 } };
}

/** Jobs on nested records, bytes, collections and class instances: programs/everyday.ts. */
export const EVERYDAY: Record<string, Workload> = {
  terasort: everyday(3e6),
  sessions: everyday(1.5e6, eventsFile),
  sets: everyday(2.5e6, accessLog),
  orders: everyday(1e6),
  trades: everyday(1.5e6),
  documents: everyday(300_000),
  counters: everyday(2e6),
  ranking: everyday(1e6, salesFile),
  rollup: everyday(3e6, salesFile),
  visits: everyday(1e6, accessLog),
  latest: everyday(750_000, eventsFile),
  explore: everyday(750_000, eventsFile),
};

/** Word count, and the four operations by key on numbers, short strings, and small tuples and objects. */
export const FLAT: Record<string, Workload> = {
  wordcount: {
    ...ALL_PEERS,
    size: 200e6,
    input(bytes) {
      const { path, distinct, letters } = textInput(bytes);
      return { argument: path, answer: [distinct, letters] };
    },
  },
  ...Object.fromEntries(
    Object.entries(BY_KEY).flatMap(([name, workload]) =>
      ['', '-string', '-tuple', '-object'].map((kind) => [name + kind, workload]),
    ),
  ),
};

export const MOVING_DATA: Record<string, Workload> = { ...EVERYDAY, ...FLAT, kmeans: ITERATIVE, logistic: ITERATIVE };

export const WORKLOADS: Record<string, Workload> = {
  ...MOVING_DATA,
  tasks: { size: 10_000, input: (size) => ({ argument: size, answer: size }), peers: { 'Scala Spark': 10 } },
  jobs: { size: 1000, input: (size) => ({ argument: size, answer: 10 * size }), peers: { 'Scala Spark': 10 } },
};
