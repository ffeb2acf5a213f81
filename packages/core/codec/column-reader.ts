/** Reads a column of a frame as a vector. */
import { indices } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { makeBinary, type ByteReader } from './bytes.js';
import { Column, NO_PROTOTYPE, PLAIN, SYMBOL_KEY } from './column-format.js';
import type { ClassTable } from './graph-format.js';
import { GraphReader } from './graph-reader.js';
import { readNumbers, readStrings, viewNumbers, viewStrings } from './primitives.js';
import { countsOf, totalOf, vectorOf, type FieldsForm, type ListsForm, type Vector } from './vectors.js';

/** The vector may be a view of the input. */
export function readVector(input: ByteReader, length: number, classes: ClassTable): Vector {
  if (length === 0) return vectorOf([]);
  const numbers = (): Vector => ({ kind: 'numbers', length, numbers: viewNumbers(input, length) });
  const strings = (): Vector => ({ kind: 'strings', length, text: viewStrings(input, length) });
  const columns = (count: number, each: number): Vector[] => indices(count).map(() => readVector(input, each, classes));
  const spelt = (form: FieldsForm, ...fields: Vector[]): Vector => ({ kind: 'fields', length, form, fields });
  const lists = (form: ListsForm, width: number): Vector => {
    const lengths = viewNumbers(input, length);
    return { kind: 'lists', length, form, lengths, fields: columns(width, totalOf(lengths)) };
  };
  const column: Column = input.u8();
  switch (column) {
    case Column.Numbers:
      return numbers();
    case Column.Strings:
      return strings();
    case Column.Booleans:
      return spelt('boolean', numbers());
    case Column.Nulls:
      return spelt('null');
    case Column.Undefineds:
      return spelt('undefined');
    case Column.BigInts:
      return spelt('digits', strings());
    case Column.BigIntWords:
      return spelt('bigint', numbers(), numbers(), numbers());
    case Column.Dates:
      return spelt('date', numbers());
    case Column.Tuples:
      return spelt('tuple', ...columns(input.u8(), length));
    case Column.Lists:
      return lists('array', 1);
    case Column.Sets:
      return lists('set', 1);
    case Column.Maps:
      return lists('map', 2);
    case Column.Dictionaries:
      return lists('dictionary', 2);
    case Column.BareDictionaries:
      return lists('bare', 2);
    case Column.JoinedBinaries: {
      const [type, lengths, bytes] = [input.u8(), viewNumbers(input, length), input.block()];
      const units = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
      return { kind: 'binaries', length, type, text: { lengths, units } };
    }
    case Column.Binaries: {
      const type = input.u8();
      const values = Array.from({ length }, () => makeBinary(type, input.block(), classes.mayShareMemory));
      return { kind: 'values', length, values, holds: type };
    }
    case Column.SameRecords: {
      const [classId, ...keys] = readStrings(input, input.u8() + 1);
      const [prototype, layouts] = [prototypeOf(classId, classes), [indices(keys.length)]];
      return { kind: 'records', length, prototype, keys, layouts, fields: columns(keys.length, length) };
    }
    case Column.Records:
      return readRecords(input, length, classes);
    case Column.Union:
      return readUnion(input, length, classes);
    case Column.Graph:
      return { kind: 'values', length, values: new GraphReader(input, classes).readRoots(), holds: 'graph' };
    default:
      throw new FiresteelError('Encoded data has an unknown kind of column: it is damaged.');
  }
}

function prototypeOf(classId: string, classes: ClassTable): object | null {
  return classId === PLAIN ? Object.prototype : classId === NO_PROTOTYPE ? null : classes.prototypeOf(classId);
}

function readRecords(input: ByteReader, length: number, classes: ClassTable): Vector {
  const [classId, ...marked] = readStrings(input, input.u32() + 1);
  const keys = marked.map((key) => (key[0] === SYMBOL_KEY ? Symbol.for(key.slice(1)) : key.slice(1)));
  const widths = viewNumbers(input, input.u32());
  const positions = readNumbers(input, totalOf(widths));
  let start = 0;
  const layouts = Array.from(widths, (width) => positions.slice(start, (start += width)));
  const layoutOf = layouts.length > 1 ? viewNumbers(input, length) : undefined;
  const counts = layoutOf ? countsOf(layoutOf, layouts.length) : [length];
  const present = keys.map(() => 0);
  layouts.forEach((layout, index) => layout.forEach((position) => (present[position] += counts[index])));
  const fields = present.map((count) => readVector(input, count, classes));
  return { kind: 'records', length, prototype: prototypeOf(classId, classes), keys, layouts, layoutOf, fields };
}

function readUnion(input: ByteReader, length: number, classes: ClassTable): Vector {
  const partOf = viewNumbers(input, length);
  let last = 0;
  for (let i = 0; i < length; i++) last = Math.max(last, partOf[i]);
  const fields = Array.from(countsOf(partOf, last + 1), (size) => readVector(input, size, classes));
  return { kind: 'union', length, partOf, fields };
}
