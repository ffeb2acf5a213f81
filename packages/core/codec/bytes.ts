import { FiresteelError } from '../errors.js';
import { formatBytes } from '../text.js';

/** No batch, and so no record, broadcast or captured value, may encode to more than this. */
export const ENCODED_BYTES_MAX: number = 2 ** 31 - 2 ** 20;

/** A smaller typed array is always copied. */
const VIEW_BYTES_MIN = 64 * 1024;

export function aligned(offset: number): number {
  return offset + (-offset & 7);
}

export function bytesOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** A little-endian output buffer that grows. Its memory is its own, so offsets aligned here are aligned in memory. */
export class ByteWriter {
  buffer: Buffer;
  length = 0;

  constructor(capacity = 1024) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
  }

  /** Makes room for `count` bytes and returns where they start. It may replace `buffer`. */
  reserve(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length > this.buffer.length) this.grow(start);
    return start;
  }

  private grow(used: number): void {
    if (this.length > ENCODED_BYTES_MAX) {
      throw new FiresteelError(
        `One value encodes to over ${formatBytes(ENCODED_BYTES_MAX)}, which is the limit. Cut it into several records.`,
      );
    }
    const larger = Buffer.allocUnsafeSlow(Math.min(ENCODED_BYTES_MAX, Math.max(this.length + 4096, used * 2)));
    this.buffer.copy(larger, 0, 0, used);
    this.buffer = larger;
  }

  u8(value: number): void {
    const at = this.reserve(1);
    this.buffer[at] = value;
  }

  u32(value: number): void {
    const at = this.reserve(4);
    this.buffer.writeUInt32LE(value, at);
  }

  /** Pads with zeros, so that equal values give equal bytes. */
  align(): void {
    while (this.length & 7) this.u8(0);
  }

  raw(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
  }

  /** A length, then the bytes at an aligned offset. */
  block(bytes: Uint8Array): void {
    this.u32(bytes.length);
    this.align();
    this.raw(bytes);
  }

  written(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}

export class ByteReader {
  readonly buffer: Buffer;
  private offset = 0;

  constructor(bytes: Uint8Array) {
    this.buffer = bytesOf(bytes.byteOffset & 7 ? new Uint8Array(bytes) : bytes);
  }

  /** Steps over `count` bytes and returns where they start. */
  skip(count: number): number {
    const start = this.offset;
    this.offset += count;
    if (this.offset > this.buffer.length) throw new FiresteelError('Encoded data ends too soon: it is damaged.');
    return start;
  }

  u8(): number {
    return this.buffer[this.skip(1)];
  }

  u32(): number {
    return this.buffer.readUInt32LE(this.skip(4));
  }

  align(): void {
    this.offset = aligned(this.offset);
  }

  block(): Buffer {
    const length = this.u32();
    this.align();
    return this.buffer.subarray(this.skip(length), this.offset);
  }
}

type ViewOf = new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayBufferView;

/** The position in this list is part of the stored format. Buffer, ArrayBuffer and DataView follow it. */
const TYPED_ARRAYS = [
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];
const BINARY_TYPES = [...TYPED_ARRAYS, Buffer, ArrayBuffer, DataView];
const BINARY_TYPE_BY_PROTOTYPE = new Map<unknown, number>(BINARY_TYPES.map((type, index) => [type.prototype, index]));

export function binaryTypeOf(prototype: unknown): number | undefined {
  return BINARY_TYPE_BY_PROTOTYPE.get(prototype);
}

export const BUFFER_TYPE: number = TYPED_ARRAYS.length;

/** Uint8Array for a Buffer, and undefined for an ArrayBuffer or a DataView. */
export function typedArrayType(typeIndex: number): (ViewOf & { BYTES_PER_ELEMENT: number }) | undefined {
  return typeIndex === BUFFER_TYPE ? Uint8Array : TYPED_ARRAYS.at(typeIndex);
}

export function binaryContent(value: ArrayBufferView | ArrayBuffer): Uint8Array {
  return ArrayBuffer.isView(value) ? bytesOf(value) : new Uint8Array(value);
}

/** A copy of `content`, or with `mayShare` a view of it if it is large. */
export function makeBinary(typeIndex: number, content: Uint8Array, mayShare = false): object {
  if (BINARY_TYPES[typeIndex] === ArrayBuffer) return new Uint8Array(content).buffer;
  const asView = mayShare && content.length >= VIEW_BYTES_MIN;
  const { buffer, byteOffset, length } = asView ? content : new Uint8Array(content);
  return makeView(typeIndex, buffer, byteOffset, length);
}

export function makeView(typeIndex: number, buffer: ArrayBufferLike, offset: number, byteLength: number): object {
  const type = BINARY_TYPES[typeIndex];
  if (type === Buffer) return Buffer.from(buffer, offset, byteLength);
  return new (type as ViewOf)(buffer, offset, byteLength / (TYPED_ARRAYS[typeIndex]?.BYTES_PER_ELEMENT ?? 1));
}
