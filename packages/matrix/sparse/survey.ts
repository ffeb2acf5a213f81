/** The first pass over new entries: it checks them, keeps them, and finds how many there are and how far they reach. */
import { sum } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import { checkInteger } from '../../core/rdd/arguments.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { preview } from '../../core/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, flatMapStream, rowsOf, type Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { recordsOf } from '../../library/records.js';
import { SIDE_MAX } from '../limits.js';
import { formatCount, type Size } from '../shape.js';
import { ChunkWriter, type Entries, type MatrixEntry, type Sparse } from './entries.js';

/** One partition's. Its size is the least that holds its entries. */
export interface Survey extends Size {
  readonly count: number;
  /** An entry above the diagonal and one below it, where there are any. */
  readonly above: readonly [row: number, col: number] | undefined;
  readonly below: readonly [row: number, col: number] | undefined;
}

/** They are kept on disk, so that the input is parsed once, and the memory is left to the compressed rows. */
export async function survey(chunks: RDD<Entries>, scope: JobScope): Promise<Survey[]> {
  const { node } = compute(chunks.context, 'survey', surveyChunks, { parents: [chunks.persist('DISK_ONLY')] });
  try {
    return await chunks.engine.collect<Survey>(node, scope);
  } catch (error) {
    chunks.unpersist();
    throw error;
  }
}

export function* surveyChunks({ parents }: RoutineStep): Stream {
  const found = { count: 0, numRows: 0, numCols: 0, above: undefined, below: undefined } as {
    -readonly [Key in keyof Survey]: Survey[Key];
  };
  yield* drain(recordsOf<Entries>(parents[0]), ({ rows, cols }) => {
    found.count += rows.length;
    for (let e = 0; e < rows.length; e++) {
      if (rows[e] >= found.numRows) found.numRows = rows[e] + 1;
      if (cols[e] >= found.numCols) found.numCols = cols[e] + 1;
      if (!found.above && rows[e] < cols[e]) found.above = [rows[e], cols[e]];
      if (!found.below && rows[e] > cols[e]) found.below = [rows[e], cols[e]];
    }
  });
  yield [[found]];
}

/** A side that was not given is the largest index plus one. */
export function surveyed(chunks: RDD<Entries>, surveys: readonly Survey[], given: Partial<Size>): Sparse {
  const side = (name: keyof Size): number =>
    given[name] ?? surveys.reduce((most, each) => Math.max(most, each[name]), 0);
  return { chunks, numRows: side('numRows'), numCols: side('numCols'), count: sum(surveys.map(({ count }) => count)) };
}

export function checkGivenSize({ numRows, numCols }: Partial<Size>): Partial<Size> {
  const side = (value: number | undefined, name: string): number | undefined =>
    value === undefined ? value : checkInteger(value, name, 0, SIDE_MAX);
  return { numRows: side(numRows, 'numRows'), numCols: side(numCols, 'numCols') };
}

/** What is wrong with the indices of an entry, if anything. They count from `base`. */
export function indexProblem(row: number, col: number, size: Partial<Size>, base: 0 | 1): string | undefined {
  const { numRows = SIDE_MAX, numCols = SIDE_MAX } = size;
  const isValid = (index: number, count: number): boolean =>
    Number.isInteger(index) && index >= base && index < count + base;
  if (isValid(row, numRows) && isValid(col, numCols)) return undefined;
  const [name, index, count] = isValid(row, numRows) ? ['column', col, size.numCols] : ['row', row, size.numRows];
  if (!Number.isInteger(index)) return `the ${name} index ${index} is not a whole number`;
  if (index < base) return `the ${name} index ${index} is below ${base}, where indices start`;
  if (count === undefined) return `the ${name} index ${index} is over ${formatCount(SIDE_MAX - 1)}, the limit`;
  const sides = [size.numRows, size.numCols].map((side) => (side === undefined ? 'n' : formatCount(side)));
  return `the ${name} index ${index} is outside the ${sides.join(' x ')} matrix, whose indices start at ${base}`;
}

export async function fromEntries(entries: RDD<MatrixEntry>, size: Partial<Size>, scope: JobScope): Promise<Sparse> {
  const args = checkGivenSize(size);
  const chunks = compute<Entries, Partial<Size>>(entries.context, 'fromEntries', chunkEntries, {
    parents: [entries],
    args,
  });
  return surveyed(chunks, await survey(chunks, scope), args);
}

export function* chunkEntries({ parents, args: size }: RoutineStep<Partial<Size>>): Stream {
  const writer = new ChunkWriter();
  yield* flatMapStream(parents[0], (batch) => {
    for (const entry of rowsOf(batch)) {
      const problem = isTriple(entry)
        ? indexProblem(entry[0], entry[1], size, 0)
        : 'it must be [row, col, value], all numbers';
      if (problem) throw new FiresteelError(`${preview(entry)} is not an entry of the matrix: ${problem}.`);
      writer.add(...(entry as MatrixEntry));
    }
    return writer.whenFull();
  });
  yield* writer.rest();
}

function isTriple(entry: unknown): entry is MatrixEntry {
  return Array.isArray(entry) && entry.length === 3 && [0, 1, 2].every((at) => typeof entry[at] === 'number');
}
