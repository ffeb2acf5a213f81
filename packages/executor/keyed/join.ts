/** A hash join. The right side is held in a table, and the left streams past it, so a hot key there costs nothing. */
import { BATCH_RECORDS_MAX, boundedBatches, type Batch } from '../../core/codec/frames.js';
import type { JoinType } from '../../core/plan/operators.js';
import { gatherFor } from '../columns/arrays.js';
import { drain, flatMapStream, pairsOf, type Pairs, type PairVectors, type Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import type { Grouped, GroupTable } from './group-table.js';
import { allOf, pick } from '../columns/held-column.js';
import type { KeyIndex } from './key-index.js';
import { load } from './load.js';
import { HOT_PART, Overflow } from './overflow.js';

/** So few values are likely to be wanted again and again, so they are decoded once. */
const DECODED_VALUES_MAX = 8192;

export interface JoinTable extends Grouped {
  readonly index: KeyIndex;
}

export function joinTableOf(table: GroupTable): JoinTable {
  const { values, ...grouped } = table.takeGroups(0);
  const { length } = values;
  return {
    index: table.index,
    ...grouped,
    values: length > DECODED_VALUES_MAX ? values : { kind: 'values', length, values: allOf(values) },
  };
}

const keepsLeft = (type: JoinType): boolean => type === 'left' || type === 'full' || type === 'anti';
const keepsRight = (type: JoinType): boolean => type === 'right' || type === 'full';

export function* join(task: Task, left: Stream, right: Stream<PairVectors>, type: JoinType, level = 0): Stream {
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
    yield* join(task, leftParts.read(part), rightParts.readVectors(part), type, level + 1);
  yield* joinOneKey(leftParts.read(HOT_PART), () => rightParts.read(HOT_PART), type);
  leftParts.dispose();
  rightParts.dispose();
}

export function* probe(left: Stream, table: JoinTable, type: JoinType): Stream {
  const { index, values, order, starts } = table;
  const matched = keepsRight(type) ? new Uint8Array(index.size) : undefined;
  yield* flatMapStream(left, (batch) => probeBatch(pairsOf(batch), table, type, matched));
  if (!matched) return;
  for (let first = 0, id = 0; first < values.length; first += BATCH_RECORDS_MAX) {
    const [ids, positions]: number[][] = [[], []];
    for (let at = first; at < Math.min(values.length, first + BATCH_RECORDS_MAX); at++) {
      if (at === starts[id + 1]) id++;
      if (matched[id]) continue;
      ids.push(id);
      positions.push(order[at]);
    }
    const rights = pick(values, Int32Array.from(positions));
    yield* boundedBatches([index.keysOf(Int32Array.from(ids)), rights.map((value) => [undefined, value])]);
  }
}

/** In short loops, each of which follows one array into the next, so that their cache misses overlap. */
function* probeBatch(
  [keys, leftValues]: Pairs,
  table: JoinTable,
  type: JoinType,
  matched: Uint8Array | undefined,
): Generator<Batch, void> {
  const ids = new Int32Array(keys.length);
  table.index.find(keys, ids);
  if (matched) for (let i = 0; i < ids.length; i++) if (ids[i] >= 0) matched[ids[i]] = 1;
  const matches = new Matches(ids, table, type);
  for (let count = matches.next(); count > 0; count = matches.next()) {
    const ofLeft = (column: unknown[]): unknown[] => gatherFor(column)(column, matches.left, 0, count);
    const lefts = ofLeft(leftValues);
    yield* boundedBatches([ofLeft(keys), type === 'anti' ? lefts : paired(lefts, table, matches.right)]);
  }
}

function paired(lefts: readonly unknown[], { values, order, index }: JoinTable, partners: Int32Array): unknown[] {
  const positions = new Int32Array(lefts.length);
  // With one value for each key, the values are in the order of the ids already.
  const isUnique = index.size === values.length;
  let count = 0;
  for (let i = 0; i < lefts.length; i++)
    if (partners[i] >= 0) positions[count++] = isUnique ? partners[i] : order[partners[i]];
  const rights = pick(values, positions.subarray(0, count));
  const pairs = new Array<unknown>(lefts.length);
  for (let i = 0, next = 0; i < lefts.length; i++) pairs[i] = [lefts[i], partners[i] < 0 ? undefined : rights[next++]];
  return pairs;
}

/** The output of one left batch, as positions, a bounded number at a time. */
class Matches {
  readonly left: Int32Array;
  /** Positions in the table's order, or -1 for a record with no partner. */
  readonly right: Int32Array;
  /** For each left record, the partners that are still to come. */
  private readonly from: Int32Array;
  private readonly to: Int32Array;
  private position = 0;

  constructor(ids: Int32Array, { starts, index, values }: JoinTable, type: JoinType) {
    const isUnique = index.size === values.length;
    const capacity = isUnique ? ids.length : BATCH_RECORDS_MAX;
    const [from, to] = [new Int32Array(ids.length), new Int32Array(ids.length)];
    const [unmatchedFrom, isAnti] = [keepsLeft(type) ? -1 : 0, type === 'anti'];
    for (let i = 0; i < ids.length; i++) {
      const id = ids[i];
      if (id < 0) {
        from[i] = unmatchedFrom;
      } else if (!isAnti) {
        from[i] = isUnique ? id : starts[id];
        to[i] = isUnique ? id + 1 : starts[id + 1];
      }
    }
    [this.from, this.to, this.left, this.right] = [from, to, new Int32Array(capacity), new Int32Array(capacity)];
  }

  /** Fills `left` and `right`, and returns how far. */
  next(): number {
    const { left, right, from, to } = this;
    let count = 0;
    let i = this.position;
    while (i < from.length && count < left.length) {
      if (from[i] < to[i]) {
        left[count] = i;
        right[count++] = from[i]++;
      }
      if (from[i] === to[i]) i++;
    }
    this.position = i;
    return count;
  }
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
