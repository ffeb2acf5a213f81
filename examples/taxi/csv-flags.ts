/** Flags for CSV files that do not show how they are to be read. */
import { FiresteelError } from 'firesteel';
import type { CsvOptions } from 'firesteel/sql';
import { fail } from '../support/command-line.js';

export const CSV_FLAGS = {
  encoding: { type: 'string' },
  sep: { type: 'string' },
  quote: { type: 'string' },
  escape: { type: 'string' },
  decimal: { type: 'string' },
  'date-order': { type: 'string' },
  'skip-rows': { type: 'string' },
  mode: { type: 'string' },
} as const;

export const CSV_HELP = `For a CSV file that is ambiguous or damaged:
  --encoding NAME  --sep CHARACTER  --quote CHARACTER  --escape CHARACTER
  --decimal .|,  --date-order dmy|mdy  --skip-rows N  --mode PERMISSIVE|DROPMALFORMED`;

/** The reader checks the values. */
export function csvOptionsOf(flags: Partial<Record<keyof typeof CSV_FLAGS, string>>): CsvOptions {
  const { encoding, sep, quote, escape, decimal, 'date-order': dateOrder, 'skip-rows': rows, mode } = flags;
  return {
    encoding,
    sep,
    quote,
    escape,
    decimal,
    dateOrder,
    skipRows: rows === undefined ? undefined : Number(rows),
    mode,
  } as CsvOptions;
}

/** Reports an error with its remedy, such as `{ dateOrder: 'dmy' }`, spelt as a flag. */
export function failWithFlags(error: unknown): never {
  if (!(error instanceof FiresteelError)) throw error;
  const flag = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  const option = /\{ (encoding|sep|quote|escape|decimal|dateOrder|skipRows|mode): (\S+) \}/g;
  fail(
    error.message.replace(option, (_, name: string, value: string) => `${flag(name)} ${value.replace('\\\\', '\\')}`),
  );
}
