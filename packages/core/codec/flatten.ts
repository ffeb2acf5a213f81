/** Takes a column of values apart into a vector. */
import { valueClassOf } from '../values/value-classes.js';
import { flatBinaries } from './binaries.js';
import { binaryTypeOf } from './bytes.js';
import { Tag, Unencodable, type ClassTable } from './graph-format.js';
import { GraphWriter, type GraphDialect } from './graph-writer.js';
import { allocate, allStrings, textOf, typedNumbers, wordsOfBigInts } from './primitives.js';
import { splitAlike, splitRecords, type SplitRecords } from './split-records.js';
import { totalOf, vectorOf, type FieldsForm, type ListsForm, type Vector } from './vectors.js';

const DEPTH_MAX = 20;
const TUPLE_LENGTH_MAX = 8;
const UNION_PARTS_MAX = 64;

/** Longer strings, on average, cost more to copy about than the garbage collector spends on them. */
export const FLAT_STRING_LENGTH_MAX = 256;

/** Bounds the work spent on a cycle that branches, before the depth gives it away. */
const NESTED_OBJECTS_MAX = 2 ** 23;

/** Looking for keys that `for...in` does not show is slow, so only this many values of a column are searched. */
const HIDDEN_KEY_CHECKS = 16;

/** The prototypes, but for those of binary values, whose objects have more to them than their keys. */
const BUILT_INS = new Set<unknown>([Array.prototype, Date.prototype, Set.prototype, Map.prototype]);

/** Columns would cut a cycle open, so a batch that may hold one stays whole. */
class MayBeCyclic extends Error {}

/** It refuses nothing: what cannot be encoded stays as it is, and fails only if it is written. */
export function flattened(vector: Vector, classes: ClassTable): Vector {
  if (vector.kind === 'fields' && vector.form === 'tuple')
    return { ...vector, fields: vector.fields.map((field) => flattened(field, classes)) };
  if (vector.kind !== 'values' || vector.holds !== undefined) return vector;
  try {
    return new Flattener(classes).column(vector.values, 0);
  } catch (error) {
    // An unencodable value is met again in the graph, which knows the whole path to it.
    if (!(error instanceof MayBeCyclic || error instanceof Unencodable)) throw error;
    return { ...vector, holds: 'graph' };
  }
}

export function graphOf(values: readonly unknown[], classes: ClassTable): GraphWriter {
  const graph = new GraphWriter(recordDialect(classes));
  for (const value of values) graph.root(value);
  return graph;
}

function recordDialect(classes: ClassTable): GraphDialect {
  return {
    keepsAccessors: false,
    describe(value) {
      if (typeof value === 'object') return undefined;
      throw new Unencodable(`a ${typeof value}`, 'Records hold data; keep code in the functions given to operators.');
    },
    prototypeSlot: (prototype) => [Tag.ClassPrototype, classes.idOf(prototype)],
    privateFields: (instance) => classes.privateFields?.(instance) ?? [],
  };
}

class Flattener {
  private objectsLeft = NESTED_OBJECTS_MAX;
  /** The first value of each column that is being taken apart, by depth. Most cycles lead back to one of them. */
  private readonly firsts: unknown[] = [];

  constructor(private readonly classes: ClassTable) {}

  column(values: unknown[], depth: number): Vector {
    if (values.length === 0) return vectorOf(values);
    return this.uniform(values, depth) ?? this.union(values, depth) ?? this.graph(values, depth);
  }

  private graph(values: unknown[], depth: number): Vector {
    if (depth > 0 && graphOf(values, this.classes).sawRepeat) throw new MayBeCyclic();
    return { kind: 'values', length: values.length, values, holds: 'graph' };
  }

  /** Undefined unless all the values are like the first. */
  private uniform(values: unknown[], depth: number): Vector | undefined {
    const first: unknown = Reflect.get(values, 0);
    const { length } = values;
    if (typeof first === 'number') return numbers(values);
    if (typeof first === 'string') return strings(values);
    if (typeof first === 'boolean') return booleans(values);
    if (typeof first === 'bigint') return values.every(isBigInt) ? bigInts(values) : undefined;
    if (first !== null && first !== undefined)
      return typeof first === 'object' ? this.objects(values, depth) : undefined;
    for (let i = 0; i < length; i++) if (values[i] !== first) return undefined;
    return { kind: 'fields', length, form: first === null ? 'null' : 'undefined', fields: [] };
  }

  private objects(values: unknown[], depth: number): Vector | undefined {
    const prototype = Object.getPrototypeOf(values[0]) as object | null;
    const isRecord = binaryTypeOf(prototype) === undefined && !BUILT_INS.has(prototype);
    const alike = isRecord ? splitAlike(values, prototype) : undefined;
    if (!alike && !allInherit(values, prototype)) return undefined;
    if (depth > 0) this.objectsLeft -= values.length;
    this.firsts.length = depth;
    if (depth > DEPTH_MAX || this.objectsLeft < 0 || this.firsts.includes(values[0])) throw new MayBeCyclic();
    this.firsts.push(values[0]);
    if (prototype === Array.prototype) return this.arrays(values as unknown[][], depth);
    const binaryType = binaryTypeOf(prototype);
    if (binaryType !== undefined) return flatBinaries(values as ArrayBufferView[], binaryType);
    if (isRecord) return this.records(values as object[], prototype, alike, depth);
    if (hasHiddenKeys(values as object[], () => 0)) return undefined;
    if (prototype === Date.prototype) return dates(values as Date[]);
    return prototype === Set.prototype
      ? this.sets(values as Set<unknown>[], depth)
      : this.maps(values as Map<unknown, unknown>[], depth);
  }

  private arrays(arrays: unknown[][], depth: number): Vector | undefined {
    if (hasHiddenKeys(arrays, (array) => (array.length > 64 ? undefined : array.length + 1))) return undefined;
    const lengths = allocate(Int32Array, arrays.length);
    let total = 0;
    let sameLength = true;
    for (let i = 0; i < arrays.length; i++) {
      total += lengths[i] = arrays[i].length;
      sameLength &&= lengths[i] === lengths[0];
    }
    if (sameLength && lengths[0] <= TUPLE_LENGTH_MAX) {
      const columns = Array.from({ length: lengths[0] }, (_, position) => elementsAt(arrays, position));
      if (!columns.every((column) => column !== undefined)) return undefined;
      return { kind: 'fields', length: arrays.length, form: 'tuple', fields: this.inner(columns, depth) };
    }
    if (total > NESTED_OBJECTS_MAX && arrays.some((array) => typeof array[0] === 'object')) throw new MayBeCyclic();
    const elements = concatenated(arrays, total);
    return elements && this.lists('array', lengths, [elements], depth);
  }

  private sets(sets: readonly Set<unknown>[], depth: number): Vector {
    const lengths = allocate(Int32Array, sets.length);
    const elements = new Array<unknown>(this.bounded(sizesOf(sets, lengths)));
    for (let i = 0, next = 0; i < sets.length; i++) for (const element of sets[i]) elements[next++] = element;
    return this.lists('set', lengths, [elements], depth);
  }

  private maps(maps: readonly Map<unknown, unknown>[], depth: number): Vector {
    const lengths = allocate(Int32Array, maps.length);
    const total = this.bounded(sizesOf(maps, lengths));
    const [keys, values] = [new Array<unknown>(total), new Array<unknown>(total)];
    for (let i = 0, next = 0; i < maps.length; i++) {
      for (const entry of maps[i]) {
        keys[next] = entry[0];
        values[next++] = entry[1];
      }
    }
    return this.lists('map', lengths, [keys, values], depth);
  }

  /** So many elements are more likely a collection that holds itself than data. */
  private bounded(total: number): number {
    if (total > NESTED_OBJECTS_MAX) throw new MayBeCyclic();
    return total;
  }

  private records(
    records: object[],
    prototype: object | null,
    alike: SplitRecords | undefined,
    depth: number,
  ): Vector | undefined {
    const isInstance = prototype !== null && prototype !== Object.prototype;
    if (isInstance && !this.hasOnlyFields(records[0], prototype)) return undefined;
    const symbols = isInstance ? Object.getOwnPropertySymbols(records[0]).filter(isPrivateField, records[0]) : [];
    const shown = (record: object): number =>
      Object.keys(record).length + symbols.filter(isPrivateField, record).length;
    if (hasHiddenKeys(records, shown)) return undefined;
    // A class of the old kind has its methods among the keys that `for...in` shows.
    const own = isInstance && hasEnumerableKeys(prototype) ? records.map((record) => ({ ...record })) : records;
    const split = alike && symbols.length === 0 ? alike : splitRecords(own, symbols, !isInstance);
    if (!split) return isInstance ? undefined : this.dictionaries(records, prototype ? 'dictionary' : 'bare', depth);
    const { columns, ...shape } = split;
    if (isInstance) {
      // Assignment builds an instance again, and must meet no setter.
      if (shape.keys.some((key) => key in prototype)) return undefined;
      this.classes.idOf(prototype);
    }
    return { kind: 'records', length: records.length, prototype, ...shape, fields: this.inner(columns, depth) };
  }

  private hasOnlyFields(instance: object, prototype: object): boolean {
    return (
      Object.prototype.toString.call(instance) === '[object Object]' &&
      !valueClassOf(prototype)?.stored &&
      !this.classes.privateFields?.(instance).length
    );
  }

  private dictionaries(records: readonly object[], form: ListsForm, depth: number): Vector {
    const lengths = allocate(Int32Array, records.length);
    const [keys, values]: unknown[][] = [[], []];
    for (let i = 0; i < records.length; i++) {
      const record = records[i] as Record<string, unknown>;
      const before = this.bounded(keys.length);
      for (const key in record) {
        keys.push(key);
        values.push(record[key]);
      }
      lengths[i] = keys.length - before;
    }
    return this.lists(form, lengths, [keys, values], depth);
  }

  private lists(form: ListsForm, lengths: Int32Array, columns: unknown[][], depth: number): Vector {
    return { kind: 'lists', length: lengths.length, form, lengths, fields: this.inner(columns, depth) };
  }

  private inner(columns: readonly unknown[][], depth: number): Vector[] {
    return columns.map((column) => this.column(column, depth + 1));
  }

  private union(values: readonly unknown[], depth: number): Vector | undefined {
    const likenesses: unknown[] = [];
    const parts: unknown[][] = [];
    const partOf = allocate(Uint8Array, values.length);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      const likeness = likenessOf(value);
      let part = 0;
      while (part < likenesses.length && likenesses[part] !== likeness) part++;
      if (part === likenesses.length && (parts.push([]), likenesses.push(likeness)) > UNION_PARTS_MAX) return undefined;
      parts[(partOf[i] = part)].push(value);
    }
    if (parts.length === 1) return undefined;
    const fields = parts.map((part) => this.uniform(part, depth) ?? this.graph(part, depth));
    return { kind: 'union', length: values.length, partOf, fields };
  }
}

function numbers(values: readonly unknown[]): Vector | undefined {
  const typed = typedNumbers(values);
  return typed && { kind: 'numbers', length: values.length, numbers: typed };
}

function strings(values: unknown[]): Vector | undefined {
  const { length } = values;
  const lengths = allocate(Int32Array, length);
  if (!allStrings(values, lengths)) return undefined;
  return totalOf(lengths) > FLAT_STRING_LENGTH_MAX * length
    ? { kind: 'values', length, values, holds: 'strings' }
    : { kind: 'strings', length, text: textOf(values, lengths) };
}

function spelt(form: FieldsForm, ...columns: (Uint8Array | Int32Array | Float64Array)[]): Vector {
  const [{ length }] = columns;
  return { kind: 'fields', length, form, fields: columns.map((numbers) => ({ kind: 'numbers', length, numbers })) };
}

function booleans(values: readonly unknown[]): Vector | undefined {
  const bits = allocate(Uint8Array, values.length);
  for (let i = 0; i < bits.length; i++) {
    if (values[i] === true) bits[i] = 1;
    else if (values[i] !== false) return undefined;
  }
  return spelt('boolean', bits);
}

function dates(values: readonly Date[]): Vector {
  const times = allocate(Float64Array, values.length);
  for (let i = 0; i < times.length; i++) times[i] = values[i].getTime();
  return spelt('date', times);
}

function bigInts(values: readonly bigint[]): Vector | undefined {
  const words = wordsOfBigInts(values);
  if (words) return spelt('bigint', ...words);
  const digits = strings(values.map(String));
  return digits && { kind: 'fields', length: values.length, form: 'digits', fields: [digits] };
}

function isBigInt(value: unknown): value is bigint {
  return typeof value === 'bigint';
}

/** On executors an instance has its #private fields under registered symbols. */
function isPrivateField(this: object, symbol: symbol): boolean {
  return Symbol.keyFor(symbol) !== undefined && Object.prototype.propertyIsEnumerable.call(this, symbol);
}

function hasEnumerableKeys(prototype: object): boolean {
  for (const _ in prototype) return true;
  return false;
}

/** Values with the same likeness can usually share a column. */
function likenessOf(value: unknown): unknown {
  if (value === null) return null;
  return typeof value === 'object' ? (Object.getPrototypeOf(value) ?? 'bare') : typeof value;
}

function allInherit(values: readonly unknown[], prototype: object | null): values is object[] {
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== prototype) return false;
  }
  return true;
}

function hasHiddenKeys<T extends object>(values: readonly T[], expected: (value: T) => number | undefined): boolean {
  return values.slice(0, HIDDEN_KEY_CHECKS).some((value) => {
    const count = expected(value);
    return count !== undefined && Reflect.ownKeys(value).length !== count;
  });
}

/** Fills in `sizes`, and returns their total. */
function sizesOf(collections: readonly { size: number }[], sizes: Int32Array): number {
  let total = 0;
  for (let i = 0; i < sizes.length; i++) total += sizes[i] = collections[i].size;
  return total;
}

/** Undefined if there is a hole, which only the general encoding keeps. */
function elementsAt(arrays: readonly unknown[][], position: number): unknown[] | undefined {
  const column = new Array<unknown>(arrays.length);
  for (let i = 0; i < arrays.length; i++) {
    if ((column[i] = arrays[i][position]) === undefined && !(position in arrays[i])) return undefined;
  }
  return column;
}

/** Undefined if there is a hole. */
function concatenated(arrays: readonly unknown[][], total: number): unknown[] | undefined {
  const elements = new Array<unknown>(total);
  let next = 0;
  for (const array of arrays) {
    for (let i = 0; i < array.length; i++)
      if ((elements[next++] = array[i]) === undefined && !(i in array)) return undefined;
  }
  return elements;
}
