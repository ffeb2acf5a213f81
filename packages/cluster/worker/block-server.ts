import { open } from 'node:fs/promises';
import { sum } from '../../core/collections.js';
import { codeOf, messageOf } from '../../core/errors.js';
import { inside } from '../../executor/inside.js';
import type { Conversation } from '../transport/conversation.js';
import { CHUNK_BYTES, type FETCH_REPLY, type FETCH_REQUEST, type Fields } from '../transport/messages.js';

type Call = Conversation<typeof FETCH_REQUEST, typeof FETCH_REPLY>;
type Ranges = Fields<typeof FETCH_REQUEST, 'fetch'>['ranges'];

/** Answers a call's requests in turn. `folderOf` gives an application's scratch folder, if it has one here. */
export function serveBlocks(call: Call, folderOf: (applicationId: string) => string | undefined): void {
  let isBusy = false;
  let queue = Promise.resolve();
  call.listen({
    onEnd: () => undefined,
    onMessage: ({ applicationId, ranges }) => {
      // A reader asks again as soon as it has the last byte, which may be just before the last file is closed.
      if (isBusy) call.pause();
      isBusy = true;
      queue = queue
        .then(() => sendRanges(call, folderOf(applicationId), ranges))
        .catch(
          (error: unknown) =>
            void call.send({
              kind: 'failure',
              reason: codeOf(error) === 'ENOENT' ? 'the file is gone' : messageOf(error),
            }),
        )
        .then(() => ((isBusy = false), call.resume()));
    },
  });
}

/** Small ranges share a message, and large ones take several. */
async function sendRanges(call: Call, folder: string | undefined, ranges: Ranges): Promise<void> {
  if (folder === undefined) throw new Error('the application has no files here');
  // Serialising a message copies it, but only once the stream gets to it, so each has its own buffer.
  let unsent = sum(ranges.map(({ length }) => length));
  let chunk = Buffer.allocUnsafe(Math.min(unsent, CHUNK_BYTES));
  let filled = 0;
  try {
    for (const { file, offset, length } of ranges) {
      const handle = await open(inside(folder, file));
      try {
        for (let done = 0; done < length && call.isOpen;) {
          const { bytesRead } = await handle.read(
            chunk,
            filled,
            Math.min(length - done, chunk.length - filled),
            offset + done,
          );
          if (bytesRead === 0) throw new Error('the file ends too soon');
          done += bytesRead;
          if ((filled += bytesRead) < chunk.length) continue;
          const hasRoom = call.sendBytes(chunk);
          chunk = Buffer.allocUnsafe(Math.min((unsent -= filled), CHUNK_BYTES));
          filled = 0;
          if (!hasRoom) await call.drained();
        }
      } finally {
        await handle.close();
      }
      if (!call.isOpen) return;
    }
  } finally {
    // What came before a failure is still good, and tells the reader which block is at fault.
    call.sendBytes(chunk.subarray(0, filled));
  }
}
