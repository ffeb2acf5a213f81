import type { BaseContext } from '../core/context.js';
import type { JobScope } from '../core/driver/jobs.js';
import type { Shuffle } from '../core/plan/node.js';
import type { RDD } from '../core/rdd/rdd.js';
import { wholePartitions } from '../core/rdd/saving.js';

/** Runs whatever jobs it needs, and hands the outcome to `store`. It may do so again if that fails. */
export type Maker<T> = (scope: JobScope, store: (outcome: RDD<T>) => Promise<void>) => Promise<void>;

/**
 * Keeps what `make` gives on the workers' disks, as an RDD with no lineage. If a part is lost, jobs that need it wait
 * while `make` runs again. So the outcome of thousands of jobs costs the driver no more than that of one.
 */
export async function rebuildable<T>(
  sc: BaseContext,
  name: string,
  numPartitions: number,
  scope: JobScope,
  make: Maker<T>,
): Promise<RDD<T>> {
  const { engine } = sc;
  const read = (shuffle: Shuffle): RDD<T> =>
    sc.wrap(engine.node(name, { operator: { kind: 'shuffled' }, shuffle }, { numPartitions }));
  const build = (within: JobScope): Promise<void> =>
    make(within, async ({ node }) => {
      engine.driver.dispatch({ type: 'rewriting', shuffleId: stored.id });
      // Only this twin has the parent, so no job of the user's ever depends on it.
      await engine.run(read({ ...stored, parent: node }).node, { kind: 'count' }, within, []);
    });
  const stored: Shuffle = {
    id: engine.newId(),
    maps: numPartitions,
    blocks: 1,
    parent: undefined,
    routing: wholePartitions,
    rebuild: (waiting) => build({ ...waiting, name: `again: ${scope.name}` }),
  };
  const result = read(stored);
  engine.releaseWith(stored, 'shuffle', stored.id);
  await build(scope);
  return result;
}
