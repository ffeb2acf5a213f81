/**
 * Ending a thread while a C++ addon has work under way aborts the whole process, and a user's addon raises no shield.
 * So once one has been loaded, this counts its asynchronous work, and holds a doomed thread still when there is none.
 */
import asyncHooks, { AsyncResource, createHook } from 'node:async_hooks';
import { isOwnCode } from '../../core/installation.js';
import { HOLD_STILL, Signal } from '../thread-protocol.js';

/** Node's resources that have no native provider. */
const SCRIPTED_TYPES = ['PROMISE', 'Timeout', 'Immediate', 'TickObject', 'Microtask'];

/** `packagesFolder` holds the application's packages. */
export function watchForAddons(signals: Int32Array, packagesFolder: string): void {
  const dlopen = process.dlopen.bind(process);
  process.dlopen = (...args): void => {
    dlopen(...args);
    const isUsers = args[1].includes(packagesFolder) || isCalledByUser();
    if (isUsers && Atomics.exchange(signals, Signal.HasAddon, 1) === 0) countWork(signals);
  };
}

/** Firesteel's own addons are called behind a shield. */
function isCalledByUser(): boolean {
  const frames = (new Error().stack ?? '').split('\n').slice(1);
  const first = frames.slice(2).find((frame) => isOwnCode(frame) || !/node:|node_modules|<anonymous>/.test(frame));
  return first !== undefined && !isOwnCode(first);
}

function countWork(signals: Int32Array): void {
  const providers = Reflect.get(asyncHooks, 'asyncWrapProviders') as object;
  const nodesTypes = new Set([...SCRIPTED_TYPES, ...Object.keys(providers)]);
  const pending = new Set<number>();
  /** With `evenIfBusy`, the thread can never be ended, but at least it does no more. */
  const holdStill = (evenIfBusy = false): void => {
    const isQuiet = pending.size === 0 && Atomics.load(signals, Signal.Shields) === 0;
    if (Atomics.load(signals, Signal.Doomed) === 0 || !(isQuiet || evenIfBusy)) return;
    Atomics.store(signals, Signal.IsQuiet, Number(isQuiet));
    Atomics.wait(signals, Signal.Doomed, 1);
  };
  Object.defineProperty(globalThis, Symbol.for(HOLD_STILL), { value: holdStill });
  createHook({
    init(id, type, _, resource) {
      if (!nodesTypes.has(type) && !(resource instanceof AsyncResource)) pending.add(id);
    },
    // The code that awaited the work is about to go on, and would start more.
    after: (id) => void (pending.delete(id) && holdStill()),
  }).enable();
}
