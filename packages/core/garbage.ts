import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** V8 counts buffers against a limit that follows the small heap, and so would mark all of it for every 20 MB moved. */
export const HEAP_FLAGS: readonly string[] = ['--initial-old-space-size=64'];

export const BUSY_HEAP_FLAGS: readonly string[] = [
  // Where every core has a task, a collection that calls for helpers only waits for them.
  '--no-parallel-scavenge',
  // V8 would learn from one job that a place in the engine makes long-lived objects, and put later jobs' in the old heap.
  '--no-allocation-site-pretenuring',
];

let collect: (() => unknown) | undefined;

/** Runs a full collection, for memory or files that V8 does not know it is holding on to. */
export function collectGarbage(): void {
  if (!collect && !globalThis.gc) setFlagsFromString('--expose-gc');
  collect ??= globalThis.gc ?? (runInNewContext('gc') as () => void);
  collect();
}
