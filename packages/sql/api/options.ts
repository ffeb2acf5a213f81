import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { sameName, suggestion } from '../names.js';
import { isRecord } from '../types/inference.js';

/** Spark's other spellings. */
const SYNONYMS: Readonly<Record<string, string>> = { delimiter: 'sep', charset: 'encoding' };

/** Options under their proper names, whatever their case. An unknown one is an error, as it would be ignored. */
export function knownOptions<T extends object>(given: object, known: readonly (keyof T & string)[], format: string): T {
  checkArgument(isRecord(given), `The options of ${format}`, 'an object', given);
  const entries = Object.entries(given).map(([key, value]): [string, unknown] => {
    const name = known.find((each) => sameName(each, Object.hasOwn(SYNONYMS, key) ? SYNONYMS[key] : key));
    if (name === undefined)
      throw new FiresteelError(`There is no option "${key}" for ${format}. ${suggestion(key, known)}`);
    // Spark's options are text.
    return [name, name !== 'nullValue' && (value === 'true' || value === 'false') ? value === 'true' : value];
  });
  return Object.fromEntries(entries) as T;
}
