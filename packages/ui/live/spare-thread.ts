/** `submit` starts the monitor's thread while it loads the program, so that the first context need not wait for it. */
import { Worker } from 'node:worker_threads';
import { entryPoint } from '../../core/installation.js';

/** Global, since the loader and the library are bundled apart. */
const SPARE: unique symbol = Symbol.for('firesteel.spareMonitorThread');
const holder = globalThis as { [SPARE]?: Worker };

function startThread(): Worker {
  return new Worker(entryPoint('monitor-thread'), { execArgv: [], env: {} });
}

export function startSpareThread(): void {
  const spare = (holder[SPARE] = startThread());
  spare.on('error', () => holder[SPARE] === spare && delete holder[SPARE]).unref();
}

/** A thread that waits to be told to `open`. */
export function takeThread(): Worker {
  const spare = holder[SPARE];
  delete holder[SPARE];
  return spare ?? startThread();
}
