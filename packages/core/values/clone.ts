import { FiresteelError } from '../errors.js';
import { isTypedArray } from './keys.js';

const DEPTH_MAX = 100;

/** A deep copy that keeps classes. It gives each key or partition its own zero value, so it has to be quick. */
export function cloneValue<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null) return value;
  if (depth > DEPTH_MAX) throw new FiresteelError(`A zero value is cyclic or nested over ${DEPTH_MAX} deep.`);
  if (isTypedArray(value)) {
    const own = new Uint8Array(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)).buffer;
    return (Buffer.isBuffer(value) ? Buffer.from(own) : Reflect.construct(value.constructor, [own])) as T;
  }
  const inner = <E>(element: E): E => cloneValue(element, depth + 1);
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Array.prototype) return (value as unknown[]).map(inner) as T;
  const copy = shallowCopy(value, inner) as Record<string | symbol, unknown>;
  if (prototype !== Object.getPrototypeOf(copy)) Object.setPrototypeOf(copy, prototype);
  for (const key of Reflect.ownKeys(copy)) if (typeof copy[key] === 'object') copy[key] = inner(copy[key]);
  return copy as T;
}

/** A copy of the inner state of `value`, with its properties still shared. */
function shallowCopy(value: object, inner: <E>(element: E) => E): object {
  if (Array.isArray(value)) return Object.assign([], value);
  if (value instanceof Map) return Object.assign(new Map([...value].map(inner)), value);
  if (value instanceof Set) return Object.assign(new Set([...value].map(inner)), value);
  const isBuiltIn = value instanceof Date || value instanceof RegExp || value instanceof ArrayBuffer;
  return isBuiltIn ? structuredClone(value) : { ...value };
}
