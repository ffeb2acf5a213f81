import { sourceOf } from '../closures/analysis.js';
import type { AnyFunction } from '../closures/inspector.js';
import { indices, sum } from '../collections.js';
import type { JobScope } from '../driver/jobs.js';
import { FiresteelError } from '../errors.js';
import type { BatchFunction } from '../plan/operators.js';
import { unawaited } from '../thenables.js';
import { cloneValue, survey } from '../values/clone.js';
import { randomSeed, seededRandom } from '../values/random.js';
import { firstInOrder, folder, reducer, selector } from './algorithms/folding.js';
import {
  addToSketch,
  emptySketch,
  estimateDistinct,
  mergeSketches,
  RELATIVE_SD_MIN,
} from './algorithms/hyperloglog.js';
import { byComparator, byKey, returnsBoolean, type Ordering } from './algorithms/ordering.js';
import { drawPositions, picker } from './algorithms/sampling.js';
import { checkArgument, checkInteger } from './arguments.js';
import { mapBatches, merged, readerOf, wholePartitions } from './building.js';
import { Call, checkCall } from './calls.js';
import { ACTION, callback } from './kinds.js';
import type { RddNode } from './node.js';
import { expectationOf, isComparator, isPlainlyAssociative } from './parameters.js';
import { save } from './saving.js';
import { foldInOrder, isStartValue } from './start-value.js';
import { Transformations } from './transformations.js';
import type { ActionOptions, SaveOptions, TextSaveOptions } from './types.js';

const TAKE_GROWTH = 4;
const SAMPLE_SIZE_MAX = 2 ** 22;

/** Actions on any records. Each runs jobs, and results are merged in partition order. */
export abstract class Actions<T> extends Transformations<T> {
  async collect(options?: ActionOptions): Promise<T[]> {
    return this.engine.collect(this.node, this.engine.scope('collect', options));
  }

  /** The records in order, fetched one partition at a time. An RDD can also be given to `for await` itself. */
  toLocalIterator(options?: ActionOptions): AsyncGenerator<T, void> {
    const { engine, node } = this;
    const collect = engine.collector<T>(node, engine.scope('toLocalIterator', options));
    return (async function* () {
      for (const partition of indices(node.numPartitions)) yield* await collect([partition]);
    })();
  }

  [Symbol.asyncIterator](): AsyncGenerator<T, void> {
    return this.toLocalIterator();
  }

  async count(options?: ActionOptions): Promise<number> {
    return sum(await this.engine.counts(this.node, this.engine.scope('count', options)));
  }

  async countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    return this.map((record) => [record, null]).countByKey(options);
  }

  /** An estimate of the number of distinct records, with about this relative standard deviation. */
  async countApproxDistinct(relativeSD = 0.05, options?: ActionOptions): Promise<number> {
    return estimateDistinct(await this.aggregate(sketchFor(relativeSD), addToSketch, mergeSketches, options));
  }

  /** Runs `f` on the executors. A task that is retried calls it again for the same records. */
  foreach(f: (record: T) => unknown, options?: ActionOptions): Promise<void>;
  foreach(f: (record: T, index: number) => unknown, options?: ActionOptions): Promise<void>;
  async foreach(f: AnyFunction, options?: ActionOptions): Promise<void> {
    const { node } = this.perRecord('foreach', f, { kind: 'foreach' });
    await this.engine.counts(node, this.engine.scope('foreach', options));
  }

  async foreachPartition(f: (records: IterableIterator<T>) => unknown, options?: ActionOptions): Promise<void> {
    this.engine.checkFunction(f, 'foreachPartition');
    const fn = this.engine.ship(async (records: IterableIterator<T>) => (await f(records), []), 'foreachPartition');
    const operator = { kind: 'mapPartitions', fn, withIndex: false } as const;
    const node = this.engine.node('foreachPartition', { operator, parents: [this.node], hasEffects: true });
    await this.engine.counts(node, this.engine.scope('foreachPartition', options));
  }

  /** `f` must be associative. Rejects if there are no records. */
  reduce(f: (a: T, b: T) => T, options?: ActionOptions & object): Promise<T>;
  /** As on arrays. Unless `f` is a plain sum or the like, the driver folds the records, a partition at a time. */
  reduce(f: (total: T, record: T, index: number) => T, start: T, options?: ActionOptions): Promise<T>;
  reduce<U>(f: (total: U, record: T, index: number) => U, start: U, options?: ActionOptions): Promise<U>;
  async reduce(given: AnyFunction, start?: unknown, options?: ActionOptions): Promise<unknown> {
    const { engine } = this;
    const [f, call] = [given as (a: T, b: T) => T, new Call('reduce', engine)];
    if (options === undefined && !isStartValue(start, f, call)) {
      checkCall(call, { f: callback(2, 'For an index, give it a start value.'), ...ACTION }, [f, start]);
      return this.reduceInLevels('reduce', f, 1, start as ActionOptions | undefined);
    }
    engine.checkSync(f, 'reduce');
    checkCall(call, { f: callback(3, 'It has no array of all records.') }, [f]);
    if (/^(number|bigint)$/.test(typeof start) && isPlainlyAssociative(f))
      return (await this.mergeInLevels('reduce', reducer(f), f, 1, options)).reduce((a, b) => f(a, b), start as T);
    const takesIndex = expectationOf(f, 2) !== undefined;
    return foldInOrder(engine, this.node, engine.scope('reduce', options), start as T, f, takesIndex);
  }

  /** Like `reduce`, but executors merge in `depth` levels, so that the driver receives only a few results. */
  async treeReduce(f: (a: T, b: T) => T, depth = 2, options?: ActionOptions): Promise<T> {
    return this.reduceInLevels('treeReduce', f, depth, options);
  }

  /** Each partition starts from its own copy of `zero`, and so does the driver. */
  async fold(zero: T, f: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregateInLevels('fold', zero, f, f, 1, options);
  }

  async aggregate<U>(
    zero: U,
    add: (total: U, record: T) => U,
    merge: (a: U, b: U) => U,
    options?: ActionOptions,
  ): Promise<U> {
    return this.aggregateInLevels('aggregate', zero, add, merge, 1, options);
  }

  async treeAggregate<U>(
    zero: U,
    add: (total: U, record: T) => U,
    merge: (a: U, b: U) => U,
    depth = 2,
    options?: ActionOptions,
  ): Promise<U> {
    return this.aggregateInLevels('treeAggregate', zero, add, merge, depth, options);
  }

  /** The first `count` records. It reads one partition, and more only as needed. */
  async take(count: number, options?: ActionOptions): Promise<T[]> {
    checkInteger(count, 'The number to take', 0);
    const collect = this.engine.collector<T>(this.node, this.engine.scope('take', options));
    const total = this.getNumPartitions();
    let taken: T[] = [];
    for (let scanned = 0; taken.length < count && scanned < total;) {
      const missing = count - taken.length;
      const likelyEnough = Math.ceil((1.5 * missing * scanned) / taken.length);
      const width = scanned === 0 ? 1 : Math.min(TAKE_GROWTH * scanned, likelyEnough, total - scanned);
      const partitions = indices(width).map((offset) => scanned + offset);
      taken = taken.concat((await collect(partitions, missing)).slice(0, missing));
      scanned += width;
    }
    return taken;
  }

  async first(options?: ActionOptions): Promise<T> {
    return nonEmpty('first', await this.take(1, options))[0];
  }

  async isEmpty(options?: ActionOptions): Promise<boolean> {
    return (await this.map(() => null).take(1, options)).length === 0;
  }

  /** The `count` largest records, largest first, by their own order or by a key or a comparator. */
  async top(count: number, ordering?: Ordering<T>, options?: ActionOptions): Promise<T[]> {
    return this.select('top', count, ordering, -1, options);
  }

  /** The `count` smallest records, smallest first. */
  async takeOrdered(count: number, ordering?: Ordering<T>, options?: ActionOptions): Promise<T[]> {
    return this.select('takeOrdered', count, ordering, 1, options);
  }

  async min(ordering?: Ordering<T>, options?: ActionOptions): Promise<T> {
    return nonEmpty('min', await this.select('min', 1, ordering, 1, options))[0];
  }

  async max(ordering?: Ordering<T>, options?: ActionOptions): Promise<T> {
    return nonEmpty('max', await this.select('max', 1, ordering, -1, options))[0];
  }

  /** Exactly `count` records in random order, or all of them if there are fewer and none may repeat. */
  async takeSample(
    withReplacement: boolean,
    count: number,
    seed: number = randomSeed(),
    options?: ActionOptions,
  ): Promise<T[]> {
    checkInteger(count, 'The size of the sample', 0);
    const scope = this.engine.scope('takeSample', options);
    const counts = await this.engine.counts(this.node, { ...scope, isProbe: true });
    checkInteger(withReplacement ? count : Math.min(count, sum(counts)), 'The size of the sample', 0, SAMPLE_SIZE_MAX);
    const drawn = drawPositions(withReplacement, count, sum(counts), seededRandom(seed, -1));
    const ascending = [...drawn.keys()].sort((a, b) => drawn[a] - drawn[b]);
    const positions = counts.map((): number[] => []);
    let [partition, start] = [0, 0];
    for (const draw of ascending) {
      while (drawn[draw] >= start + counts[partition]) start += counts[partition++];
      positions[partition].push(drawn[draw] - start);
    }
    const node = mapBatches(this.engine, this.node, 'takeSample', picker, { input: (index) => positions[index] });
    const picked = await this.engine.collect<T>(node, scope);
    if (picked.length < drawn.length)
      throw new FiresteelError('The RDD shrank while takeSample read it. Cache or checkpoint it first.');
    const sample = picked.slice();
    ascending.forEach((draw, index) => (sample[draw] = picked[index]));
    return sample;
  }

  /** Writes a folder of `part-00000` and so on, one line for each record, and `_SUCCESS`. */
  async saveAsTextFile(path: string, options?: TextSaveOptions): Promise<void> {
    await save(this.engine, this.node, 'text', path, this.engine.scope('saveAsTextFile', options), options);
  }

  /** Like `saveAsTextFile`, with each record as JSON. A value that JSON would change is an error. */
  async saveAsJsonLines(path: string, options?: TextSaveOptions): Promise<void> {
    await save(this.engine, this.node, 'jsonLines', path, this.engine.scope('saveAsJsonLines', options), options);
  }

  /** Writes the records in Firesteel's own format, which `sc.objectFile` reads back exactly. */
  async saveAsObjectFile(path: string, options?: SaveOptions): Promise<void> {
    await save(this.engine, this.node, 'objects', path, this.engine.scope('saveAsObjectFile', options), options);
  }

  /** @internal */
  protected summarise<U>(name: string, fn: BatchFunction<T, U>, scope: JobScope): Promise<U[]> {
    return this.engine.collect(mapBatches(this.engine, this.node, name, fn), scope);
  }

  private async select(
    name: string,
    count: number,
    ordering: Ordering<T> | undefined,
    direction: 1 | -1,
    options?: ActionOptions,
  ): Promise<T[]> {
    const { engine } = this;
    if (ordering) engine.checkSync(ordering, name);
    const comparator = ordering && isComparator(ordering) ? ordering : undefined;
    const compare = comparator
      ? byComparator(comparator, direction, /\breturn\b/.test(sourceOf(comparator)))
      : byKey(ordering as ((record: T) => unknown) | undefined, direction);
    if (checkInteger(count, 'The number to take', 0) === 0) return [];
    const scope = engine.scope(name, options);
    const best = firstInOrder(await this.summarise(name, selector(count, compare), scope), count, compare);
    if (comparator && best.length > 0 && returnsBoolean(comparator, best[0])) {
      engine.driver.log.warnOnce(
        `${scope.name} has a comparator that returns a boolean, and takes true to say that the first is the greater. ` +
          'Return a number, such as a - b.',
      );
    }
    return best;
  }

  private async reduceInLevels(name: string, f: (a: T, b: T) => T, depth: number, options?: ActionOptions): Promise<T> {
    const partials = await this.mergeInLevels(name, reducer(f), f, depth, options);
    return nonEmpty(name, partials).reduce((a, b) => unawaited(f(a, b)));
  }

  private async aggregateInLevels<U>(
    name: string,
    zero: U,
    add: (total: U, record: T) => U,
    merge: (a: U, b: U) => U,
    depth: number,
    options?: ActionOptions,
  ): Promise<U> {
    this.engine.checkSync(add, name);
    const start = cloneValue(zero);
    // A total that has been stored has lost its getters and its shared parts, so nothing may be merged into it.
    const levels = checkInteger(depth, 'The depth', 1) > 1 && survey(zero).isLostInStorage ? 1 : depth;
    const partials = await this.mergeInLevels(name, folder(zero, add), merge, levels, options);
    return partials.reduce((a, b) => unawaited(merge(a, b)), start);
  }

  /** Each level stores its results and merges those of neighbouring partitions, which keeps their order. */
  private mergeInLevels<U>(
    name: string,
    fn: BatchFunction<T, U>,
    merge: (a: U, b: U) => U,
    depth: number,
    options?: ActionOptions,
  ): Promise<U[]> {
    const { engine } = this;
    engine.checkSync(merge, name);
    let level: RddNode = mapBatches(engine, this.node, name, fn);
    const fanIn = Math.max(2, Math.ceil(level.numPartitions ** (1 / checkInteger(depth, 'The depth', 1))));
    while (level.numPartitions > fanIn + Math.ceil(level.numPartitions / fanIn)) {
      const shuffle = engine.shuffle(level, 1, wholePartitions);
      const stored = readerOf(engine, shuffle, name);
      level = mapBatches(
        engine,
        merged(engine, stored, name, Math.ceil(level.numPartitions / fanIn)),
        name,
        reducer(merge),
      );
    }
    return engine.collect(level, engine.scope(name, options));
  }
}

function nonEmpty<T>(action: string, records: T[]): T[] {
  if (records.length > 0) return records;
  throw new FiresteelError(
    `${action} needs at least one record, but the RDD is empty. Check isEmpty(), or use fold or take.`,
  );
}

/** @internal */
export function sketchFor(relativeSD: number): Uint8Array {
  checkArgument(
    relativeSD >= RELATIVE_SD_MIN && relativeSD <= 1,
    'relativeSD',
    `from ${RELATIVE_SD_MIN} to 1`,
    relativeSD,
  );
  return emptySketch(relativeSD);
}
