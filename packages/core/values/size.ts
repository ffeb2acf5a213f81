/** Estimates of how much memory values hold. They sample, so the cost does not grow with the value. */

const SAMPLES = 8;
const VISITS_MAX = 400;
const SLOT_BYTES = 8;
const HEADER_BYTES = 24;
const HASH_ENTRY_BYTES = 32;

let visitsLeft = 0;

/** Bytes held by `value`, counting the slot that points to it. */
export function estimateSize(value: unknown): number {
  visitsLeft = VISITS_MAX;
  return sizeOf(value, 0);
}

/** Bytes held by the elements of `values`. */
export function estimateElements(values: ArrayLike<unknown>): number {
  return sampled(values, estimateSize);
}

function sampled(values: ArrayLike<unknown>, measure: (value: unknown) => number): number {
  const count = Math.min(values.length, SAMPLES);
  let bytes = 0;
  // Not `values[i]`: where one such read meets many kinds of array, V8 boxes every float of those that hold floats.
  for (let i = 0; i < count; i++)
    bytes += measure(Reflect.get(values, Math.floor(((i + 0.5) * values.length) / count)));
  return count === 0 ? 0 : (bytes / count) * values.length;
}

function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'number') return (value | 0) === value ? SLOT_BYTES : SLOT_BYTES + 16;
  if (typeof value === 'string') return HEADER_BYTES + SLOT_BYTES + value.length * (isWide(value) ? 2 : 1);
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? 32 : SLOT_BYTES;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 200 + value.byteLength;
  if (depth > 8 || visitsLeft-- <= 0) return 64;
  const inner = (element: unknown): number => sizeOf(element, depth + 1);
  if (Array.isArray(value)) return 2 * HEADER_BYTES + SLOT_BYTES + sampled(value, inner);
  if (value instanceof Map)
    return 200 + firstFew(value.keys(), value.size, inner) + firstFew(value.values(), value.size, inner);
  if (value instanceof Set) return 200 + firstFew(value.values(), value.size, inner);
  if (value instanceof Date) return 104;
  const names = Object.keys(value);
  // Descriptors, so that measuring runs none of the user's getters.
  const field = (name: unknown): number => inner(Object.getOwnPropertyDescriptor(value, name as string)?.value);
  if (names.length > 64) return 2 * HASH_ENTRY_BYTES * names.length + sampled(names, field);
  return names.reduce((bytes, name) => bytes + field(name), HEADER_BYTES + SLOT_BYTES);
}

function isWide(text: string): boolean {
  return text.charCodeAt(0) > 0xff || text.charCodeAt(text.length >> 1) > 0xff;
}

function firstFew(elements: Iterator<unknown>, size: number, measure: (value: unknown) => number): number {
  const few = Array.from({ length: Math.min(size, SAMPLES) }, (): unknown => elements.next().value);
  return size === 0 ? 0 : size * (HASH_ENTRY_BYTES / 2 + sampled(few, measure) / few.length);
}
