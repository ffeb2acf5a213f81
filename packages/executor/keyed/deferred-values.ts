/**
 * Values of an aggregation that wait, flat, until their key's turn. A table of many Sets, Maps or arrays would be copied
 * by the garbage collector again and again. Folded key by key, each combiner is made, passed on and dropped at once.
 */
import { valuesOf } from '../../core/codec/assemble.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import type { Vector } from '../../core/codec/vectors.js';
import { specialise } from '../../core/specialise.js';
import { GrowingInts, orderByIds, TABLE_RECORDS_MAX } from '../columns/arrays.js';
import { HeldColumn } from '../columns/held-column.js';
import { takeBatches } from '../columns/take.js';
import type { Add, Create } from './field-store.js';
import { BYTES_PER_RECORD } from './group-table.js';

export class DeferredValues {
  private readonly ids = new GrowingInts();
  private readonly values: HeldColumn;

  /** It is for the keys from `firstId` on. */
  constructor(
    classes: ClassTable,
    readonly firstId: number,
  ) {
    this.values = new HeldColumn(classes);
  }

  get length(): number {
    return this.ids.length;
  }

  get bytes(): number {
    return this.length >= TABLE_RECORDS_MAX ? Infinity : this.values.bytes + this.length * BYTES_PER_RECORD;
  }

  add(ids: Int32Array, values: Vector): void {
    const own = this.ids.extend(ids.length);
    for (let i = 0; i < ids.length; i++) own[i] = ids[i] - this.firstId;
    this.values.add(values);
  }

  /** The combiners of the keys up to `endId`, in order and some at a time. It empties this. */
  *combiners(endId: number, create: Create | undefined, add: Add, use: string): Generator<unknown[], void> {
    const { order, starts } = orderByIds(this.ids.all(), endId - this.firstId);
    const fold = specialise(folderOfRuns, use)(create, add, starts);
    for (const [values] of takeBatches([[this.values.take(), order]])) {
      const finished = fold(valuesOf(values));
      if (finished.length > 0) yield finished;
    }
  }
}

/** Folds values that come key by key, those of key k from `starts[k]` on. Each call returns the combiners it finished. */
function folderOfRuns(create: Create | undefined, add: Add, starts: Int32Array): (values: unknown[]) => unknown[] {
  const state = { key: 0, position: 0, combiner: undefined as unknown };
  return (values) => {
    const finished: unknown[] = [];
    let { key, position, combiner } = state;
    for (let i = 0; i < values.length; i++) {
      if (position !== starts[key]) combiner = add(combiner, values[i]);
      else combiner = create === undefined ? values[i] : create(values[i]);
      if (++position === starts[key + 1]) key += (finished.push(combiner), 1);
    }
    Object.assign(state, { key, position, combiner });
    return finished;
  };
}
