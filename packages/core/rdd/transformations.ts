import type { AnyFunction } from '../closures/inspector.js';
import { sum } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { randomSeed } from '../values/random.js';
import { gatherer, numberer } from './algorithms/folding.js';
import { sampler, splitter } from './algorithms/sampling.js';
import { checkArgument, checkFraction, checkInteger, checkPartitions } from './arguments.js';
import { RddBase } from './base.js';
import { crossed, dealtOut, mapBatches, merged, narrow } from './building.js';
import { combined, joined, united } from './by-key.js';
import { Call, checkCall } from './calls.js';
import { callback, flag } from './kinds.js';
import { layoutFor } from './layout.js';
import type { RddNode } from './node.js';
import { numbering } from './numbering.js';
import { isComparator } from './parameters.js';
import type { RDD } from './rdd.js';
import type { Inferred, MaybePromise, PartitionFunc, Partitioning, Records } from './types.js';

const CONCURRENCY_DEFAULT = 16;
const CONCURRENCY_MAX = 10_000;

/**
 * Transformations of any records. They are lazy: each takes a snapshot of its function and runs nothing.
 * The overloads with an index come second, or a parameter with a default would be typed as the index.
 */
export abstract class Transformations<T> extends RddBase {
  /** As on arrays, `f` may take the record's index. The first action then counts the partitions beforehand. */
  map<U extends Inferred>(f: (record: T) => MaybePromise<U>): RDD<U>;
  map<U extends Inferred>(f: (record: T, index: number) => MaybePromise<U>): RDD<U>;
  map(f: AnyFunction): RDD<unknown> {
    return this.perRecord('map', f, { kind: 'map' });
  }

  flatMap<U extends Inferred>(f: (record: T) => Records<U>): RDD<U>;
  flatMap<U extends Inferred>(f: (record: T, index: number) => Records<U>): RDD<U>;
  flatMap(f: AnyFunction): RDD<unknown> {
    return this.perRecord('flatMap', f, { kind: 'flatMap' });
  }

  filter<S extends T>(f: (record: T) => record is S): RDD<S>;
  filter(f: (record: T) => unknown): RDD<T>;
  filter(f: (record: T, index: number) => unknown): RDD<T>;
  filter(f: AnyFunction): RDD<T> {
    return this.perRecord('filter', f, { kind: 'filter' });
  }

  /** Like `map`, with up to `concurrency` calls of a task in flight at once. The order of records is kept. */
  mapAsync<U extends Inferred>(f: (record: T) => MaybePromise<U>, concurrency?: number): RDD<U>;
  mapAsync<U extends Inferred>(f: (record: T, index: number) => MaybePromise<U>, concurrency?: number): RDD<U>;
  mapAsync(f: AnyFunction, concurrency: number = CONCURRENCY_DEFAULT): RDD<unknown> {
    checkInteger(concurrency, 'The concurrency', 1, CONCURRENCY_MAX);
    return this.perRecord('mapAsync', f, { kind: 'mapAsync', concurrency });
  }

  /** Calls `f` once for each partition. Pass `preservesPartitioning` only if `f` leaves every key as it is. */
  mapPartitions<U extends Inferred>(
    f: (records: IterableIterator<T>) => Records<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const fn = this.engine.ship(f, 'mapPartitions');
    return this.derive('mapPartitions', { kind: 'mapPartitions', fn, withIndex: false }, preservesPartitioning);
  }

  mapPartitionsWithIndex<U extends Inferred>(
    f: (partition: number, records: IterableIterator<T>) => Records<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const fn = this.engine.ship(f, 'mapPartitionsWithIndex');
    return this.derive('mapPartitionsWithIndex', { kind: 'mapPartitions', fn, withIndex: true }, preservesPartitioning);
  }

  /** Each partition as one array. */
  glom(): RDD<T[]> {
    return this.wrap(mapBatches(this.engine, this.node, 'glom', gatherer));
  }

  keyBy<K extends Inferred>(f: (record: T) => MaybePromise<K>): RDD<[K, T]>;
  keyBy<K extends Inferred>(f: (record: T, index: number) => MaybePromise<K>): RDD<[K, T]>;
  keyBy(f: AnyFunction): RDD<unknown> {
    return this.perRecord('keyBy', f, { kind: 'keyBy' });
  }

  /**
   * Runs a program for each partition, writes the records to it as lines, and yields the lines that it prints.
   * No shell is involved: a string is only split into words at spaces outside quotes.
   */
  pipe(command: string | readonly string[], env: Readonly<Record<string, string>> = {}): RDD<string> {
    const words = typeof command === 'string' ? splitWords(command) : [...command];
    checkArgument(
      words.length > 0 && words.every((word) => typeof word === 'string'),
      'The command',
      'a program and its arguments',
      command,
    );
    return this.derive('pipe', { kind: 'pipe', command: words, env: { ...env } });
  }

  /** Keeps each record with probability `fraction`, or with replacement that many times on average. */
  sample(withReplacement: boolean, fraction: number, seed: number = randomSeed()): RDD<T> {
    checkFraction(fraction, withReplacement);
    const fn = sampler(withReplacement, () => fraction, seed);
    return this.wrap(mapBatches(this.engine, this.node, 'sample', fn, { streams: true, layout: this.node.layout }));
  }

  /** Deals every record to exactly one of the results, in proportion to `weights`. */
  randomSplit(weights: readonly number[], seed: number = randomSeed()): RDD<T>[] {
    const total = sum(weights);
    const isValid = weights.every((weight) => weight >= 0) && total > 0 && total < Infinity;
    checkArgument(isValid, 'The weights', 'numbers that are not negative and not all zero', weights);
    const edge = (index: number): number => sum(weights.slice(0, index)) / total;
    return weights.map((_, index) => {
      const fn = splitter(edge(index), edge(index + 1), seed);
      return this.wrap(
        mapBatches(this.engine, this.node, 'randomSplit', fn, { streams: true, layout: this.node.layout }),
      );
    });
  }

  /** The records of all, duplicates included. */
  union<U>(other: RDD<U>, ...others: RDD<U>[]): RDD<T | U> {
    const rdds = [this, other, ...others.filter((each) => each !== undefined)];
    return this.wrap(
      united(
        this.engine,
        rdds.map((rdd) => this.nodeOf(rdd)),
      ),
    );
  }

  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.wrap(crossed(this.engine, this.node, this.nodeOf(other)));
  }

  /** Joins neighbouring partitions. Without `shuffle` it never makes more than there are. */
  coalesce(numPartitions: number, shuffle = false): RDD<T> {
    const count = checkPartitions(numPartitions);
    if (shuffle) return this.wrap(dealtOut(this.engine, this.node, 'coalesce', count));
    return this.wrap(merged(this.engine, this.node, 'coalesce', Math.min(count, this.node.numPartitions)));
  }

  /** Deals the records out evenly, with a shuffle. */
  repartition(numPartitions: number): RDD<T> {
    return this.wrap(dealtOut(this.engine, this.node, 'repartition', checkPartitions(numPartitions)));
  }

  /** Records are compared as keys are: by value. */
  distinct(numPartitions?: number): RDD<T> {
    const { engine, node } = this;
    const either = engine.ship((a: null) => a, 'distinct');
    const keyed = this.tagged(node, 'distinct', null);
    // Equal records have equal keys, so in a partitioned RDD they already share a partition.
    const layout = (numPartitions ?? node.numPartitions) === node.numPartitions ? node.layout : undefined;
    const unique = layout
      ? narrow(engine, keyed, 'distinct', { kind: 'combine', add: either, merge: either })
      : combined(
          engine,
          keyed,
          'distinct',
          { add: either, merge: either },
          layoutFor(engine, numPartitions ?? Math.max(1, node.numPartitions), []),
        );
    return this.wrap(narrow(engine, unique, 'distinct', { kind: 'keys' }, layout));
  }

  groupBy<K extends Inferred>(
    f: (record: T) => MaybePromise<K>,
    partitioning?: Partitioning<K>,
    partitionFunc?: PartitionFunc<K>,
  ): RDD<[K, T[]]> {
    return this.perRecord<[K, T]>('groupBy', f, { kind: 'keyBy' }).groupByKey(partitioning, partitionFunc);
  }

  /** A stable sort by the key that `f` gives. An array as the key sorts by several things in turn. */
  sortBy(f: (record: T) => unknown, ascending = true, numPartitions?: number): RDD<T> {
    this.checkKeyFunction(f, 'sortBy');
    return this.derive<[unknown, T]>('sortBy', { kind: 'keyBy', fn: this.engine.ship(f, 'sortBy') })
      .sortByKey(ascending, numPartitions)
      .values();
  }

  /** The records that are in both, each once. */
  intersection(other: RDD<T>, partitioning?: Partitioning<T>): RDD<T> {
    const sides = [this.tagged(this.node, 'intersection', 1), this.tagged(this.nodeOf(other), 'intersection', 2)];
    const widest = Math.max(1, ...sides.map(({ numPartitions }) => numPartitions));
    return this.wrap<[T, number]>(united(this.engine, sides))
      .reduceByKey((a, b) => a | b, partitioning ?? this.engine.driver.settings['spark.default.parallelism'] ?? widest)
      .filter((pair) => pair[1] === 3)
      .keys();
  }

  /** The records that are not in `other`, duplicates included. */
  subtract(other: RDD<T>, partitioning?: Partitioning<T>): RDD<T> {
    const sides = [
      this.tagged(this.node, 'subtract', null),
      this.tagged(this.nodeOf(other), 'subtract', null),
    ] as const;
    return this.wrap<[T, null]>(joined(this.engine, sides, 'subtract', 'anti', partitioning)).keys();
  }

  /** Pairs records by position. Both must have the same number of partitions, and of records in each. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return this.wrap(this.engine.node('zip', { operator: { kind: 'zip' }, parents: this.alongside('zip', [other]) }));
  }

  /** Calls `f` with the same partition of each RDD. They must have the same number of partitions. */
  zipPartitions<B, U extends Inferred>(
    b: RDD<B>,
    f: (a: IterableIterator<T>, b: IterableIterator<B>) => Records<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  zipPartitions<B, C, U extends Inferred>(
    b: RDD<B>,
    c: RDD<C>,
    f: (a: IterableIterator<T>, b: IterableIterator<B>, c: IterableIterator<C>) => Records<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  zipPartitions<B, C, D, U extends Inferred>(
    b: RDD<B>,
    c: RDD<C>,
    d: RDD<D>,
    f: (a: IterableIterator<T>, b: IterableIterator<B>, c: IterableIterator<C>, d: IterableIterator<D>) => Records<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  zipPartitions(...args: unknown[]): RDD<unknown> {
    const others = args.filter((arg) => arg instanceof RddBase);
    const [f, preservesPartitioning] = checkCall(
      new Call('zipPartitions', this.engine),
      { f: callback(others.length + 1, 'It gets one iterator for each RDD.'), 'preservesPartitioning?': flag },
      args.slice(others.length),
    );
    const operator = { kind: 'mapPartitions', fn: this.engine.ship(f, 'zipPartitions'), withIndex: false } as const;
    const layout = preservesPartitioning ? this.node.layout : undefined;
    return this.wrap(
      this.engine.node('zipPartitions', { operator, parents: this.alongside('zipPartitions', others) }, { layout }),
    );
  }

  /** Numbers the records from 0, in order. The first action on the result counts the partitions beforehand. */
  zipWithIndex(): RDD<[T, number]> {
    const { engine, node } = this;
    return this.wrap(mapBatches(engine, node, 'zipWithIndex', numberer, { streams: true, ...numbering(engine, node) }));
  }

  /** Gives each record a number of its own, with no counting beforehand. The numbers may have gaps. */
  zipWithUniqueId(): RDD<[T, number]> {
    const stride = this.node.numPartitions;
    return this.wrap(
      mapBatches(this.engine, this.node, 'zipWithUniqueId', numberer, {
        streams: true,
        input: (first) => ({ first, stride }),
      }),
    );
  }

  /** @internal */
  protected checkKeyFunction(f: AnyFunction, method: string): void {
    this.engine.checkFunction(f, method);
    checkArgument(
      !isComparator(f),
      `The argument of ${method}`,
      'a function from one record to its key',
      'a comparator',
    );
  }

  /** Each record as a key, with `tag` for its value. */
  private tagged(node: RddNode, name: string, tag: number | null): RddNode {
    return narrow(this.engine, node, name, {
      kind: 'map',
      fn: this.engine.ship((record: unknown) => [record, tag], name),
    });
  }

  private alongside(name: string, others: readonly RddBase[]): RddNode[] {
    const nodes = [this.node, ...others.map((other) => this.nodeOf(other))];
    const counts = nodes.map(({ numPartitions }) => numPartitions);
    if (new Set(counts).size === 1 || nodes.some(({ failure }) => failure)) return nodes;
    throw new FiresteelError(
      `${name} needs equal numbers of partitions, but was given ${counts.join(' and ')}. Join on zipWithIndex instead.`,
    );
  }
}

function splitWords(command: string): string[] {
  return (command.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
