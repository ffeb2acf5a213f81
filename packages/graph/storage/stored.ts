/** A stored partition is a block and then its attributes, as two records, so that reading the first decodes only it. */
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { pull, type Stream, type Wait } from '../../executor/pipeline/stream.js';
import type { Addressed } from '../../library/exchange.js';
import { allRecordsOf, recordsOf } from '../../library/records.js';

/** A partition's first record, for use with `yield*`. */
export function* firstOf<T>(partition: Stream): Generator<Wait, T> {
  return (yield* pull(recordsOf<T>(partition)[Symbol.iterator]())) as T;
}

/** What came through an exchange, for use with `yield*`. */
export function* received<T>(partition: Stream): Generator<Wait, T[]> {
  return (yield* allRecordsOf<Addressed<T>>(partition)).map(([, value]) => value);
}

export function* storedValues({ parents: [stored] }: RoutineStep): Stream {
  yield [[(yield* allRecordsOf(stored))[1]]];
}
