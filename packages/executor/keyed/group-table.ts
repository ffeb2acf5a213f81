import type { ClassTable } from '../../core/codec/graph-format.js';
import type { Vector } from '../../core/codec/vectors.js';
import { sum } from '../../core/collections.js';
import { GrowingInts, orderByIds, positionsBetween, positionsInBatches, TABLE_RECORDS_MAX } from '../columns/arrays.js';
import { HeldColumn } from '../columns/held-column.js';
import { picked, take, takeBatches } from '../columns/take.js';
import type { PairVectors } from '../pipeline/stream.js';
import { KeyIndex } from './key-index.js';

/** For each record: its id, with room to grow, its place in the order, and its slot while the column is joined. */
export const BYTES_PER_RECORD = 20;

/** The values of key `id` are at the positions `order[starts[id]]` up to `order[starts[id + 1]]`. */
export interface Grouped {
  readonly values: Vector;
  readonly order: Int32Array;
  readonly starts: Int32Array;
}

/** The values of one or more inputs by key. They lie in flat columns, with no array for each key. */
export class GroupTable {
  readonly index: KeyIndex;
  private readonly sides: { readonly ids: GrowingInts; readonly values: HeldColumn }[];

  constructor(classes: ClassTable, sideCount: number) {
    this.index = new KeyIndex(classes);
    this.sides = Array.from({ length: sideCount }, () => ({ ids: new GrowingInts(), values: new HeldColumn(classes) }));
  }

  get records(): number {
    return sum(this.sides.map(({ ids }) => ids.length));
  }

  /** Infinity when the table must grow no further. */
  get bytes(): number {
    if (this.records >= TABLE_RECORDS_MAX) return Infinity;
    return this.index.bytes + this.records * BYTES_PER_RECORD + sum(this.sides.map(({ values }) => values.bytes));
  }

  has(side: number): boolean {
    return this.sides[side].ids.length > 0;
  }

  add(side: number, [keys, values]: PairVectors): void {
    this.index.add(keys, this.sides[side].ids.extend(keys.length));
    this.sides[side].values.add(values);
  }

  /** The key with the most values. */
  hottest(): { key: unknown } {
    const counts = new Int32Array(this.index.size);
    let best = 0;
    for (const { ids } of this.sides) for (const id of ids.all()) if (++counts[id] > counts[best]) best = id;
    return { key: this.index.keyOf(best) };
  }

  /** Takes out a side's pairs, in the order they were added. */
  *takePairs(side: number): Generator<PairVectors, void> {
    const ids = this.sides[side].ids.all();
    const values = this.sides[side].values.take();
    for (const positions of positionsInBatches(ids.length))
      yield* withKeys(this.index, picked(ids, positions), values, positions);
  }

  /** Takes out a side's values, by key. */
  takeGroups(side: number): Grouped {
    const { ids, values } = this.sides[side];
    return { values: values.take(), ...orderByIds(ids.all(), this.index.size) };
  }
}

/** The values at `positions`, each with the key whose id is beside it, in bounded batches. */
export function* withKeys(
  index: KeyIndex,
  ids: Int32Array,
  values: Vector,
  positions: Int32Array,
): Generator<PairVectors, void> {
  let from = 0;
  for (const [some] of takeBatches([[values, positions]])) {
    for (const end = from + some.length, start = from; from < end;) {
      const keys = index.keysOf(ids.subarray(from, Math.min(end, from + index.keysPerBatch)));
      yield [
        keys,
        keys.length === some.length ? some : take(some, positionsBetween(from - start, from - start + keys.length)),
      ];
      from += keys.length;
    }
  }
}
