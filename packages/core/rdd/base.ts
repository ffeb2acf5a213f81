import { DRIVER_ONLY } from '../closures/format.js';
import type { AnyFunction } from '../closures/inspector.js';
import type { BaseContext } from '../context.js';
import { FiresteelError } from '../errors.js';
import { StorageLevel, type Operator } from '../plan/operators.js';
import { checkArgument, checkConstruction } from './arguments.js';
import { narrow } from './building.js';
import { debugString } from './debug-string.js';
import type { Engine } from './engine.js';
import { requestCheckpoint } from './lineage.js';
import type { RddNode } from './node.js';
import { numberingFor } from './numbering.js';
import type { Partitioner } from './partitioners.js';
import type { RDD } from './rdd.js';

/** What an RDD is and where it is kept. `RDD` gathers its methods from a chain of classes that starts here. */
export abstract class RddBase {
  /** @internal */
  constructor(
    readonly context: BaseContext,
    /** @internal */ readonly node: RddNode,
  ) {
    checkConstruction(node?.recipe !== undefined, 'RDD', 'Make one with sc.parallelize(records) or sc.textFile(path).');
  }

  /** Unique within the context. */
  get id(): number {
    return this.node.id;
  }

  get name(): string | undefined {
    return this.node.label;
  }

  /** How keys are placed, if that is known. Operations by key do not shuffle an input that is placed as they need. */
  get partitioner(): Partitioner | undefined {
    return this.node.layout?.partitioner;
  }

  setName(name: string): this {
    this.node.label = String(name);
    return this;
  }

  getNumPartitions(): number {
    if (this.node.failure) throw this.node.failure;
    return this.node.numPartitions;
  }

  /** The lineage, indented at each shuffle. */
  toDebugString(): string {
    return debugString(this.node);
  }

  /** Keeps partitions in memory once they have been computed. */
  cache(): this {
    return this.persist();
  }

  /** Keeps partitions once they have been computed. One that is evicted or lost is computed again. */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    const { node } = this;
    checkArgument(
      Object.hasOwn(StorageLevel, level),
      'The storage level',
      `one of ${Object.keys(StorageLevel).join(', ')}`,
      level,
    );
    if (level === node.storage) return this;
    if (node.storage !== 'NONE') {
      throw new FiresteelError(
        `This RDD is already persisted as ${node.storage}. Call unpersist() before changing that.`,
      );
    }
    node.storage = level;
    this.context.notePersisted(this as RddBase as RDD<unknown>);
    return this;
  }

  /** Frees the kept partitions. */
  unpersist(): this {
    this.node.storage = 'NONE';
    this.engine.driver.dispatch({ type: 'released', kind: 'rdd', id: this.id });
    return this;
  }

  getStorageLevel(): StorageLevel {
    return this.node.storage;
  }

  /** Has the next action write this RDD to the checkpoint folder, and forgets its lineage from then on. */
  checkpoint(): this {
    requestCheckpoint(this.engine, this.node, false);
    return this;
  }

  /** Like `checkpoint`, but on the workers' own disks: quicker, and lost if one of them is. */
  localCheckpoint(): this {
    requestCheckpoint(this.engine, this.node, true);
    return this;
  }

  isCheckpointed(): boolean {
    return this.node.checkpoint?.making.isDone ?? false;
  }

  /** Whether `localCheckpoint` has been called. As in Spark, the data need not have been written yet. */
  isLocallyCheckpointed(): boolean {
    const { checkpoint } = this.node;
    return checkpoint !== undefined && checkpoint.folder === undefined;
  }

  getCheckpointFile(): string | undefined {
    return this.isCheckpointed() ? this.node.checkpoint?.folder : undefined;
  }

  /** @internal */
  get engine(): Engine {
    return this.context.engine;
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['an RDD', 'RDDs cannot be used inside a task: join with it, or collect and broadcast it.'];
  }

  /** @internal */
  protected wrap<U>(node: RddNode): RDD<U> {
    return this.context.wrap(node);
  }

  /** @internal */
  protected derive<U>(name: string, operator: Operator, keepsLayout = false): RDD<U> {
    return this.wrap(narrow(this.engine, this.node, name, operator, keepsLayout ? this.node.layout : undefined));
  }

  /** @internal Calls `f` on each record, and with its index if it takes one. */
  protected perRecord<U>(
    name: string,
    f: AnyFunction,
    operator: { kind: 'map' | 'flatMap' | 'filter' | 'keyBy' | 'foreach' } | { kind: 'mapAsync'; concurrency: number },
  ): RDD<U> {
    const { engine, node } = this;
    const fn = engine.ship(f, name);
    const { input, preparation } = numberingFor(engine, node, name, f);
    const recipe = { operator: { ...operator, fn }, parents: [node], input, hasEffects: operator.kind === 'foreach' };
    const layout = operator.kind === 'filter' ? node.layout : undefined;
    return this.wrap(engine.node(name, recipe, { layout, preparation }));
  }

  /** @internal */
  protected nodeOf(other: RddBase): RddNode {
    return this.context.nodeOf(other);
  }
}
