import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: (() => unknown) | undefined;

/** Runs a full collection, for memory or files that V8 does not know it is holding on to. */
export function collectGarbage(): void {
  if (!collect && !globalThis.gc) setFlagsFromString('--expose-gc');
  collect ??= globalThis.gc ?? (runInNewContext('gc') as () => void);
  collect();
}
