/**
 * A hash join. The right side is held in a table, and the left streams past it, so a hot key there costs nothing.
 * Each pair that comes out has objects of its own, however often its key and its values come out.
 */
import { flattened } from '../../core/codec/flatten.js';
import { BATCH_RECORDS_MAX } from '../../core/codec/frames.js';
import { allocate } from '../../core/codec/primitives.js';
import { tuplesOf, type Vector } from '../../core/codec/vectors.js';
import type { JoinType } from '../../core/plan/operators.js';
import { withOwnObjects } from '../columns/copies.js';
import { takeBatches, type Selection } from '../columns/take.js';
import { drain, flatMapStream, type PairVectors, type Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { withKeys, type Grouped, type GroupTable } from './group-table.js';
import type { KeyIndex } from './key-index.js';
import { load } from './load.js';
import { HOT_PART, Overflow } from './overflow.js';
import { pairings, readyForRepeats } from './pairings.js';

type Pairs = Stream<PairVectors>;

export interface JoinTable extends Grouped {
  readonly index: KeyIndex;
}

export function joinTableOf(table: GroupTable): JoinTable {
  const { values, ...grouped } = table.takeGroups(0);
  return { index: table.index, ...grouped, values: readyForRepeats(values) };
}

const keepsLeft = (type: JoinType): boolean => type === 'left' || type === 'full' || type === 'anti';
const keepsRight = (type: JoinType): boolean => type === 'right' || type === 'full';

export function* join(task: Task, left: Pairs, right: Pairs, type: JoinType, level = 0): Pairs {
  const lease = task.memory.lease();
  const loaded = yield* load(task, [right], lease, level);
  if ('table' in loaded) {
    yield* probe(task, left, joinTableOf(loaded.table), type);
    return lease.release();
  }
  const [rightParts] = loaded.overflows;
  const leftParts = new Overflow(task, level, loaded.hot);
  yield* drain(left, (pairs) => leftParts.add(pairs));
  leftParts.seal();
  for (let part = 0; part < HOT_PART; part++)
    yield* join(task, leftParts.read(part), rightParts.read(part), type, level + 1);
  yield* joinOneKey(task, leftParts.read(HOT_PART), () => rightParts.read(HOT_PART), type);
  leftParts.dispose();
  rightParts.dispose();
}

export function* probe(task: Task, left: Pairs, table: JoinTable, type: JoinType): Pairs {
  const { index, values, order, starts } = table;
  const matched = keepsRight(type) ? new Uint8Array(index.size) : undefined;
  yield* flatMapStream(left, (pairs) => probeBatch(task, pairs, table, type, matched));
  if (!matched) return;
  for (let first = 0, id = 0; first < values.length; first += BATCH_RECORDS_MAX) {
    const [ids, positions]: number[][] = [[], []];
    for (let at = first; at < Math.min(values.length, first + BATCH_RECORDS_MAX); at++) {
      if (at === starts[id + 1]) id++;
      if (matched[id]) continue;
      ids.push(id);
      positions.push(order[at]);
    }
    for (const [keys, rights] of withKeys(index, Int32Array.from(ids), values, Int32Array.from(positions)))
      yield [withOwnObjects(keys, task.reviver), unmatched(rights)];
  }
}

function unmatched(rights: Vector): Vector {
  return tuplesOf([{ kind: 'fields', length: rights.length, form: 'undefined', fields: [] }, rights]);
}

/** In short loops, each of which follows one array into the next, so that their cache misses overlap. */
function* probeBatch(
  { reviver }: Task,
  pairs: PairVectors,
  table: JoinTable,
  type: JoinType,
  matched: Uint8Array | undefined,
): Generator<PairVectors, void> {
  const ids = allocate(Int32Array, pairs[0].length);
  table.index.find(pairs[0], ids);
  if (matched) for (let i = 0; i < ids.length; i++) if (ids[i] >= 0) matched[ids[i]] = 1;
  const matches = new Matches(ids, table, type);
  // A left record that comes out once can come out as it is.
  const lefts = matches.repeatsLeft ? pairs.map((column) => readyForRepeats(flattened(column, reviver))) : pairs;
  const own = (column: Vector): Vector => (matches.repeatsLeft ? withOwnObjects(column, reviver) : column);
  for (let count = matches.next(); count > 0; count = matches.next()) {
    const selections = lefts.map((column): Selection => [column, matches.left.subarray(0, count)]);
    if (type !== 'anti') selections.push([table.values, positionsOf(table, matches.right.subarray(0, count))]);
    for (const [keys, values, rights] of takeBatches(selections))
      yield [own(keys), type === 'anti' ? values : tuplesOf([own(values), withOwnObjects(rights, reviver)])];
  }
}

/** Turns positions in the table's order into positions of its values. */
function positionsOf({ values, order, index }: JoinTable, partners: Int32Array): Int32Array {
  // With one value for each key, the values are in the order of the ids already.
  if (index.size === values.length) return partners;
  for (let i = 0; i < partners.length; i++) if (partners[i] >= 0) partners[i] = order[partners[i]];
  return partners;
}

/** The output of one left batch, as positions, a bounded number at a time. */
class Matches {
  readonly left: Int32Array;
  /** Positions in the table's order, or -1 for a record with no partner. */
  readonly right: Int32Array;
  /** Whether some left record has several partners. */
  readonly repeatsLeft: boolean;
  /** For each left record, the partners that are still to come. */
  private readonly from: Int32Array;
  private readonly to: Int32Array;
  private position = 0;

  constructor(ids: Int32Array, { starts, index, values }: JoinTable, type: JoinType) {
    const isUnique = index.size === values.length;
    const capacity = isUnique ? ids.length : BATCH_RECORDS_MAX;
    const [from, to] = [allocate(Int32Array, ids.length), allocate(Int32Array, ids.length)];
    let most = 0;
    const [unmatchedFrom, isAnti] = [keepsLeft(type) ? -1 : 0, type === 'anti'];
    for (let i = 0; i < ids.length; i++) {
      const id = ids[i];
      if (id < 0) {
        from[i] = unmatchedFrom;
      } else if (!isAnti) {
        from[i] = isUnique ? id : starts[id];
        to[i] = isUnique ? id + 1 : starts[id + 1];
        most = Math.max(most, to[i] - from[i]);
      }
    }
    this.repeatsLeft = most > 1;
    [this.from, this.to, this.left, this.right] = [
      from,
      to,
      allocate(Int32Array, capacity),
      allocate(Int32Array, capacity),
    ];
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
function* joinOneKey(
  { reviver }: Task,
  left: Iterable<PairVectors>,
  right: () => Iterable<PairVectors>,
  type: JoinType,
): Generator<PairVectors, void> {
  if (type === 'anti') return;
  let isMatched = false;
  for (const lefts of left) {
    isMatched = true;
    const ready = lefts.map(readyForRepeats);
    for (const [, rights] of right()) {
      for (const [keys, ...values] of pairings(reviver, ready, [rights])) yield [keys, tuplesOf(values)];
    }
  }
  if (isMatched || !keepsRight(type)) return;
  for (const [keys, values] of right()) yield [keys, unmatched(values)];
}
