/** The ends of pipelines: where a task awaits, and where its records go. */
import { ByteWriter } from '../../core/codec/bytes.js';
import { writeFrame, type Batch } from '../../core/codec/frames.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import type { Sink } from '../../core/plan/operators.js';
import { MIB } from '../../core/settings/units.js';
import { partWriter } from '../files/writers.js';
import { needsKeys, shuffleWriter } from '../shuffle/writer.js';
import { callHost } from '../thread/host.js';
import type { Task } from '../thread/task.js';
import type { Demand } from './batcher.js';
import { openStep, openVectors } from './open.js';
import { flatMapStream, type Stream } from './stream.js';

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
  if (sink.kind === 'shuffle') {
    const batches: Stream<readonly Vector[]> = needsKeys(sink.routing)
      ? openVectors(task, 0)
      : flatMapStream(openStep(task, 0, false), (batch) => [batch.map(vectorOf)]);
    return feed(shuffleWriter(task, sink), batches);
  }
  const consumer = sink.kind === 'save' ? await partWriter(task, sink) : consumerFor(task, sink);
  return feed(consumer, openStep(task, 0, false, demandOf(sink)));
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

function consumerFor(task: Task, sink: Exclude<Sink, { kind: 'save' | 'shuffle' }>): Consumer {
  switch (sink.kind) {
    case 'count': {
      let count = 0;
      return { add: (batch) => void (count += batch[0].length), finish: () => count };
    }
    case 'collect':
      return collector(task, sink.limit ?? Infinity);
  }
}

function collector({ metrics, reviver }: Task, limit: number): Consumer {
  const out = new ByteWriter();
  // A copy, as posting a view to another thread would copy all that is behind it.
  const take = (): Uint8Array => {
    const frames = new Uint8Array(out.written());
    metrics.outputBytes += frames.length;
    out.length = 0;
    return frames;
  };
  return {
    add(batch) {
      const wanted = Math.min(batch[0].length, limit - metrics.outputRecords);
      writeFrame(out, wanted < batch[0].length ? batch.map((column) => column.slice(0, wanted)) : batch, reviver);
      if (out.length >= RESULT_PIECE_BYTES) callHost('sendFrames', take());
      return (metrics.outputRecords += wanted) === limit;
    },
    finish: take,
  };
}
