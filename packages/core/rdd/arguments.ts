/** Checks on what callers pass, for programs that no type checker has seen. */
import { FiresteelError } from '../errors.js';
import { PARTITIONS_MAX } from '../limits.js';
import { preview } from '../text.js';

export function checkArgument(isValid: boolean, name: string, expected: string, value: unknown): asserts isValid {
  if (!isValid) throw new FiresteelError(`${name} must be ${expected}, not ${preview(value)}.`);
}

export function checkInteger(value: number, name: string, min: number, max = Number.MAX_SAFE_INTEGER): number {
  const expected =
    max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max.toLocaleString('en-US')}`;
  checkArgument(Number.isInteger(value) && value >= min && value <= max, name, `a whole number ${expected}`, value);
  return value;
}

export function checkPartitions(count: number): number {
  return checkInteger(count, 'The number of partitions', 1, PARTITIONS_MAX);
}

export function checkFraction(fraction: number, withReplacement: boolean): number {
  const isValid = Number.isFinite(fraction) && fraction >= 0 && fraction <= (withReplacement ? 1e6 : 1);
  checkArgument(isValid, 'The fraction to sample', withReplacement ? 'from 0 to 1,000,000' : 'from 0 to 1', fraction);
  return fraction;
}

/** For the constructor of a class that programs can name but not make with `new`. */
export function checkConstruction(isOurs: boolean, type: string, remedy: string): void {
  if (!isOurs) throw new FiresteelError(`\`new ${type}()\` is not supported. ${remedy}`);
}

/** A misspelt option would otherwise be passed over in silence. */
export function checkOptionNames(method: string, options: object, names: readonly string[]): void {
  const isObject = typeof options === 'object' && options !== null;
  checkArgument(isObject, `The options of ${method}`, `an object with any of ${names.join(', ')}`, options);
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new FiresteelError(`${method} has no option ${unknown}. It takes: ${names.join(', ')}.`);
}
