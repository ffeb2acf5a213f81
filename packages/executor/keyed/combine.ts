/** Aggregation by key. */
import { boundedBatches, type Batch } from '../../core/codec/frames.js';
import { valuesOf } from '../../core/codec/vectors.js';
import type { CombineOperator } from '../../core/plan/operators.js';
import { GrowingInts, positionsInBatches } from '../columns/arrays.js';
import type { Pairs, PairVectors, Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { Combiners } from './combiners.js';
import { KeyIndex } from './key-index.js';
import { HASH_PARTS, Overflow } from './overflow.js';

/** Keys that are still together after this many cuts share their whole hash. */
const LEVELS_MAX = 7;

class CombineTable {
  readonly index = new KeyIndex();
  private readonly ids = new GrowingInts();
  private readonly combiners: Combiners;

  constructor({ reviver }: Task, { create, add }: CombineOperator) {
    const use = `${create?.codeKey} ${add.codeKey}`;
    this.combiners = new Combiners(create && reviver.revive(create), reviver.revive(add), use);
  }

  get bytes(): number {
    return this.index.bytes + this.combiners.bytes;
  }

  add([keys, values]: PairVectors): void {
    this.ids.length = 0;
    const ids = this.ids.extend(keys.length);
    this.index.add(keys, ids);
    this.combiners.fold(ids, valuesOf(values));
  }

  *batches(): Generator<Batch, void> {
    const { index, combiners } = this;
    for (const ids of positionsInBatches(index.size))
      yield* boundedBatches([index.keysOf(ids), combiners.slice(ids[0], ids[0] + ids.length)]);
  }
}

export function* combine(task: Task, operator: CombineOperator, input: Stream<PairVectors>, level = 0): Stream {
  const { merge } = operator;
  const lease = task.memory.lease();
  let table: CombineTable | undefined;
  let overflow: Overflow | undefined;
  const spill = (): void => {
    overflow ??= new Overflow(task, level);
    for (const batch of table?.batches() ?? []) overflow.add(batch as Pairs);
  };
  for (const batch of input) {
    if (batch instanceof Promise) {
      yield batch;
      continue;
    }
    // Checked before a batch and not after, so that one batch always fits, however small the budget.
    if (table && !lease.fits(table.bytes) && table.index.size > 1 && level < LEVELS_MAX) {
      if (merge) spill();
      else yield* table.batches();
      table = undefined;
    }
    (table ??= new CombineTable(task, operator)).add(batch);
  }
  if (overflow) spill();
  else if (table) yield* (lease.fits(table.bytes), table.batches());
  table = undefined;
  lease.release();
  if (!overflow || !merge) return;
  overflow.seal();
  for (let part = 0; part < HASH_PARTS; part++) {
    yield* combine(task, { kind: 'combine', add: merge, merge }, overflow.readVectors(part), level + 1);
  }
  overflow.dispose();
}
