/** Sorts records into numbered buckets, encoded. Shuffle output and every kind of spill go through it. */
import { ByteWriter } from '../../core/codec/bytes.js';
import { BATCH_RECORDS_MAX, boundedBatches, extendDigest, writeFrame, type Batch } from '../../core/codec/frames.js';
import { localFiles, type ReadableFile, type WritableFile } from '../../core/files/file-system.js';
import { MIB } from '../../core/settings/units.js';
import { gatherFor, GrowingColumn, GrowingInts, orderByIds } from '../pipeline/columns.js';
import { decoded } from '../pipeline/stream.js';
import type { Lease } from '../thread/memory.js';
import type { Task } from '../thread/task.js';
import { fileSource, verifiedFrames } from './frame-source.js';

/** Records wait as objects up to this size, so that each bucket's frame is worth its header. */
const PENDING_BYTES_MAX = 4 * MIB;
const COPY_BYTES = MIB;

/** Frames of all buckets, in bucket order. `ends[b]` is where bucket b stops. */
interface Run<Place> {
  readonly place: Place;
  readonly ends: Float64Array;
}

interface SpillFile {
  readonly writer: WritableFile;
  readonly reader: ReadableFile;
  readonly dispose: () => void;
  length: number;
}

export class Buckets {
  /** A checksum of all records and their buckets, whatever was spilled or compressed. */
  digest = 0;
  private pending: GrowingColumn[] = [];
  private pendingIds = new GrowingInts();
  private out = new ByteWriter();
  private held: Run<Uint8Array>[] = [];
  private heldBytes = 0;
  /** Each is at an offset in the spill file. They came before those that are held. */
  private readonly spilled: Run<number>[] = [];
  private file: SpillFile | undefined;

  /** With a `lease`, frames stay in memory while it allows. Without, they go to disk at once. */
  constructor(
    private readonly task: Task,
    private readonly count: number,
    private readonly options: { readonly lease?: Lease; readonly compress?: boolean } = {},
  ) {}

  /** `assign` fills in each record's bucket. Without it, all go to the first. */
  add(batch: Batch, assign?: (buckets: Int32Array) => void): void {
    if (batch.length !== this.pending.length) {
      this.encodePending();
      this.pending = batch.map(() => new GrowingColumn());
    }
    const ids = this.pendingIds.extend(batch[0].length);
    if (assign) assign(ids);
    else ids.fill(0);
    let bytes = 0;
    this.pending.forEach((column, index) => (column.add(batch[index]), (bytes += column.bytes)));
    if (bytes >= PENDING_BYTES_MAX || this.pendingIds.length >= Math.max(2, this.count) * BATCH_RECORDS_MAX)
      this.encodePending();
  }

  /** Encodes what is still waiting. Call it when the adding is done. */
  seal(): void {
    this.encodePending();
    this.pendingIds = new GrowingInts();
    this.out = new ByteWriter(0);
  }

  /** The batches of a bucket, in the order they were added. Only without a lease. It can be called again. */
  read(bucket: number): Generator<Batch, void> {
    return decoded(this.task, this.frames(bucket));
  }

  /** The same, not decoded. A frame is valid until the next. */
  *frames(bucket: number): Generator<Buffer, void> {
    for (const { place, ends } of this.spilled) {
      const start = bucket === 0 ? 0 : ends[bucket - 1];
      const source = fileSource((this.file as SpillFile).reader, place + start);
      yield* verifiedFrames(source, ends[bucket] - start);
    }
  }

  /** Writes all buckets one after another, and returns where each ends. */
  writeTo(output: Pick<WritableFile, 'write'>): Float64Array {
    return this.copy([...this.spilled, ...this.held], output);
  }

  dispose(): void {
    this.file?.dispose();
    this.options.lease?.release();
  }

  private encodePending(): void {
    if (this.pendingIds.length === 0) return;
    const { out, task, count } = this;
    const { order, starts } = orderByIds(this.pendingIds.all(), count);
    const columns = this.pending.map((column) => column.take());
    const gathers = columns.map(gatherFor);
    const ends = new Float64Array(count);
    this.pendingIds.length = out.length = 0;
    for (let bucket = 0; bucket < count; ends[bucket++] = out.length) {
      const [from, to] = [starts[bucket], starts[bucket + 1]];
      if (from === to) continue;
      const records =
        to - from === order.length ? columns : columns.map((column, i) => gathers[i](column, order, from, to));
      for (const batch of boundedBatches(records)) {
        this.digest = extendDigest(this.digest, bucket + writeFrame(out, batch, task.reviver, this.options.compress));
      }
    }
    const { lease } = this.options;
    if (lease?.fits((this.heldBytes += out.length + ends.byteLength))) {
      this.held.push({ place: new Uint8Array(out.written()), ends });
    } else {
      this.spill([...this.held.splice(0), { place: out.written(), ends }]);
      this.heldBytes = 0;
      lease?.release();
    }
  }

  private spill(runs: readonly Run<Uint8Array>[]): void {
    const file = (this.file ??= this.createFile());
    const ends = this.copy(runs, file.writer);
    this.spilled.push({ place: file.length, ends });
    file.length += ends[this.count - 1];
    this.task.metrics.spillBytes += ends[this.count - 1];
  }

  private createFile(): SpillFile {
    const path = this.task.pathOf(this.task.temporaryFile());
    const writer = localFiles.create(path);
    const reader = localFiles.open(path);
    return {
      writer,
      reader,
      length: 0,
      dispose: this.task.defer(() => (writer.close(), reader.close(), localFiles.remove(path))),
    };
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
        let at = bucket === 0 ? 0 : ends[bucket - 1];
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
