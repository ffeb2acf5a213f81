/** What a task thread keeps from task to task at the program's wish: its set-up, its variables and its `perThread` values. */
import type { Environment } from '../../core/closures/format.js';
import type { Reviver } from '../../core/closures/reviver.js';
import { getOrCreate } from '../../core/collections.js';
import { FiresteelError, messageOf } from '../../core/errors.js';
import { LazyResource, type ResourceFunctions } from '../../core/lazy-resource.js';
import type { ToExecutor } from '../../core/protocol.js';

export class ThreadSetUp {
  readonly pending: Extract<ToExecutor, { type: 'setUp' }>[] = [];
  /** Whether the thread's own variables are only the driver's, as they were when it started. */
  inheritsEnvironment = false;
  private readonly resources = new Map<number, LazyResource<unknown>>();
  private readonly forwarded = new Map<string, string | undefined>();

  /** One that fails stays pending, so that no task ever runs without it. */
  async runPending(reviver: Reviver): Promise<void> {
    for (let next = this.pending.at(0); next; next = this.pending.at(0)) {
      try {
        await reviver.revive<() => unknown>(next.fn)();
      } catch (cause) {
        throw new FiresteelError(`The function given to setUp failed on an executor: ${messageOf(cause)}`, { cause });
      }
      reviver.setUps.endTask();
      reviver.setUps.raiseFloor(next.packagesAfter);
      this.pending.shift();
    }
  }

  /** A variable that the executor has of its own is left alone. */
  setEnvironment(variables: Environment): void {
    for (const [name, value] of variables) {
      const isKnown = this.forwarded.has(name);
      if (isKnown ? this.forwarded.get(name) === value : name in process.env && !this.inheritsEnvironment) continue;
      this.forwarded.set(name, value);
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }

  /** A `perThread` handle as tasks see it. */
  handle(id: number, functions: () => unknown): object {
    return getOrCreate(this.resources, id, () => new LazyResource(functions as () => ResourceFunctions<unknown>));
  }

  /** Closes the latest handle's value first. Resolves to the messages of those that failed. */
  async closeResources(): Promise<string[]> {
    const failures: string[] = [];
    for (const [, resource] of [...this.resources].sort(([a], [b]) => b - a))
      await resource.close().catch((error) => failures.push(messageOf(error)));
    return failures;
  }
}
