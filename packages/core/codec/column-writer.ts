/** Encodes like values together, taking nested ones apart into columns of numbers and strings. */
import { getOrCreate } from '../collections.js';
import { binaryContent, binaryTypeOf, type ByteWriter } from './bytes.js';
import { Column } from './column-format.js';
import { Tag, Unencodable, type ClassTable } from './graph-format.js';
import { GraphWriter, type GraphDialect } from './graph-writer.js';
import { allStrings, writeNumbers, writeStrings, writeText } from './primitives.js';
import { valuesOf, type Vector } from './vectors.js';

const DEPTH_MAX = 12;
const TUPLE_LENGTH_MAX = 8;
const RECORD_KEYS_MAX = 128;
const UNION_PARTS_MAX = 32;

/** Bounds the work spent on a cycle that branches, before the depth gives it away. */
const NESTED_OBJECTS_MAX = 2 ** 23;

/** Looking for keys that `for...in` does not show is slow, so only this many values of a column are searched. */
const HIDDEN_KEY_CHECKS = 16;

/** Columns would cut a cycle open, so a batch that may hold one starts again as a graph. */
class MayBeCyclic extends Error {}

export function writeVector(out: ByteWriter, vector: Vector, classes: ClassTable): void {
  if (vector.kind !== 'strings' || vector.length === 0) return writeValues(out, valuesOf(vector), classes);
  out.u8(Column.Strings);
  writeText(out, vector.text);
}

function writeValues(out: ByteWriter, values: readonly unknown[], classes: ClassTable): void {
  const start = out.length;
  const writer = new ColumnWriter(out, classes);
  try {
    writer.write(values, 0);
  } catch (error) {
    // An unencodable value is met again in the graph, which knows the whole path to it.
    if (!(error instanceof MayBeCyclic || error instanceof Unencodable)) throw error;
    out.length = start;
    writer.graph(values, 0);
  }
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

class ColumnWriter {
  private objectsLeft = NESTED_OBJECTS_MAX;

  constructor(
    private readonly out: ByteWriter,
    private readonly classes: ClassTable,
  ) {}

  write(values: readonly unknown[], depth: number): void {
    if (values.length === 0 || this.uniform(values, depth) || this.union(values, depth)) return;
    this.graph(values, depth);
  }

  graph(values: readonly unknown[], depth: number): void {
    const graph = new GraphWriter(recordDialect(this.classes));
    for (const value of values) graph.root(value);
    if (graph.sawRepeat && depth > 0) throw new MayBeCyclic();
    this.out.u8(Column.Graph);
    graph.writeTo(this.out);
  }

  /** Writes the values if all are like the first. Otherwise it writes nothing and returns false. */
  private uniform(values: readonly unknown[], depth: number): boolean {
    const first = values[0];
    if (typeof first === 'number') return this.numbers(Column.Numbers, values);
    if (typeof first === 'string') return allStrings(values) && this.strings(Column.Strings, values);
    if (first === null || first === undefined) {
      if (!values.every((value) => value === first)) return false;
      this.out.u8(first === null ? Column.Nulls : Column.Undefineds);
      return true;
    }
    if (typeof first === 'boolean' || typeof first === 'bigint') {
      if (!values.every((value) => typeof value === typeof first)) return false;
      return typeof first === 'boolean'
        ? this.numbers(Column.Booleans, values.map(Number))
        : this.strings(Column.BigInts, values.map(String));
    }
    return typeof first === 'object' && this.objects(values, depth);
  }

  private numbers(column: Column, values: ArrayLike<unknown>): boolean {
    this.out.u8(column);
    if (writeNumbers(this.out, values)) return true;
    this.out.length--;
    return false;
  }

  private strings(column: Column, values: readonly string[]): true {
    this.out.u8(column);
    writeStrings(this.out, values);
    return true;
  }

  private objects(values: readonly unknown[], depth: number): boolean {
    const prototype = Object.getPrototypeOf(values[0]) as object | null;
    if (prototype === null || !allInherit(values, prototype)) return false;
    if (depth > 0) this.objectsLeft -= values.length;
    if (depth > DEPTH_MAX || this.objectsLeft < 0) throw new MayBeCyclic();
    if (prototype === Array.prototype) return this.arrays(values as unknown[][], depth);
    if (prototype === Date.prototype) {
      if (hasHiddenKeys(values, () => 0)) return false;
      return this.numbers(Column.Dates, (values as Date[]).map(Number));
    }
    const binaryType = binaryTypeOf(prototype);
    if (binaryType === undefined) return this.records(values as Record<string, unknown>[], prototype, depth);
    this.out.u8(Column.Binaries);
    this.out.u8(binaryType);
    for (const value of values) this.out.block(binaryContent(value as ArrayBufferView));
    return true;
  }

  private arrays(arrays: readonly unknown[][], depth: number): boolean {
    if (hasHiddenKeys(arrays, (array) => (array.length > 64 ? undefined : array.length + 1))) return false;
    const lengths = new Int32Array(arrays.length);
    let total = 0;
    let sameLength = true;
    for (let i = 0; i < arrays.length; i++) {
      total += lengths[i] = arrays[i].length;
      sameLength &&= lengths[i] === lengths[0];
    }
    if (sameLength && lengths[0] <= TUPLE_LENGTH_MAX) {
      const columns = Array.from({ length: lengths[0] }, (_, position) => elementsAt(arrays, position));
      if (columns.includes(undefined)) return false;
      this.out.u8(Column.Tuples);
      this.out.u8(columns.length);
      for (const column of columns) this.write(column as unknown[], depth + 1);
      return true;
    }
    if (total > NESTED_OBJECTS_MAX && arrays.some((array) => typeof array[0] === 'object')) throw new MayBeCyclic();
    const elements = concatenated(arrays, total);
    if (!elements) return false;
    this.numbers(Column.Lists, lengths);
    this.write(elements, depth + 1);
    return true;
  }

  private records(records: readonly Record<string, unknown>[], prototype: object, depth: number): boolean {
    const keys = Object.keys(records[0]);
    if (keys.length > RECORD_KEYS_MAX || hasHiddenKeys(records, () => keys.length)) return false;
    const isPlain = prototype === Object.prototype;
    if (!isPlain && !this.isSimpleInstance(records[0], prototype, keys)) return false;
    const columns = fieldsOf(records, keys);
    if (!columns) return false;
    const classId = isPlain ? '' : this.classes.idOf(prototype);
    this.out.u8(Column.Records);
    this.out.u8(keys.length);
    writeStrings(this.out, [classId, ...keys]);
    for (const column of columns) this.write(column, depth + 1);
    return true;
  }

  /** Whether plain assignment of `keys` rebuilds the instance: it has no inner state and meets no setter. */
  private isSimpleInstance(instance: object, prototype: object, keys: readonly string[]): boolean {
    return (
      Object.prototype.toString.call(instance) === '[object Object]' &&
      !keys.some((key) => key in prototype) &&
      !this.classes.privateFields?.(instance).length
    );
  }

  private union(values: readonly unknown[], depth: number): boolean {
    const parts = new Map<unknown, { index: number; values: unknown[] }>();
    const partOf = new Uint8Array(values.length);
    for (let i = 0; i < values.length; i++) {
      const part = getOrCreate(parts, likeness(values[i]), () => ({ index: parts.size, values: [] }));
      if (parts.size > UNION_PARTS_MAX) return false;
      partOf[i] = part.index;
      part.values.push(values[i]);
    }
    if (parts.size === 1) return false;
    this.numbers(Column.Union, partOf);
    for (const part of parts.values()) if (!this.uniform(part.values, depth)) this.graph(part.values, depth);
    return true;
  }
}

/** Values with the same likeness can usually share a column. */
function likeness(value: unknown): unknown {
  if (value === null) return null;
  if (typeof value !== 'object') return typeof value;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype ? `{${Object.keys(value).join()}` : (prototype ?? 'bare');
}

function allInherit(values: readonly unknown[], prototype: object): values is readonly object[] {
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

/** Undefined unless every record has exactly `keys`, in order. */
function fieldsOf(records: readonly Record<string, unknown>[], keys: readonly string[]): unknown[][] | undefined {
  const columns = keys.map(() => new Array<unknown>(records.length));
  for (let i = 0; i < records.length; i++) {
    const record = records[i];
    let position = 0;
    for (const key in record) {
      if (key !== keys[position]) return undefined;
      columns[position++][i] = record[key];
    }
    if (position !== keys.length) return undefined;
  }
  return columns;
}
