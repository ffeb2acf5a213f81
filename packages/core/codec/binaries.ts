/** Columns of Buffers, typed arrays, ArrayBuffers and DataViews. */
import { specialise } from '../specialise.js';
import { binaryContent, BUFFER_TYPE, bytesOf, makeBinary, makeView, typedArrayType } from './bytes.js';
import { allocate, type Numbers } from './primitives.js';
import type { Vector, VectorOf } from './vectors.js';

/** Larger values, on average, are copied only when they are written. */
const FLAT_BYTES_MAX = 8 * 1024;

/** V8 keeps a typed array of up to this size inside its heap, and a loop fills it faster than a call does. */
const INLINE_BYTES_MAX = 64;

/** Whether the values are Buffers or Uint8Arrays, which are equal and ordered as their bytes are. */
export function holdsBytes(vector: Vector): boolean {
  return vector.kind === 'binaries' && typedArrayType(vector.type) === Uint8Array;
}

/** `type` is that of all the values, as `binaryTypeOf` gives it. */
export function flatBinaries(values: ArrayBufferView[], type: number): Vector {
  const { length } = values;
  const lengths = allocate(Int32Array, length);
  const total = specialise(measure, String(type))(values, lengths);
  if (total > FLAT_BYTES_MAX * length) return { kind: 'values', length, values, holds: type };
  const units = allocate(Uint8Array, total);
  const Typed = typedArrayType(type);
  if (Typed) {
    // Not through `buffer`: asking a small array for that moves it out of the heap.
    const target = new Typed(units.buffer, units.byteOffset, total / Typed.BYTES_PER_ELEMENT);
    specialise(copyInto, String(type))(target as Uint8Array, values as Uint8Array[]);
  } else {
    copyInto(units, values.map(binaryContent));
  }
  return { kind: 'binaries', length, type, text: { lengths, units } };
}

function measure(values: readonly ArrayBufferView[], lengths: Int32Array): number {
  let total = 0;
  for (let i = 0; i < lengths.length; i++) {
    const { byteLength } = values[i];
    lengths[i] = byteLength;
    total += byteLength;
  }
  return total;
}

function copyInto(target: Uint8Array, values: readonly Uint8Array[]): void {
  for (let i = 0, at = 0; i < values.length; at += values[i++].length) target.set(values[i], at);
}

/** Each value has memory of its own, unless they may share. That costs over a microsecond for each of more than 64 bytes. */
export function binariesOf({ type, mayShare, text: { lengths, units } }: VectorOf<'binaries'>): unknown[] {
  const bytes = units as Uint8Array;
  const Typed = typedArrayType(type);
  if (mayShare && Typed) return viewsOf(type, bytes.slice().buffer, lengths);
  if (type === BUFFER_TYPE) return buffersOf(bytesOf(bytes), lengths);
  if (!Typed) {
    let start = 0;
    return Array.from(lengths, (length) => makeBinary(type, bytes.subarray(start, (start += length))));
  }
  const all = new Typed(bytes.buffer, bytes.byteOffset, bytes.length / Typed.BYTES_PER_ELEMENT);
  return specialise(slicesOf, String(type))(all as Uint8Array, lengths);
}

function viewsOf(type: number, buffer: ArrayBuffer, lengths: Numbers): unknown[] {
  const values = new Array<unknown>(lengths.length);
  for (let i = 0, start = 0; i < values.length; start += lengths[i++])
    values[i] = makeView(type, buffer, start, lengths[i]);
  return values;
}

function slicesOf(all: Uint8Array, lengths: Numbers): unknown[] {
  const values = new Array<unknown>(lengths.length);
  const width = all.BYTES_PER_ELEMENT;
  for (let i = 0, start = 0; i < values.length; i++) values[i] = all.slice(start, (start += lengths[i] / width));
  return values;
}

function buffersOf(all: Buffer, lengths: Numbers): unknown[] {
  const values = new Array<unknown>(lengths.length);
  for (let i = 0, start = 0; i < values.length; start += lengths[i++]) {
    const length = lengths[i];
    if (length <= INLINE_BYTES_MAX) {
      const value = (values[i] = Buffer.alloc(length));
      for (let at = 0; at < length; at++) value[at] = all[start + at];
    } else {
      values[i] = Uint8Array.prototype.slice.call(all, start, start + length);
    }
  }
  return values;
}
