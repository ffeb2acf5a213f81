/** The ends of pipelines: where a task awaits, and where its records go. */
import { ByteWriter } from '../../core/codec/bytes.js';
import { writeVectors, type Batch } from '../../core/codec/frames.js';
import type { Vector } from '../../core/codec/vectors.js';
import type { Sink } from '../../core/plan/operators.js';
import { MIB } from '../../core/settings/units.js';
import { positionsBetween } from '../columns/arrays.js';
import { take } from '../columns/take.js';
import { partWriter } from '../files/writers.js';
import { needsKeys, shuffleWriter } from '../shuffle/writer.js';
import { callHost } from '../thread/host.js';
import type { Task } from '../thread/task.js';
import type { Demand } from './batcher.js';
import { openFlat, openPairs, openStep } from './open.js';
import type { Stream } from './stream.js';

/** Results leave in pieces of this size, so that a task never holds many and the driver can refuse the rest. */
const RESULT_PIECE_BYTES = 2 * MIB;

/** A `take` of up to this many has the user's functions make no record that it does not need. */
const FEW_RECORDS_MAX = 10_000;

export interface Consumer<T = Batch> {
  /** Returning true says that no more records are needed. */
  add(batch: T): boolean | void;
  /** The task's value. */
  finish(): unknown;
}

export async function drainInto(task: Task, sink: Sink): Promise<unknown> {
  if (sink.kind === 'save') return feed(await partWriter(task, sink), openStep(task, 0, false));
  const isByKey = sink.kind === 'shuffle' && needsKeys(sink.routing);
  return feed(consumerFor(task, sink), isByKey ? openPairs(task, 0) : openFlat(task, 0, false, demandOf(sink)));
}

async function feed<T>(consumer: Consumer<T>, batches: Stream<T>): Promise<unknown> {
  for (const batch of batches) {
    if (batch instanceof Promise) await batch;
    else if (consumer.add(batch)) break;
  }
  return consumer.finish();
}

function demandOf(sink: Sink): Demand {
  if (sink.kind === 'count') return 'count';
  return sink.kind === 'collect' && (sink.limit ?? Infinity) <= FEW_RECORDS_MAX ? 'few' : 'batches';
}

function consumerFor(task: Task, sink: Exclude<Sink, { kind: 'save' }>): Consumer<readonly Vector[]> {
  switch (sink.kind) {
    case 'count': {
      let count = 0;
      return { add: (batch) => void (count += batch[0].length), finish: () => count };
    }
    case 'collect':
      return collector(task, sink.limit ?? Infinity);
    case 'shuffle':
      return shuffleWriter(task, sink);
  }
}

function collector({ metrics, reviver }: Task, limit: number): Consumer<readonly Vector[]> {
  const out = new ByteWriter();
  // A copy, as posting a view to another thread would copy all that is behind it.
  const piece = (): Uint8Array => {
    const frames = new Uint8Array(out.written());
    metrics.outputBytes += frames.length;
    out.length = 0;
    return frames;
  };
  return {
    add(batch) {
      const wanted = Math.min(batch[0].length, limit - metrics.outputRecords);
      const first = (column: Vector): Vector => take(column, positionsBetween(0, wanted));
      writeVectors(out, wanted < batch[0].length ? batch.map(first) : batch, reviver);
      if (out.length >= RESULT_PIECE_BYTES) callHost('sendFrames', piece());
      return (metrics.outputRecords += wanted) === limit;
    },
    finish: piece,
  };
}
