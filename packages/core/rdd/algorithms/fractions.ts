import { FiresteelError } from '../../errors.js';
import { preview } from '../../text.js';
import { keysEqual } from '../../values/keys.js';
import { checkFraction } from '../arguments.js';

/** The fraction to sample for each key. */
export type Fractions<K> = ReadonlyMap<K, number> | Readonly<Record<string, number>>;

export function fractionLookup<K>(fractions: Fractions<K>, withReplacement: boolean): (key: K) => number {
  const isMap = Symbol.iterator in fractions && !Array.isArray(fractions);
  const entries = isMap
    ? [...(fractions as ReadonlyMap<unknown, number>)]
    : Object.entries(fractions as Record<string, number>);
  const byKey = new Map(entries.map(([key, fraction]) => [key, checkFraction(fraction, withReplacement)]));
  return (key) => {
    const fraction = byKey.get(isMap ? key : String(key)) ?? entries.find(([other]) => keysEqual(other, key))?.[1];
    if (fraction !== undefined) return fraction;
    throw new FiresteelError(
      `No fraction was given for the key ${preview(key)}. Give one for every key, 0 to leave it out.`,
    );
  };
}
