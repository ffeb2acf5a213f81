/** The map side of a shuffle: one file for each attempt, with a block for each partition. */
import { decodeRecords } from '../../core/codec/frames.js';
import { FiresteelError } from '../../core/errors.js';
import type { Routing, Sink } from '../../core/plan/operators.js';
import type { MapStatus } from '../../core/protocol.js';
import { preview } from '../../core/text.js';
import { mix } from '../../core/values/keys.js';
import { partitionByBounds, partitionByHash } from '../../core/values/routing.js';
import { scratch } from '../config.js';
import type { Consumer } from '../pipeline/sinks.js';
import { pairsOf } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { Buckets } from './buckets.js';
import { MapFile } from './map-file.js';

type Router = (keys: readonly unknown[], partitions: Int32Array) => void;

export function needsKeys({ kind }: Routing): boolean {
  return kind !== 'roundRobin' && kind !== 'whole';
}

export function shuffleWriter(
  task: Task,
  { shuffleId, routing, blocks, compress, inlineBytesMax = 0 }: Extract<Sink, { kind: 'shuffle' }>,
): Consumer {
  const buckets = new Buckets(task, blocks, { lease: task.memory.lease(), compress });
  const route = routerFor(task, routing, blocks);
  return {
    add(batch) {
      const records = needsKeys(routing) ? pairsOf(batch) : batch;
      buckets.add(records, (partitions) => route(records[0], partitions));
      task.metrics.shuffleRecordsWritten += records[0].length;
    },
    finish(): MapStatus {
      const start = performance.now();
      buckets.seal();
      const file = `${scratch.shuffle(shuffleId)}/${task.spec.taskId}`;
      if (task.metrics.shuffleRecordsWritten === 0) return { file, ends: [], digest: buckets.digest };
      const output = new MapFile(task, file, inlineBytesMax);
      const ends = Array.from(buckets.writeTo(output));
      task.metrics.shuffleBytesWritten = ends[blocks - 1];
      task.metrics.shuffleWriteTimeMs = performance.now() - start;
      return { file, bytes: output.complete(), ends, digest: buckets.digest };
    },
  };
}

function routerFor(task: Task, routing: Routing, count: number): Router {
  switch (routing.kind) {
    case 'whole':
      return (_, partitions) => partitions.fill(0);
    case 'hash':
      return (keys, partitions) => {
        for (let i = 0; i < keys.length; i++) partitions[i] = partitionByHash(keys[i], count);
      };
    case 'direct':
      return (keys, partitions) => partitions.set(keys as number[]);
    case 'roundRobin': {
      // Each map starts at its own place, or many small ones would all fill the first partitions.
      let next = (mix(task.spec.partition) >>> 0) % count;
      return (_, partitions) => {
        for (let i = 0; i < partitions.length; i++) partitions[i] = next = next + 1 === count ? 0 : next + 1;
      };
    }
    case 'range': {
      const bounds = decodeRecords(routing.bounds, task.reviver);
      return (keys, partitions) => {
        for (let i = 0; i < keys.length; i++) partitions[i] = partitionByBounds(keys[i], bounds, routing.ascending);
      };
    }
    case 'custom': {
      const getPartition = task.reviver.revive<(key: unknown) => number>(routing.fn);
      return (keys, partitions) => keys.forEach((key, i) => (partitions[i] = checked(getPartition(key), key, count)));
    }
  }
}

function checked(partition: number, key: unknown, count: number): number {
  if (Number.isInteger(partition) && partition >= 0 && partition < count) return partition;
  throw new FiresteelError(
    `The partitioner gave ${preview(partition)} for the key ${preview(key)}. It must give a whole number from 0 to ${count - 1}.`,
  );
}
