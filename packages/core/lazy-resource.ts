import { types } from 'node:util';

export interface ResourceFunctions<T> {
  readonly create: () => T;
  readonly close?: (value: Awaited<T>) => unknown;
}

/** One thread's value of a `perThread` handle. */
export class LazyResource<T> {
  private made: { readonly value: T; readonly close: ResourceFunctions<T>['close'] } | undefined;

  constructor(private readonly functions: () => ResourceFunctions<T>) {}

  /** If making it throws or rejects, the next use tries again. */
  get value(): T {
    if (this.made) return this.made.value;
    const { create, close } = this.functions();
    const made = (this.made = { value: create(), close });
    if (types.isPromise(made.value)) made.value.catch(() => this.made === made && (this.made = undefined));
    return made.value;
  }

  /** Does nothing unless the value has been made. */
  async close(): Promise<void> {
    const { made } = this;
    this.made = undefined;
    if (!made?.close) return;
    // Only a real promise is awaited: a query builder is a thenable too.
    const [outcome] = types.isPromise(made.value) ? await Promise.allSettled([made.value]) : [{ value: made.value }];
    if ('value' in outcome) await made.close(outcome.value as Awaited<T>);
  }
}
