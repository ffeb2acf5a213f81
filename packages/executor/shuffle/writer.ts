/** The map side of a shuffle: records are routed to a block for each partition, and stored as one file for each attempt. */
import { flattened, vectorOf, type Vector } from '../../core/codec/vectors.js';
import type { Routing, Sink } from '../../core/plan/operators.js';
import type { MapStatus } from '../../core/protocol.js';
import { estimateElements } from '../../core/values/size.js';
import { scratch } from '../config.js';
import type { Consumer } from '../pipeline/sinks.js';
import { pairsOf } from '../pipeline/stream.js';
import { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';
import { storeOutput } from './map-file.js';
import { routerFor } from './routers.js';

/** Wider strings cost more to copy than to route as they are. */
const FLAT_KEY_BYTES_MAX = 256;

export function needsKeys({ kind }: Routing): boolean {
  return kind !== 'roundRobin' && kind !== 'whole';
}

export function shuffleWriter(
  task: Task,
  { shuffleId, routing, blocks, compress, inlineBytesMax = 0 }: Extract<Sink, { kind: 'shuffle' }>,
): Consumer {
  const buckets = new Buckets(task, blocks, { lease: task.memory.lease(), compress });
  const route = routerFor(task, routing, blocks);
  const file = `${scratch.shuffle(shuffleId)}/${task.spec.taskId}`;
  return {
    add(batch) {
      const records = needsKeys(routing) ? pairsOf(batch) : batch;
      const columns = records.map(vectorOf);
      if (needsKeys(routing)) columns[0] = keyVector(records[0]);
      buckets.add(columns, (partitions) => route(columns[0], partitions));
      task.metrics.shuffleRecordsWritten += records[0].length;
    },
    finish(): MapStatus {
      const start = performance.now();
      buckets.seal();
      if (task.metrics.shuffleRecordsWritten === 0) return { file, ends: [], digest: buckets.digest };
      const { ends, bytes } = storeOutput(task, buckets, file, inlineBytesMax);
      task.metrics.shuffleBytesWritten = ends[ends.length - 1];
      task.metrics.shuffleWriteTimeMs = performance.now() - start;
      return { file, bytes, ends, digest: buckets.digest };
    },
  };
}

/** Strings are read once, into flat text that is then routed, sorted into buckets and written. */
function keyVector(keys: unknown[]): Vector {
  const isText = typeof keys.at(0) === 'string' && estimateElements(keys) <= FLAT_KEY_BYTES_MAX * keys.length;
  return isText ? flattened(vectorOf(keys)) : vectorOf(keys);
}
