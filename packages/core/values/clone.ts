/** Deep copies, which give each key or partition its own zero value. */
import { types } from 'node:util';
import { FiresteelError } from '../errors.js';
import { contentsOf, fill, propertyKeysOf, shellOf, viewLike, visibilityOf } from './contents.js';
import { valueClassOf } from './value-classes.js';

/** A larger value is not copied by recursion. */
const SIMPLE_OBJECTS_MAX = 1000;

/**
 * A deep copy that keeps classes, getters, hidden and symbol properties, shared parts and cycles. Functions, and
 * built-in objects whose state cannot be read (an `Intl.Collator`), are shared with the original.
 */
export function cloneValue<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  const copies = new Map<object, object>();
  const copyOf = (part: unknown): unknown => {
    if (typeof part !== 'object' || part === null || !isCopied(part)) return part;
    const prototype = Object.getPrototypeOf(part) as object;
    const stored = valueClassOf(prototype)?.stored;
    if (stored) return stored.read(prototype, stored.write(part) as never);
    if (!copies.has(part)) {
      const buffer = ownBufferOf(part);
      const view = part as ArrayBufferView;
      copies.set(part, buffer ? viewLike(view, copyOf(buffer) as ArrayBuffer, view.byteOffset) : shellOf(part));
    }
    return copies.get(part);
  };
  const copy = copyOf(value);
  // The loop goes on to the entries that it adds.
  for (const [part, shell] of copies) fill(shell, part, copyOf);
  return copy as T;
}

function isCopied(part: object): boolean {
  const visibility = visibilityOf(part);
  if (visibility !== 'private' || isValue(part)) return visibility === 'open';
  throw new FiresteelError(
    `The zero value holds an instance of ${part.constructor.name}, whose #private fields cannot be copied here. ` +
      "Use plain data, or TypeScript's `private`.",
  );
}

function isValue(part: object): boolean {
  return valueClassOf(Object.getPrototypeOf(part) as object | null) !== undefined;
}

/** The memory behind a view, unless it is the pool that small Buffers share by chance. */
function ownBufferOf(part: object): ArrayBufferLike | undefined {
  if (!ArrayBuffer.isView(part)) return undefined;
  return Buffer.isBuffer(part) && part.byteLength < part.buffer.byteLength ? undefined : part.buffer;
}

export interface Survey {
  /** `cloneSimple` copies it with no loss. */
  readonly isSimple: boolean;
  /** It has a getter or holds something twice, which a stored record does not keep. */
  readonly isLostInStorage: boolean;
}

export function survey(value: unknown): Survey {
  const parts = new Set<object>();
  let [isSimple, isLostInStorage] = [true, false];
  const meet = (part: unknown): void => {
    if (typeof part !== 'object' || part === null) return;
    // On executors, the #private fields of the program's own classes are properties under symbols.
    if (visibilityOf(part) !== 'open' || isValue(part)) isSimple = false;
    else if (parts.has(part)) isLostInStorage = true;
    else parts.add(part);
  };
  meet(value);
  for (const part of parts) {
    const properties = propertyKeysOf(part).map((key) => Object.getOwnPropertyDescriptor(part, key));
    isLostInStorage ||= properties.some((property) => property?.get !== undefined);
    isSimple &&= isOrdinary(part)
      ? properties.every((property) => property?.enumerable && 'value' in property)
      : properties.length === 0 && isSimpleBuiltIn(part);
    for (const content of [...contentsOf(part), ownBufferOf(part)]) meet(content);
  }
  return { isSimple: isSimple && !isLostInStorage && parts.size <= SIMPLE_OBJECTS_MAX, isLostInStorage };
}

function isOrdinary(part: object): boolean {
  return Object.prototype.toString.call(part) === '[object Object]';
}

function isSimpleBuiltIn(part: object): boolean {
  if (ArrayBuffer.isView(part) || types.isAnyArrayBuffer(part)) return true;
  const prototype: unknown = Object.getPrototypeOf(part);
  return [Array, Map, Set, Date].some((type) => type.prototype === prototype);
}

/** Many times as fast as `cloneValue`, for a value that `survey` finds simple. */
export function cloneSimple<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(cloneSimple) as T;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype !== Object.prototype && !isOrdinary(value)) {
    const shell = value instanceof Set ? new Set() : value instanceof Map ? new Map() : shellOf(value);
    return ((value as { size?: number }).size ? fill(shell, value, cloneSimple) : shell) as T;
  }
  const copy = { ...value } as Record<string | symbol, unknown>;
  for (const key of Reflect.ownKeys(copy)) if (typeof copy[key] === 'object') copy[key] = cloneSimple(copy[key]);
  return (prototype === Object.prototype ? copy : Object.setPrototypeOf(copy, prototype)) as T;
}
