import { getOrCreate } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { compileLoop, specialise } from '../specialise.js';
import { makeBinary, type ByteReader } from './bytes.js';
import { Column } from './column-format.js';
import type { ClassTable } from './graph-format.js';
import { GraphReader } from './graph-reader.js';
import { readNumbers, readStrings, viewNumbers, viewStrings, type Numbers } from './primitives.js';
import { fieldCodes, objectLiteral, tupleLiteral, valuesOf, vectorOf, type Shape, type Vector } from './vectors.js';

/** The vector may be a view of the input. */
export function readVector(input: ByteReader, length: number, classes: ClassTable): Vector {
  if (length === 0) return vectorOf([]);
  const withFields = (shape: Shape, width: number): Vector => {
    const fields = Array.from({ length: width }, () => readVector(input, length, classes));
    return { kind: 'fields', length, shape, fields };
  };
  const column: Column = input.u8();
  switch (column) {
    case Column.Numbers:
      return { kind: 'numbers', length, numbers: viewNumbers(input, length) };
    case Column.Strings:
      return { kind: 'strings', length, text: viewStrings(input, length) };
    case Column.Tuples: {
      const width = input.u8();
      return withFields({ code: tupleLiteral(width), isTuple: true }, width);
    }
    case Column.Records: {
      const [classId, ...keys] = readStrings(input, input.u8() + 1);
      if (classId === '') return withFields({ code: objectLiteral(keys), isTuple: false }, keys.length);
      const code = `/* ${JSON.stringify(keys).replaceAll('*', '')} */ new C(${fieldCodes(keys.length).join()})`;
      return withFields(
        { code, type: constructorFor(classes.prototypeOf(classId), keys), isTuple: false },
        keys.length,
      );
    }
    default:
      return vectorOf(readValues(column, input, length, classes));
  }
}

function readColumn(input: ByteReader, count: number, classes: ClassTable): unknown[] {
  return valuesOf(readVector(input, count, classes));
}

function readValues(column: Column, input: ByteReader, count: number, classes: ClassTable): unknown[] {
  switch (column) {
    case Column.Booleans:
      return readNumbers(input, count).map(Boolean);
    case Column.Nulls:
      return new Array<unknown>(count).fill(null);
    case Column.Undefineds:
      return new Array<unknown>(count).fill(undefined);
    case Column.BigInts:
      return readStrings(input, count).map(BigInt);
    case Column.Dates:
      return readNumbers(input, count).map((time) => new Date(time));
    case Column.Binaries: {
      const type = input.u8();
      return Array.from({ length: count }, () => makeBinary(type, input.block(), classes.mayShareMemory));
    }
    case Column.Lists:
      return readLists(input, count, classes);
    case Column.Union:
      return readUnion(input, count, classes);
    case Column.Graph:
      return new GraphReader(input, classes).readRoots();
    default:
      throw new FiresteelError('Encoded data has an unknown kind of column: it is damaged.');
  }
}

const constructors = new WeakMap<object, Map<string, unknown>>();

/** Builds instances without running the class's own constructor. */
function constructorFor(prototype: object, keys: readonly string[]): unknown {
  const byKeys = getOrCreate(constructors, prototype, () => new Map<string, unknown>());
  return getOrCreate(byKeys, JSON.stringify(keys), () => {
    const body = keys.map((key, i) => `this[${JSON.stringify(key)}] = a${i};`).join('');
    const make = compileLoop<() => object>(`() => function (${keys.map((_, i) => `a${i}`).join()}) {${body}}`);
    return Object.assign(make(), { prototype });
  });
}

function readLists(input: ByteReader, count: number, classes: ClassTable): unknown[][] {
  const lengths = viewNumbers(input, count);
  let total = 0;
  for (let i = 0; i < count; i++) total += lengths[i];
  const vector = readVector(input, total, classes);
  if (vector.kind === 'numbers')
    return specialise(numberLists, vector.numbers.constructor.name)(vector.numbers, lengths);
  const elements = valuesOf(vector);
  if (count === 1) return [elements];
  const lists = new Array<unknown[]>(count);
  for (let i = 0, start = 0; i < count; i++) lists[i] = elements.slice(start, (start += lengths[i]));
  return lists;
}

/** With no array of all the elements between, which would be so large that V8 maps fresh pages for it. */
function numberLists(numbers: Numbers, lengths: Numbers): number[][] {
  const lists = new Array<number[]>(lengths.length);
  for (let i = 0, next = 0; i < lists.length; i++) {
    const list = (lists[i] = new Array<number>(lengths[i]));
    for (let at = 0; at < list.length; at++) list[at] = numbers[next++];
  }
  return lists;
}

function readUnion(input: ByteReader, count: number, classes: ClassTable): unknown[] {
  const partOf = viewNumbers(input, count);
  const sizes: number[] = [];
  for (let i = 0; i < count; i++) sizes[partOf[i]] = (sizes[partOf[i]] ?? 0) + 1;
  const parts = sizes.map((size) => readColumn(input, size, classes));
  const taken = new Int32Array(parts.length);
  const values = new Array<unknown>(count);
  for (let i = 0; i < count; i++) values[i] = parts[partOf[i]][taken[partOf[i]]++];
  return values;
}
