import { getOrCreate } from '../../collections.js';
import { FiresteelError } from '../../errors.js';
import { hashKey, keysEqual } from '../../values/keys.js';

/** Some releases of V8 allow no more entries in one Map. */
const MAP_ENTRIES_MAX = 2 ** 23;

/** A Map with one entry for each key that is equal by value. The last value of a key stands. */
export function toMap<K, V>(pairs: readonly (readonly [K, V])[]): Map<K, V> {
  const map = new Map<K, V>();
  const objectKeys = new Map<number, K[]>();
  for (const [key, value] of pairs) {
    if (map.size === MAP_ENTRIES_MAX) {
      throw new FiresteelError(
        `The result has over ${MAP_ENTRIES_MAX} keys, more than a Map holds. Use collect() or save it.`,
      );
    }
    const alike = typeof key === 'object' ? getOrCreate(objectKeys, hashKey(key), () => []) : [];
    const earlier = alike.find((other) => keysEqual(other, key));
    if (earlier === undefined) alike.push(key);
    map.set(earlier ?? key, value);
  }
  return map;
}
