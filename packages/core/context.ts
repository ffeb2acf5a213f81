import { basename, join, resolve } from 'node:path';
import { DRIVER_ONLY } from './closures/format.js';
import { indices } from './collections.js';
import { FiresteelError } from './errors.js';
import { localFiles, plainPath } from './files/file-system.js';
import { checkPaths } from './files/inputs.js';
import { JobControl } from './job-control.js';
import type { FileFormat, LargeIntegers } from './plan/operators.js';
import { checkArgument, checkInteger, checkOptionNames, checkPartitions } from './rdd/arguments.js';
import { RddBase } from './rdd/base.js';
import { narrow } from './rdd/building.js';
import { united } from './rdd/by-key.js';
import type { RddNode } from './rdd/node.js';
import { PerThread } from './rdd/per-thread.js';
import { RDD } from './rdd/rdd.js';
import { Accumulator, Broadcast, type AccumulatorOptions } from './rdd/shared-variables.js';
import { checkEncoding, fromArray, fromFiles, fromRange } from './rdd/sources.js';
import type { ActionOptions, Inferred, MaybePromise } from './rdd/types.js';
import { threadState } from './task-context.js';
import { preview } from './text.js';

/** A file, a folder, a glob or a list of those, as an array or with commas between. */
export type Paths = string | readonly string[];

export interface ReadOptions {
  /** The input is cut into at least this many partitions, where it can be cut. */
  minPartitions?: number;
}

export interface TextOptions extends ReadOptions {
  /** Such as `windows-1252`. The default is UTF-8, and a byte-order mark overrules either. */
  encoding?: string;
}

export interface JsonLinesOptions extends TextOptions {
  /** What to do with an integer that a number cannot hold exactly. The default is `error`. */
  largeIntegers?: LargeIntegers;
  /** Values may span lines, and an array at the top of a file gives its elements. Files are then not cut. */
  multiLine?: boolean;
}

export interface ObjectFileOptions extends ReadOptions {
  /** The classes of the instances in the files. They are matched by name. */
  classes?: readonly (abstract new (...args: never[]) => unknown)[];
}

/** Makes RDDs and shared variables. `Context` adds the means to start one. */
export abstract class BaseContext extends JobControl {
  private readonly persisted = new Map<number, WeakRef<RddNode>>();
  private readonly rddOf = new WeakMap<RddNode, RDD<unknown>>();

  /** The number of partitions used where none is asked for. */
  get defaultParallelism(): number {
    return this.engine.defaultParallelism;
  }

  get defaultMinPartitions(): number {
    return Math.min(this.defaultParallelism, 2);
  }

  /** An RDD of the records as they are now, in even slices. */
  parallelize<T extends Inferred>(records: Iterable<T>, numSlices: number = this.defaultParallelism): RDD<T> {
    checkArgument(
      Symbol.iterator in Object(records),
      'The argument of parallelize',
      'an array or other iterable',
      records,
    );
    const all: unknown[] = Array.isArray(records) ? records : [...records];
    return this.wrap(fromArray(this.engine, 'parallelize', all, checkPartitions(numSlices)));
  }

  /** Another name for `parallelize`. */
  makeRDD<T extends Inferred>(records: Iterable<T>, numSlices?: number): RDD<T> {
    return this.parallelize(records, numSlices);
  }

  /** The whole numbers from `start` up to `end`, or with one argument from 0 up to that. */
  range(start: number, end?: number, step = 1, numSlices: number = this.defaultParallelism): RDD<number> {
    const [from, to] = end === undefined ? [0, start] : [start, end];
    return this.wrap(fromRange(this.engine, from, to, step, checkPartitions(numSlices)));
  }

  /** No records and no partitions. */
  emptyRDD<T = never>(): RDD<T> {
    return this.wrap(fromArray(this.engine, 'emptyRDD', [], 0));
  }

  union<T>(rdds: readonly RDD<T>[]): RDD<T>;
  union<T>(...rdds: RDD<T>[]): RDD<T>;
  union<T>(...given: unknown[]): RDD<T> {
    const rdds = given.filter((rdd, index) => index === 0 || rdd !== undefined).flat();
    return this.wrap(
      united(
        this.engine,
        rdds.map((rdd) => this.nodeOf(rdd as RddBase)),
      ),
    );
  }

  /** The lines of text files, compressed ones too. LF, CRLF and CR all end a line. A number stands for `minPartitions`. */
  textFile(paths: Paths, options?: number | TextOptions): RDD<string> {
    return this.read('textFile', paths, options, ['encoding'], ({ encoding }) => ({
      kind: 'text',
      encoding: checkEncoding(encoding),
    }));
  }

  /** The path and the whole text of each file. */
  wholeTextFiles(paths: Paths, options?: number | TextOptions): RDD<[path: string, text: string]> {
    return this.read('wholeTextFiles', paths, options, ['encoding'], ({ encoding }) => ({
      kind: 'wholeText',
      encoding: checkEncoding(encoding),
    }));
  }

  /** The path and the bytes of each file. */
  binaryFiles(paths: Paths, options?: number | ReadOptions): RDD<[path: string, content: Buffer]> {
    return this.read('binaryFiles', paths, options, [], () => ({ kind: 'binary' }));
  }

  /** Files cut into records of `recordLength` bytes. */
  binaryRecords(paths: Paths, recordLength: number, options?: number | ReadOptions): RDD<Buffer> {
    checkInteger(recordLength, 'The record length', 1, 2 ** 30);
    return this.read('binaryRecords', paths, options, [], () => ({ kind: 'fixed', recordLength }));
  }

  /** One JSON value from each line that is not blank. `T` is taken on trust. */
  jsonLines<T = unknown>(paths: Paths, options?: number | JsonLinesOptions): RDD<T> {
    const names = ['encoding', 'largeIntegers', 'multiLine'] as const;
    return this.read('jsonLines', paths, options, names, ({ encoding, largeIntegers = 'error', multiLine = false }) => {
      checkArgument(typeof multiLine === 'boolean', 'multiLine', 'true or false', multiLine);
      checkArgument(
        ['error', 'bigint', 'round'].includes(largeIntegers),
        'largeIntegers',
        'error, bigint or round',
        largeIntegers,
      );
      return { kind: 'jsonLines', encoding: checkEncoding(encoding), largeIntegers, multiLine };
    });
  }

  /** What `saveAsObjectFile` or a checkpoint wrote. `T` is taken on trust. */
  objectFile<T = unknown>(paths: Paths, options?: number | ObjectFileOptions): RDD<T> {
    return this.read('objectFile', paths, options, ['classes'], ({ classes = [] }) => {
      const isValid = Symbol.iterator in Object(classes) && [...classes].every((type) => typeof type === 'function');
      checkArgument(isValid, 'classes', 'an array of classes', classes);
      return { kind: 'objects', classes: this.engine.driver.shipper.ship([...classes], 'The list of classes') };
    });
  }

  /** Sends a read-only value, as it is now, to each executor that needs it, once. */
  broadcast<T>(value: T): Broadcast<T> {
    return new Broadcast(this.engine, value);
  }

  /**
   * Runs `fn` on the driver now, and in each task thread before its next task, on executors that join later too. It is
   * for setting up packages. Whatever else it does happens once for each thread.
   */
  async setUp(fn: () => unknown): Promise<void> {
    await this.engine.driver.taskThreads.setUp(fn);
  }

  /**
   * A handle whose `value` each task thread makes with `create` on first use, and keeps: a pool, a client or a model.
   * When the application ends, `close` is called with each value that was made, and awaited.
   */
  perThread<T>(create: () => T, close?: (value: Awaited<T>) => unknown): PerThread<T> {
    return new PerThread(this.engine, { create, close });
  }

  /** A sum, or with `options` a total of your own kind. Each task starts from `zero`, so adding it must change nothing. */
  accumulator(initial?: number, name?: string): Accumulator<number>;
  accumulator<V, In = V>(zero: V, options: AccumulatorOptions<V, In>): Accumulator<V, In>;
  accumulator(initial: unknown = 0, options?: string | AccumulatorOptions<unknown, unknown>): unknown {
    if (typeof options === 'object') return new Accumulator(this.engine, initial, options);
    const total = new Accumulator(this.engine, 0, { merge: addNumber, name: options });
    total.add(initial as number);
    return total;
  }

  longAccumulator(name?: string): Accumulator<number> {
    return this.accumulator(0, name);
  }

  doubleAccumulator(name?: string): Accumulator<number> {
    return this.accumulator(0, name);
  }

  /** Gathers values, in the order in which tasks finish. */
  collectionAccumulator<T>(name?: string): Accumulator<T[], T> {
    return this.accumulator<T[], T>([], { add: append, merge: (all, more) => more.reduce(append, all), name });
  }

  /** Copies a file to every executor, where `SparkFiles.get` finds it by its base name and `textFile` can read it. */
  addFile(path: string): void {
    const { driver, shippedFiles } = this.engine;
    const absolute = resolve(plainPath(path));
    const name = basename(absolute);
    const status = localFiles.status(absolute);
    if (status?.kind !== 'file')
      throw new FiresteelError(`Cannot ship ${absolute}: there is no such file. Check --files and addFile.`);
    if (shippedFiles.get(name) === absolute) return;
    if (shippedFiles.has(name))
      throw new FiresteelError(`Cannot ship both ${shippedFiles.get(name)} and ${absolute}: rename one.`);
    shippedFiles.set(name, absolute);
    threadState().files.set(name, absolute);
    driver.executors.addFile(name, driver.blobs.offerFile(absolute, status.size));
  }

  listFiles(): string[] {
    return [...this.engine.shippedFiles.values()];
  }

  /** Checkpoints go into a folder of this application's inside `path`, which the driver and all workers must share. */
  setCheckpointDir(path: string): void {
    this.engine.checkpointFolder = join(
      resolve(plainPath(path)),
      `${this.applicationId}-${crypto.randomUUID().slice(0, 8)}`,
    );
  }

  getCheckpointDir(): string | undefined {
    return this.engine.checkpointFolder;
  }

  /** The RDDs that are persisted and still reachable, by id. */
  getPersistentRDDs(): Map<number, RDD<unknown>> {
    const nodes = [...this.persisted.values()].flatMap((node) => node.deref() ?? []);
    return new Map(
      nodes.filter(({ storage }) => storage !== 'NONE').map((node) => [node.id, this.rddOf.get(node) as RDD<unknown>]),
    );
  }

  /** Runs `f` on the given partitions, by default all, and resolves to one result for each. */
  async runJob<T, U extends Inferred>(
    rdd: RDD<T>,
    f: (records: IterableIterator<T>) => MaybePromise<U>,
    partitions: readonly number[] = indices(rdd.getNumPartitions()),
    options?: ActionOptions,
  ): Promise<U[]> {
    const { engine } = this;
    for (const partition of partitions) checkInteger(partition, 'A partition', 0, rdd.getNumPartitions() - 1);
    engine.checkFunction(f, 'runJob');
    const fn = engine.ship(async (records: IterableIterator<T>) => [await f(records)], 'runJob');
    const node = narrow(engine, this.nodeOf(rdd), 'runJob', { kind: 'mapPartitions', fn, withIndex: false });
    return engine.collect(node, engine.scope('runJob', options), [...partitions]);
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['the context', 'Only the driver can make RDDs; copy the plain values that the function needs into consts.'];
  }

  /** @internal */
  wrap<T>(node: RddNode): RDD<T> {
    return new RDD<T>(this, node);
  }

  /** @internal */
  nodeOf(rdd: RddBase): RddNode {
    checkArgument(rdd instanceof RddBase, 'The other dataset', 'an RDD', rdd);
    if (rdd.context === this) return rdd.node;
    throw new FiresteelError('These RDDs belong to different contexts. Make them with one.');
  }

  /** @internal */
  notePersisted(rdd: RDD<unknown>): void {
    const { node } = rdd;
    if (this.rddOf.has(node)) return;
    this.rddOf.set(node, rdd);
    this.persisted.set(node.id, new WeakRef(node));
    this.engine.driver.cleaner.watch(node, this.persisted.delete.bind(this.persisted, node.id));
    this.engine.releaseWith(node, 'rdd', node.id);
  }

  private read<T, Options extends ReadOptions>(
    name: string,
    paths: Paths,
    given: number | Options | undefined,
    names: readonly (keyof Options & string)[],
    formatFor: (options: Partial<Options>) => FileFormat,
  ): RDD<T> {
    const options = (typeof given === 'number' ? { minPartitions: given } : (given ?? {})) as Partial<Options>;
    checkPaths(name, paths);
    checkOptionNames(name, options, ['minPartitions', ...names]);
    return this.wrap(
      fromFiles(this.engine, name, formatFor(options), paths, options.minPartitions ?? this.defaultMinPartitions),
    );
  }
}

function addNumber(total: number, value: number): number {
  if (typeof value === 'number') return total + value;
  throw new FiresteelError(
    `This accumulator adds numbers, not ${preview(value)}. Give it a merge function for other values.`,
  );
}

function append<T>(all: T[], value: T): T[] {
  all.push(value);
  return all;
}
