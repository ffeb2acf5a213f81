/** How much memory a vector takes, and how much its values would. Neither looks at more than a sample of the data. */
import type { Numbers } from '../../core/codec/primitives.js';
import type { Vector } from '../../core/codec/vectors.js';
import { estimateElements } from '../../core/values/size.js';

const TYPED_ARRAY_BYTES = 200;

/** In a joined column: one float among the numbers widens them all, and lengths come with their offsets. */
const JOINED_NUMBER_BYTES = 8;

const BYTES_BY_FORM = {
  tuple: 56,
  null: 8,
  undefined: 8,
  boolean: 0,
  date: 96,
  bigint: 8,
  digits: 8,
  array: 56,
  set: 200,
  map: 200,
  dictionary: 200,
  bare: 200,
};

/** About what each value takes as an object, not counting its fields, elements or characters. */
export function ownWeight(vector: Vector): number {
  switch (vector.kind) {
    case 'numbers':
      return 8;
    case 'strings':
    case 'records':
      return 32;
    case 'binaries':
      return TYPED_ARRAY_BYTES;
    case 'fields':
    case 'lists':
      return BYTES_BY_FORM[vector.form];
    default:
      return 0;
  }
}

/** About what the values take as objects. */
export function weightOf(vector: Vector): number {
  if (vector.kind === 'values') return estimateElements(vector.values);
  let weight = vector.length * ownWeight(vector) + ('text' in vector ? vector.text.units.byteLength : 0);
  if ('fields' in vector) for (const field of vector.fields) weight += weightOf(field);
  return weight;
}

/** With its part of the joined column, which is made while the vectors are still there. */
export function heldBytesOf(vector: Vector): number {
  const withJoined = (numbers: Numbers | undefined): number =>
    TYPED_ARRAY_BYTES + (numbers ? numbers.byteLength + JOINED_NUMBER_BYTES * numbers.length : 0);
  switch (vector.kind) {
    case 'numbers':
      return withJoined(vector.numbers);
    case 'strings':
    case 'binaries':
      return withJoined(vector.text.lengths) + TYPED_ARRAY_BYTES + 2 * vector.text.units.byteLength;
    case 'values':
      return estimateElements(vector.values);
    default:
      return vector.fields.reduce(
        (bytes, field) => bytes + heldBytesOf(field),
        withJoined(selectorOf(vector)) + layoutBytes(vector),
      );
  }
}

function selectorOf(vector: Vector): Numbers | undefined {
  if (vector.kind === 'lists') return vector.lengths;
  return vector.kind === 'union' ? vector.partOf : vector.kind === 'records' ? vector.layoutOf : undefined;
}

function layoutBytes(vector: Vector): number {
  return vector.kind === 'records' ? (vector.layouts.length + 4) * (8 * vector.keys.length + 48) : 0;
}
