/** Attributes and ids in bulk: a typed array where they are all numbers. */
import { sum } from '../../core/collections.js';
import { specialise } from '../../core/specialise.js';

export type Numbers = Uint8Array | Int32Array | Float64Array;
export type Column = Numbers | unknown[];

/** From the narrowest to the widest. Each can hold all that those before it can. */
const KINDS = [Uint8Array, Int32Array, Float64Array, Array];

function emptyLike<C extends Column>(column: C, length: number): C {
  return new (column.constructor as new (length: number) => C)(length);
}

export function narrowed(numbers: Float64Array): Numbers {
  let bits = 0;
  for (let i = 0; i < numbers.length; i++) {
    const value = numbers[i];
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return numbers;
    bits |= value;
  }
  return bits >= 0 && bits <= 0xff ? new Uint8Array(numbers) : new Int32Array(numbers);
}

export function packed(values: unknown[]): Column {
  return values.every((value) => typeof value === 'number') ? narrowed(new Float64Array(values)) : values;
}

export function repeated(value: unknown, count: number): Column {
  return emptyLike(packed([value]), count).fill(value as number);
}

export function concatenated(columns: readonly Column[]): Column {
  const widest = columns.reduce(
    (most, column) =>
      Math.max(
        most,
        KINDS.findIndex((kind) => column instanceof kind),
      ),
    0,
  );
  if (KINDS[widest] === Array) return columns.flatMap((column) => Array.from<unknown>(column));
  const whole = new (KINDS[widest] as Float64ArrayConstructor)(sum(columns.map(({ length }) => length)));
  columns.reduce((start, column) => (whole.set(column as Numbers, start), start + column.length), 0);
  return whole;
}

function gather(from: Column, positions: Int32Array, into: Column): void {
  for (let i = 0; i < positions.length; i++) into[i] = from[positions[i]];
}

/** The elements at `positions`, in a column of the same kind. */
export function picked<C extends Column>(column: C, positions: Int32Array): C {
  const result = emptyLike(column, positions.length);
  specialise(gather, column.constructor.name)(column, positions, result);
  return result;
}

function scatter(from: Column, places: Int32Array, into: Column): void {
  for (let i = 0; i < places.length; i++) into[places[i]] = from[i];
}

/** Each element at its place, in a column of the same kind. */
export function moved<C extends Column>(column: C, places: Int32Array): C {
  const result = emptyLike(column, places.length);
  specialise(scatter, column.constructor.name)(column, places, result);
  return result;
}
