import { getOrCreate } from '../collections.js';

const NAMES =
  /^(Object|Array|Map|Set|Date|RegExp|(Eval|Range|Reference|Syntax|Type|URI)?Error|\w+\d+Array|ArrayBuffer|DataView)$/;

const counterparts = new WeakMap<object, object>();

/**
 * This realm's counterpart of a built-in prototype of another: one of a `vm` context's, or of Node's own as a test
 * runner's sandbox sees them. Any other prototype stands for itself.
 */
export function ownRealmPrototype(prototype: object | null): object | null {
  if (prototype === null || prototype === Object.prototype || prototype === Array.prototype) return prototype;
  return getOrCreate(counterparts, prototype, () => {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const isBuiltIn =
      typeof type === 'function' &&
      NAMES.test(type.name) &&
      Function.prototype.toString.call(type).endsWith('{ [native code] }');
    return isBuiltIn ? (Reflect.get(globalThis, type.name) as { prototype: object }).prototype : prototype;
  });
}
