import type { Batch } from '../../core/codec/frames.js';
import { vectorOf } from '../../core/codec/vectors.js';
import { sum } from '../../core/collections.js';
import { estimateElements } from '../../core/values/size.js';
import type { Lease } from '../thread/memory.js';
import type { Task } from '../thread/task.js';
import { Buckets } from './buckets.js';

/** Holds batches to be read later, perhaps many times: in memory while there is room, and the rest on disk. */
export class Spool {
  private readonly inMemory: Batch[] = [];
  private readonly lease: Lease;
  private bytes = 0;
  private overflow: Buckets | undefined;

  constructor(private readonly task: Task) {
    this.lease = task.memory.lease();
  }

  add(batch: Batch): void {
    if (this.overflow) return this.overflow.add(batch.map(vectorOf));
    this.inMemory.push(batch);
    if (!this.lease.fits((this.bytes += sum(batch.map(estimateElements))))) this.overflow = new Buckets(this.task, 1);
  }

  *read(): Generator<Batch, void> {
    this.overflow?.seal();
    yield* this.inMemory;
    yield* this.overflow?.read(0) ?? [];
  }

  dispose(): void {
    this.lease.release();
    this.overflow?.dispose();
  }
}
