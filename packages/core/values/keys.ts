/** Keys compare by value, and hash the same in every process. `hashKey` and `keysEqual` must agree. */
import { FiresteelError } from '../errors.js';
import { preview } from '../text.js';
import { valueClassOf, type ValueClass } from './value-classes.js';

const KEY_DEPTH_MAX = 64;
export const SEED = 0x3c6ef372;
const FNV_BASIS = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

/** MurmurHash3's finaliser. */
export function mix(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

export function hashString(text: string): number {
  let hash = FNV_BASIS;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), FNV_PRIME);
  return mix(hash);
}

/** The hash of the string that these code units spell. */
export function hashUnits(units: Uint8Array | Uint16Array, from: number, to: number): number {
  let hash = FNV_BASIS;
  for (let i = from; i < to; i++) hash = Math.imul(hash ^ units[i], FNV_PRIME);
  return mix(hash);
}

export function hashNumber(number: number): number {
  if ((number | 0) === number) return mix(number | 0);
  if (number !== number) return 0x7ff80001;
  float[0] = number;
  return mix(mix(floatWords[0]) + floatWords[1]);
}

const bigWord = new BigInt64Array(float.buffer);

function hashBigInt(key: bigint): number {
  if (key < -0x8000000000000000n || key > 0xffffffffffffffffn) return hashString(key.toString(16));
  bigWord[0] = key;
  return mix(mix(floatWords[0]) + floatWords[1]);
}

/** A signed 32-bit hash. Throws for a value that has no equality by value. */
export function hashKey(key: unknown, depth = 0): number {
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'string') return hashString(key);
  return Array.isArray(key) ? hashElements(key, depth) : hashComposite(key, depth);
}

/** An array's hash is `SEED` with the hash of each element in turn, mixed. */
export function withElement(hash: number, element: number): number {
  return (Math.imul(hash, 0x9e3779b1) + element) | 0;
}

/** The same for an object. It is a sum, so that the order of the properties does not matter. */
export function withField(hash: number, name: number, value: number): number {
  return (hash + mix(name ^ Math.imul(value, 0x9e3779b1))) | 0;
}

function hashElements(elements: ArrayLike<unknown>, depth: number): number {
  checkDepth(depth);
  let hash = SEED;
  for (let i = 0; i < elements.length; i++) {
    const element = elements[i];
    hash = withElement(hash, typeof element === 'number' ? hashNumber(element) : hashKey(element, depth + 1));
  }
  return mix(hash);
}

export function checkDepth(depth: number): void {
  if (depth > KEY_DEPTH_MAX)
    throw new FiresteelError(`A key is cyclic or nested over ${KEY_DEPTH_MAX} deep. Key by an id instead.`);
}

function hashComposite(key: unknown, depth: number): number {
  if (key === null) return 0;
  if (key === undefined) return 0x2f693b52;
  if (typeof key === 'boolean') return key ? 0x5bd1e995 : 0x1b873593;
  if (typeof key === 'bigint') return hashBigInt(key);
  if (isTypedArray(key)) return hashElements(key, depth);
  if (key instanceof Date) return hashNumber(key.getTime());
  checkDepth(depth);
  const valueClass = valueClassOfKey(key);
  if (valueClass) return hashKey(valueClass.key(key), depth + 1);
  const record = asRecord(key);
  let hash = SEED;
  for (const name of fieldNames(record))
    hash = withField(hash, hashString(name.toString()), hashKey(record[name], depth + 1));
  return mix(hash);
}

export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a !== a && b !== b;
  if (Array.isArray(a)) return Array.isArray(b) && elementsEqual(a, b);
  if (isTypedArray(a)) return isTypedArray(b) && typeName(a) === typeName(b) && elementsEqual(a, b);
  if (a instanceof Date) return b instanceof Date && keysEqual(a.getTime(), b.getTime());
  if (typeName(a) !== typeName(b)) return false;
  const valueClass = valueClassOfKey(a);
  if (valueClass) return valueClassOfKey(b) !== undefined && keysEqual(valueClass.key(a), valueClass.key(b));
  const left = a as KeyRecord;
  const right = b as KeyRecord;
  const names = fieldNames(left);
  if (names.length !== fieldNames(right).length) return false;
  for (const name of names) if (!Object.hasOwn(right, name) || !keysEqual(left[name], right[name])) return false;
  return true;
}

function elementsEqual(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
  return true;
}

export type KeyRecord = Record<string | symbol, unknown>;

export function isTypedArray(value: unknown): value is ArrayBufferView & ArrayLike<number | bigint> {
  return ArrayBuffer.isView(value) && !(value instanceof DataView);
}

/** By name, since each task may hold its own copy of a class. A Buffer counts as the Uint8Array that it is. */
export function typeName(value: object): string {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return 'Object';
  if (isTypedArray(value)) return (value as Uint8Array)[Symbol.toStringTag];
  return valueClassOf(prototype)?.name ?? prototype.constructor.name;
}

export function valueClassOfKey(key: unknown): ValueClass | undefined {
  return valueClassOf(Object.getPrototypeOf(key) as object | null);
}

/** An instance's symbol keys count too: on an executor they hold its #private fields. */
export function fieldNames(record: KeyRecord): (string | symbol)[] {
  return Object.getPrototypeOf(record) === Object.prototype ? Object.keys(record) : Reflect.ownKeys(record);
}

export function asRecord(key: unknown): KeyRecord {
  const plain = typeof key === 'object' && Object.getPrototypeOf(key) === Object.prototype;
  if (plain || Object.prototype.toString.call(key) === '[object Object]') return key as KeyRecord;
  throw new FiresteelError(
    `${preview(key)} cannot be a key, because it does not compare by value. ` +
      'Use a number, string, bigint, boolean, Date, bytes, or an array or object of those.',
  );
}
