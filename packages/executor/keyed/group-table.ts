import { boundedBatches } from '../../core/codec/frames.js';
import { sum } from '../../core/collections.js';
import { GrowingInts, orderByIds, positionsInBatches, TABLE_RECORDS_MAX } from '../columns/arrays.js';
import type { Pairs, PairVectors } from '../pipeline/stream.js';
import { HeldColumn, pick, VALUE_WIDTH_MAX, type Held } from '../columns/held-column.js';
import { KeyIndex } from './key-index.js';

/** For each record: its id, with room to grow, its place in the order, and its slot while the column is joined. */
const BYTES_PER_RECORD = 20;

/** The values of key `id` are at the positions `order[starts[id]]` up to `order[starts[id + 1]]`. */
export interface Grouped {
  readonly values: Held;
  readonly order: Int32Array;
  readonly starts: Int32Array;
}

/** The values of one or more inputs by key. They lie in flat columns, with no array for each key. */
export class GroupTable {
  readonly index = new KeyIndex();
  private readonly sides: { readonly ids: GrowingInts; readonly values: HeldColumn }[];

  constructor(sideCount: number) {
    this.sides = Array.from({ length: sideCount }, () => ({
      ids: new GrowingInts(),
      values: new HeldColumn(VALUE_WIDTH_MAX),
    }));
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
  *takePairs(side: number): Generator<Pairs, void> {
    const ids = this.sides[side].ids.all();
    const values = this.sides[side].values.take();
    for (const positions of positionsInBatches(ids.length)) {
      const pairs = [this.index.keysOf(positions.map((at) => ids[at])), pick(values, positions)];
      yield* boundedBatches(pairs) as Iterable<Pairs>;
    }
  }

  /** Takes out a side's values, by key. */
  takeGroups(side: number): Grouped {
    const { ids, values } = this.sides[side];
    return { values: values.take(), ...orderByIds(ids.all(), this.index.size) };
  }
}
