import { asRecord, fieldNames, isTypedArray, typeName, valueClassOfKey, type KeyRecord } from './keys.js';
import { valueClassOf } from './value-classes.js';

const enum Rank {
  Undefined,
  Null,
  Boolean,
  Number,
  String,
  Date,
  TypedArray,
  Array,
  Object,
}

/** Values of a lower rank come first, whatever they are. */
export function rankOf(value: unknown): number {
  if (value === undefined) return Rank.Undefined;
  if (value === null) return Rank.Null;
  if (typeof value === 'boolean') return Rank.Boolean;
  if (typeof value === 'number' || typeof value === 'bigint') return Rank.Number;
  if (typeof value === 'string') return Rank.String;
  if (Array.isArray(value)) return Rank.Array;
  if (value instanceof Date) return Rank.Date;
  return isTypedArray(value) ? Rank.TypedArray : Rank.Object;
}

/** The one total order on keys. It gives 0 exactly when `keysEqual` holds. NaN follows Infinity. */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  if (typeof a === 'string' && typeof b === 'string') return a === b ? 0 : a < b ? -1 : 1;
  if (Array.isArray(a) && Array.isArray(b)) return compareElements(a, b);
  const rank: Rank = rankOf(a);
  const rankGap = rank - rankOf(b);
  if (rankGap !== 0) return rankGap;
  switch (rank) {
    case Rank.Boolean:
      return Number(a) - Number(b);
    case Rank.Number:
      return compareNumbers(a as number, b as number) || compareKeys(typeof b, typeof a);
    case Rank.Date:
      return compareNumbers((a as Date).getTime(), (b as Date).getTime());
    case Rank.TypedArray:
      return compareTypes(a, b) || compareElements(a as Uint8Array, b as Uint8Array);
    case Rank.Object:
      return compareTypes(a, b) || compareObjects(a as object, b as object);
    default:
      return 0;
  }
}

function compareNumbers(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(a !== a) - Number(b !== b);
}

function compareTypes(a: unknown, b: unknown): number {
  return compareKeys(typeName(a as object), typeName(b as object));
}

/** Of one type. An instance that says how it is ordered, by `compareTo` or `valueOf`, is ordered so before its fields. */
function compareObjects(a: object, b: object): number {
  const [ofA, ofB] = [valueClassOfKey(a), valueClassOfKey(b)];
  if (ofA && ofB) return ofA.compare?.(a, b) || compareKeys(ofA.key(a), ofB.key(b));
  if (ofA || ofB) return ofA ? 1 : -1;
  const [left, right] = [asRecord(a), asRecord(b)];
  return ownOrder(left, right) || compareElements(sortedFields(left), sortedFields(right));
}

/** Whether the objects that have this prototype, and no function of their own, are ordered by their fields alone. */
export function ordersByFields(prototype: object | null): boolean {
  if (prototype === null) return true;
  return !('compareTo' in prototype) && prototype.valueOf === Object.prototype.valueOf && !valueClassOf(prototype);
}

function ownOrder(a: KeyRecord, b: KeyRecord): number {
  if (typeof a.compareTo === 'function') return Number(Reflect.apply(a.compareTo, a, [b]));
  if (typeof a.valueOf !== 'function' || typeof b.valueOf !== 'function') return 0;
  const value: unknown = a.valueOf();
  return typeof value === 'object' ? 0 : compareKeys(value, b.valueOf());
}

function compareElements(a: ArrayLike<unknown>, b: ArrayLike<unknown>): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const order = compareKeys(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function sortedFields(record: KeyRecord): [string, unknown][] {
  return fieldNames(record)
    .map((name): [string, unknown] => [name.toString(), record[name]])
    .sort(([a], [b]) => (a < b ? -1 : 1));
}
