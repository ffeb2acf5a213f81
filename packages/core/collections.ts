export function getOrCreate<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  create: () => V,
): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** A memo that forgets its oldest entry once it is full, for things that can be made again. */
export class BoundedCache<K, V> {
  private readonly entries = new Map<K, V>();

  constructor(private readonly capacity: number) {}

  get(key: K): V | undefined {
    return this.entries.get(key);
  }

  set(key: K, value: V): void {
    if (this.entries.size >= this.capacity) this.entries.delete(this.entries.keys().next().value as K);
    this.entries.set(key, value);
  }
}

/** 0, 1, ..., count - 1. */
export function indices(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}

/** Where slice `index` starts when `total` items are cut into `count` even slices. */
export function sliceStart(total: number, count: number, index: number): number {
  return Number((BigInt(total) * BigInt(index)) / BigInt(count));
}

/** Where a piece starts, among pieces that lie end to end. */
export function startOf(ends: ArrayLike<number>, piece: number): number {
  return piece === 0 ? 0 : ends[piece - 1];
}
