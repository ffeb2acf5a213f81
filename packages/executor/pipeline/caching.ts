/** A task's side of the cache: storing a partition, and reading one back. */
import { ByteWriter } from '../../core/codec/bytes.js';
import { extendDigest, framesIn, viewFrame, writeVectors } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import type { Vector } from '../../core/codec/vectors.js';
import { localFiles, type WritableFile } from '../../core/files/file-system.js';
import type { Block, StorageLevel } from '../../core/plan/operators.js';
import type { ComputeStep, Step } from '../../core/protocol.js';
import { MIB } from '../../core/settings/units.js';
import { scratch } from '../config.js';
import { readBlocks } from '../shuffle/reader.js';
import { chunkBytes, type CachedContent } from '../thread-protocol.js';
import { callHost } from '../thread/host.js';
import { InputLost, type Task } from '../thread/task.js';
import { flatMapStream, pull, viewsIn, type FlatStream } from './stream.js';

const CHUNK_BYTES = 2 * MIB;

/** The steps that the running task has cached, for when it reads one a second time. */
const kept = new WeakMap<ComputeStep, CachedContent>();

export function* readCached(
  task: Task,
  { cached, keepsCopy }: Exclude<Step, ComputeStep>,
  asViews: boolean,
): FlatStream {
  const missed = new InputLost({ kind: 'cacheMissed', cached });
  let found = callHost('findCached', cached);
  if (!found) throw missed;
  task.metrics.inputBytes += 'block' in found ? found.block.length : chunkBytes(found.chunks);
  if (keepsCopy && 'block' in found && !isOwn(task, found.block)) {
    const copy = new CacheWriter(task, cached.rddId, 'MEMORY_AND_DISK');
    for (const frame of readBlocks(task, [found.block], () => missed)) copy.addFrame(frame);
    found = copy.finish(cached.partition, cached.digest);
  }
  for (const batch of batchesIn(task, found, asViews, () => missed)) {
    task.metrics.inputRecords += batch[0].length;
    yield batch;
  }
}

function isOwn({ config }: Task, { worker, file }: Block): boolean {
  return worker === config.worker && file.startsWith(scratch.cached(config.executorId, ''));
}

function* batchesIn(
  task: Task,
  content: CachedContent,
  asViews: boolean,
  lost: (block: Block, error: unknown) => Error,
): Generator<Vector[], void> {
  if ('block' in content) yield* viewsIn(task, readBlocks(task, [content.block], lost));
  else {
    const classes = asViews ? sharingMemory(task.reviver) : task.reviver;
    for (const chunk of content.chunks)
      for (const frame of framesIn(new Uint8Array(chunk))) yield viewFrame(frame, classes);
  }
}

function sharingMemory(classes: ClassTable): ClassTable {
  return {
    idOf: (prototype) => classes.idOf(prototype),
    prototypeOf: (id) => classes.prototypeOf(id),
    mayShareMemory: true,
  };
}

/** Caches a whole partition and then reads it, so that every reader sees the same records, however few it takes. */
export function* computeAndKeep(
  task: Task,
  step: ComputeStep,
  { rddId, level }: NonNullable<ComputeStep['keep']>,
  asViews: boolean,
  compute: () => FlatStream,
): FlatStream {
  const read = (content: CachedContent): FlatStream => batchesIn(task, content, asViews, (_, error) => error as Error);
  const earlier = kept.get(step);
  if (earlier) return yield* read(earlier);
  const writer = new CacheWriter(task, rddId, level);
  const source = compute()[Symbol.iterator]();
  task.cachesFilling++;
  for (let batch = yield* pull(source); batch; batch = writer.fits ? yield* pull(source) : undefined) writer.add(batch);
  task.cachesFilling--;
  const content = writer.finish(step.partition);
  if (writer.fits) kept.set(step, content);
  yield* read(content);
  if (writer.fits) return;
  writer.giveBackMemory();
  // Through frames too, so that what is made of the partition does not depend on how much of it fitted.
  const out = new ByteWriter();
  yield* flatMapStream({ [Symbol.iterator]: () => source }, (batch) => {
    out.length = 0;
    writeVectors(out, batch, task.reviver);
    return [viewFrame(out.written(), task.reviver)];
  });
}

/** Fills shared memory while the executor grants it, and then a file if the level allows. */
class CacheWriter {
  private readonly out = new ByteWriter();
  private chunks: SharedArrayBuffer[] = [];
  private disk: { name: string; file: WritableFile; close(): void; length: number } | undefined;
  /** False once a partition that may not go to disk has outgrown the cache. */
  fits = true;
  private reservedBytes = 0;
  private digest = 0;

  constructor(
    private readonly task: Task,
    private readonly rddId: number,
    private readonly level: StorageLevel,
  ) {}

  add(batch: readonly Vector[]): void {
    this.digest = extendDigest(this.digest, writeVectors(this.out, batch, this.task.reviver));
    if (this.out.length >= CHUNK_BYTES) this.flush();
  }

  /** For a copy of another executor's partition, whose digest is known. */
  addFrame(frame: Uint8Array): void {
    if (this.out.length === 0 && frame.length >= CHUNK_BYTES) return this.store(frame);
    this.out.raw(frame);
    if (this.out.length >= CHUNK_BYTES) this.flush();
  }

  /** All that was added. It goes into the cache if it fits. */
  finish(partition: number, digest: number = this.digest): CachedContent {
    const { task, rddId, level } = this;
    if (this.out.length > 0) this.flush();
    let content: CachedContent = { chunks: this.chunks };
    if (this.disk) {
      const file = scratch.cached(task.config.executorId, `${task.spec.taskId}-${this.disk.name.split('/').at(-1)}`);
      this.disk.close();
      localFiles.rename(task.pathOf(this.disk.name), task.pathOf(file));
      content = { block: { worker: task.config.worker, file, offset: 0, length: this.disk.length } };
    }
    if (this.fits) callHost('putCached', { rddId, partition, digest }, level, content);
    return content;
  }

  giveBackMemory(): void {
    this.chunks.length = 0;
    if (this.reservedBytes > 0) callHost('unreserve', this.reservedBytes);
    this.reservedBytes = 0;
  }

  private flush(): void {
    this.store(this.out.written());
    this.out.length = 0;
  }

  private store(bytes: Uint8Array): void {
    const isGranted = !this.disk && this.level !== 'DISK_ONLY' && callHost('reserve', this.rddId, bytes.length);
    if (isGranted || this.level === 'MEMORY_ONLY') {
      const chunk = new SharedArrayBuffer(bytes.length);
      new Uint8Array(chunk).set(bytes);
      this.chunks.push(chunk);
      this.reservedBytes += isGranted ? bytes.length : 0;
      this.fits = isGranted;
    } else {
      for (const part of [...this.chunks.map((chunk) => new Uint8Array(chunk)), bytes]) this.writeToDisk(part);
      this.giveBackMemory();
    }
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
