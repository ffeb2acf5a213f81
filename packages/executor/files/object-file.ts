/**
 * Object files and checkpoints: a header, frames, and a trailer that shows the file to be whole.
 *
 *     header:  0x89 "FSTOBJ" | u8 version
 *     trailer: 0x89 "FSTEND" | u8 version
 */
import { parseClassId } from '../../core/closures/format.js';
import { CorruptFrame, FRAME_HEADER_BYTES, frameLength, readFrame, type Batch } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { FiresteelError } from '../../core/errors.js';
import { noteConstructor } from '../../core/values/value-classes.js';
import { fileSource, FrameReader } from './frame-reader.js';
import type { InputFile } from './input-file.js';

/** Format 2 added kinds of column, and changed none. */
const VERSION = 2;
const MARK_BYTES = 8;

export const OBJECT_FILE_HEADER: Buffer = Buffer.from(`\x89FSTOBJ${String.fromCharCode(VERSION)}`, 'latin1');
export const OBJECT_FILE_TRAILER: Buffer = Buffer.from(`\x89FSTEND${String.fromCharCode(VERSION)}`, 'latin1');

/** The frames that start in the split. */
export function* readObjects(file: InputFile, classes: ClassTable): Generator<Batch, void> {
  const { path, start, end, fileSize } = file.split;
  const header = file.bytesAt(0, MARK_BYTES);
  if (header.length < MARK_BYTES || !header.subarray(0, -1).equals(OBJECT_FILE_HEADER.subarray(0, -1))) {
    throw new FiresteelError(`${path} is not an object file. objectFile reads only what saveAsObjectFile wrote.`);
  }
  const version = header[MARK_BYTES - 1];
  if (version < 1 || version > VERSION) {
    throw new FiresteelError(
      `${path} is in format ${version}, and this Firesteel reads formats 1 to ${VERSION}. Upgrade it.`,
    );
  }
  try {
    const last = fileSize - MARK_BYTES;
    const trailer = Buffer.from([...OBJECT_FILE_TRAILER.subarray(0, -1), version]);
    if (!file.bytesAt(last, MARK_BYTES).equals(trailer)) throw new CorruptFrame('its end is missing');
    const from = firstFrameFrom(file, MARK_BYTES, Math.min(start, last));
    const to = end === fileSize ? last : firstFrameFrom(file, from, Math.min(end, last));
    for (const frame of new FrameReader().read(fileSource(file, from), to - from)) yield readFrame(frame, classes);
  } catch (error) {
    throw error instanceof CorruptFrame
      ? new FiresteelError(`${path} is damaged: ${error.message}. Restore it or write it again.`)
      : error;
  }
}

/** Hops from the frame at `position` to the first that starts at or after `target`. */
function firstFrameFrom(file: InputFile, position: number, target: number): number {
  while (position < target) position += frameLength(file.bytesAt(position, FRAME_HEADER_BYTES), 0);
  if (position > file.split.fileSize - MARK_BYTES) throw new CorruptFrame('a frame runs past its end');
  return position;
}

/** Finds classes by name, since the ids in a file are those of the application that wrote it. */
export function classesByName(types: readonly { name: string; prototype: object }[], writer: ClassTable): ClassTable {
  return {
    idOf: (prototype) => writer.idOf(prototype),
    prototypeOf(id) {
      const { name } = parseClassId(id);
      const type =
        types.find((candidate) => candidate.name === name) ??
        types.find(({ prototype }) => prototype.constructor.name === name);
      if (type) return (noteConstructor(type), type.prototype);
      throw new FiresteelError(
        `The object file holds instances of ${name}. Name the class: objectFile(path, { classes: [${name}] }).`,
      );
    },
  };
}
