/** The running result of each key of an aggregation, by the key's id. */
import { sum } from '../../core/collections.js';
import { specialise } from '../../core/specialise.js';
import { unawaited } from '../../core/thenables.js';
import { estimateElements, estimateSize } from '../../core/values/size.js';
import { fieldStoreFor, type Add, type Create, type Store } from './field-store.js';

/** In a smaller table a combiner is replaced before the garbage collector has had to copy it. */
const FIELDS_FROM_KEYS = 8192;

/** Copied for each user function, together with its array, so that both are fitted to the values. */
function objectStore(create: Create | undefined, add: Add, refuse: typeof unawaited): Store {
  const combiners: unknown[] = [];
  return {
    columns: [combiners],
    fold(ids, values, from) {
      for (let i = from; i < values.length; i++) {
        const id = ids[i];
        const isNew = id === combiners.length;
        const combiner = !isNew ? add(combiners[id], values[i]) : create === undefined ? values[i] : create(values[i]);
        if (typeof combiner === 'object' && (combiner as Promise<unknown> | null)?.then !== undefined) refuse(combiner);
        if (isNew) combiners.push(combiner);
        else combiners[id] = combiner;
      }
      return undefined;
    },
    slice: (from, to) => combiners.slice(from, to),
  };
}

export class Combiners {
  private store: Store;
  private hasTriedFields = false;
  private hasFields = false;
  private lastId = 0;

  /** `use` tells these functions from those of other jobs. */
  constructor(
    private readonly create: Create | undefined,
    private readonly add: Add,
    private readonly use: string,
  ) {
    this.store = specialise(objectStore, use)(create, add, unawaited);
  }

  /** The last combiner touched is measured too: a key that draws many values is likely to be that one. */
  get bytes(): number {
    return sum(this.store.columns.map((column) => estimateElements(column) + estimateSize(column.at(this.lastId))));
  }

  /** A new id must be the next one. */
  fold(ids: Int32Array, values: unknown[]): void {
    const misfit = this.store.fold(ids, values, 0);
    if (misfit) {
      this.keepObjects().columns[0][ids[misfit.at]] = unawaited(misfit.combiner);
      this.store.fold(ids, values, misfit.at + 1);
    }
    this.lastId = ids[ids.length - 1];
    if (this.hasTriedFields || this.store.columns[0].length < FIELDS_FROM_KEYS) return;
    this.hasTriedFields = true;
    const fields = fieldStoreFor(this.store.columns[0], this.create, this.add, this.use);
    this.hasFields = fields !== undefined;
    this.store = fields ?? this.store;
  }

  /** Whether there are many, and they are objects that the garbage collector has to copy. */
  get areManyObjects(): boolean {
    if (!this.hasTriedFields || this.hasFields) return false;
    const last = this.store.columns[0].at(this.lastId);
    return typeof last === 'object' && last !== null;
  }

  /** Adds those of the next ids. Only for when `areManyObjects` has held. */
  append(combiners: readonly unknown[]): void {
    for (const combiner of combiners) this.store.columns[0].push(combiner);
  }

  slice(from: number, to: number): unknown[] {
    return this.store.slice(from, to);
  }

  private keepObjects(): Store {
    const combiners = this.slice(0, this.store.columns[0].length);
    this.store = specialise(objectStore, this.use)(this.create, this.add, unawaited);
    this.hasFields = false;
    this.append(combiners);
    return this.store;
  }
}
