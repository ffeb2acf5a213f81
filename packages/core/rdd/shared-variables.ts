import { SHARED_HANDLE, type SharedHandle, type Shipped } from '../closures/format.js';
import { FiresteelError } from '../errors.js';
import { unawaited } from '../thenables.js';
import { cloneValue } from '../values/clone.js';
import { Call, guardMethods } from './calls.js';
import type { Engine } from './engine.js';
import { ACCUMULATOR_SIGNATURES, BROADCAST_SIGNATURES } from './signatures.js';

/** A read-only value that each executor fetches once, however many tasks use it. */
export class Broadcast<out T> {
  readonly id: number;
  private held: { readonly value: T; readonly shipped: Shipped } | undefined;

  /** @internal */
  constructor(
    /** @internal */ readonly engine: Engine,
    value: T,
  ) {
    this.id = engine.newId();
    this.held = {
      value,
      shipped: engine.driver.shipper.ship(value, 'The broadcast', { blobId: `broadcast-${this.id}` }),
    };
  }

  /** Tasks see the value as it was when it was broadcast. They share it, and must not change it. */
  get value(): T {
    return this.alive().value;
  }

  /** Frees the executors' copies. They fetch the value again if they need it. */
  unpersist(): void {
    if (this.held) this.engine.driver.blobs.evict(this.held.shipped.id);
  }

  /** Frees the value everywhere. Using it afterwards is an error. */
  destroy(): void {
    if (this.held) this.engine.driver.blobs.destroy(this.held.shipped.id);
    this.held = undefined;
  }

  /** @internal */
  get [SHARED_HANDLE](): SharedHandle {
    return { kind: 'broadcast', id: this.id, owner: this.engine.driver.shipper, blobId: this.alive().shipped.id };
  }

  private alive(): { readonly value: T; readonly shipped: Shipped } {
    if (this.held) return this.held;
    throw new FiresteelError(`Broadcast ${this.id} was used after destroy(). Destroy it only once nothing needs it.`);
  }
}

export interface AccumulatorOptions<V, In = V> {
  /** Joins two totals. It may change and return the first. */
  merge(a: V, b: V): V;
  /** Takes in one value. By default it is `merge`. */
  add?(total: V, value: In): V;
  name?: string;
}

/** A total that tasks add to and the driver reads. A partition counts once, however often it is retried. */
export class Accumulator<V, In = V> {
  readonly id: number;
  readonly name: string | undefined;
  private total: V;
  private readonly zero: V;

  /** @internal */
  constructor(
    /** @internal */ readonly engine: Engine,
    zero: V,
    private readonly options: AccumulatorOptions<V, In>,
  ) {
    engine.checkSync(Reflect.get(options, 'merge'), 'merge');
    engine.checkSync(Reflect.get(options, 'add') ?? Reflect.get(options, 'merge'), 'add');
    checkNames(options, new Call('accumulator', engine));
    const id = (this.id = engine.newId());
    this.name = options.name;
    this.zero = cloneValue(zero);
    this.total = cloneValue(zero);
    const { accumulators, cleaner } = engine.driver;
    accumulators.byId.set(id, new WeakRef(this));
    cleaner.watch(this, accumulators.byId.delete.bind(accumulators.byId, id));
  }

  /** The total so far. Only the driver can read it. */
  get value(): V {
    return this.total;
  }

  add(value: In): void {
    this.total = unawaited(this.adder()(this.total, value));
  }

  reset(): void {
    this.total = cloneValue(this.zero);
  }

  /** @internal */
  mergeUpdate(frames: Uint8Array): void {
    this.total = unawaited(this.options.merge(this.total, this.engine.decode<V>(frames)[0]));
  }

  /** @internal */
  get [SHARED_HANDLE](): SharedHandle {
    const { id, engine } = this;
    return {
      kind: 'accumulator',
      id,
      owner: engine.driver.shipper,
      add: this.adder(),
      zero: engine.encode([this.zero]),
    };
  }

  private adder(): (total: V, value: In) => V {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- bound on the next line
    const add = this.options.add ?? (this.options.merge as unknown as (total: V, value: In) => V);
    return add.bind(this.options);
  }
}

guardMethods<Broadcast<unknown>>(Broadcast.prototype, BROADCAST_SIGNATURES, ({ engine }) => engine);
guardMethods<Accumulator<unknown>>(
  Accumulator.prototype as Accumulator<unknown>,
  ACCUMULATOR_SIGNATURES,
  ({ engine }) => engine,
);

/** The functions are called as methods of the options, so those may hold whatever else they name. */
function checkNames(options: object, call: Call): void {
  const code = Object.values(options)
    .filter((value) => typeof value === 'function')
    .join();
  if (options.constructor?.name !== 'Object') return;
  for (const name of Object.keys(options)) {
    if (['merge', 'add', 'name'].includes(name) || code.includes(`this.${name}`)) continue;
    const isForAdd = typeof Reflect.get(options, name) === 'function' && !('add' in options);
    call[isForAdd ? 'refuse' : 'warn'](`has no option ${name}. It takes: merge, add, name.`);
  }
}
