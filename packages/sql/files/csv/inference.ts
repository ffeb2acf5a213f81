/**
 * Finds the types of a file's columns from all of its values. Each value rules out some ways to read its column.
 * Splits are surveyed apart and their findings merged, so the result does not depend on where they were cut.
 */
import { FiresteelError } from '../../../core/errors.js';
import {
  BOOLEAN,
  DATE,
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  fitsInBits,
  INTEGER,
  LONG,
  STRING,
  TIMESTAMP,
  VOID,
  type DataType,
} from '../../types/data-type.js';
import { parseDateTime, type DateOrder } from '../spellings/dates.js';
import { exceedsDouble, plainNumber, type DecimalMark } from '../spellings/numbers.js';
import { digits, isPlainDateTime, isPlainNumber } from '../spellings/plain.js';

/** Ways to read a value. */
const enum Way {
  Truth = 1,
  Point = 2,
  Comma = 4,
  DayFirst = 8,
  MonthFirst = 16,
  Number = Point | Comma,
  Date = DayFirst | MonthFirst,
  Any = 31,
}

/** What a column's numbers need, when read with one decimal mark. */
interface Sizes {
  whole: number;
  fraction: number;
  /** 32 or 64, or more where no long would do. */
  bits: number;
  /** There is an exponent, NaN or an infinity. */
  floats: number;
  exceedsDouble: number;
}

export interface Findings {
  ways: number;
  hasValue: boolean;
  hasTime: boolean;
  /** A value that two ways read differently. */
  doubtful: string | undefined;
  /** With a point, and with a comma. */
  readonly sizes: readonly [Sizes, Sizes];
}

export interface Spelling {
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
}

const MARKS = ['.', ','] as const;

export function noFindings(): Findings {
  const none = (): Sizes => ({ whole: 0, fraction: 0, bits: 32, floats: 0, exceedsDouble: 0 });
  return { ways: Way.Any, hasValue: false, hasTime: false, doubtful: undefined, sizes: [none(), none()] };
}

export function observe(findings: Findings, bytes: Buffer, start: number, end: number): void {
  if (findings.ways === 0) return;
  const [point, comma] = findings.sizes;
  const isPlain = isPlainNumber(bytes, start, end);
  const { whole, fraction } = digits;
  // 1.234 may be a thousand and more, and ten digits may need a long.
  if (isPlain && (fraction === 0 ? whole !== 10 : fraction !== 3 || (findings.ways & Way.Comma) === 0)) {
    findings.ways &= fraction === 0 ? Way.Number : Way.Point;
    if (whole > point.whole || whole > comma.whole) {
      for (const sizes of findings.sizes) grow(sizes, { whole, bits: whole > 9 ? 64 : 32 });
    }
    if (fraction > point.fraction) point.fraction = fraction;
  } else if (isPlainDateTime(bytes, start, end)) {
    findings.ways &= Way.Date;
    findings.hasTime ||= end - start > 10;
  } else {
    const text = bytes.toString('utf8', start, end).trim();
    if (text === '') return;
    findings.ways &= (/^(true|false)$/i.test(text) ? Way.Truth : 0) | asNumber(findings, text) | asDate(findings, text);
  }
  findings.hasValue = true;
}

function asNumber(findings: Findings, text: string): number {
  // A leading zero marks a code, such as a postcode. So does a plus before many digits, as in a telephone number.
  if ((findings.ways & Way.Number) === 0 || /^[+-]?0\d|^\+\d{7}/.test(text)) return 0;
  const readings = MARKS.map((mark) => plainNumber(text, mark));
  readings.forEach((plain, index) => {
    if (plain === undefined) return;
    if (/[a-z]/i.test(plain)) return grow(findings.sizes[index], { floats: 1 });
    const [whole, fraction = ''] = plain.replace('-', '').split('.');
    const bits =
      fraction !== '' || whole.length > 19 ? 128 : ([32, 64].find((count) => fitsInBits(BigInt(plain), count)) ?? 128);
    grow(findings.sizes[index], {
      whole: whole.length,
      fraction: fraction.length,
      bits,
      exceedsDouble: Number(exceedsDouble(plain)),
    });
  });
  if (readings[0] && readings[1] && readings[0] !== readings[1]) findings.doubtful ??= text;
  return (readings[0] ? Way.Point : 0) | (readings[1] ? Way.Comma : 0);
}

function asDate(findings: Findings, text: string): number {
  if ((findings.ways & Way.Date) === 0) return 0;
  const [dayFirst, monthFirst] = [parseDateTime(text, 'dmy'), parseDateTime(text, 'mdy')];
  findings.hasTime ||= (dayFirst ?? monthFirst)?.hasTime === true;
  if (dayFirst && monthFirst && dayFirst.seconds !== monthFirst.seconds) findings.doubtful ??= text;
  return (dayFirst ? Way.DayFirst : 0) | (monthFirst ? Way.MonthFirst : 0);
}

function grow(sizes: Sizes, more: Partial<Sizes>): void {
  for (const key of Object.keys(more) as (keyof Sizes)[]) sizes[key] = Math.max(sizes[key], more[key] ?? 0);
}

export function addFindings(into: Findings, more: Findings): void {
  into.ways &= more.ways;
  into.hasValue ||= more.hasValue;
  into.hasTime ||= more.hasTime;
  into.doubtful ??= more.doubtful;
  into.sizes.forEach((sizes, index) => grow(sizes, more.sizes[index]));
}

/**
 * A column that could be read two ways follows the options, or else the other columns of its file. If they do not
 * settle it, that is an error.
 */
export function conclude(
  columns: readonly Findings[],
  given: Spelling,
  file: { path: string; names: readonly string[]; separator: string },
): (Spelling & { type: DataType })[] {
  const shown = (pair: number): number => {
    const seen = columns.reduce((all, { ways }) => ((ways & pair) === pair ? all : all | (ways & pair)), 0);
    return seen === pair ? 0 : seen;
  };
  const byOption = (value: unknown, first: unknown, ways: [number, number]): number =>
    value === undefined ? 0 : ways[value === first ? 0 : 1];
  const mark = byOption(given.decimal, '.', [Way.Point, Way.Comma]);
  const order = byOption(given.dateOrder, 'dmy', [Way.DayFirst, Way.MonthFirst]);
  const [markShown, orderShown] = [shown(Way.Number), shown(Way.Date)];
  return columns.map(({ ways: possible, hasValue, hasTime, doubtful, sizes }, index) => {
    const ways = possible & (Way.Truth | (mark || Way.Number) | (order || Way.Date));
    const ambiguous = (readings: string, remedy: string): never => {
      throw new FiresteelError(
        `In ${file.path}, the column "${file.names[index]}" has ${doubtful}, ${readings}. Say which with ${remedy}.`,
      );
    };
    if (!hasValue) return { type: VOID };
    if (ways & Way.Number) {
      // Only a file with semicolons is likely to group its thousands with points.
      const usual = doubtful === undefined || (file.separator !== ';' && !doubtful.includes(',')) ? Way.Point : 0;
      const way =
        (ways === Number(Way.Number) ? markShown || usual : ways) ||
        ambiguous('whose mark may come before a fraction or group thousands', "{ decimal: '.' } or { decimal: ',' }");
      const at = way & Way.Point ? 0 : 1;
      return { type: numberType(sizes[at]), decimal: MARKS[at] };
    }
    if ((ways & Way.Date) === 0) return { type: ways ? BOOLEAN : STRING };
    const way =
      (ways === Number(Way.Date) && doubtful !== undefined ? orderShown : ways) ||
      ambiguous('which may have the day first or the month', "{ dateOrder: 'dmy' } or { dateOrder: 'mdy' }");
    return { type: hasTime ? TIMESTAMP : DATE, dateOrder: way & Way.DayFirst ? 'dmy' : 'mdy' };
  });
}

function numberType({ whole, fraction, bits, floats, exceedsDouble: exceeds }: Sizes): DataType {
  if (!floats && fraction === 0 && bits <= 64) return bits === 32 ? INTEGER : LONG;
  if (!exceeds) return DOUBLE;
  return floats || whole + fraction > DECIMAL_DIGITS_MAX ? STRING : decimalType(whole + fraction, fraction);
}
