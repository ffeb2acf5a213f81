/** Every record of one side beside every record of the other. Each pairing has objects of its own. */
import { flattened } from '../../core/codec/flatten.js';
import { BATCH_RECORDS_MAX, viewFrame } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { allocate } from '../../core/codec/primitives.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import { withOwnObjects } from '../columns/copies.js';
import { HeldColumn, withStringsMade } from '../columns/held-column.js';
import { takeBatches } from '../columns/take.js';
import { drain, flatMapStream, rowsOf, type Stream } from '../pipeline/stream.js';
import { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';

/** So few values are likely to be wanted again and again, so their strings are made once. */
const FEW_VALUES_MAX = 8192;

export function readyForRepeats(vector: Vector): Vector {
  return vector.length > FEW_VALUES_MAX ? vector : withStringsMade(vector, -1);
}

/** The left rows from `from` up to `to` in turn, each beside all the right ones. The vectors must be flattened. */
export function* pairings(
  classes: ClassTable,
  lefts: readonly Vector[],
  rights: readonly Vector[],
  from = 0,
  to: number = lefts[0].length,
): Generator<Vector[], void> {
  const width = rights[0].length;
  for (let left = from, right = 0; left < to && width > 0;) {
    const count = Math.min(BATCH_RECORDS_MAX, (to - left) * width - right);
    const [ofLeft, ofRight] = [allocate(Int32Array, count), allocate(Int32Array, count)];
    for (let i = 0; i < count; i++) {
      ofLeft[i] = left;
      ofRight[i] = right++;
      if (right === width) [left, right] = [left + 1, 0];
    }
    const selections = [
      ...lefts.map((each) => [each, ofLeft] as const),
      ...rights.map((each) => [each, ofRight] as const),
    ];
    for (const batch of takeBatches(selections)) yield batch.map((column) => withOwnObjects(column, classes));
  }
}

/** The right side is held in memory while there is room, and the rest of it on disk. */
export function* cartesian(task: Task, left: Stream, right: Stream): Stream<Vector[]> {
  const { reviver } = task;
  const lease = task.memory.lease();
  const column = new HeldColumn(reviver);
  let overflow: Buckets | undefined;
  yield* drain(right, (batch) => {
    if (overflow) return overflow.add([vectorOf(rowsOf(batch))]);
    column.add(vectorOf(rowsOf(batch)));
    if (!lease.fits(column.bytes)) overflow = new Buckets(task, 1);
  });
  overflow?.seal();
  const held = [readyForRepeats(column.take())];
  yield* flatMapStream(left, function* (batch) {
    const rows = [readyForRepeats(flattened(vectorOf(rowsOf(batch)), reviver))];
    if (!overflow) return yield* pairings(reviver, rows, held);
    for (let row = 0; row < rows[0].length; row++) {
      yield* pairings(reviver, rows, held, row, row + 1);
      for (const frame of overflow.frames(0)) yield* pairings(reviver, rows, viewFrame(frame, reviver), row, row + 1);
    }
  });
  lease.release();
  overflow?.dispose();
}
