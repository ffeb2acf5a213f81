import { CorruptFrame, FRAME_HEADER_BYTES, frameLength, verifyFrame } from '../../core/codec/frames.js';
import type { ReadableFile } from '../../core/files/file-system.js';
import { KIB } from '../../core/settings/units.js';

const READ_BYTES = 256 * KIB;

/** Fills `into` with the next bytes. It returns fewer only at the end. */
export type ByteSource = (into: Uint8Array) => number;

export function fileSource(file: ReadableFile, offset: number): ByteSource {
  return (into) => {
    const count = file.read(into, offset);
    offset += count;
    return count;
  };
}

/** The frames in the next `length` bytes, each checked against its checksum. A frame is valid until the next. */
export function* verifiedFrames(source: ByteSource, length: number): Generator<Buffer, void> {
  let buffer = Buffer.allocUnsafe(Math.min(length, READ_BYTES));
  let start = 0;
  let end = 0;
  let unread = length;
  const ensure = (count: number): void => {
    const held = end - start;
    if (held >= count) return;
    if (held + unread < count) throw new CorruptFrame('a frame runs past the end of its block');
    const previous = buffer;
    if (count > buffer.length) buffer = Buffer.allocUnsafe(count);
    previous.copy(buffer, 0, start, end);
    const wanted = Math.min(unread, buffer.length - held);
    if (source(buffer.subarray(held, held + wanted)) < wanted) throw new CorruptFrame('the data ends too soon');
    [start, end, unread] = [0, held + wanted, unread - wanted];
  };
  while (start < end || unread > 0) {
    ensure(FRAME_HEADER_BYTES);
    const size = frameLength(buffer, start);
    ensure(size);
    const frame = buffer.subarray(start, (start += size));
    verifyFrame(frame);
    yield frame;
  }
}
