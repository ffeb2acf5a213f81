/**
 * A whole matrix on several executors. It is cached where it is computed, and the others copy it from there into their
 * own caches. The driver sees none of it, and a copy that does not fit in memory goes to disk.
 */
import { indices } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { pull, type Stream } from '../../executor/pipeline/stream.js';
import { compute, type Computation } from '../../library/compute.js';
import { executorsOf, type ExecutorResources } from '../../library/resources.js';
import { passBlocks, selectBlocks } from './block-routines.js';
import { cellAt, cellCount, type Cell, type Grid, type MatrixBlock } from './grid.js';
import { partitionsFor, type Placed } from './placed.js';

/** The matrix in a cache that never drops a partition: the program's own, if it has asked for one. */
export function stored(matrix: Placed, name: string, prefers?: Computation<never, never>['prefers']): Placed {
  const { rdd } = matrix;
  if (rdd.getStorageLevel() === 'MEMORY_AND_DISK') return matrix;
  const copy = compute<MatrixBlock>(rdd.context, name, passBlocks, { parents: [rdd], prefers });
  return { ...matrix, rdd: copy.persist('MEMORY_AND_DISK') };
}

/** A stored matrix in smaller cells, so that a task need not pass over all of it to find a few blocks. */
export function sliced(matrix: Placed, grid: Grid): Placed {
  const { rdd, shape } = matrix;
  const slices = compute<MatrixBlock, undefined, Cell>(rdd.context, 'slice', selectBlocks, {
    numPartitions: cellCount(grid),
    parents: [rdd],
    reads: (cell) => partitionsFor(matrix, cellAt(shape, grid, cell)).map((partition) => [rdd, partition]),
    input: (cell) => cellAt(shape, grid, cell),
    prepare: (scope) => fill(matrix, scope),
  });
  return { ...matrix, grid, rdd: slices.persist('MEMORY_AND_DISK') };
}

/**
 * Brings a stored matrix to executors, by default all. Tasks would fetch it by themselves, as they do after a loss,
 * but those of one executor would then all compute or fetch the same partition at once.
 */
export async function spread(matrix: Placed, scope: JobScope, only?: ExecutorResources): Promise<void> {
  const { rdd } = matrix;
  const executors = executorsOf(rdd.context);
  await fill(matrix, scope);
  const targets = executors.filter(({ id }) => id === (only?.id ?? id));
  if (executors.length < 2 || targets.every(({ cores }) => cores === 1)) return;
  const count = rdd.getNumPartitions();
  const shares = targets.flatMap(({ id, cores }, position) => {
    // Each executor starts at another partition, so that they do not all ask the same peer.
    const order = indices(count).map((step) => (step + position) % count);
    return indices(cores).map((core) => ({ id, partitions: order.filter((_, step) => step % cores === core) }));
  });
  const { node } = compute(rdd.context, 'spread', touchParents, {
    numPartitions: shares.length,
    parents: [rdd],
    copies: [rdd],
    reads: (share) => shares[share].partitions.map((partition) => [rdd, partition]),
    prefers: (share) => [shares[share].id],
  });
  await rdd.engine.counts(node, scope);
}

async function fill({ rdd }: Placed, scope: JobScope): Promise<void> {
  await rdd.engine.counts(compute(rdd.context, 'store', touchParents, { parents: [rdd] }).node, scope);
}

/** A partition is cached or copied whole before its first batch comes. */
export function* touchParents({ parents }: RoutineStep): Stream {
  for (const parent of parents) yield* pull(parent[Symbol.iterator]());
}
