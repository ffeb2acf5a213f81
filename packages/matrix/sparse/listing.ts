/** Other views of a sparse matrix's entries. */
import { BATCH_RECORDS_MAX } from '../../core/codec/frames.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, type Stream } from '../../executor/pipeline/stream.js';
import { recordsOf } from '../../library/records.js';
import type { Csr } from './csr.js';
import type { Entries, MatrixEntry } from './entries.js';

export function swapIndices({ parents }: RoutineStep): Stream {
  return flatMapStream(recordsOf<Entries>(parents[0]), ({ rows, cols, values }) => [
    [[{ rows: cols, cols: rows, values } satisfies Entries]],
  ]);
}

export function countEntries({ parents }: RoutineStep): Stream {
  return flatMapStream(recordsOf<Csr>(parents[0]), ({ values }) => [[[values.length]]]);
}

export function listEntries({ parents }: RoutineStep): Stream {
  return eachEntry(parents[0], (row, col, value): MatrixEntry => [row, col, value]);
}

/** The lines of a Matrix Market file, whose heading comes with the first partition. */
export function* listLines({ parents, partition, args: heading }: RoutineStep<string[]>): Stream {
  if (partition === 0) yield [heading];
  yield* eachEntry(parents[0], (row, col, value) => `${row + 1} ${col + 1} ${value}`);
}

function eachEntry(source: Stream, make: (row: number, col: number, value: number) => unknown): Stream {
  return flatMapStream(recordsOf<Csr>(source), function* ({ firstRow, rows, starts, cols, values }) {
    for (let e = 0, r = 0; e < values.length;) {
      const records: unknown[] = [];
      for (const end = Math.min(values.length, e + BATCH_RECORDS_MAX); e < end; e++) {
        if (e === starts[r + 1]) r++;
        records.push(make(firstRow + rows[r], cols[e], values[e]));
      }
      yield [records];
    }
  });
}
