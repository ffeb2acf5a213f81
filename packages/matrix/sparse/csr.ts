/**
 * Compressed sparse rows. The rows are cut into many even stripes, and entries are shuffled to theirs. Partitions take
 * runs of stripes with equal numbers of entries, and sort one stripe at a time.
 */
import { indices, sum } from '../../core/collections.js';
import type { RDD } from '../../core/rdd/rdd.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, type Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { Exchange, type Addressed } from '../../library/exchange.js';
import { allRecordsOf, recordsOf } from '../../library/records.js';
import { CELL_BYTES } from '../dense/grid.js';
import { addressed, concatenated, ENTRY_BYTES, gathered, sortedOrder, type Entries, type Sparse } from './entries.js';

const STRIPE_ENTRIES = 2 ** 19;
const STRIPES_MAX = 2 ** 14;

/** So that partitions can be balanced where some rows are much fuller than others. */
const STRIPES_PER_PARTITION_MIN = 8;

/** With fewer, another task costs more than it saves. */
const PARTITION_ENTRIES_MIN = 2 ** 14;

/** The rows of a stripe that have entries, in order, each by column and with no repeats. */
export interface Csr {
  readonly firstRow: number;
  /** Counted from `firstRow`. */
  readonly rows: Int32Array;
  /** The entries of `rows[r]` are from `starts[r]` up to `starts[r + 1]`. */
  readonly starts: Int32Array;
  readonly cols: Int32Array;
  readonly values: Float64Array;
}

interface Striping {
  readonly numRows: number;
  readonly stripes: number;
}

export function compress({ chunks, numRows, count }: Sparse): RDD<Csr> {
  const sc = chunks.context;
  const cores = sc.defaultParallelism;
  const within = (most: number, wanted: number): number => Math.max(1, Math.min(most, Math.ceil(wanted)));
  const waves = Math.ceil((count * ENTRY_BYTES) / (2 * CELL_BYTES) / cores);
  const partitions = within(Math.min(waves * cores, numRows, STRIPES_MAX), count / PARTITION_ENTRIES_MIN);
  const stripes = within(
    Math.min(numRows, STRIPES_MAX),
    Math.max(count / STRIPE_ENTRIES, partitions * STRIPES_PER_PARTITION_MIN),
  );
  const striped = compute<Addressed<Entries>, Striping>(sc, 'compress', addressStripes, {
    parents: [chunks],
    args: { numRows, stripes },
  });
  const exchange = new Exchange(striped, stripes, 'compress');
  const byStripe = exchange.read();
  let owned: number[][] = [];
  return compute<Csr>(sc, 'compress', compressStripes, {
    numPartitions: partitions,
    parents: [byStripe],
    async prepare(scope) {
      const bytesOf = await exchange.measure(scope);
      const maps = indices(exchange.maps);
      owned = balanced(
        indices(stripes).map((stripe) => sum(maps.map((map) => bytesOf(map, stripe)))),
        partitions,
      );
    },
    reads: (partition) => owned[partition].map((stripe) => [byStripe, stripe]),
  });
}

/** The positions of the weights above zero, in `count` runs of about equal weight. */
function balanced(weights: readonly number[], count: number): number[][] {
  const runs = indices(count).map((): number[] => []);
  const total = sum(weights);
  let before = 0;
  weights.forEach((weight, position) => {
    if (weight > 0) runs[Math.floor(((before + weight / 2) / total) * count)].push(position);
    before += weight;
  });
  return runs;
}

export function addressStripes({ parents, args: { numRows, stripes } }: RoutineStep<Striping>): Stream {
  const stripeOf = (row: number): number => Math.floor((row * stripes) / numRows);
  return flatMapStream(recordsOf<Entries>(parents[0]), (entries) => addressed(entries, stripes, stripeOf));
}

export function* compressStripes({ parents }: RoutineStep): Stream {
  for (const stripe of parents) {
    const entries = concatenated((yield* allRecordsOf<Addressed<Entries>>(stripe)).map(([, part]) => part));
    if (entries.values.length > 0) yield [[csrOf(gathered(entries, sortedOrder(entries.rows, entries.cols)))]];
  }
}

/** From sorted entries, which it overwrites. Repeats add up in the order of the input. */
function csrOf({ rows, cols, values }: Entries): Csr {
  const firstRow = rows[0];
  const starts = new Int32Array(Math.min(rows.length, rows[rows.length - 1] - firstRow + 1) + 1);
  let rowCount = 0;
  let count = 0;
  for (let e = 0, previousRow = -1; e < values.length; e++) {
    if (rows[e] !== previousRow) {
      previousRow = rows[e];
      rows[rowCount] = previousRow - firstRow;
      starts[rowCount++] = count;
    } else if (cols[e] === cols[count - 1]) {
      values[count - 1] += values[e];
      continue;
    }
    cols[count] = cols[e];
    values[count++] = values[e];
  }
  starts[rowCount] = count;
  return {
    firstRow,
    rows: rows.subarray(0, rowCount),
    starts: starts.subarray(0, rowCount + 1),
    cols: cols.subarray(0, count),
    values: values.subarray(0, count),
  };
}
