import { SHARED_HANDLE, type SharedHandle } from '../format.js';
import { privateFieldsOf } from '../inspector.js';
import { descriptorOf, isNamespace, isObjectLike } from '../modules.js';

/** Follows members of a captured value, running no getter of the user's. For a computed key it takes the first element. */
export function reach(value: unknown, keys: readonly (string | undefined)[]): unknown {
  return keys.reduce((owner, key) => {
    if (!isObjectLike(owner)) return undefined;
    if (key === undefined) return firstElementOf(owner);
    if (key.startsWith('#')) return privateFieldsOf(owner).find(([name]) => name === key)?.[1];
    const isBroadcast =
      key === 'value' && SHARED_HANDLE in owner && (owner[SHARED_HANDLE] as SharedHandle).kind === 'broadcast';
    return isBroadcast || isNamespace(owner) ? (Reflect.get(owner, key) as unknown) : descriptorOf(owner, key)?.value;
  }, value);
}

function firstElementOf(owner: object): unknown {
  if (owner instanceof Map) return owner.values().next().value;
  if (Array.isArray(owner) || ArrayBuffer.isView(owner)) return Reflect.get(owner, 0);
  for (const key in owner) return descriptorOf(owner, key)?.value;
  return undefined;
}
