/** The first phase of a group or a join. */
import { drain, type PairVectors, type Stream, type Wait } from '../pipeline/stream.js';
import type { Lease } from '../thread/memory.js';
import type { Task } from '../thread/task.js';
import { GroupTable } from './group-table.js';
import { Overflow } from './overflow.js';

/** The inputs in one table if they fit, or else each cut into parts on disk. */
export type Loaded =
  { readonly table: GroupTable } | { readonly overflows: Overflow[]; readonly hot: { readonly key: unknown } };

export function* load(
  task: Task,
  inputs: readonly Stream<PairVectors>[],
  lease: Lease,
  level: number,
): Generator<Wait, Loaded> {
  let loaded: Loaded = { table: new GroupTable(task.reviver, inputs.length) };
  for (const [side, input] of inputs.entries()) {
    yield* drain(input, (pairs) => {
      // A side's first batch always fits, however small the budget, so the cutting comes to an end.
      if ('table' in loaded && loaded.table.has(side) && !lease.fits(loaded.table.bytes)) {
        loaded = spill(task, loaded.table, inputs.length, level);
        lease.release();
      }
      if ('table' in loaded) loaded.table.add(side, pairs);
      else loaded.overflows[side].add(pairs);
    });
  }
  const result = loaded as Loaded;
  if ('table' in result) lease.fits(result.table.bytes);
  else for (const overflow of result.overflows) overflow.seal();
  return result;
}

function spill(task: Task, table: GroupTable, sides: number, level: number): Loaded {
  const hot = table.hottest();
  const overflows = Array.from({ length: sides }, (_, side) => {
    const overflow = new Overflow(task, level, hot);
    for (const pairs of table.takePairs(side)) overflow.add(pairs);
    return overflow;
  });
  return { overflows, hot };
}
