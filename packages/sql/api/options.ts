import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { any, kind } from '../../core/rdd/kinds.js';
import { sameName, suggestion } from '../names.js';
import { isRecord } from '../types/inference.js';

export type OptionValue = string | number | boolean | readonly string[];

/** Spark's other spellings. */
const SYNONYMS: Readonly<Record<string, string>> = { delimiter: 'sep', charset: 'encoding', codec: 'compression' };

const FORMATS = ['parquet', 'csv', 'json', 'text'] as const;

export type FormatName = (typeof FORMATS)[number];

/** Of the methods that readers and writers share. */
export const CHOICE_SIGNATURES = {
  format: { name: any },
  option: {
    key: kind('the name of an option (for an object, use options)', (key) => typeof key === 'string'),
    value: any,
  },
  options: { options: any },
};

export function formatNamed(name: string): FormatName {
  checkArgument(typeof name === 'string', 'The format', "a name such as 'csv'", name);
  const format = FORMATS.find((each) => sameName(each, name));
  if (format) return format;
  throw new FiresteelError(`The format "${name}" is not supported. ${suggestion(name, FORMATS)}`);
}

/** `given` with more options. A later one replaces an earlier, whatever their case. */
export function withOptions(given: object, more: object): object {
  checkArgument(isRecord(more), 'The options', 'an object', more);
  const isReplaced = (key: string): boolean => Object.keys(more).some((each) => sameName(each, key));
  return { ...Object.fromEntries(Object.entries(given).filter(([key]) => !isReplaced(key))), ...more };
}

/** Options under their proper names, whatever their case. An unknown one is an error, as it would be ignored. */
export function knownOptions<T extends object>(given: object, known: readonly (keyof T & string)[], format: string): T {
  checkArgument(isRecord(given), `The options of ${format}`, 'an object (several paths go in an array)', given);
  const entries = Object.entries(given).map(([key, value]): [string, unknown] => {
    const name = known.find((each) => sameName(each, Object.hasOwn(SYNONYMS, key) ? SYNONYMS[key] : key));
    if (name === undefined)
      throw new FiresteelError(`There is no option "${key}" for ${format}. ${suggestion(key, known)}`);
    return [name, typeof value === 'string' ? fromText(name, value) : value];
  });
  return Object.fromEntries(entries) as T;
}

/** Spark's options are text, and its words match whatever their case. */
function fromText(name: string, text: string): unknown {
  if (['nullValue', 'sep', 'path', 'pathGlobFilter'].includes(name)) return text;
  if (name === 'mode') return text.toUpperCase();
  if (name === 'compression') return text.toLowerCase().replace(/^uncompressed$/, 'none');
  if (name === 'skipRows' && /^\d+$/.test(text)) return Number(text);
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text;
}

/** The path that `load` or `save` was given, or else the option `path`, and the other options. */
export function pathAndOptions<Path>(method: string, path: Path | undefined, given: object): [Path, object] {
  const entries = Object.entries(given);
  const option = entries.find(([key]) => sameName(key, 'path'))?.[1] as Path | undefined;
  if ((path === undefined) === (option === undefined))
    throw new FiresteelError(`${method} needs one path: as its argument, or as the option "path".`);
  return [(path ?? option) as Path, Object.fromEntries(entries.filter(([key]) => !sameName(key, 'path')))];
}
