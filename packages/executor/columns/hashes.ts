/** `hashKey` of each value of a vector, with no object made where it is flat. */
import { valuesOf } from '../../core/codec/assemble.js';
import { holdsBytes } from '../../core/codec/binaries.js';
import { allocate, type Numbers, type Text } from '../../core/codec/primitives.js';
import type { Vector, VectorOf } from '../../core/codec/vectors.js';
import {
  hashKey,
  hashNumber,
  hashString,
  hashUnits,
  mix,
  SEED,
  withElement,
  withField,
} from '../../core/values/keys.js';

export function hashesOf(vector: Vector): Int32Array {
  const hashes = allocate(Int32Array, vector.length);
  if (vector.kind === 'numbers') hashNumbers(vector.numbers, hashes);
  else if (vector.kind === 'strings') hashStrings(vector.text, hashes);
  else if (vector.kind === 'binaries' && holdsBytes(vector)) hashBytes(vector.text, hashes);
  else if (vector.kind === 'fields' && vector.form === 'date') return hashesOf(vector.fields[0]);
  else if (vector.kind === 'fields' && vector.form === 'tuple') hashTuples(vector.fields, hashes);
  else if (vector.kind === 'records' && vector.prototype === Object.prototype && !vector.layoutOf)
    hashRecords(vector, hashes);
  else hashValues(valuesOf(vector), hashes);
  return hashes;
}

function hashNumbers(numbers: Numbers, hashes: Int32Array): void {
  for (let i = 0; i < hashes.length; i++) hashes[i] = hashNumber(numbers[i]);
}

function hashStrings({ lengths, units }: Text, hashes: Int32Array): void {
  for (let i = 0, start = 0; i < hashes.length; i++) hashes[i] = hashUnits(units, start, (start += lengths[i]));
}

function hashBytes({ lengths, units }: Text, hashes: Int32Array): void {
  for (let i = 0, at = 0; i < hashes.length; i++) {
    let hash = SEED;
    for (const end = at + lengths[i]; at < end; at++) hash = withElement(hash, mix(units[at]));
    hashes[i] = mix(hash);
  }
}

function hashTuples(fields: readonly Vector[], hashes: Int32Array): void {
  hashes.fill(SEED);
  for (const elements of fields.map(hashesOf))
    for (let i = 0; i < hashes.length; i++) hashes[i] = withElement(hashes[i], elements[i]);
  for (let i = 0; i < hashes.length; i++) hashes[i] = mix(hashes[i]);
}

function hashRecords({ keys, layouts: [layout], fields }: VectorOf<'records'>, hashes: Int32Array): void {
  hashes.fill(SEED);
  for (const position of layout) {
    const [name, values] = [hashString(keys[position] as string), hashesOf(fields[position])];
    for (let i = 0; i < hashes.length; i++) hashes[i] = withField(hashes[i], name, values[i]);
  }
  for (let i = 0; i < hashes.length; i++) hashes[i] = mix(hashes[i]);
}

function hashValues(values: readonly unknown[], hashes: Int32Array): void {
  for (let i = 0; i < hashes.length; i++) hashes[i] = hashKey(values[i]);
}
