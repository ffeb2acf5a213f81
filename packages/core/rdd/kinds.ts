/** The kinds of argument that signatures are made of. */
import { distance } from 'fastest-levenshtein';
import type { AnyFunction } from '../closures/inspector.js';
import { plural, preview } from '../text.js';
import { describe, type Call, type Kind, type Signature } from './calls.js';
import { expectationOf, readsAsArray } from './parameters.js';

/** Any value will do, or the method checks it. */
export const any: Kind = () => undefined;

export function kind(expected: string, isValid: (value: unknown) => boolean): Kind {
  return (value) => (isValid(value) ? undefined : expected);
}

export const number: Kind = kind('a number', (value) => typeof value === 'number');

export const anRdd: Kind = kind('an RDD', (value) => 'node' in Object(value));

export const aContext: Kind = kind('a Context', (value) => 'parallelize' in Object(value));

export const path: Kind = kind('a path, as a string', (value) => typeof value === 'string');

export const label: Kind = kind('a string', (value) => value === null || /^(string|number)$/.test(typeof value));

/** Any value hashes to a seed, but an object in its place was meant as options. */
export const seed: Kind = kind('a number', (value) => Object(value) !== value || value instanceof Date);

export const numbers: Kind = kind(
  'an array of numbers',
  (value) => Symbol.iterator in Object(value) && typeof value !== 'string',
);

export const flag: Kind = (value, call, name) => {
  if (typeof value === 'boolean') return undefined;
  const mayBeMeant = [0, 1, null, 'true'].includes(value as null) || Reflect.get(Object(value), name) === true;
  if (!mayBeMeant) return 'true or false';
  return call.warn(`got ${preview(value)} for ${name}, and takes it as ${Boolean(value)}. Pass true or false.`);
};

/** The end of a signature whose method gives the right answer whatever else it is passed. */
export const IGNORED: Signature = {
  '...ignored': (value, call) => call.warn(`has no use for ${describe(value)}, and ignores it.`),
};

/** Options that some actions have, so that one object may serve several. */
const SHARED_OPTIONS = ['signal', 'overwrite', 'compression', 'onRound'];

/** The options of a method that checks their names itself. */
export const options: Kind = (value) => {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return 'an object';
  const { signal } = value as { signal?: AbortSignal | null };
  const isSignal = (signal ?? undefined) === undefined || typeof signal?.addEventListener === 'function';
  return isSignal && !('aborted' in value) ? undefined : '{ signal } with an AbortSignal';
};

export const actionOptions: Kind = (value, call, name) => {
  // `Array.from(counts, take)` passes an index.
  if (value === 0) return call.warn('has no use for 0, and ignores it.');
  if (options(value, call, name)) return '{ signal } with an AbortSignal';
  const names = Object.keys(value as object);
  for (const option of names.filter((each) => !SHARED_OPTIONS.includes(each))) {
    const isMisspelt = distance(option.toLowerCase(), 'signal') <= 2;
    const mayBeShared = !isMisspelt && names.some((each) => SHARED_OPTIONS.includes(each));
    call[mayBeShared ? 'warn' : 'refuse'](`has no option ${option}. It takes: signal.`);
  }
  return undefined;
};

export const ACTION: Signature = { 'options?': actionOptions };

/** A function that is passed `count` arguments. Whether it is one at all is checked when it is shipped. */
export function callback(count: number, remedy = 'For an index, use zipWithIndex first.'): Kind {
  return (value, call) => {
    if (typeof value === 'function') checkParameters(value as AnyFunction, count, call, remedy);
  };
}

export function checkParameters(fn: AnyFunction, count: number, call: Call, remedy: string): void {
  for (let position = count; position < fn.length; position++) {
    const expected = expectationOf(fn, position);
    if (!expected) continue;
    const parameter = expected.name ? `\`${expected.name}\`` : `parameter ${position + 1}`;
    const text = `passes its function ${plural(count, 'argument')}, so ${parameter} is undefined. ${remedy}`;
    call[expected.isNeeded ? 'refuse' : 'warn'](text);
  }
}

/** A function that may take an index after the record. */
export const perRecord: Kind = callback(
  2,
  'No task has the whole array: use mapPartitions, or broadcast what the function needs.',
);

/** A function whose last argument is the records of a partition. */
export function perPartition(count: number): Kind {
  const check = callback(count, 'For the number of the partition, use mapPartitionsWithIndex.');
  return (value, call, name) => {
    check(value, call, name);
    if (typeof value === 'function' && readsAsArray(value as AnyFunction, count - 1))
      call.warn(
        'passes its function an iterator, which has no length and no [index]. Make an array with [...records].',
      );
  };
}

/** Where PySpark has the hint `preservesPartitioning`, which changes no answer, and arrays have `thisArg`. */
export const hintOrThis: Kind = (value, call) => {
  if (typeof value === 'boolean' || value === null) return undefined;
  if (typeof value !== 'object') return 'true or false';
  return call.warn('takes no options and no `this` after its function. For `this`, pass f.bind(object).');
};
