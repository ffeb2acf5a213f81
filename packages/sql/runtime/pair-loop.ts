/** Runs what physical/pair-loop.ts planned, where a task's data suits it. Otherwise DuckDB does the whole job. */
import { indices } from '../../core/collections.js';
import { isFiresteelError } from '../../core/errors.js';
import { drain, type Wait } from '../../executor/pipeline/stream.js';
import type { Lease } from '../../executor/thread/memory.js';
import { BOOLEAN, DOUBLE } from '../types/data-type.js';
import { viewOf } from './column-decoding.js';
import type { EncodedColumn } from './column-encoding.js';
import type { ChunkReader } from './database.js';
import { compile, type LoopProgram } from './loop-code.js';
import type { Workspace } from './workspace.js';

/** The largest magnitude of an input. Sums and differences of a few such whole numbers are still exact. */
export const LOOP_INPUT_MAX: number = 2 ** 50;

/** With at most `MATCHES_MAX` whole numbers up to this, a sum is exact. */
export const LOOP_SUMMAND_MAX: number = 2 ** 32;
const MATCHES_MAX = 2 ** 21;

export interface LoopSide {
  readonly sql: string;
  readonly joinKeys: readonly string[];
  /** SQL for the loop's variables. */
  readonly inputs: readonly string[];
}

export interface PairLoopInput extends LoopProgram {
  readonly kind: 'pairLoop';
  readonly minMatches: number;
  readonly outer: LoopSide;
  readonly inner: LoopSide;
  readonly isNullSafe: readonly boolean[];
  /** The columns of the outer side that are grouped by. */
  readonly carried: readonly string[];
  /** A query over `per_row`, which has the carried columns and the aggregates of each outer row that had a match. */
  readonly combine: string;
  readonly fallback: string;
}

export function* openPairLoop(workspace: Workspace, input: PairLoopInput): Generator<Wait, string> {
  const lease = workspace.task.memory.lease();
  try {
    return (yield* tryLoop(workspace, input, lease)) ?? input.fallback;
  } catch (error) {
    // The loop's inputs are computed for all rows, so one may fail that the join itself would never have needed.
    if (isFiresteelError(error)) return input.fallback;
    throw error;
  } finally {
    lease.release();
  }
}

/** Returns a query for the result, or undefined if the data does not suit the loop. */
function* tryLoop(workspace: Workspace, input: PairLoopInput, lease: Lease): Generator<Wait, string | undefined> {
  const { outer, inner, aggregates } = input;
  const [groups, rows] = [workspace.newTableName(), workspace.newTableName()];
  const asDoubles = (side: LoopSide): string[] =>
    side.inputs.map((sql, index) => `CAST(${sql} AS DOUBLE) AS x${index}`);
  const variables = (side: LoopSide): string[] => side.inputs.map((_, index) => `x${index}`);
  const allFit = (side: LoopSide): string =>
    `bool_and(coalesce(${variables(side)
      .map((x) => `abs(${x}) <= ${LOOP_INPUT_MAX} AND `)
      .join('')} true, false))`;
  const withGroup = (side: LoopSide, items: readonly string[]): string => {
    const tests = side.joinKeys.map(
      (key, at) => `${key} ${input.isNullSafe[at] ? 'IS NOT DISTINCT FROM' : '='} k${at}`,
    );
    return workspace.overInputs(
      `SELECT ${items.join(', ')} FROM (${side.sql}) JOIN ${groups} ON ${tests.join(' AND ')}`,
    );
  };

  // Each key of the inner side gets a range of places.
  const keys = inner.joinKeys.map((key, at) => `${key} AS k${at}`);
  const counted = `SELECT COLUMNS('^k'), count(*) AS size, ${allFit(inner)} AS fits FROM (SELECT ${[...keys, ...asDoubles(inner)].join(', ')} FROM (${inner.sql})) GROUP BY ALL`;
  const placed = `SELECT *, CAST(sum(size) OVER (ROWS UNBOUNDED PRECEDING) AS DOUBLE) AS stop FROM (${counted})`;
  const dropsNulls = input.isNullSafe.map((isSafe, at) => (isSafe ? 'true' : `k${at} IS NOT NULL`)).join(' AND ');
  yield* workspace.rows(`CREATE TEMP TABLE ${groups} AS ${workspace.overInputs(`${placed} WHERE ${dropsNulls}`)}`);
  const [[innerRows, matchesPerRow, matchesMax, innerFits]] = yield* workspace.rows<[number, number, number, boolean]>(
    `SELECT max(stop), sum(pow(size, 2)) / max(stop), max(size)::DOUBLE, bool_and(fits) FROM ${groups}`,
    [DOUBLE, DOUBLE, DOUBLE, BOOLEAN],
  );
  const fits = (outerRows: number): boolean =>
    lease.fits(8 * (innerRows * (inner.inputs.length + 1) + outerRows * (aggregates.length + 1)));
  if (!innerFits || matchesPerRow < input.minMatches || matchesMax > MATCHES_MAX || !fits(0)) return undefined;

  const outerItems = ['stop - size AS start', 'stop', ...asDoubles(outer), ...input.carried];
  yield* workspace.rows(`CREATE TEMP TABLE ${rows} AS ${withGroup(outer, outerItems)}`);
  const [[outerRows, outerFits]] = yield* workspace.rows<[number, boolean]>(
    `SELECT count(*)::DOUBLE, ${allFit(outer)} FROM ${rows}`,
    [DOUBLE, BOOLEAN],
  );
  if (!outerFits || !fits(outerRows)) return undefined;

  const innerSql = withGroup(inner, ['stop - size', ...asDoubles(inner)]);
  const matches = yield* placeMatches(workspace, innerSql, innerRows, inner.inputs.length, input.band?.inner);
  const loop = compile(input, outer.inputs.length, inner.inputs.length);
  const results: Float64Array[][] = [];
  yield* drain(
    workspace.stream(`SELECT ${['start', 'stop', ...variables(outer)].join(', ')} FROM ${rows}`, asCopies),
    (chunk) => {
      results.push(indices(aggregates.length + 1).map(() => new Float64Array(chunk[0].length)));
      loop(chunk, matches, results[results.length - 1]);
    },
  );
  const table = yield* workspace.createTable(indices(aggregates.length + 1).map(() => DOUBLE));
  for (const chunk of results.splice(0)) table.add(chunk.map(withNanAsNull), chunk[0].length);
  table.close();
  const perRow = `FROM ${rows} POSITIONAL JOIN (${table.sql}) WHERE v${aggregates.length} > 0`;
  return `WITH per_row AS NOT MATERIALIZED (${perRow}) ${input.combine}`;
}

const asCopies: ChunkReader<Float64Array[]> = (duckdb, vectors, rows) =>
  vectors.map((vector) => viewOf<Float64Array>(duckdb, vector, Float64Array, rows).slice());

/** The inner side's inputs, row after row, with the rows of each key together, and sorted by the input `orderBy`. */
function* placeMatches(
  workspace: Workspace,
  sql: string,
  rows: number,
  width: number,
  orderBy: number | undefined,
): Generator<Wait, Float64Array> {
  const matches = new Float64Array(rows * width);
  const filled = new Int32Array(rows);
  yield* drain(workspace.stream(sql, asCopies), ([starts, ...columns]) => {
    for (let row = 0; row < starts.length; row++) {
      const place = (starts[row] + filled[starts[row]]++) * width;
      for (let column = 0; column < width; column++) matches[place + column] = columns[column][row];
    }
  });
  for (let start = 0; orderBy !== undefined && start < rows; start += filled[start]) {
    sortRows(matches.subarray(start * width, (start + filled[start]) * width), width, orderBy);
  }
  return matches;
}

function sortRows(rows: Float64Array, width: number, by: number): void {
  let at = by + width;
  while (at < rows.length && rows[at - width] <= rows[at]) at += width;
  if (at >= rows.length) return;
  const before = rows.slice();
  const order = indices(rows.length / width).sort((a, b) => before[a * width + by] - before[b * width + by]);
  order.forEach((from, to) => {
    for (let column = 0; column < width; column++) rows[to * width + column] = before[from * width + column];
  });
}

function withNanAsNull(data: Float64Array): EncodedColumn {
  const validity = new Uint8Array(Math.ceil(data.length / 64) * 8);
  for (let i = 0; i < data.length; i++) if (!Number.isNaN(data[i])) validity[i >> 3] |= 1 << (i & 7);
  return { data: data as Float64Array<ArrayBuffer>, validity };
}
