/** A task's side of the cache: storing a partition as it passes, and reading one back. */
import { ByteWriter } from '../../core/codec/bytes.js';
import { extendDigest, readFrames, writeFrame, type Batch } from '../../core/codec/frames.js';
import { sum } from '../../core/collections.js';
import { localFiles, type WritableFile } from '../../core/files/file-system.js';
import type { StorageLevel } from '../../core/plan/operators.js';
import type { CachedPartition } from '../../core/protocol.js';
import { MIB } from '../../core/settings/units.js';
import { scratch } from '../config.js';
import { readBlocks } from '../shuffle/reader.js';
import { callHost } from '../thread/host.js';
import { InputLost, type Task } from '../thread/task.js';
import type { Stream } from './stream.js';

const CHUNK_BYTES = 2 * MIB;

export function* readCached(task: Task, cached: CachedPartition): Stream {
  const missed = new InputLost({ kind: 'cacheMissed', cached });
  const found = callHost('findCached', cached);
  if (!found) throw missed;
  const { metrics, reviver } = task;
  const sources =
    'block' in found
      ? [readBlocks(task, [found.block], () => missed)]
      : found.chunks.map((chunk) => readFrames(new Uint8Array(chunk), reviver));
  metrics.inputBytes += 'block' in found ? found.block.length : sum(found.chunks.map(({ byteLength }) => byteLength));
  for (const source of sources) {
    for (const batch of source) {
      metrics.inputRecords += batch[0].length;
      yield batch;
    }
  }
}

/** Passes `source` on, and caches it if it is read to the end. */
export function* keepWhileReading(
  task: Task,
  partition: number,
  { rddId, level }: { rddId: number; level: StorageLevel },
  source: Stream,
): Stream {
  const writer = new CacheWriter(task, rddId, level);
  for (const batch of source) {
    // Encoded first, as what comes next may change the records.
    if (!(batch instanceof Promise)) writer.add(batch);
    yield batch;
  }
  writer.commit(partition);
}

/** Fills shared memory while the executor grants it, and then a file if the level allows. */
class CacheWriter {
  private readonly out = new ByteWriter();
  private chunks: SharedArrayBuffer[] = [];
  private disk: { name: string; file: WritableFile; close(): void; length: number } | undefined;
  private isAbandoned = false;
  private digest = 0;

  constructor(
    private readonly task: Task,
    private readonly rddId: number,
    private readonly level: StorageLevel,
  ) {}

  add(batch: Batch): void {
    if (this.isAbandoned) return;
    this.digest = extendDigest(this.digest, writeFrame(this.out, batch, this.task.reviver));
    if (this.out.length >= CHUNK_BYTES) this.flush();
  }

  commit(partition: number): void {
    const { task, rddId, level, digest } = this;
    if (this.out.length > 0) this.flush();
    if (this.isAbandoned) return;
    if (!this.disk) return callHost('putCached', { rddId, partition, digest }, level, { chunks: this.chunks });
    const file = scratch.cached(task.config.executorId, `${task.spec.taskId}-${this.disk.name.split('/').at(-1)}`);
    this.disk.close();
    localFiles.rename(task.pathOf(this.disk.name), task.pathOf(file));
    const block = { worker: task.config.worker, file, offset: 0, length: this.disk.length };
    callHost('putCached', { rddId, partition, digest }, level, { block });
  }

  private flush(): void {
    const bytes = this.out.written();
    this.out.length = 0;
    if (!this.disk && this.level !== 'DISK_ONLY' && callHost('reserve', this.rddId, bytes.length)) {
      const chunk = new SharedArrayBuffer(bytes.length);
      new Uint8Array(chunk).set(bytes);
      return void this.chunks.push(chunk);
    }
    const held = this.chunks.splice(0).map((chunk) => new Uint8Array(chunk));
    if (held.length > 0) callHost('unreserve', sum(held.map(({ length }) => length)));
    this.isAbandoned = this.level === 'MEMORY_ONLY';
    if (!this.isAbandoned) for (const part of [...held, bytes]) this.writeToDisk(part);
  }

  private writeToDisk(bytes: Uint8Array): void {
    if (!this.disk) {
      const name = this.task.temporaryFile();
      const file = localFiles.create(this.task.pathOf(name));
      this.disk = { name, file, close: this.task.defer(() => file.close()), length: 0 };
    }
    this.disk.file.write(bytes);
    this.disk.length += bytes.length;
  }
}
