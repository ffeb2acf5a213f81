/** A whole matrix on every executor, in memory that its threads share. */
import type { Shipped } from '../../core/closures/format.js';
import { getOrCreate, sum } from '../../core/collections.js';
import type { BaseContext } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import type { Broadcast } from '../../core/rdd/shared-variables.js';
import { MIB } from '../../core/settings/units.js';
import { formatBytes } from '../../core/text.js';
import type { Task } from '../../executor/thread/task.js';
import { Snapshot } from '../../library/compute.js';
import { viewsIn } from '../frames.js';
import { formatSize } from '../shape.js';
import type { MatrixBlock, Range } from './grid.js';
import type { Placed } from './placed.js';
import { resourcesOf } from './resources.js';

/** Many broadcasts and not one, which could hold only 2 GiB, and would be in the driver's memory twice. */
const BUNDLE_BYTES_MIN = 4 * MIB;

/** More than a planner would take, and as much as an executor can bear beside its tasks. */
const MEMORY_SHARE_MAX = 0.8;

/** Frames as tasks returned them: the driver never decodes a block. */
type Bundle = Uint8Array[];

/** The broadcasts that executors may still hold. */
const inUse = new WeakMap<BaseContext, WeakRef<Broadcast<Bundle>>[]>();

export interface Replica {
  /** For a task's input. The broadcasts last as long as this object. */
  readonly handle: Shipped;
  readonly bytes: number;
}

/** Collects a matrix and broadcasts it. `otherBytes` is what the same tasks need of other broadcasts. */
export async function replicate({ rdd, shape }: Placed, scope: JobScope, otherBytes = 0): Promise<Replica> {
  const sc = rdd.context;
  const frames = await sc.engine.collectFrames(rdd.node, scope);
  const bytes = sum(frames.map(({ length }) => length));
  const { memoryBytes } = resourcesOf(sc);
  if (bytes + otherBytes > memoryBytes * MEMORY_SHARE_MAX) {
    throw new FiresteelError(
      `Cannot broadcast a ${formatSize(shape)} matrix: this product needs ${formatBytes(bytes + otherBytes)} on each ` +
        `executor, and may take ${100 * MEMORY_SHARE_MAX}% of its ${formatBytes(memoryBytes)}. ` +
        'Raise --executor-memory, or multiply BlockMatrices with the shuffle strategy.',
    );
  }
  const broadcasts: Broadcast<Bundle>[] = [];
  for (frames.reverse(); frames.length > 0;) {
    const bundle: Bundle = [];
    for (let size = 0; size < BUNDLE_BYTES_MIN && frames.length > 0; size += bundle[bundle.length - 1].length)
      bundle.push(frames.pop() as Uint8Array);
    broadcasts.push(sc.broadcast(bundle));
    // A broadcast keeps the value that it was given, beside its own copy.
    bundle.length = 0;
  }
  getOrCreate(inUse, sc, () => []).push(...broadcasts.map((broadcast) => new WeakRef(broadcast)));
  return { handle: new Snapshot(sc, broadcasts, 'multiply').shipped, bytes };
}

/** Has executors drop the replicas of earlier products, which nothing else would evict. They fetch one again if need be. */
export function evictReplicas(sc: BaseContext): void {
  for (const broadcast of inUse.get(sc)?.splice(0) ?? []) broadcast.deref()?.unpersist();
}

/** Each bundle's blocks, by block row and by block column. A thread decodes it once for all its tasks. */
const decoded = new WeakMap<Bundle, Map<number, MatrixBlock[]>[]>();

/** In a task: the blocks of some block rows (axis 0) or block columns (axis 1). Large ones are views. */
export function replicaBlocks({ reviver }: Task, handle: Shipped, axis: 0 | 1, [from, to]: Range): MatrixBlock[] {
  const decode = (bundle: Bundle): Map<number, MatrixBlock[]>[] => {
    const lines = [new Map<number, MatrixBlock[]>(), new Map<number, MatrixBlock[]>()];
    for (const record of viewsIn<MatrixBlock>(bundle, reviver))
      lines.forEach((byLine, each) => getOrCreate(byLine, record[0][each], () => []).push(record));
    return lines;
  };
  return reviver.revive<Broadcast<Bundle>[]>(handle).flatMap(({ value }) => {
    const byLine = getOrCreate(decoded, value, () => decode(value))[axis];
    return Array.from({ length: to - from }, (_, offset) => byLine.get(from + offset) ?? []).flat();
  });
}
