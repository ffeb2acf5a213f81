import type { AnyFunction } from '../closures/inspector.js';
import type { JoinType } from '../plan/operators.js';
import { cloneSimple, cloneValue, survey } from '../values/clone.js';
import { hashKey, keysEqual } from '../values/keys.js';
import { compareKeys } from '../values/order.js';
import { randomSeed, seededRandom } from '../values/random.js';
import { Actions, sketchFor } from './actions.js';
import { startingFrom } from './algorithms/folding.js';
import { fractionLookup, type Fractions } from './algorithms/fractions.js';
import { addToSketch, estimateDistinct, mergeSketches } from './algorithms/hyperloglog.js';
import { toMap } from './algorithms/key-map.js';
import { drawPositions, sampler } from './algorithms/sampling.js';
import { checkArgument } from './arguments.js';
import { RddBase } from './base.js';
import { mapBatches, narrow } from './building.js';
import { arranged, broadcastJoined, combined, joined, together } from './by-key.js';
import { layoutFor, partitionsWith, type Layout } from './layout.js';
import type { RddNode } from './node.js';
import { partitionerFrom, RangePartitioner } from './partitioners.js';
import type { RDD } from './rdd.js';
import type {
  ActionOptions,
  Inferred,
  MaybePromise,
  Pair,
  PartitionFunc,
  Partitioning,
  Records,
  Total,
} from './types.js';

type Pairs<K, V> = RDD<Pair<K, V>>;

/** Methods of RDDs of `[key, value]`. Keys are compared by value: arrays, objects, dates and bytes too. */
export abstract class PairMethods<T> extends Actions<T> {
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.derive('keys', { kind: 'keys' });
  }

  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.derive('values', { kind: 'values' });
  }

  mapValues<K, V, U extends Inferred>(this: Pairs<K, V>, f: (value: V) => MaybePromise<U>): RDD<[K, U]> {
    return this.derive('mapValues', { kind: 'mapValues', fn: this.engine.ship(f, 'mapValues') }, true);
  }

  flatMapValues<K, V, U extends Inferred>(this: Pairs<K, V>, f: (value: V) => Records<U>): RDD<[K, U]> {
    return this.derive('flatMapValues', { kind: 'flatMapValues', fn: this.engine.ship(f, 'flatMapValues') }, true);
  }

  partitionBy<K, V>(this: Pairs<K, V>, partitioning: Partitioning<K>, partitionFunc?: PartitionFunc<K>): RDD<[K, V]> {
    const layout = this.layoutOf(partitioning, partitionFunc);
    return this.wrap(arranged(this.engine, this.node, 'partitionBy', layout));
  }

  /** Turns each key's values into a combiner, partly before the shuffle. The other `...ByKey` methods are forms of it. */
  combineByKey<K, V, C extends Inferred>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (combiner: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitioning?: Partitioning<K>,
    partitionFunc?: PartitionFunc<K>,
  ): RDD<[K, C]> {
    return this.combine('combineByKey', { create, add, merge }, this.layoutOf(partitioning, partitionFunc));
  }

  /** `f` must be associative. Each key's values reach it in the order of the input. */
  reduceByKey<K, V extends Inferred>(
    this: Pairs<K, V>,
    f: (a: V, b: V) => V,
    partitioning?: Partitioning<K>,
    partitionFunc?: PartitionFunc<K>,
  ): RDD<[K, V]> {
    return this.combine('reduceByKey', { add: f, merge: f }, this.layoutOf(partitioning, partitionFunc));
  }

  /** Each key starts from its own copy of `zero` in each partition. */
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: Total<U>,
    add: (total: U, value: V) => Total<U>,
    merge: (a: U, b: U) => Total<U>,
    partitioning?: Partitioning<K>,
    partitionFunc?: PartitionFunc<K>,
  ): RDD<[K, U]> {
    return this.combineFrom(
      'aggregateByKey',
      zero as U,
      add as (total: U, value: V) => U,
      merge,
      this.layoutOf(partitioning, partitionFunc),
    );
  }

  foldByKey<K, V extends Inferred>(
    this: Pairs<K, V>,
    zero: V,
    f: (a: V, b: V) => V,
    partitioning?: Partitioning<K>,
    partitionFunc?: PartitionFunc<K>,
  ): RDD<[K, V]> {
    return this.combineFrom('foldByKey', zero, f, f, this.layoutOf(partitioning, partitionFunc));
  }

  /** Each key's values as an array, in the order of the input. One key's values must fit in a task's memory. */
  groupByKey<K, V>(this: Pairs<K, V>, partitioning?: Partitioning<K>, partitionFunc?: PartitionFunc<K>): RDD<[K, V[]]> {
    const layout = this.layoutOf(partitioning, partitionFunc);
    return this.wrap(together(this.engine, [this.node], 'groupByKey', { kind: 'group', nested: false }, layout));
  }

  /** For each key in any of the RDDs, an array of its values from each. */
  cogroup<K, V, W>(this: Pairs<K, V>, b: Pairs<K, W>, partitioning?: Partitioning<K>): RDD<[K, [V[], W[]]]>;
  cogroup<K, V, W, X>(
    this: Pairs<K, V>,
    b: Pairs<K, W>,
    c: Pairs<K, X>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], W[], X[]]]>;
  cogroup<K, V, W, X, Y>(
    this: Pairs<K, V>,
    b: Pairs<K, W>,
    c: Pairs<K, X>,
    d: Pairs<K, Y>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], W[], X[], Y[]]]>;
  cogroup(...args: unknown[]): RDD<unknown> {
    const partitioning = args.at(-1) instanceof RddBase ? undefined : (args.pop() as Partitioning<never> | undefined);
    const inputs = [this.node, ...args.map((other) => this.nodeOf(other as RddBase))];
    const layout = layoutFor(this.engine, partitioning, inputs);
    return this.wrap(together(this.engine, inputs, 'cogroup', { kind: 'group', nested: true }, layout));
  }

  /** Another name for `cogroup`. */
  get groupWith(): this['cogroup'] {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on the same object
    return this.cogroup;
  }

  /** Every pairing of values with equal keys. The right side is the one held in memory, or spilled if it must be. */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitioning?: Partitioning<K>): RDD<[K, [V, W]]> {
    return this.joinAs('join', 'inner', other, partitioning);
  }

  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V, W | undefined]]> {
    return this.joinAs('leftOuterJoin', 'left', other, partitioning);
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | undefined, W]]> {
    return this.joinAs('rightOuterJoin', 'right', other, partitioning);
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return this.joinAs('fullOuterJoin', 'full', other, partitioning);
  }

  /** The pairs whose key is not in `other`. */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitioning?: Partitioning<K>): RDD<[K, V]> {
    return this.joinAs(
      'subtractByKey',
      'anti',
      this.wrap<Pair<K, unknown>>(this.nodeOf(other)).mapValues(() => null),
      partitioning,
    );
  }

  /** Like `join`, with no shuffle: `small` is sent whole to every executor. */
  broadcastJoin<K, V, W>(this: Pairs<K, V>, small: Pairs<K, W>): RDD<[K, [V, W]]> {
    return this.wrap(broadcastJoined(this.engine, this.node, this.nodeOf(small), 'broadcastJoin', 'inner'));
  }

  broadcastLeftOuterJoin<K, V, W>(this: Pairs<K, V>, small: Pairs<K, W>): RDD<[K, [V, W | undefined]]> {
    return this.wrap(broadcastJoined(this.engine, this.node, this.nodeOf(small), 'broadcastLeftOuterJoin', 'left'));
  }

  /** A stable sort. The first action on the result samples the keys beforehand. */
  sortByKey<K, V>(
    this: Pairs<K, V>,
    ascending = true,
    numPartitions?: number,
    keyFunc?: (key: K) => unknown,
  ): RDD<[K, V]> {
    checkArgument(typeof ascending === 'boolean', 'ascending', 'true or false', ascending);
    if (keyFunc)
      return this.rekeyed('sortByKey', this.node, keyFunc).sortByKey(ascending, numPartitions).values() as RDD<[K, V]>;
    const ranges = new RangePartitioner(numPartitions ?? Math.max(1, this.node.numPartitions), this, ascending);
    return this.wrap(
      together(this.engine, [this.node], 'sortByKey', { kind: 'sort', ascending }, this.layoutOf(ranges)),
    );
  }

  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitioning: Partitioning<K>,
    ascending?: boolean,
  ): RDD<[K, V]>;
  /** PySpark's form. */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    numPartitions: number | undefined,
    partitionFunc: PartitionFunc<K> | undefined,
    ascending?: boolean,
    keyFunc?: (key: K) => unknown,
  ): RDD<[K, V]>;
  repartitionAndSortWithinPartitions(partitioning: Partitioning<never> | undefined, ...rest: unknown[]): RDD<unknown> {
    const [name, { engine }] = ['repartitionAndSortWithinPartitions', this];
    const isPySparks = rest[0] === undefined || typeof rest[0] === 'function';
    const [partitionFunc, ascending = true, keyFunc] = (isPySparks ? rest : [undefined, ...rest]) as [
      PartitionFunc<never>?,
      boolean?,
      AnyFunction?,
    ];
    const layout = this.layoutOf(partitioning, partitionFunc);
    if (keyFunc === undefined)
      return this.wrap(together(engine, [this.node], name, { kind: 'sort', ascending }, layout));
    const { node } = this.rekeyed(name, arranged(engine, this.node, name, layout), keyFunc);
    const sorted = narrow(engine, node, name, { kind: 'sort', ascending });
    return this.wrap(narrow(engine, sorted, name, { kind: 'values' }, layout));
  }

  /** The pairs whose key is from `lower` to `upper`, both included. */
  filterByRange<K, V>(this: Pairs<K, V>, lower: K, upper: K): RDD<[K, V]> {
    const fn = this.engine.ship(
      ([key]: Pair<K, V>) => compareKeys(key, lower) >= 0 && compareKeys(key, upper) <= 0,
      'filterByRange',
    );
    return this.derive('filterByRange', { kind: 'filter', fn }, true);
  }

  /** Like `sample`, with a fraction for each key. A key that has none is an error. */
  sampleByKey<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed: number = randomSeed(),
  ): RDD<[K, V]> {
    const fractionOf = fractionLookup(fractions, withReplacement);
    const fn = sampler(withReplacement, (pair: Pair<K, V>) => fractionOf(pair[0]), seed);
    return this.wrap(
      mapBatches(this.engine, this.node, 'sampleByKey', fn, { streams: true, layout: this.node.layout }),
    );
  }

  /** Takes exactly `ceil(n * fraction)` of each key's n values. It groups by key to do so. */
  sampleByKeyExact<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed: number = randomSeed(),
  ): RDD<[K, V]> {
    const fractionOf = fractionLookup(fractions, withReplacement);
    const fn = this.engine.ship(([key, values]: Pair<K, V[]>) => {
      const count = Math.ceil(values.length * fractionOf(key));
      return drawPositions(withReplacement, count, values.length, seededRandom(seed, hashKey(key))).map((at) => [
        key,
        values[at],
      ]);
    }, 'sampleByKeyExact');
    return this.groupByKey().derive('sampleByKeyExact', { kind: 'flatMap', fn }, true);
  }

  countApproxDistinctByKey<K>(
    this: Pairs<K, unknown>,
    relativeSD = 0.05,
    partitioning?: Partitioning<K>,
  ): RDD<[K, number]> {
    return this.aggregateByKey(sketchFor(relativeSD), addToSketch, mergeSketches, partitioning).mapValues(
      estimateDistinct,
    );
  }

  async countByKey<K>(this: Pairs<K, unknown>, options?: ActionOptions): Promise<Map<K, number>> {
    return this.mapValues(() => 1).reduceByKeyLocally((a, b) => a + b, options);
  }

  async reduceByKeyLocally<K, V extends Inferred>(
    this: Pairs<K, V>,
    f: (a: V, b: V) => V,
    options?: ActionOptions,
  ): Promise<Map<K, V>> {
    return this.reduceByKey(f).collectAsMap(options);
  }

  /** The last value of each key stands. The Map finds keys that are objects by identity, so iterate over those. */
  async collectAsMap<K, V>(this: Pairs<K, V>, options?: ActionOptions): Promise<Map<K, V>> {
    // Through mapValues, which refuses a record that is not a pair.
    const pairs = this.mapValues((value) => value).node;
    return toMap(await this.engine.collect<Pair<K, V>>(pairs, this.engine.scope('collectAsMap', options)));
  }

  /** The values of one key. With a partitioner, only that key's partition is read. */
  async lookup<K, V>(this: Pairs<K, V>, key: K, options?: ActionOptions): Promise<V[]> {
    const { engine, node } = this;
    const scope = engine.scope('lookup', options);
    const values = this.filter((pair) => keysEqual(pair[0], key)).values().node;
    await node.layout?.preparation?.ensure(scope);
    return engine.collect(values, scope, partitionsWith(engine, node.layout, key));
  }

  private layoutOf(partitioning: Partitioning<never> | undefined, partitionFunc?: PartitionFunc<never>): Layout {
    const layout = layoutFor(this.engine, partitioning, [this.node]);
    if (partitionFunc === undefined) return layout;
    checkArgument(typeof partitioning !== 'object', 'What comes before a partitionFunc', 'a number', partitioning);
    this.engine.checkSync(partitionFunc, 'partitionBy');
    return layoutFor(this.engine, partitionerFrom(layout.numPartitions, partitionFunc), []);
  }

  /** Each pair of `node`, under what `keyFunc` makes of its key. */
  private rekeyed(name: string, node: RddNode, keyFunc: AnyFunction): RDD<[unknown, unknown]> {
    this.checkKeyFunction(keyFunc, name);
    const fn = this.engine.ship((pair: [never]) => keyFunc(pair[0]), name);
    return this.wrap(
      narrow(this.engine, this.wrap<Pair<unknown, unknown>>(node).mapValues((value) => value).node, name, {
        kind: 'keyBy',
        fn,
      }),
    );
  }

  private combineFrom<U, V, R>(
    name: string,
    zero: U,
    add: (total: U, value: V) => U,
    merge: unknown,
    layout: Layout,
  ): RDD<R> {
    const { isSimple, isLostInStorage } = survey(zero);
    const fns = { create: startingFrom(zero, isSimple ? cloneSimple : cloneValue, add), add, merge };
    // Totals that would not survive the shuffle are made after it.
    return this.combine(
      name,
      fns,
      layout,
      isLostInStorage ? arranged(this.engine, this.node, name, layout) : this.node,
    );
  }

  private combine<U>(
    name: string,
    fns: { create?: unknown; add: unknown; merge: unknown },
    layout: Layout,
    pairs: RddNode = this.node,
  ): RDD<U> {
    for (const fn of Object.values(fns)) this.engine.checkSync(fn, name);
    const add = this.engine.ship(fns.add, name);
    const merge = fns.merge === fns.add ? add : this.engine.ship(fns.merge, name);
    const create = 'create' in fns ? this.engine.ship(fns.create, name) : undefined;
    return this.wrap(combined(this.engine, pairs, name, { create, add, merge }, layout));
  }

  private joinAs<U>(name: string, type: JoinType, other: RddBase, partitioning?: Partitioning<never>): RDD<U> {
    return this.wrap(joined(this.engine, [this.node, this.nodeOf(other)], name, type, partitioning));
  }
}
