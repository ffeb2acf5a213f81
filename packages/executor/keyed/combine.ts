/** Aggregation by key. */
import type { CombineOperator } from '../../core/plan/operators.js';
import type { PairVectors, Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { CombineTable } from './combine-table.js';
import { HASH_PARTS, Overflow } from './overflow.js';

/** Keys that are still together after this many cuts share their whole hash. */
const LEVELS_MAX = 7;

/** Combining before a shuffle gives up once it has this many keys, if they are over this share of its records. */
const [FUTILE_KEYS_MIN, FUTILE_SHARE_MIN] = [2 ** 20, 0.95];

export function* combine(
  task: Task,
  operator: CombineOperator,
  input: Stream<PairVectors>,
  level = 0,
): Stream<PairVectors> {
  const { create, merge } = operator;
  const lease = task.memory.lease();
  let table: CombineTable | undefined;
  let overflow: Overflow | undefined;
  let hasGivenUp = false;
  const spill = (): void => {
    overflow ??= new Overflow(task, level);
    for (const batch of table?.batches() ?? []) overflow.add(batch);
  };
  for (const batch of input) {
    if (batch instanceof Promise) {
      yield batch;
      continue;
    }
    // Checked before a batch and not after, so that one batch always fits, however small the budget.
    if (table) {
      // Only where values are their own combiners: `create` is to be called once for each key of a partition.
      hasGivenUp = !merge && !create && table.index.size >= Math.max(FUTILE_KEYS_MIN, FUTILE_SHARE_MIN * table.records);
      if (hasGivenUp || (!lease.fits(table.bytes) && table.index.size > 1 && level < LEVELS_MAX)) {
        if (merge) spill();
        else yield* table.batches();
        table = undefined;
        if (hasGivenUp) lease.release();
      }
    }
    if (hasGivenUp) yield batch;
    else (table ??= new CombineTable(task, operator)).add(batch);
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
