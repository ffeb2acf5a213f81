/**
 * A frame is one self-contained batch of records. Shuffle files, spills, caches, results and object files are all
 * runs of frames:
 *
 *     u32 payload length | u32 CRC-32 of all that follows | u32 record count | u8 columns | u8 compressed | u16 zero
 *     payload, padded with zeros to a multiple of 8 bytes
 */
import { createRequire } from 'node:module';
import { crc32 } from 'node:zlib';
import { FiresteelError } from '../errors.js';
import { mix } from '../values/keys.js';
import { estimateElements } from '../values/size.js';
import { valuesOf } from './assemble.js';
import { aligned, ByteReader, bytesOf, ByteWriter, ENCODED_BYTES_MAX } from './bytes.js';
import { readVector } from './column-reader.js';
import { writeVector } from './column-writer.js';
import { Unencodable, type ClassTable } from './graph-format.js';
import { vectorOf, type Vector } from './vectors.js';

export const FRAME_HEADER_BYTES = 16;

/** A batch aims at this much memory, and at most this many records. */
export const BATCH_BYTES: number = 512 * 1024;
export const BATCH_RECORDS_MAX = 4096;

const COMPRESS_BYTES_MIN = 4096;
const COMPRESS_RATIO_MAX = 0.8;
const PROBED_BYTES_MIN = 2 * BATCH_BYTES;
const PROBED_SHARES = [0.1, 0.35, 0.6, 0.85];
const PROBE_BYTES = 32 * 1024;

/** Records in one column, or pairs in two. */
export type Batch = readonly unknown[][];

export class CorruptFrame extends FiresteelError {}

let lz4: typeof import('lz4-napi') | undefined;
function loadLz4(): typeof import('lz4-napi') {
  return (lz4 ??= createRequire(import.meta.url)('lz4-napi') as typeof import('lz4-napi'));
}

/** How many records like those in `batch` make a full batch. */
export function batchLimit(batch: Batch): number {
  let bytes = 0;
  for (const column of batch) bytes += estimateElements(column);
  return recordsPerBatch(batch[0].length, bytes);
}

/** The same, where `count` records take `bytes`. */
export function recordsPerBatch(count: number, bytes: number): number {
  return Math.max(1, Math.min(BATCH_RECORDS_MAX, Math.floor((BATCH_BYTES * count) / bytes)));
}

/**
 * Appends a frame, and returns a checksum of its records that is the same whether or not it is compressed.
 * With `compress`, the payload is compressed if that shrinks it enough to pay.
 */
export function writeFrame(out: ByteWriter, batch: Batch, classes: ClassTable, compress = false): number {
  return writeVectors(out, batch.map(vectorOf), classes, compress);
}

/** The same, for columns that may still be flat. */
export function writeVectors(out: ByteWriter, batch: readonly Vector[], classes: ClassTable, compress = false): number {
  const header = out.reserve(FRAME_HEADER_BYTES);
  const start = out.length;
  try {
    for (const column of batch) writeVector(out, column, classes);
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    throw new FiresteelError(`A record cannot be stored or sent: value${error.path} is ${error.what}. ${error.remedy}`);
  }
  const length = out.length - start;
  const checksum = seal(out, header, batch, false);
  if (!compress || length < COMPRESS_BYTES_MIN) return checksum;
  const packed = compressed(out.buffer.subarray(start, start + length));
  if (!packed) return checksum;
  out.length = start;
  out.raw(packed);
  seal(out, header, batch, true);
  return checksum;
}

/** Undefined if it does not shrink enough. A large payload is tried in a few places first: numbers seldom shrink. */
function compressed(payload: Buffer): Buffer | undefined {
  const attempt = (bytes: Buffer): Buffer | undefined => {
    const packed = loadLz4().compressSync(bytes);
    return packed.length <= bytes.length * COMPRESS_RATIO_MAX ? packed : undefined;
  };
  const shrinksAt = (share: number): boolean =>
    attempt(payload.subarray(Math.floor(share * payload.length)).subarray(0, PROBE_BYTES)) !== undefined;
  return payload.length < PROBED_BYTES_MIN || PROBED_SHARES.some(shrinksAt) ? attempt(payload) : undefined;
}

function seal(out: ByteWriter, header: number, batch: readonly Vector[], isCompressed: boolean): number {
  out.buffer.writeUInt32LE(out.length - header - FRAME_HEADER_BYTES, header);
  out.align();
  out.buffer.writeUInt32LE(batch[0].length, header + 8);
  out.buffer.writeUInt32LE(batch.length | (Number(isCompressed) << 8), header + 12);
  const checksum = crc32(out.buffer.subarray(header + 8, out.length));
  out.buffer.writeUInt32LE(checksum, header + 4);
  return checksum;
}

/** Folds a frame's checksum into the digest of a run of frames. */
export function extendDigest(digest: number, checksum: number): number {
  return mix((Math.imul(digest, 31) + checksum) | 0);
}

/** The length of the whole frame whose header starts at `offset`. */
export function frameLength(bytes: Buffer, offset: number): number {
  const payload = bytes.readUInt32LE(offset);
  if (payload > ENCODED_BYTES_MAX) throw new CorruptFrame('a frame has an impossible length');
  return FRAME_HEADER_BYTES + aligned(payload);
}

/** For frames that have been on a disk or a network. */
export function verifyFrame(frame: Buffer): void {
  if (crc32(frame.subarray(8)) !== frame.readUInt32LE(4)) throw new CorruptFrame('a checksum does not match');
}

/** The columns of a frame. They are valid for as long as it is. */
export function viewFrame(frame: Buffer, classes: ClassTable): Vector[] {
  const payload = frame.subarray(FRAME_HEADER_BYTES, FRAME_HEADER_BYTES + frame.readUInt32LE(0));
  const input = new ByteReader(frame[13] ? loadLz4().uncompressSync(payload) : payload);
  return Array.from({ length: frame[12] }, () => readVector(input, recordsIn(frame), classes));
}

export function readFrame(frame: Buffer, classes: ClassTable): Batch {
  return viewFrame(frame, classes).map(valuesOf);
}

/** Each of a run of frames that is whole in memory. */
export function* framesIn(frames: Uint8Array): Generator<Buffer, void> {
  const bytes = bytesOf(frames);
  for (let offset = 0; offset < bytes.length;) yield bytes.subarray(offset, (offset += frameLength(bytes, offset)));
}

export function* readFrames(frames: Uint8Array, classes: ClassTable): Generator<Batch, void> {
  for (const frame of framesIn(frames)) yield readFrame(frame, classes);
}

export function recordsIn(frame: Buffer): number {
  return frame.readUInt32LE(8);
}

/** Cuts a batch of any size into bounded ones. */
export function* boundedBatches(batch: Batch): Generator<Batch, void> {
  const count = batch[0].length;
  const limit = count === 0 ? 1 : batchLimit(batch);
  for (let start = 0; start < count; start += limit) {
    yield count <= limit ? batch : batch.map((column) => column.slice(start, start + limit));
  }
}

export function encodeRecords(records: unknown[], classes: ClassTable): Buffer {
  const out = new ByteWriter(256);
  for (const batch of boundedBatches([records])) writeFrame(out, batch, classes);
  return out.written();
}

export function decodeRecords(frames: Uint8Array, classes: ClassTable, records: unknown[] = []): unknown[] {
  for (const batch of readFrames(frames, classes)) {
    const [first, second] = batch;
    for (let i = 0; i < first.length; i++) records.push(batch.length === 1 ? first[i] : [first[i], second[i]]);
  }
  return records;
}
