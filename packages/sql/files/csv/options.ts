import { checkArgument, checkInteger } from '../../../core/rdd/arguments.js';
import { checkEncoding } from '../../../core/rdd/sources.js';
import type { Schema } from '../../types/parse.js';
import type { DateOrder } from '../spellings/dates.js';
import type { DecimalMark } from '../spellings/numbers.js';
import type { ParseMode } from './records.js';

export interface CsvOptions {
  /** The first row has the names. Without it, columns are `_c0`, `_c1` and so on. */
  header?: boolean;
  /** Reads every row first, to find the types. Without it or a schema, all columns are strings. */
  inferSchema?: boolean;
  schema?: Schema;
  /** By default a comma, a semicolon, a tab or a bar: whichever the file uses. */
  sep?: string;
  /** `"` by default. With `''`, quotes are plain text. */
  quote?: string;
  /** Such as a backslash. A doubled quote needs none. */
  escape?: string;
  /** Lines that start with this character are skipped. */
  comment?: string;
  /** Such as `windows-1252`. The default is UTF-8, and a byte-order mark overrules either. */
  encoding?: string;
  /** Lines before the table. By default, a title above the header is found and skipped. */
  skipRows?: number;
  /** Rows with nothing but separators are skipped, unless this is false. */
  skipEmptyRows?: boolean;
  /** What stands for null, besides an empty field. */
  nullValue?: string | readonly string[];
  /** By default it is inferred. */
  decimal?: DecimalMark;
  /** By default it is inferred. */
  dateOrder?: DateOrder;
  /** What to do with a malformed row. The default is `FAILFAST`. */
  mode?: ParseMode;
}

export function checkChoice<T>(value: T, name: string, choices: readonly T[]): void {
  const expected = choices.map((choice) => (typeof choice === 'string' ? `'${choice}'` : String(choice))).join(' or ');
  checkArgument(value === undefined || choices.includes(value), name, expected, value);
}

/** The byte of a mark, or -1 for none. */
export function markOf(text: string | undefined, name: string): number {
  const isValid = text === undefined || (typeof text === 'string' && /^[\t\x20-\x7e\cA-\cH\cN-\cZ]?$/.test(text));
  checkArgument(isValid, name, 'one ASCII character', text);
  return text ? text.charCodeAt(0) : -1;
}

export function checkCsvOptions(options: CsvOptions): void {
  for (const flag of ['header', 'inferSchema', 'skipEmptyRows'] as const)
    checkChoice(options[flag], flag, [true, false]);
  checkChoice(options.decimal, 'decimal', ['.', ',']);
  checkChoice(options.dateOrder, 'dateOrder', ['dmy', 'mdy']);
  checkChoice(options.mode, 'mode', ['FAILFAST', 'PERMISSIVE', 'DROPMALFORMED']);
  for (const mark of ['sep', 'quote', 'escape', 'comment'] as const) markOf(options[mark], mark);
  checkArgument(
    options.sep !== '' && options.sep !== (options.quote ?? '"'),
    'sep',
    'a character other than the quote',
    options.sep,
  );
  const nullValues = [options.nullValue ?? []].flat();
  checkArgument(
    nullValues.every((value) => typeof value === 'string'),
    'nullValue',
    'a string or an array of them',
    options.nullValue,
  );
  checkInteger(options.skipRows ?? 0, 'skipRows', 0, 100_000);
  checkEncoding(options.encoding);
}
