import { checkArgument, checkInteger } from '../../../core/rdd/arguments.js';
import { checkChoice, checkFlags, checkRecordOptions, RECORD_OPTIONS, type RecordOptions } from '../options.js';
import type { DateOrder } from '../spellings/dates.js';
import type { DecimalMark } from '../spellings/numbers.js';

const SEPARATOR_LENGTH_MAX = 32;

export interface CsvOptions extends RecordOptions {
  /** The first row has the names. Without it, columns are `_c0`, `_c1` and so on. */
  header?: boolean;
  /** Reads every row first, to find the types. Without it or a schema, all columns are strings. */
  inferSchema?: boolean;
  /** One character or several. By default a comma, a semicolon, a tab or a bar: whichever the file uses. */
  sep?: string;
  /** `"` by default. With `''`, quotes are plain text. */
  quote?: string;
  /** Such as a backslash. A doubled quote needs none. */
  escape?: string;
  /** Lines that start with this character are skipped. */
  comment?: string;
  /** With false, every line is a row, whatever quote it leaves open. By default a quoted field may span lines. */
  multiLine?: boolean;
  /** Lines before the table. By default, a title above the header is found and skipped. */
  skipRows?: number;
  /** Rows with nothing but separators are skipped, unless this is false. */
  skipEmptyRows?: boolean;
  /** Drops the spaces before a field that has no quotes. */
  ignoreLeadingWhiteSpace?: boolean;
  /** Drops the spaces after a field that has no quotes. */
  ignoreTrailingWhiteSpace?: boolean;
  /** What stands for null, besides an empty field. */
  nullValue?: string | readonly string[];
  /** By default it is inferred. */
  decimal?: DecimalMark;
  /** By default it is inferred. */
  dateOrder?: DateOrder;
}

export const CSV_OPTIONS = [
  ...RECORD_OPTIONS,
  ...(['header', 'inferSchema', 'sep', 'quote', 'escape', 'comment', 'skipRows', 'skipEmptyRows'] as const),
  ...(['nullValue', 'decimal', 'dateOrder', 'ignoreLeadingWhiteSpace', 'ignoreTrailingWhiteSpace'] as const),
] as const;

/** As in Spark, a backslash and a t stand for a tab. */
export function separatorOf(sep: string, quote = '"'): string {
  const isValid =
    typeof sep === 'string' &&
    sep.length > 0 &&
    sep.length <= SEPARATOR_LENGTH_MAX &&
    sep.isWellFormed() &&
    !/[\r\n]/.test(sep);
  const expected = `1 to ${SEPARATOR_LENGTH_MAX} characters, with no quote or line end among them`;
  checkArgument(isValid && (quote === '' || !sep.includes(quote)), 'sep', expected, sep);
  return sep.replaceAll('\\t', '\t');
}

/** The byte of a mark, or -1 for none. */
export function markOf(text: string | undefined, name: string): number {
  const isValid = text === undefined || (typeof text === 'string' && /^[\t\x20-\x7e\cA-\cH\cN-\cZ]?$/.test(text));
  // Spark's way to say that there is none.
  if (text === '\0') return -1;
  checkArgument(isValid, name, 'one ASCII character', text);
  return text ? text.charCodeAt(0) : -1;
}

export function checkCsvOptions(options: CsvOptions): void {
  checkRecordOptions(options);
  checkFlags(options, [
    'header',
    'inferSchema',
    'skipEmptyRows',
    'ignoreLeadingWhiteSpace',
    'ignoreTrailingWhiteSpace',
  ]);
  checkChoice(options.decimal, 'decimal', ['.', ',']);
  checkChoice(options.dateOrder, 'dateOrder', ['dmy', 'mdy', 'ymd']);
  for (const mark of ['quote', 'escape', 'comment'] as const) markOf(options[mark], mark);
  if (options.sep !== undefined) separatorOf(options.sep, options.quote);
  const nullValues = [options.nullValue ?? []].flat();
  checkArgument(
    nullValues.every((value) => typeof value === 'string'),
    'nullValue',
    'a string or an array of them',
    options.nullValue,
  );
  checkInteger(options.skipRows ?? 0, 'skipRows', 0, 100_000);
}
