/** The options that several formats share. */
import { checkArgument } from '../../core/rdd/arguments.js';
import { checkEncoding } from '../../core/rdd/sources.js';
import type { Schema } from '../types/parse.js';
import { patternParser, type DatePatterns } from './spellings/patterns.js';

export type ParseMode = 'FAILFAST' | 'PERMISSIVE' | 'DROPMALFORMED';

export const MODE_REMEDY =
  "pass { mode: 'PERMISSIVE' } to read what is wrong as null, or 'DROPMALFORMED' to skip such rows";

export interface FileOptions {
  /** Reads the folders within a folder, at any depth. Those named `column=value` then make no columns. */
  recursiveFileLookup?: boolean;
  /** Reads only the files whose own names match, such as `*.csv`. */
  pathGlobFilter?: string;
}

export interface RecordOptions extends FileOptions, DatePatterns {
  schema?: Schema;
  /** Such as `windows-1252`. The default is UTF-8, and a byte-order mark overrules either. */
  encoding?: string;
  /** What to do with a malformed row. The default is `FAILFAST`. */
  mode?: ParseMode;
}

export const FILE_OPTIONS = ['schema', 'recursiveFileLookup', 'pathGlobFilter'] as const;

export const RECORD_OPTIONS = [
  ...FILE_OPTIONS,
  'encoding',
  'mode',
  'multiLine',
  'dateFormat',
  'timestampFormat',
] as const;

export function checkChoice<T>(value: T, name: string, choices: readonly T[]): void {
  const expected = choices.map((choice) => (typeof choice === 'string' ? `'${choice}'` : String(choice))).join(' or ');
  checkArgument(value === undefined || choices.includes(value), name, expected, value);
}

export function checkFlags<T>(options: T, names: readonly (keyof T & string)[]): void {
  for (const name of names) checkChoice<unknown>(options[name], name, [true, false]);
}

export function checkRecordOptions(options: RecordOptions & { multiLine?: boolean }): void {
  checkFlags(options, ['multiLine']);
  checkChoice(options.mode, 'mode', ['FAILFAST', 'PERMISSIVE', 'DROPMALFORMED']);
  checkEncoding(options.encoding);
  for (const pattern of [options.dateFormat, options.timestampFormat])
    if (pattern !== undefined) patternParser(pattern);
}
