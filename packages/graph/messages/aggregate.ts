/** The two halves of `aggregateMessages`. */
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { edgeViewOf, vertexPairs } from '../storage/attributes.js';
import type { VertexBlock } from '../storage/blocks.js';
import { firstOf, received } from '../storage/stored.js';
import { kernelFor, type Merge, type Send } from './kernel.js';
import { parcelsOf, type Parcel } from './parcels.js';

export function* sendMessages({
  parents,
  partition,
  args,
  codeKey,
}: RoutineStep<{ sendMsg: Send; mergeMsg: Merge }>): Stream {
  const kernel = kernelFor(codeKey);
  const { block, values, mirrors = [] } = yield* edgeViewOf(parents);
  const outbox = kernel.mailbox(block.ids.length, args.mergeMsg);
  kernel.scanner(block, values, mirrors, args.sendMsg, outbox).all();
  for (const [home, parcel] of parcelsOf(kernel, outbox, block)) yield [[home], [{ from: partition, ...parcel }]];
}

export function* mergeMessages({ parents: [stored, sent], args: mergeMsg, codeKey }: RoutineStep<Merge>): Stream {
  const kernel = kernelFor(codeKey);
  const block = yield* firstOf<VertexBlock>(stored);
  const inbox = kernel.mailbox(block.ids.length, mergeMsg);
  for (const { from, offsets, values } of yield* received<Parcel & { from: number }>(sent)) {
    inbox.addAll(block.routes[from].positions, offsets, values);
  }
  const recipients = inbox.marks.rising();
  yield* vertexPairs(block, kernel.gather(inbox.messages, recipients), recipients);
}
