import { BoundedCache } from '../collections.js';
import { analyse, sourceOf } from './analysis.js';
import type { Shipped } from './format.js';
import type { AnyFunction } from './inspector.js';
import { callSite } from './positions.js';

/**
 * Asking the inspector about a function costs more than a small job does. One that names nothing outside itself is all
 * in its text, so a loop that gives it again on the same line gets the snapshot of the first time.
 */
export class SelfContainedFunctions {
  private readonly known = new BoundedCache<string, Shipped>(1000);

  snapshotOf(fn: AnyFunction, setUpNow: () => Shipped['setUp'], ship: () => Shipped): Shipped {
    const source = sourceOf(fn);
    // Only a length and a name: no prototype, and no properties of its own.
    if (Reflect.ownKeys(fn).length !== 2 || source.endsWith('{ [native code] }')) return ship();
    const site = callSite();
    const key = `${site?.url}:${site?.line}:${site?.column} ${source}`;
    const earlier = this.known.get(key);
    if (earlier && earlier.setUp === setUpNow()) return earlier;
    const shipped = ship();
    if (isSelfContained(fn)) this.known.set(key, shipped);
    return shipped;
  }
}

function isSelfContained(fn: AnyFunction): boolean {
  try {
    const { variables, obstacle, isClass } = analyse(fn);
    return variables.size === 0 && !obstacle && !isClass;
  } catch {
    // It travelled by reference, and its text cannot be parsed.
    return false;
  }
}
