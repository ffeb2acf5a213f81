/** For routines whose records are few and large, such as blocks of a matrix, and so go one at a time. */
import { flatMapStream, drain, rowsOf, type Stream, type Wait } from '../executor/pipeline/stream.js';

export function recordsOf<T>(stream: Stream): Stream<T> {
  return flatMapStream(stream, (batch) => rowsOf(batch) as T[]);
}

/** All the records of a partition, for use with `yield*`. */
export function* allRecordsOf<T>(stream: Stream): Generator<Wait, T[]> {
  const records: T[] = [];
  yield* drain(recordsOf<T>(stream), (record) => records.push(record));
  return records;
}
