import { SHARED_HANDLE, type SharedHandle, type Shipped } from '../closures/format.js';
import { FiresteelError } from '../errors.js';
import { LazyResource, type ResourceFunctions } from '../lazy-resource.js';
import type { Engine } from './engine.js';

/** A value that each task thread makes for itself and keeps from task to task, such as a connection pool or a model. */
export class PerThread<out T> {
  private readonly id: number;
  private readonly functions: Shipped;
  private readonly onDriver: { readonly value: T };

  /** @internal */
  constructor(
    /** @internal */ private readonly engine: Engine,
    functions: ResourceFunctions<T>,
  ) {
    const { shipper, taskThreads } = engine.driver;
    this.id = engine.newId();
    this.functions = shipper.ship(functions, 'The function given to perThread');
    const resource = (this.onDriver = new LazyResource(() => functions));
    taskThreads.closeAtEnd(resource, this.functions);
  }

  /** This thread's value, which is made on first use. The driver counts as a thread. */
  get value(): T {
    if (!this.engine.driver.isStopped) return this.onDriver.value;
    throw new FiresteelError('A perThread value was used after its context had stopped, and so has been closed.');
  }

  /** @internal */
  get [SHARED_HANDLE](): SharedHandle {
    return { kind: 'perThread', id: this.id, owner: this.engine.driver.shipper, functions: this.functions };
  }
}
