import { CorruptFrame, FRAME_HEADER_BYTES, frameLength, verifyFrame } from '../../core/codec/frames.js';
import type { ReadableFile } from '../../core/files/file-system.js';
import { KIB } from '../../core/settings/units.js';

const READ_BYTES = 256 * KIB;

/** Fills `into` with the next bytes. It returns fewer only at the end. */
export type ByteSource = (into: Uint8Array) => number;

export function fileSource(file: Pick<ReadableFile, 'read'>, offset: number): ByteSource {
  return (into) => {
    const count = file.read(into, offset);
    offset += count;
    return count;
  };
}

/** Reads runs of frames, one run at a time, through one buffer. */
export class FrameReader {
  private buffer = Buffer.allocUnsafe(0);

  /** The frames in the next `length` bytes, each checked against its checksum. A frame is valid until the next. */
  *read(source: ByteSource, length: number): Generator<Buffer, void> {
    let start = 0;
    let end = 0;
    let unread = length;
    const ensure = (count: number): void => {
      const held = end - start;
      if (held >= count) return;
      if (held + unread < count) throw new CorruptFrame('a frame runs past the end of its block');
      const previous = this.buffer;
      const size = Math.max(count, Math.min(length, READ_BYTES));
      if (size > previous.length) this.buffer = Buffer.allocUnsafe(size);
      previous.copy(this.buffer, 0, start, end);
      const wanted = Math.min(unread, size - held);
      if (source(this.buffer.subarray(held, held + wanted)) < wanted) throw new CorruptFrame('the data ends too soon');
      [start, end, unread] = [0, held + wanted, unread - wanted];
    };
    while (start < end || unread > 0) {
      ensure(FRAME_HEADER_BYTES);
      const size = frameLength(this.buffer, start);
      ensure(size);
      const frame = this.buffer.subarray(start, (start += size));
      verifyFrame(frame);
      yield frame;
    }
  }
}
