/** The keys of an aggregation, and what each has come to. */
import { valuesOf } from '../../core/codec/assemble.js';
import { boundedBatches } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { allocate } from '../../core/codec/primitives.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import type { CombineOperator } from '../../core/plan/operators.js';
import { GrowingInts, positionsBetween, positionsInBatches } from '../columns/arrays.js';
import { picked, take } from '../columns/take.js';
import type { PairVectors } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { Combiners } from './combiners.js';
import { DeferredValues } from './deferred-values.js';
import type { Add, Create } from './field-store.js';
import { KeyIndex } from './key-index.js';

/** Past this many for each key, values wait only while they take less room than their combiners would. */
const DEFERRED_PER_KEY_MAX = 8;

export class CombineTable {
  readonly index: KeyIndex;
  records = 0;
  private readonly ids = new GrowingInts();
  private readonly classes: ClassTable;
  private readonly fold: readonly [create: Create | undefined, add: Add, use: string];
  private readonly combiners: Combiners;
  /** The first keys, which the frequent ones are among, have combiners. Once those prove costly, the rest wait here. */
  private deferred: DeferredValues | undefined;
  private hasDeferred = false;

  constructor({ reviver }: Task, { create, add }: CombineOperator) {
    this.classes = reviver;
    this.index = new KeyIndex(reviver);
    this.fold = [create && reviver.revive(create), reviver.revive(add), `${create?.codeKey} ${add.codeKey}`];
    this.combiners = new Combiners(...this.fold);
  }

  get bytes(): number {
    return this.index.bytes + this.combiners.bytes + (this.deferred?.bytes ?? 0);
  }

  add([keys, values]: PairVectors): void {
    if (this.deferred && !this.mayDefer(this.deferred, values)) this.foldDeferred(this.deferred);
    this.ids.length = 0;
    const ids = this.ids.extend(keys.length);
    this.index.add(keys, ids);
    this.records += ids.length;
    if (this.deferred) return this.divide(this.deferred, ids, values);
    this.combiners.fold(ids, valuesOf(values));
    if (this.hasDeferred || !this.combiners.areManyObjects) return;
    this.hasDeferred = true;
    this.deferred = new DeferredValues(this.classes, this.index.size);
  }

  /** It may be called once. */
  *batches(): Generator<PairVectors, void> {
    const { index, deferred } = this;
    let id = 0;
    const withKeys = function* (all: unknown[]): Generator<PairVectors, void> {
      for (const [combiners] of boundedBatches([all])) {
        for (let from = 0; from < combiners.length; from += index.keysPerBatch) {
          const some =
            combiners.length <= index.keysPerBatch ? combiners : combiners.slice(from, from + index.keysPerBatch);
          yield [index.keysOf(positionsBetween(id, (id += some.length))), vectorOf(some)];
        }
      }
    };
    for (const ids of positionsInBatches(deferred?.firstId ?? index.size))
      yield* withKeys(this.combiners.slice(ids[0], ids[0] + ids.length));
    for (const combiners of deferred?.combiners(index.size, ...this.fold) ?? []) yield* withKeys(combiners);
  }

  /**
   * A value that waits comes back as a copy. No function can tell that of a primitive or of a value that was flat already,
   * and one that also merges combiners gets copies from the shuffle anyway.
   */
  private mayDefer(deferred: DeferredValues, values: Vector): boolean {
    const { size } = this.index;
    if (
      deferred.length > DEFERRED_PER_KEY_MAX * size &&
      deferred.bytes > (this.combiners.bytes * size) / deferred.firstId
    )
      return false;
    if (values.kind !== 'values' || this.fold[0] === undefined) return true;
    return values.values.every((value) => typeof value !== 'object' || value === null);
  }

  private divide(deferred: DeferredValues, ids: Int32Array, values: Vector): void {
    const [now, later] = [allocate(Int32Array, ids.length), allocate(Int32Array, ids.length)];
    let count = 0;
    for (let i = 0; i < ids.length; i++) {
      if (ids[i] < deferred.firstId) now[count++] = i;
      else later[i - count] = i;
    }
    if (count === 0) return deferred.add(ids, values);
    const [first, rest] = [now.subarray(0, count), later.subarray(0, ids.length - count)];
    this.combiners.fold(picked(ids, first), valuesOf(take(values, first)));
    if (rest.length > 0) deferred.add(picked(ids, rest), take(values, rest));
  }

  private foldDeferred(deferred: DeferredValues): void {
    this.deferred = undefined;
    for (const combiners of deferred.combiners(this.index.size, ...this.fold)) this.combiners.append(combiners);
  }
}
