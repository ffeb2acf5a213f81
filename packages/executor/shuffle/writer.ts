/** The map side of a shuffle: records are routed to a block for each partition, and stored as one file for each attempt. */
import { flattened } from '../../core/codec/flatten.js';
import type { Vector } from '../../core/codec/vectors.js';
import type { Routing, Sink } from '../../core/plan/operators.js';
import type { MapStatus } from '../../core/protocol.js';
import { scratch } from '../config.js';
import type { Consumer } from '../pipeline/sinks.js';
import { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';
import { storeOutput } from './map-file.js';
import { routerFor } from './routers.js';

export function needsKeys({ kind }: Routing): boolean {
  return kind !== 'roundRobin' && kind !== 'whole';
}

/** It takes pairs in two columns if the routing needs keys. */
export function shuffleWriter(
  task: Task,
  { shuffleId, routing, blocks, compress, inlineBytesMax = 0 }: Extract<Sink, { kind: 'shuffle' }>,
): Consumer<readonly Vector[]> {
  const buckets = new Buckets(task, blocks, { lease: task.memory.lease(), compress });
  const route = routerFor(task, routing, blocks);
  const file = `${scratch.shuffle(shuffleId)}/${task.spec.taskId}`;
  return {
    add(batch) {
      // A partitioner of the user's is given the keys themselves.
      const keys = needsKeys(routing) && routing.kind !== 'custom' ? flattened(batch[0], task.reviver) : batch[0];
      buckets.add([keys, ...batch.slice(1)], (partitions) => route(keys, partitions));
      task.metrics.shuffleRecordsWritten += keys.length;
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
