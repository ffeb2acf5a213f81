/** Where the library has been loaded inside a test runner's sandbox, the loader leaves this on the global object. */
export const SANDBOX: unique symbol = Symbol.for('firesteel.sandbox');

export interface Sandbox {
  /** The exports of one of the library's own files. */
  load(file: string): unknown;
  /** Node's own, which the sandbox may have replaced. */
  readonly Module: typeof import('node:module');
  /** The global object outside the sandbox. */
  readonly main: typeof globalThis;
}

export function currentSandbox(): Sandbox | undefined {
  return (globalThis as { [SANDBOX]?: Sandbox })[SANDBOX];
}
