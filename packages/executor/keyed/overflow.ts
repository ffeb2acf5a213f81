/**
 * What does not fit in memory is cut by hash into parts on disk, and each part is then handled as the whole was,
 * being cut again if need be. Unlike a sorted spill, it costs no comparisons.
 */
import { valuesOf } from '../../core/codec/assemble.js';
import { flattened } from '../../core/codec/flatten.js';
import { hashKey, keysEqual, mix } from '../../core/values/keys.js';
import { hashesOf } from '../columns/hashes.js';
import { vectorsIn, type PairVectors } from '../pipeline/stream.js';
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

  add(pairs: PairVectors): void {
    const keys = flattened(pairs[0], this.task.reviver);
    const hashes = hashesOf(keys);
    const salt = Math.imul(this.level + 1, 0x632be5ab);
    let made: unknown[] | undefined;
    this.buckets.add([keys, pairs[1]], (parts) => {
      for (let i = 0; i < hashes.length; i++) {
        const isHot = hashes[i] === this.hotHash && keysEqual((made ??= valuesOf(keys))[i], this.hot?.key);
        parts[i] = isHot ? HOT_PART : mix((hashes[i] + salt) | 0) & (HASH_PARTS - 1);
      }
    });
  }

  /** Ends the adding. */
  seal(): this {
    this.buckets.seal();
    return this;
  }

  read(part: number): Generator<PairVectors, void> {
    return vectorsIn(this.task, this.buckets.frames(part));
  }

  dispose(): void {
    this.buckets.dispose();
  }
}
