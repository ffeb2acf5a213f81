/**
 * Samples a partition's keys for a sort, without computing them all. Of the records that go into the last per-record
 * operators, the first few thousand all do, and then one in two, one in four and so on, as their number doubles.
 */
import { valuesOf } from '../../core/codec/assemble.js';
import type { Vector } from '../../core/codec/vectors.js';
import type { KeySample } from '../../core/plan/operators.js';
import { seededRandom } from '../../core/values/random.js';
import { take } from '../columns/take.js';
import { InputLost } from '../thread/task.js';
import { drain, pull, rowsOf, type Stream } from './stream.js';

const WHOLE_RECORDS_MIN = 8192;

/** A weighted sample without replacement, by Efraimidis and Spirakis's method: the values whose draws are least. */
class Reservoir {
  weight = 0;
  private squares = 0;
  private kept: { draw: number; value: unknown }[] = [];
  private drawMax = Infinity;

  constructor(
    private readonly size: number,
    private readonly random: () => number,
  ) {}

  /** How many values of equal weight would tell as much as those that it was offered. */
  get effectiveCount(): number {
    return this.weight ** 2 / (this.squares || 1);
  }

  offer(values: readonly unknown[], weight: number): void {
    this.weight += weight * values.length;
    this.squares += weight ** 2 * values.length;
    for (const value of values) {
      const draw = -Math.log(1 - this.random()) / weight;
      if (draw < this.drawMax && this.kept.push({ draw, value }) > 2 * this.size) this.trim();
    }
  }

  sample(): KeySample {
    this.trim();
    return { count: this.weight, sample: this.kept.map(({ value }) => value) };
  }

  private trim(): void {
    this.kept = this.kept.sort((a, b) => a.draw - b.draw).slice(0, this.size);
    if (this.kept.length === this.size) this.drawMax = this.kept.at(-1)?.draw ?? 0;
  }
}

/** One record: the sample of all of `keys`. */
export function* sampleAll(keys: Stream, size: number, partition: number): Stream {
  const reservoir = new Reservoir(size, seededRandom(0, partition));
  yield* drain(keys, (batch) => reservoir.offer(rowsOf(batch), 1));
  yield [[reservoir.sample()]];
}

/**
 * The same, of what `keysOf` makes of some of `source`. It is null if they were too few to tell, or if a function failed,
 * as one may that counts on seeing every record.
 */
export function* sampleSome(
  source: Stream<readonly Vector[]>,
  keysOf: (records: Stream) => Stream,
  size: number,
  partition: number,
): Stream {
  const random = seededRandom(0, partition);
  const reservoir = new Reservoir(size, random);
  const batches = source[Symbol.iterator]();
  let [seen, isDone, stride, next] = [0, false, 1, 0];
  let sourceFailure: { error: unknown } | undefined;
  function* upTo(end: number): Stream {
    while (seen < end && !isDone) {
      let batch: readonly Vector[] | undefined;
      try {
        batch = yield* pull(batches);
      } catch (error) {
        throw ((sourceFailure = { error }), error);
      }
      if (!batch) return void (isDone = true);
      const positions: number[] = [];
      // Gaps of random length, since keys may repeat with a period.
      for (; next < batch[0].length; next += 1 + Math.floor(random() * (2 * stride - 1))) positions.push(next);
      next -= batch[0].length;
      seen += batch[0].length;
      if (positions.length > 0) yield batch.map((column) => valuesOf(take(column, Int32Array.from(positions))));
    }
  }
  try {
    for (let end = Math.max(WHOLE_RECORDS_MIN, 4 * size); ; end *= 2, stride *= 2) {
      yield* drain(keysOf(upTo(end)), (batch) => reservoir.offer(rowsOf(batch), stride));
      if (isDone) break;
    }
  } catch (error) {
    if (stride === 1 || sourceFailure || error instanceof InputLost) throw error;
    return yield [[null]];
  }
  yield [[stride > 1 && reservoir.effectiveCount < size ? null : reservoir.sample()]];
}
