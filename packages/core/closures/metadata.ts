/** What `reflect-metadata` holds about a class, which decorators recorded as the class was defined. */
import type { MetadataEntry } from './format.js';

interface MetadataApi {
  getOwnMetadataKeys?(target: object, member?: PropertyKey): unknown[];
  getOwnMetadata(key: unknown, target: object, member?: PropertyKey): unknown;
}

export function metadataOf(type: { readonly name: string; readonly prototype?: object }): MetadataEntry[] {
  const api = Reflect as unknown as MetadataApi;
  if (!api.getOwnMetadataKeys || !type.prototype) return [];
  return [type, type.prototype].flatMap((target) =>
    membersWithMetadata(api, target).flatMap((member) =>
      (api.getOwnMetadataKeys?.(target, member) ?? []).map((key): MetadataEntry => [
        target === type,
        member,
        key,
        api.getOwnMetadata(key, target, member),
      ]),
    ),
  );
}

/** The API cannot list them. Every version keeps a Map by member in a WeakMap by target, so this watches it look. */
function membersWithMetadata(api: MetadataApi, target: object): (PropertyKey | undefined)[] {
  const members = new Set<PropertyKey | undefined>();
  const original = Object.getOwnPropertyDescriptor(WeakMap.prototype, 'get') as { value: (key: object) => unknown };
  function get(this: WeakMap<object, unknown>, key: object): unknown {
    const found = original.value.call(this, key);
    if (key === target && found instanceof Map)
      for (const member of found.keys()) members.add(member as PropertyKey | undefined);
    return found;
  }
  Object.defineProperty(WeakMap.prototype, 'get', { value: get });
  try {
    api.getOwnMetadataKeys?.(target);
  } finally {
    Object.defineProperty(WeakMap.prototype, 'get', original);
  }
  return [...members];
}
