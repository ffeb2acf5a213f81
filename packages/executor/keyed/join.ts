/** A hash join. The right side is held in a table, and the left streams past it, so a hot key there costs nothing. */
import { BATCH_RECORDS_MAX, boundedBatches, type Batch } from '../../core/codec/frames.js';
import type { JoinType } from '../../core/plan/operators.js';
import { drain, flatMapStream, pairsOf, type Pairs, type Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import type { Grouped, GroupTable } from './group-table.js';
import { load } from './group.js';
import type { KeyIndex } from './key-index.js';
import { HOT_PART, Overflow } from './overflow.js';

export interface JoinTable extends Grouped {
  readonly index: KeyIndex;
}

export function joinTableOf(table: GroupTable): JoinTable {
  return { index: table.index, ...table.takeGroups(0) };
}

const keepsLeft = (type: JoinType): boolean => type === 'left' || type === 'full' || type === 'anti';
const keepsRight = (type: JoinType): boolean => type === 'right' || type === 'full';

export function* join(task: Task, left: Stream, right: Stream, type: JoinType, level = 0): Stream {
  const lease = task.memory.lease();
  const loaded = yield* load(task, [right], lease, level);
  if ('table' in loaded) {
    yield* probe(left, joinTableOf(loaded.table), type);
    return lease.release();
  }
  const [rightParts] = loaded.overflows;
  const leftParts = new Overflow(task, level, loaded.hot);
  yield* drain(left, (batch) => leftParts.add(pairsOf(batch)));
  leftParts.seal();
  for (let part = 0; part < HOT_PART; part++)
    yield* join(task, leftParts.read(part), rightParts.read(part), type, level + 1);
  yield* joinOneKey(leftParts.read(HOT_PART), () => rightParts.read(HOT_PART), type);
  leftParts.dispose();
  rightParts.dispose();
}

export function* probe(left: Stream, table: JoinTable, type: JoinType): Stream {
  const { index, values, order, starts } = table;
  const matched = keepsRight(type) ? new Uint8Array(index.size) : undefined;
  yield* flatMapStream(left, (batch) => probeBatch(pairsOf(batch), table, type, matched));
  if (!matched) return;
  const out = new PairBuffer();
  for (let id = 0; id < matched.length; id++) {
    if (matched[id]) continue;
    for (let at = starts[id]; at < starts[id + 1]; at++)
      if (out.add(index.keys[id], [undefined, values[order[at]]])) yield* out.take();
  }
  yield* out.take();
}

function* probeBatch(
  [keys, leftValues]: Pairs,
  table: JoinTable,
  type: JoinType,
  matched: Uint8Array | undefined,
): Generator<Batch, void> {
  const { index, values, order, starts } = table;
  const ids = new Int32Array(keys.length);
  const out = new PairBuffer();
  const isAnti = type === 'anti';
  const keepsUnmatched = keepsLeft(type);
  index.find(keys, ids);
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i];
    if (id < 0) {
      if (keepsUnmatched && out.add(keys[i], isAnti ? leftValues[i] : [leftValues[i], undefined])) yield* out.take();
    } else if (!isAnti) {
      if (matched) matched[id] = 1;
      for (let at = starts[id]; at < starts[id + 1]; at++)
        if (out.add(keys[i], [leftValues[i], values[order[at]]])) yield* out.take();
    }
  }
  yield* out.take();
}

/** Both sides hold one key, and the right is not empty. It is read from disk again for each batch of the left. */
function* joinOneKey(left: Iterable<Batch>, right: () => Iterable<Batch>, type: JoinType): Generator<Batch, void> {
  if (type === 'anti') return;
  let isMatched = false;
  for (const [, leftValues] of left) {
    isMatched = true;
    for (const [keys, values] of right()) {
      for (const leftValue of leftValues) yield* boundedBatches([keys, values.map((value) => [leftValue, value])]);
    }
  }
  if (isMatched || !keepsRight(type)) return;
  for (const [keys, values] of right()) yield [keys, values.map((value) => [undefined, value])];
}

class PairBuffer {
  private keys: unknown[] = [];
  private values: unknown[] = [];

  /** Returns whether it is full. */
  add(key: unknown, value: unknown): boolean {
    this.values.push(value);
    return this.keys.push(key) === BATCH_RECORDS_MAX;
  }

  take(): Iterable<Batch> {
    const batch = [this.keys, this.values];
    this.keys = [];
    this.values = [];
    return boundedBatches(batch);
  }
}
