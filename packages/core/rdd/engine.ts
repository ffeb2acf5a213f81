/** What RDDs share: it numbers and makes plan nodes, ships functions, prepares plans and hands jobs to the driver. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import type { Shipped } from '../closures/format.js';
import type { AnyFunction } from '../closures/inspector.js';
import { callSite, formatPosition } from '../closures/positions.js';
import { SelfContainedFunctions } from '../closures/self-contained.js';
import { decodeRecords, encodeRecords } from '../codec/frames.js';
import { indices } from '../collections.js';
import type { Driver } from '../driver/driver.js';
import type { JobScope, TaskResult } from '../driver/jobs.js';
import { FiresteelError } from '../errors.js';
import { PARTITIONS_MAX, SHUFFLE_BLOCKS_MAX } from '../limits.js';
import type { Recipe, Shuffle } from '../plan/node.js';
import type { Operator, Routing, Sink } from '../plan/operators.js';
import { explainChangedData } from '../scheduler/provenance.js';
import { checkArgument } from './arguments.js';
import type { Layout } from './layout.js';
import { dependenciesOf, type Preparation, type RddNode } from './node.js';
import type { ActionOptions } from './types.js';

export interface NodeOptions {
  /** By default, as many as the first parent has. */
  readonly numPartitions?: number;
  readonly layout?: Layout;
  readonly preparation?: Preparation;
  readonly failure?: Error;
}

/** What Spark keeps for each thread, kept here for each chain of async calls. */
export type LocalState = Pick<JobScope, 'tags' | 'properties'>;

const NO_LOCAL_STATE: LocalState = { tags: new Set(), properties: new Map() };

export class Engine {
  readonly localState = new AsyncLocalStorage<LocalState>();
  /** Raised whenever a node that was found ready may need preparing after all. */
  generation = 0;
  checkpointFolder: string | undefined;
  /** The paths of the files that are shipped with the application, by name. */
  readonly shippedFiles = new Map<string, string>();
  private readonly selfContained = new SelfContainedFunctions();
  private nextId = 0;

  constructor(readonly driver: Driver) {
    // Node tells chains of promises apart only from the first use on. Before it, they would share their state.
    this.localState.enterWith(NO_LOCAL_STATE);
  }

  get defaultParallelism(): number {
    const { settings, executors } = this.driver;
    const master = settings['spark.master'];
    return (
      settings['spark.default.parallelism'] ?? (master.kind === 'local' ? master.cores : Math.max(2, executors.cores))
    );
  }

  newId(): number {
    return this.nextId++;
  }

  /** A snapshot of a function given to `method`, with all that it captures. */
  ship(fn: unknown, method: string): Shipped {
    this.checkFunction(fn, method);
    return this.selfContained.snapshotOf(
      fn as AnyFunction,
      () => this.driver.shipper.packageSetUp(),
      () => this.driver.shipper.ship(fn, `The function given to ${method}`),
    );
  }

  checkFunction(fn: unknown, method: string): void {
    checkArgument(typeof fn === 'function', `The argument of ${method}`, 'a function', fn);
  }

  /** For functions that fold values, where a promise would be folded in as if it were one. */
  checkSync(fn: unknown, method: string): void {
    this.checkFunction(fn, method);
    if (!types.isAsyncFunction(fn)) return;
    throw new FiresteelError(
      `The function given to ${method} cannot be async. Do the waiting in a map or mapAsync before it.`,
    );
  }

  encode(records: unknown[]): Buffer {
    const { shipper } = this.driver;
    return shipper.encoding(() => encodeRecords(records, shipper));
  }

  decode<T>(frames: Uint8Array, into: T[] = []): T[] {
    return decodeRecords(frames, this.driver.shipper, into) as T[];
  }

  node(name: string, recipe: Recipe, options: NodeOptions = {}): RddNode {
    const sources = dependenciesOf(recipe);
    const numPartitions = options.numPartitions ?? sources[0].numPartitions;
    if (numPartitions > PARTITIONS_MAX) {
      throw new FiresteelError(
        `${name} would make ${numPartitions} partitions; the limit is ${PARTITIONS_MAX}. Use fewer and larger ones.`,
      );
    }
    const site = callSite() ?? sources[0]?.site;
    return {
      id: this.newId(),
      name,
      site,
      numPartitions,
      // A task that warns of a function says where it is.
      recipe: 'fn' in recipe.operator ? { ...recipe, operator: { ...recipe.operator, site } as Operator } : recipe,
      storage: 'NONE',
      layout: options.layout,
      failure: options.failure ?? sources.find(({ failure }) => failure)?.failure,
      preparation: options.preparation,
      readyAt: -1,
    };
  }

  shuffle(parent: RddNode, blocks: number, routing: () => Routing): Shuffle {
    const maps = parent.numPartitions;
    if (maps * blocks > SHUFFLE_BLOCKS_MAX) {
      throw new FiresteelError(
        `A shuffle from ${maps} to ${blocks} partitions has too many blocks; the limit on their product is ` +
          `${SHUFFLE_BLOCKS_MAX}. Ask for fewer partitions, or coalesce the input first.`,
      );
    }
    const shuffle = { id: this.newId(), maps, blocks, parent, routing };
    this.releaseWith(shuffle, 'shuffle', shuffle.id);
    return shuffle;
  }

  /** Frees a shuffle or a cache when `owner` can no longer be reached. */
  releaseWith(owner: object, kind: 'shuffle' | 'rdd', id: number): void {
    this.driver.cleaner.watch(owner, this.driver.dispatch.bind(this.driver, { type: 'released', kind, id }));
  }

  /** Begins an action. Call it before any `await`, while the user's line is still on the stack. */
  scope(action: string, { signal }: ActionOptions = {}): JobScope {
    return { name: `${action} at ${formatPosition(callSite())}`, signal, ...this.currentLocalState() };
  }

  currentLocalState(): LocalState {
    return this.localState.getStore() ?? NO_LOCAL_STATE;
  }

  async run(
    node: RddNode,
    sink: Sink,
    scope: JobScope,
    partitions = indices(node.numPartitions),
  ): Promise<TaskResult[]> {
    if (node.failure) throw node.failure;
    for (const preparation of this.pendingPreparations(node)) await preparation.ensure(scope);
    return this.driver.run(node, sink, partitions, scope);
  }

  /** Does the preparations and writes the shuffles that `node` needs, and computes none of its own partitions. */
  async runUpTo(node: RddNode, scope: JobScope): Promise<void> {
    await this.run(node, { kind: 'count' }, scope, []);
  }

  async collect<T>(node: RddNode, scope: JobScope, partitions?: number[], limit?: number): Promise<T[]> {
    const records: T[] = [];
    for (const frames of await this.collectFrames(node, scope, partitions, limit)) this.decode(frames, records);
    return records;
  }

  /** A `collect` to call several times, for an action that returns the records of several jobs as one answer. */
  collector<T>(node: RddNode, scope: JobScope): (partitions: number[], limit?: number) => Promise<T[]> {
    let hasDataChanged: (() => boolean) | undefined;
    return async (partitions, limit) => {
      const records = await this.collect<T>(node, scope, partitions, limit);
      hasDataChanged ??= this.driver.watchForChangedData();
      if (!hasDataChanged()) return records;
      throw new FiresteelError(explainChangedData(`${scope.name} has already read some of the old data`));
    };
  }

  async collectFrames(node: RddNode, scope: JobScope, partitions?: number[], limit?: number): Promise<Uint8Array[]> {
    const results = await this.run(node, { kind: 'collect', limit }, scope, partitions);
    return results.flatMap(({ frames, value }) => [...frames, value as Uint8Array]);
  }

  /** The number of records in each partition. */
  async counts(node: RddNode, scope: JobScope): Promise<number[]> {
    return (await this.run(node, { kind: 'count' }, scope)).map(({ value }) => value as number);
  }

  /** The preparations of `root` and all before it, earliest first. A node counts as ready once the caller resumes. */
  private *pendingPreparations(root: RddNode): Generator<Preparation> {
    const generation = this.generation;
    const stack: [node: RddNode, isExpanded: boolean][] = [[root, false]];
    for (let entry = stack.pop(); entry; entry = stack.pop()) {
      const [node, isExpanded] = entry;
      if (node.readyAt >= generation) continue;
      if (!isExpanded) {
        stack.push([node, true]);
        for (const source of dependenciesOf(node.recipe)) stack.push([source, false]);
        continue;
      }
      if (node.preparation?.isDone === false) yield node.preparation;
      if (node.checkpoint?.making.isDone === false) yield node.checkpoint.making;
      node.readyAt = generation;
    }
  }
}
