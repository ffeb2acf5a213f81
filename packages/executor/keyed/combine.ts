/** Aggregation by key. */
import { boundedBatches, type Batch } from '../../core/codec/frames.js';
import type { CombineOperator } from '../../core/plan/operators.js';
import { specialise } from '../../core/specialise.js';
import { estimateElements, estimateSize } from '../../core/values/size.js';
import { GrowingInts, positionsInBatches } from '../pipeline/columns.js';
import { pairsOf, type Pairs, type Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { KeyIndex } from './key-index.js';
import { HASH_PARTS, Overflow } from './overflow.js';

/** Keys that are still together after this many cuts share their whole hash. */
const LEVELS_MAX = 7;

type Create = (value: unknown) => unknown;
type Add = (combiner: unknown, value: unknown) => unknown;

/** Copied for each user function, together with its array, so that both are fitted to the values. */
function newFolder(
  create: Create | undefined,
  add: Add,
): { combiners: unknown[]; fold(ids: Int32Array, values: unknown[]): void } {
  const combiners: unknown[] = [];
  return {
    combiners,
    fold(ids, values) {
      for (let i = 0; i < values.length; i++) {
        const id = ids[i];
        if (id < combiners.length) combiners[id] = add(combiners[id], values[i]);
        else combiners.push(create === undefined ? values[i] : create(values[i]));
      }
    },
  };
}

class CombineTable {
  readonly index = new KeyIndex();
  private readonly ids = new GrowingInts();
  private readonly folder: ReturnType<typeof newFolder>;
  private lastId = 0;

  constructor({ reviver }: Task, { create, add }: CombineOperator) {
    this.folder = specialise(newFolder, `${create?.codeKey} ${add.codeKey}`)(
      create && reviver.revive(create),
      reviver.revive(add),
    );
  }

  /** The last combiner touched is measured too: a key that draws many values is likely to be that one. */
  get bytes(): number {
    const { combiners } = this.folder;
    return this.index.bytes + estimateElements(combiners) + estimateSize(combiners.at(this.lastId));
  }

  add([keys, values]: Pairs): void {
    this.ids.length = 0;
    const ids = this.ids.extend(keys.length);
    this.index.add(keys, ids);
    this.folder.fold(ids, values);
    this.lastId = ids[ids.length - 1];
  }

  *batches(): Generator<Batch, void> {
    const { index, folder } = this;
    for (const ids of positionsInBatches(index.size))
      yield* boundedBatches([index.keysOf(ids), folder.combiners.slice(ids[0], ids[0] + ids.length)]);
  }
}

export function* combine(task: Task, operator: CombineOperator, input: Stream, level = 0): Stream {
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
    (table ??= new CombineTable(task, operator)).add(pairsOf(batch));
  }
  if (overflow) spill();
  else if (table) yield* (lease.fits(table.bytes), table.batches());
  table = undefined;
  lease.release();
  if (!overflow || !merge) return;
  overflow.seal();
  for (let part = 0; part < HASH_PARTS; part++) {
    yield* combine(task, { kind: 'combine', add: merge, merge }, overflow.read(part), level + 1);
  }
  overflow.dispose();
}
