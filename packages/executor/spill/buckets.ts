/** Sorts records into numbered buckets, encoded. Shuffle output and every kind of spill go through it. */
import { ByteWriter } from '../../core/codec/bytes.js';
import {
  BATCH_BYTES,
  BATCH_RECORDS_MAX,
  extendDigest,
  framesIn,
  readFrame,
  writeVectors,
  type Batch,
} from '../../core/codec/frames.js';
import type { Vector, VectorOf } from '../../core/codec/vectors.js';
import { startOf } from '../../core/collections.js';
import { localFiles, type ReadableFile, type WritableFile } from '../../core/files/file-system.js';
import { KIB, MIB } from '../../core/settings/units.js';
import { fileSource, FrameReader } from '../files/frame-reader.js';
import { GrowingInts, orderByIds } from '../columns/arrays.js';
import { HeldColumn } from '../columns/held-column.js';
import { takeBatches } from '../columns/take.js';
import type { Lease } from '../thread/memory.js';
import type { Task } from '../thread/task.js';

/** Records wait up to this size, so that each bucket's frame is worth its header. */
const PENDING_BYTES_MAX = 4 * MIB;
const COPY_BYTES = MIB;

/** A piece is what one run has of one bucket. Larger ones are read no faster, so a run this large is not held. */
const PIECE_BYTES_AMPLE = 2 * MIB;
/** Runs of smaller pieces are worth merging. */
const PIECE_BYTES_MIN = 256 * KIB;

/** Frames of all buckets, in bucket order. `ends[b]` is where bucket b stops. */
interface Run<Place> {
  readonly place: Place;
  readonly ends: Float64Array;
}

interface SpillFile {
  readonly path: string;
  readonly writer: WritableFile;
  readonly reader: ReadableFile;
  readonly close: () => void;
  length: number;
}

export class Buckets {
  /** A checksum of all records and their buckets, whatever was spilled or compressed. */
  digest = 0;
  encodedBytes = 0;
  private pending: HeldColumn[] = [];
  private pendingForm = '';
  private pendingIds = new GrowingInts();
  private out = new ByteWriter();
  private held: Run<Uint8Array>[] = [];
  private heldBytes = 0;
  /** Each is at an offset in the spill file. They came before those that are held. */
  private readonly spilled: Run<number>[] = [];
  private file: SpillFile | undefined;

  /** With a `lease`, frames wait in memory, while it allows, to make large runs. Without, they go to disk at once. */
  constructor(
    private readonly task: Task,
    private readonly count: number,
    private readonly options: { readonly lease?: Lease; readonly compress?: boolean } = {},
  ) {}

  /** `assign` fills in each record's bucket. Without it, all go to the first. */
  add(batch: readonly Vector[], assign?: (buckets: Int32Array) => void): void {
    // Objects are dealt out as they are, and taken apart once, as each bucket is written.
    const objects = batch.map((column) => (isObjects(column) ? column : undefined));
    const form = objects.map(Boolean).join();
    if (form !== this.pendingForm) {
      this.encodePending();
      [this.pending, this.pendingForm] = [batch.map(() => new HeldColumn(this.task.reviver)), form];
    }
    const ids = this.pendingIds.extend(batch[0].length);
    if (assign) assign(ids);
    else ids.fill(0);
    let bytes = 0;
    this.pending.forEach((column, index) => {
      if (objects[index]) column.addValues(objects[index]);
      else column.add(batch[index]);
      bytes += column.bytes;
    });
    const batches = Math.max(2, this.count);
    if (
      bytes >= Math.min(PENDING_BYTES_MAX, batches * BATCH_BYTES) ||
      this.pendingIds.length >= batches * BATCH_RECORDS_MAX
    )
      this.encodePending();
  }

  /** Encodes what is still waiting. Call it when the adding is done. */
  seal(): void {
    this.encodePending();
    this.pendingIds = new GrowingInts();
    this.out = new ByteWriter(0);
  }

  /** The batches of a bucket, in the order they were added. It can be called again. */
  *read(bucket: number): Generator<Batch, void> {
    for (const frame of this.frames(bucket)) yield readFrame(frame, this.task.reviver);
  }

  /** The same, not decoded. A frame is valid until the next. */
  *frames(bucket: number): Generator<Buffer, void> {
    const reader = new FrameReader();
    for (const { place, ends } of this.spilled) {
      const start = startOf(ends, bucket);
      const source = fileSource((this.file as SpillFile).reader, place + start);
      yield* reader.read(source, ends[bucket] - start);
    }
    for (const { place, ends } of this.held) yield* framesIn(place.subarray(startOf(ends, bucket), ends[bucket]));
  }

  /** Writes all buckets one after another, and returns where each ends. */
  writeTo(output: Pick<WritableFile, 'write'>): Float64Array {
    return this.copy([...this.spilled, ...this.held], output);
  }

  /** Whether the runs on disk are as good to read as they would be merged. */
  get hasLargePieces(): boolean {
    return this.file !== undefined && this.file.length >= this.spilled.length * this.count * PIECE_BYTES_MIN;
  }

  /** Gives away the file, with all runs in it. Returns where each piece ends, run by run. */
  moveTo(path: string): number[] {
    if (this.held.length > 0) this.spill(this.held.splice(0));
    const file = this.file as SpillFile;
    file.close();
    localFiles.rename(file.path, path);
    return this.spilled.flatMap(({ place, ends }) => Array.from(ends, (end) => place + end));
  }

  dispose(): void {
    this.file?.close();
    if (this.file) localFiles.remove(this.file.path);
    this.options.lease?.release();
  }

  private encodePending(): void {
    if (this.pendingIds.length === 0) return;
    const { out, task, count } = this;
    const { order, starts } = orderByIds(this.pendingIds.all(), count);
    const columns = this.pending.map((column) => column.take());
    const ends = new Float64Array(count);
    this.pendingIds.length = out.length = 0;
    for (let bucket = 0; bucket < count; ends[bucket++] = out.length) {
      if (starts[bucket] === starts[bucket + 1]) continue;
      const positions = order.subarray(starts[bucket], starts[bucket + 1]);
      for (const batch of takeBatches(columns.map((column) => [column, positions])))
        this.digest = extendDigest(this.digest, bucket + writeVectors(out, batch, task.reviver, this.options.compress));
    }
    this.keep({ place: out.written(), ends });
  }

  private keep({ place, ends }: Run<Uint8Array>): void {
    const { lease } = this.options;
    this.encodedBytes += place.length;
    this.heldBytes += place.length + ends.byteLength;
    const isAmple = lease !== undefined && this.heldBytes >= this.count * PIECE_BYTES_AMPLE;
    if (!isAmple && lease?.fits(this.heldBytes)) return void this.held.push({ place: new Uint8Array(place), ends });
    const bytes = this.spill([...this.held.splice(0), { place, ends }]);
    if (!isAmple) this.task.metrics.spillBytes += bytes;
    this.heldBytes = 0;
    lease?.release();
  }

  private spill(runs: readonly Run<Uint8Array>[]): number {
    const file = (this.file ??= this.createFile());
    const ends = this.copy(runs, file.writer);
    this.spilled.push({ place: file.length, ends });
    file.length += ends[this.count - 1];
    return ends[this.count - 1];
  }

  private createFile(): SpillFile {
    const path = this.task.pathOf(this.task.temporaryFile());
    const writer = localFiles.create(path);
    const reader = localFiles.open(path);
    return { path, writer, reader, length: 0, close: this.task.defer(() => (writer.close(), reader.close())) };
  }

  /** Merges runs into one, bucket by bucket. */
  private copy(runs: readonly Run<Uint8Array | number>[], output: Pick<WritableFile, 'write'>): Float64Array {
    if (runs.length === 1 && typeof runs[0].place !== 'number') return (output.write(runs[0].place), runs[0].ends);
    const merged = new Float64Array(this.count);
    const buffer = Buffer.allocUnsafe(runs.length > 0 ? COPY_BYTES : 0);
    let buffered = 0;
    let total = 0;
    for (let bucket = 0; bucket < this.count; merged[bucket++] = total) {
      for (const { place, ends } of runs) {
        let at = startOf(ends, bucket);
        total += ends[bucket] - at;
        if (typeof place !== 'number' && ends[bucket] - at >= COPY_BYTES) {
          output.write(buffer.subarray(0, buffered));
          output.write(place.subarray(at, ends[bucket]));
          buffered = 0;
          continue;
        }
        while (at < ends[bucket]) {
          const part = buffer.subarray(buffered, buffered + ends[bucket] - at);
          if (typeof place === 'number') this.file?.reader.read(part, place + at);
          else part.set(place.subarray(at, at + part.length));
          at += part.length;
          if ((buffered += part.length) === COPY_BYTES) buffered = (output.write(buffer), 0);
        }
      }
    }
    output.write(buffer.subarray(0, buffered));
    return merged;
  }
}

function isObjects(column: Vector): column is VectorOf<'values'> {
  if (column.kind !== 'values' || column.holds !== undefined) return false;
  return [0, column.length >> 1, column.length - 1].some((at) => typeof Reflect.get(column.values, at) === 'object');
}
