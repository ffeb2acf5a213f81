/**
 * What does not fit in memory is cut by hash into parts on disk, and each part is then handled as the whole was,
 * being cut again if need be. Unlike a sorted spill, it costs no comparisons.
 */
import type { Batch } from '../../core/codec/frames.js';
import { vectorOf } from '../../core/codec/vectors.js';
import { hashKey, keysEqual, mix } from '../../core/values/keys.js';
import { vectorsIn, type Pairs, type PairVectors } from '../pipeline/stream.js';
import { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';

export const HASH_PARTS = 32;

/** The part that holds the hot key, and nothing else. */
export const HOT_PART: number = HASH_PARTS;

export class Overflow {
  private readonly buckets: Buckets;
  private readonly hotHash: number | undefined;

  /** `level` is how often these pairs have been cut before. No hash can cut one key, so `hot` is set apart. */
  constructor(
    private readonly task: Task,
    private readonly level: number,
    private readonly hot?: { readonly key: unknown },
  ) {
    this.buckets = new Buckets(task, HASH_PARTS + 1);
    this.hotHash = hot && hashKey(hot.key);
  }

  add(pairs: Pairs): void {
    const [keys] = pairs;
    const salt = Math.imul(this.level + 1, 0x632be5ab);
    this.buckets.add(pairs.map(vectorOf), (parts) => {
      for (let i = 0; i < keys.length; i++) {
        const hash = hashKey(keys[i]);
        const isHot = hash === this.hotHash && keysEqual(keys[i], this.hot?.key);
        parts[i] = isHot ? HOT_PART : mix((hash + salt) | 0) & (HASH_PARTS - 1);
      }
    });
  }

  /** Ends the adding. */
  seal(): this {
    this.buckets.seal();
    return this;
  }

  read(part: number): Generator<Batch, void> {
    return this.buckets.read(part);
  }

  readVectors(part: number): Generator<PairVectors, void> {
    return vectorsIn(this.task, this.buckets.frames(part));
  }

  dispose(): void {
    this.buckets.dispose();
  }
}
