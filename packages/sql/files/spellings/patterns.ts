/** Reads the dates of a file by one of Spark's patterns, value by value, so that a misfit can be named by its line. */
import { getOrCreate } from '../../../core/collections.js';
import { partsOfPattern, patternFailure } from '../../expressions/date-pattern.js';
import type { DataType } from '../../types/data-type.js';
import { MONTHS, type DateTime } from './dates.js';

export interface DatePatterns {
  /** One of Spark's patterns, such as `dd/MM/yyyy`. */
  dateFormat?: string;
  /** One of Spark's patterns, such as `dd/MM/yyyy HH:mm`. */
  timestampFormat?: string;
}

/** Undefined for text that does not match, or that names no real time. */
export type PatternParser = (text: string) => DateTime | undefined;

type Field =
  | 'year'
  | 'month'
  | 'day'
  | 'dayOfYear'
  | 'weekday'
  | 'hour'
  | 'hourOfHalf'
  | 'half'
  | 'minute'
  | 'second'
  | 'micros'
  | 'offset';

/** The value is NaN where the text is out of range. */
type Reader = readonly [field: Field, regex: string, value: (text: string) => number];

const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');

const OFFSET = 'Z|(?:UTC|GMT)?[+-]\\d\\d?(?::?\\d\\d){0,2}|UTC|GMT';

const PARSERS_KEPT_MAX = 100;

const parsers = new Map<string, PatternParser>();

export function patternFor({ kind }: DataType, { dateFormat, timestampFormat }: DatePatterns): string | undefined {
  return kind === 'date' ? dateFormat : kind === 'timestamp' ? timestampFormat : undefined;
}

/** Throws if the pattern has a letter that cannot be read. */
export function patternParser(pattern: string): PatternParser {
  if (parsers.size > PARSERS_KEPT_MAX) parsers.clear();
  return getOrCreate(parsers, pattern, () => compile(pattern));
}

function compile(pattern: string): PatternParser {
  const readers: Reader[] = [];
  const source = partsOfPattern(pattern).map((part) => {
    if (part.kind === 'text') return part.text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
    if (part.kind !== 'field') return part.kind === '[' ? '(?:' : ')?';
    const reader = readerOf(part.letter, part.count);
    if (!reader) {
      const remedy = 'Read the column as a string, and use to_timestamp.';
      throw patternFailure(
        pattern,
        `${part.letter.repeat(part.count)}, which the readers of files do not take. ${remedy}`,
      );
    }
    readers.push(reader);
    return `(${reader[1]})`;
  });
  const regex = new RegExp(`^${source.join('')}$`, 'i');
  return (text) => {
    const groups: (string | undefined)[] | null = regex.exec(text);
    if (!groups) return undefined;
    const fields: Partial<Record<Field, number>> = {};
    for (const [at, [field, , valueOf]] of readers.entries()) {
      const group = groups[at + 1];
      if (group === undefined) continue;
      const value = valueOf(group);
      if ((fields[field] ??= value) !== value) return undefined;
    }
    return assembled(fields);
  };
}

function readerOf(letter: string, count: number): Reader | undefined {
  const ranged = (field: Field, least: number, most: number, period = Infinity): Reader => [
    field,
    `\\d{${count},${String(most).length}}`,
    (text) => (+text >= least && +text <= most ? +text % period : NaN),
  ];
  const named = (field: Field, names: readonly string[], first: number): Reader => {
    const spelled = names.map((name) => (count < 4 ? name.slice(0, 3) : name));
    return [field, spelled.join('|'), (text) => first + spelled.indexOf(text.toLowerCase())];
  };
  switch (letter) {
    case 'y':
      return count === 2 ? ['year', '\\d\\d', (text) => 2000 + +text] : count > 4 ? undefined : ranged('year', 0, 9999);
    case 'M':
    case 'L':
      return count > 2 ? named('month', MONTHS, 1) : ranged('month', 1, 12);
    case 'd':
      return ranged('day', 1, 31);
    case 'D':
      return ranged('dayOfYear', 1, 366);
    case 'E':
      return named('weekday', WEEKDAYS, 0);
    case 'H':
      return ranged('hour', 0, 23);
    case 'k':
      return ranged('hour', 1, 24, 24);
    case 'h':
      return ranged('hourOfHalf', 1, 12, 12);
    case 'K':
      return ranged('hourOfHalf', 0, 11);
    case 'a':
      return named('half', ['am', 'pm'], 0);
    case 'm':
      return ranged('minute', 0, 59);
    case 's':
      return ranged('second', 0, 59);
    case 'S':
      return ['micros', `\\d{1,${count}}`, (text) => Number(text.padEnd(6, '0').slice(0, 6))];
    default:
      return 'XxZOzV'.includes(letter) ? ['offset', OFFSET, offsetSeconds] : undefined;
  }
}

function offsetSeconds(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /([+-])(\d\d?)(?::?(\d\d))?(?::?(\d\d))?$/.exec(text) ?? [];
  if (+hours > 18 || +minutes > 59 || +seconds > 59) return NaN;
  return (sign === '-' ? -1 : 1) * (3600 * +hours + 60 * +minutes + +seconds);
}

/** What is missing is that of 1970-01-01 00:00. Fields that contradict one another give no time. */
function assembled(fields: Partial<Record<Field, number>>): DateTime | undefined {
  const {
    year = 1970,
    month,
    day,
    dayOfYear,
    weekday,
    hourOfHalf,
    half,
    minute = 0,
    second = 0,
    micros = 0,
    offset = 0,
  } = fields;
  const { hour = (hourOfHalf ?? 0) + 12 * (half ?? 0) } = fields;
  const date = new Date(0);
  date.setUTCFullYear(year, dayOfYear ? 0 : (month ?? 1) - 1, dayOfYear ?? day ?? 1);
  const pairs = [
    [year, date.getUTCFullYear()],
    [month, date.getUTCMonth() + 1],
    [day, date.getUTCDate()],
    [weekday, date.getUTCDay()],
    [half, Math.floor(hour / 12)],
    [hourOfHalf, hour % 12],
  ];
  if (pairs.some(([given, found]) => given !== undefined && given !== found)) return undefined;
  return { seconds: date.getTime() / 1000 + 3600 * hour + 60 * minute + second - offset, micros, hasTime: true };
}
