/**
 * A vector is a column of values taken apart: its numbers, characters and bytes are flat, and no object has been made.
 * Frames store vectors, and operators that hold or move many records keep them so, which takes a fraction of the memory
 * and gives the garbage collector nothing to do. `flatten.ts` makes vectors, and `assemble.ts` makes values again.
 */
import type { Numbers, Text } from './primitives.js';

/**
 * What the fields at one position spell. `null` and `undefined` have no field, and a boolean or a date has one number.
 * A bigint from -2^63 up to 2^64 has three that order it: whether it is at least 0, and its two words less 2^31.
 * `digits` is any other bigint, as a string.
 */
export type FieldsForm = 'tuple' | 'null' | 'undefined' | 'boolean' | 'date' | 'bigint' | 'digits';

/** A dictionary is a plain object whose keys are data, and `bare` is one with no prototype. */
export type ListsForm = 'array' | 'set' | 'map' | 'dictionary' | 'bare';

/** The keys that a record has, in its own order, as positions among the keys of its vector. */
export type Layout = readonly number[];

export type Vector = { readonly length: number } & (
  | { readonly kind: 'numbers'; readonly numbers: Numbers }
  | { readonly kind: 'strings'; readonly text: Text }
  /** `type` is as `binaryTypeOf` gives it, and the lengths are in bytes. With `mayShare`, the values need no memory of their own. */
  | { readonly kind: 'binaries'; readonly type: number; readonly text: Text; readonly mayShare?: boolean }
  /** Each field is as long as the vector. */
  | { readonly kind: 'fields'; readonly form: FieldsForm; readonly fields: readonly Vector[] }
  /** The elements of all the collections end to end: in one field, or keys and values in two. */
  | { readonly kind: 'lists'; readonly form: ListsForm; readonly lengths: Numbers; readonly fields: readonly Vector[] }
  /** Objects of one prototype. A key's field has a value for each record that has the key. */
  | {
      readonly kind: 'records';
      readonly prototype: object | null;
      readonly keys: readonly (string | symbol)[];
      readonly layouts: readonly Layout[];
      /** Absent when there is one layout. */
      readonly layoutOf?: Numbers;
      readonly fields: readonly Vector[];
    }
  /** A mixture. Each part has its own values in order, and is neither empty nor a union. */
  | { readonly kind: 'union'; readonly partOf: Numbers; readonly fields: readonly Vector[] }
  /**
   * Values as they are. Without `holds` they have not been looked at. With it they are to stay so: long strings,
   * large binary values of one type, or what only the general encoding can store.
   */
  | { readonly kind: 'values'; readonly values: unknown[]; readonly holds?: 'strings' | 'graph' | number }
);

export type VectorOf<Kind extends Vector['kind']> = Extract<Vector, { kind: Kind }>;

export function vectorOf(values: unknown[]): Vector {
  return { kind: 'values', length: values.length, values };
}

export function tuplesOf(fields: readonly Vector[]): Vector {
  return { kind: 'fields', length: fields[0].length, form: 'tuple', fields };
}

/** The same vector, with `change` applied to each of its parts that has no fields. */
export function mapLeaves(vector: Vector, change: (leaf: Vector) => Vector): Vector {
  if (!('fields' in vector)) return change(vector);
  return { ...vector, fields: vector.fields.map((field) => mapLeaves(field, change)) };
}

export function totalOf(lengths: Numbers): number {
  let total = 0;
  for (let i = 0; i < lengths.length; i++) total += lengths[i];
  return total;
}

/** How often each number below `limit` occurs. */
export function countsOf(ids: Numbers, limit: number): Int32Array {
  const counts = new Int32Array(limit);
  for (let i = 0; i < ids.length; i++) counts[ids[i]]++;
  return counts;
}

/** For each layout, 1 if it has the key at `position`. */
export function layoutsWith(layouts: readonly Layout[], position: number): Uint8Array {
  const has = new Uint8Array(layouts.length);
  for (let i = 0; i < has.length; i++) has[i] = Number(layouts[i].includes(position));
  return has;
}
