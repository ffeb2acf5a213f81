import { framesIn } from '../../core/codec/frames.js';
import { getOrCreate } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { formatBytes } from '../../core/text.js';
import { vectorsIn, type PairVectors, type Stream } from '../pipeline/stream.js';
import { callHost } from '../thread/host.js';
import type { Task } from '../thread/task.js';
import { GroupTable } from './group-table.js';
import { joinTableOf, probe, type JoinTable } from './join.js';

/** The share of a thread's memory that the table may take. */
const TABLE_MEMORY_SHARE = 0.5;

/** Built once for each thread, and kept until the driver releases the blob. */
const tables = new Map<string, JoinTable>();

export function forgetJoinTable(blobId: string): void {
  tables.delete(blobId);
}

export function* broadcastJoin(
  task: Task,
  left: Stream<PairVectors>,
  blobId: string,
  type: 'inner' | 'left',
): Stream<PairVectors> {
  const table = getOrCreate(tables, blobId, () => build(task, blobId));
  yield* probe(task, left, table, type);
}

function build(task: Task, blobId: string): JoinTable {
  const { config } = task;
  const bytesMax = (TABLE_MEMORY_SHARE * config.memoryBytes) / config.cores;
  const table = new GroupTable(task.reviver, 1);
  for (const pairs of vectorsIn(task, framesIn(new Uint8Array(callHost('blob', blobId))))) {
    table.add(0, pairs);
    if (table.bytes <= bytesMax) continue;
    throw new FiresteelError(
      `The right side of a broadcast join takes over ${formatBytes(bytesMax)} in memory. Use join, or raise --executor-memory.`,
    );
  }
  return joinTableOf(table);
}
