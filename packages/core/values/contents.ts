/** One level of an object of any kind: what it holds, and how to make another like it. */
import { types } from 'node:util';
import { getOrCreate } from '../collections.js';

type Constructor = new (...args: unknown[]) => object;

/** The properties that a longer array has beside its elements are too slow to find. */
const SEARCHED_ELEMENTS_MAX = 256;

const COPYABLE_BUILT_INS =
  /^(Object|Array|Map|Set|Date|RegExp|DataView|Number|String|Boolean|\w*Error|\w*Array(Buffer)?)$/;

/** Classes whose text is all their state. */
const MADE_FROM_TEXT = [URL, URLSearchParams] as unknown as Constructor[];

/** `native` and `private` objects have state that no other code can read. */
export type Visibility = 'open' | 'native' | 'private';

const visibilities = new WeakMap<object, Visibility>();

export function visibilityOf(value: object): Visibility {
  return types.isProxy(value) ? 'native' : visibilityOfInstances(Object.getPrototypeOf(value) as object | null);
}

function visibilityOfInstances(prototype: object | null): Visibility {
  if (prototype === null) return 'open';
  return getOrCreate(visibilities, prototype, () => {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    if (MADE_FROM_TEXT.includes(type as Constructor)) return 'open';
    if (typeof type === 'function') {
      const source = Function.prototype.toString.call(type);
      if (source.endsWith('{ [native code] }')) return COPYABLE_BUILT_INS.test(type.name) ? 'open' : 'native';
      if (/\bthis\.#/.test(source)) return 'private';
    } else if (Object.hasOwn(prototype, 'next') && Object.hasOwn(prototype, Symbol.toStringTag)) {
      return 'native';
    }
    return visibilityOfInstances(Object.getPrototypeOf(prototype) as object | null);
  });
}

/** An object or an array of no class. Testing for this first saves the slow tests for each built-in class. */
export function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === Array.prototype;
}

export function bytesIn(value: object): Uint8Array | undefined {
  if (isPlain(value)) return undefined;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return types.isAnyArrayBuffer(value) ? new Uint8Array(value) : undefined;
}

/** A view of the same class and length as `view`. */
export function viewLike(view: ArrayBufferView, buffer: ArrayBufferLike, offset: number): ArrayBufferView {
  if (Buffer.isBuffer(view)) return Buffer.from(buffer, offset, view.length);
  // The built-in constructor, since a subclass's may take other arguments.
  const type = Reflect.get(globalThis, Reflect.get(view, Symbol.toStringTag) as string) as Constructor;
  const length = types.isDataView(view) ? view.byteLength : (view as Uint8Array).length;
  return withPrototypeOf(view, new type(buffer, offset, length)) as ArrayBufferView;
}

/** An object of the same class, with the same bytes, time or text, and as yet no elements or properties. */
export function shellOf(value: object): object {
  const bytes = bytesIn(value);
  if (bytes) return ArrayBuffer.isView(value) ? viewLike(value, bytes.slice().buffer, 0) : bytes.slice().buffer;
  return withPrototypeOf(value, builtInLike(value));
}

function builtInLike(value: object): object {
  if (Array.isArray(value)) return [];
  if (isPlain(value)) return {};
  if (types.isMap(value)) return new Map();
  if (types.isSet(value)) return new Set();
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isRegExp(value)) return new RegExp(value);
  if (types.isNativeError(value)) return new Error();
  if (types.isBoxedPrimitive(value)) return Object(value.valueOf()) as object;
  const type = MADE_FROM_TEXT.find((each) => value instanceof each);
  return type ? new type(value) : {};
}

function withPrototypeOf(value: object, copy: object): object {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === Object.getPrototypeOf(copy) ? copy : (Object.setPrototypeOf(copy, prototype) as object);
}

/** The own properties of `value`, without the elements of an array. */
export function propertyKeysOf(value: object): (string | symbol)[] {
  const isWhole = (): boolean =>
    ArrayBuffer.isView(value) || types.isBoxedPrimitive(value) || MADE_FROM_TEXT.some((type) => value instanceof type);
  if (!isPlain(value) && isWhole()) return [];
  if (!Array.isArray(value)) return Reflect.ownKeys(value);
  const keys = value.length > SEARCHED_ELEMENTS_MAX ? [] : Reflect.ownKeys(value);
  return keys.slice(keys.indexOf('length') + 1);
}

/** Gives `shell` what `change` makes of each element and property of `value`. Getters stay getters. Nothing is frozen. */
export function fill(shell: object, value: object, change: (part: unknown) => unknown): object {
  if (Array.isArray(value)) {
    const elements = shell as unknown[];
    for (let i = 0; i < value.length; i++) if (i in value) elements[i] = change(value[i]);
    elements.length = value.length;
  } else if (types.isMap(value)) {
    Map.prototype.forEach.call(value, (part, key) => Map.prototype.set.call(shell, change(key), change(part)));
  } else if (types.isSet(value)) {
    Set.prototype.forEach.call(value, (part) => Set.prototype.add.call(shell, change(part)));
  }
  for (const key of propertyKeysOf(value)) {
    const property = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    if ('value' in property) Object.assign(property, { value: change(property.value), writable: true });
    if (key === 'lastIndex' && types.isRegExp(shell)) shell.lastIndex = property.value as number;
    else if (key === 'stack' && types.isNativeError(shell)) shell.stack = (value as Error).stack;
    else Object.defineProperty(shell, key, { ...property, configurable: true });
  }
  return shell;
}

/** All that `value` holds, apart from bytes, as a flat list. No getter is called. */
export function contentsOf(value: object): unknown[] {
  const contents = Array.isArray(value) ? Array.from<unknown>(value) : isPlain(value) ? [] : builtInContents(value);
  for (const key of propertyKeysOf(value)) contents.push(key, Object.getOwnPropertyDescriptor(value, key)?.value);
  return contents;
}

function builtInContents(value: object): unknown[] {
  if (types.isMap(value)) return [...Map.prototype.entries.call(value)].flat();
  if (types.isSet(value)) return [...Set.prototype.values.call(value)];
  if (types.isDate(value)) return [value.getTime()];
  return value instanceof URL || value instanceof URLSearchParams ? [value.toString()] : [];
}
