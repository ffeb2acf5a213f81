/** Writes a vector as a column of a frame. */
import { valuesOf } from './assemble.js';
import { binaryContent, type ByteWriter } from './bytes.js';
import { Column, FIELDS_COLUMNS, LISTS_COLUMNS, NO_PROTOTYPE, PLAIN, STRING_KEY, SYMBOL_KEY } from './column-format.js';
import { flattened, graphOf } from './flatten.js';
import type { ClassTable } from './graph-format.js';
import { allStrings, writeNumbers, writeStrings, writeText, writeTyped } from './primitives.js';
import type { Vector, VectorOf } from './vectors.js';

export function writeVector(out: ByteWriter, given: Vector, classes: ClassTable): void {
  if (given.length === 0) return;
  const vector = flattened(given, classes);
  switch (vector.kind) {
    case 'numbers':
    case 'strings':
      out.u8(vector.kind === 'numbers' ? Column.Numbers : Column.Strings);
      return writeLeaf(out, vector);
    case 'binaries':
      out.u8(Column.JoinedBinaries);
      out.u8(vector.type);
      writeTyped(out, vector.text.lengths);
      return out.block(vector.text.units as Uint8Array);
    case 'values':
      return writeValues(out, vector, classes);
    case 'fields':
      out.u8(FIELDS_COLUMNS[vector.form]);
      if (vector.form !== 'tuple') return vector.fields.forEach((field) => writeLeaf(out, field));
      out.u8(vector.fields.length);
      break;
    case 'lists':
      out.u8(LISTS_COLUMNS[vector.form]);
      writeTyped(out, vector.lengths);
      break;
    case 'union':
      out.u8(Column.Union);
      writeTyped(out, vector.partOf);
      break;
    case 'records':
      writeLayouts(out, vector, classes);
  }
  for (const field of vector.fields) writeVector(out, field, classes);
}

/** Numbers or strings, where the reader knows which. */
function writeLeaf(out: ByteWriter, vector: Vector): void {
  if (vector.kind === 'numbers') writeTyped(out, vector.numbers);
  else if (vector.kind === 'strings') writeText(out, vector.text);
  else writeStrings(out, valuesOf(vector) as string[]);
}

function writeValues(out: ByteWriter, { values, holds }: VectorOf<'values'>, classes: ClassTable): void {
  if (holds === 'strings' && allStrings(values)) {
    out.u8(Column.Strings);
    writeStrings(out, values);
  } else if (typeof holds === 'number') {
    out.u8(Column.Binaries);
    out.u8(holds);
    for (const value of values) out.block(binaryContent(value as ArrayBufferView));
  } else {
    out.u8(Column.Graph);
    graphOf(values, classes).writeTo(out);
  }
}

function writeLayouts(out: ByteWriter, vector: VectorOf<'records'>, classes: ClassTable): void {
  const { prototype, keys, layouts, layoutOf } = vector;
  const classId = prototype === Object.prototype ? PLAIN : prototype ? classes.idOf(prototype) : NO_PROTOTYPE;
  out.u8(Column.Records);
  out.u32(keys.length);
  writeStrings(out, [
    classId,
    ...keys.map((key) => (typeof key === 'string' ? STRING_KEY + key : SYMBOL_KEY + String(key.description))),
  ]);
  out.u32(layouts.length);
  const positions: number[] = [];
  for (const layout of layouts) for (const position of layout) positions.push(position);
  writeNumbers(
    out,
    layouts.map(({ length }) => length),
  );
  writeNumbers(out, positions);
  if (layoutOf) writeTyped(out, layoutOf);
}
