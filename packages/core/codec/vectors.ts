/**
 * A column half decoded: its numbers and characters are still flat, and no object has been made. Operators that hold
 * many records keep them so, which takes a fraction of the memory and gives the garbage collector nothing to do.
 */
import { compileLoop } from '../specialise.js';
import { allStrings, numbersOf, stringsOf, textOf, typedNumbers, type Numbers, type Text } from './primitives.js';

/** How to make an array or an object from its fields. */
export interface Shape {
  /** The code for one value, in which field n is `cn[i]` and `C` is `type`. */
  readonly code: string;
  readonly type?: unknown;
  readonly isTuple: boolean;
}

export function fieldCodes(width: number): string[] {
  return Array.from({ length: width }, (_, i) => `c${i}[i]`);
}

export function tupleLiteral(width: number): string {
  return `[${fieldCodes(width).join()}]`;
}

export function objectLiteral(keys: readonly string[]): string {
  // In a literal, `"__proto__": x` sets the prototype, while the computed form makes a property.
  const property = (key: string): string => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key));
  return `{${keys.map((key, i) => `${property(key)}: c${i}[i]`).join()}}`;
}

export type Vector = { readonly length: number } & (
  | { readonly kind: 'numbers'; readonly numbers: Numbers }
  | { readonly kind: 'strings'; readonly text: Text }
  | { readonly kind: 'fields'; readonly shape: Shape; readonly fields: readonly Vector[] }
  | { readonly kind: 'values'; readonly values: unknown[] }
);

/** For values that have no flat form, or that are decoded already. */
export function vectorOf(values: unknown[]): Vector {
  return { kind: 'values', length: values.length, values };
}

/** Decoded values made flat again, if they are all numbers or all strings. */
export function flattened(vector: Vector): Vector {
  if (vector.kind !== 'values') return vector;
  const { length, values } = vector;
  if (allStrings(values)) return { kind: 'strings', length, text: textOf(values) };
  const numbers = typedNumbers(values);
  return numbers ? { kind: 'numbers', length, numbers } : vector;
}

export function valuesOf(vector: Vector): unknown[] {
  switch (vector.kind) {
    case 'numbers':
      return numbersOf(vector.numbers);
    case 'strings':
      return stringsOf(vector.text);
    case 'fields':
      return assemble(vector.shape, vector.fields.map(valuesOf), vector.length);
    case 'values':
      return vector.values;
  }
}

/** A loop of its own for each shape, so that V8 builds every value from a literal that it knows. */
export function assemble({ code, type, isTuple }: Shape, fields: readonly unknown[][], count: number): unknown[] {
  const kinds = isTuple ? fields.map(([first]) => (Number.isInteger(first) ? 'integer' : typeof first)) : [];
  const loop = compileLoop<(fields: readonly unknown[][], count: number, type: unknown) => unknown[]>(
    `function ([${fields.map((_, i) => `c${i}`).join()}], count, C) {
      /* ${kinds.join()} */
      const values = new Array(count);
      for (let i = 0; i < count; i++) values[i] = ${code};
      return values;
    }`,
  );
  return loop(fields, count, type);
}
