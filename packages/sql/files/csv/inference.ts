/**
 * Surveys all the values of a column. Each rules out some ways to read it. Splits are surveyed apart and their
 * findings merged, so the result does not depend on where they were cut.
 */
import { fitsInBits } from '../../types/data-type.js';
import { parseDateTime } from '../spellings/dates.js';
import { exceedsDouble, plainNumber } from '../spellings/numbers.js';
import type { PatternParser } from '../spellings/patterns.js';
import { digits, isPlainDateTime, isPlainNumber } from '../spellings/plain.js';

/** Ways to read a value. */
export const enum Way {
  Truth = 1,
  Point = 2,
  Comma = 4,
  DayFirst = 8,
  MonthFirst = 16,
  YearFirst = 32,
  Number = Point | Comma,
  Date = DayFirst | MonthFirst | YearFirst,
  Any = 63,
}

/** What some value of a column looked like. */
export const enum Sign {
  /** `192.168.100.101`. */
  Address = 1,
  /** `555 123 456`, `12E3` or `Nan`: a number by its spelling, but as likely a code or a name. */
  Code = 2,
  /** `1.200.300`, which may be a version. */
  PointGroups = 4,
  /** `12 345` or `1e-5`, which no code is like. */
  Quantity = 8,
  /** `0,5` or `1.234,5`, which unlike `1,5` is no list. */
  CommaFraction = 16,
  /** `31.01.2024`, and `31.01.24`. */
  DottedDate = 32,
  ShortDottedDate = 64,
}

/** What a column's numbers need, when read with one decimal mark. */
export interface Sizes {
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
  signs: number;
  /** Bit 0 while every value has fitted `dateFormat`, and bit 1 for `timestampFormat`. */
  patterns: number;
  hasValue: boolean;
  hasTime: boolean;
  /** A value that two ways read differently. */
  doubtful: string | undefined;
  /** The value that made the column text. */
  spoiler: string | undefined;
  /** How many values were numbers or dates, and how many were not, until `TEXTS_COUNTED_MAX` were not. */
  typed: number;
  texts: number;
  /** With a point, and with a comma. */
  readonly sizes: readonly [Sizes, Sizes];
}

export const TEXTS_COUNTED_MAX = 20;

export const MARKS = ['.', ','] as const;

const ADDRESS = /^(?:(?:25[0-5]|2[0-4]\d|1?\d\d?)(?:\.|$)){4}$/;
const CODE = /^(?:\d{3}([ .,])\d{3}(?:\1\d{3})+|\d{3} \d{3}|\+\d+(?: \d|\.\d+\.).*|\d\d+e\d+|\d+E\d+|Nan|NAN|INF)$/;
const QUANTITY = /^-|e[+-]|^\d\d?[^\de]\d{3}|^\d{3}[^\d .,e]\d{3}/i;

export function noFindings(): Findings {
  const none = (): Sizes => ({ whole: 0, fraction: 0, bits: 32, floats: 0, exceedsDouble: 0 });
  return {
    ways: Way.Any,
    signs: 0,
    patterns: 3,
    hasValue: false,
    hasTime: false,
    doubtful: undefined,
    spoiler: undefined,
    typed: 0,
    texts: 0,
    sizes: [none(), none()],
  };
}

export function observe(findings: Findings, bytes: Buffer, start: number, end: number): void {
  if (findings.ways === 0) {
    if (findings.texts >= TEXTS_COUNTED_MAX) return;
    if (isPlainNumber(bytes, start, end) || isPlainDateTime(bytes, start, end)) findings.typed++;
    else findings.texts++;
    return;
  }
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
  if (findings.ways !== 0) findings.typed++;
  else [findings.texts, findings.spoiler] = [1, bytes.toString('utf8', start, Math.min(end, start + 100)).trim()];
}

/** `parsers` are those of `dateFormat` and `timestampFormat`. */
export function observePatterns(
  findings: Findings,
  text: string,
  parsers: readonly (PatternParser | undefined)[],
): void {
  const value = text.trim();
  if (value !== '') findings.patterns &= (parsers[0]?.(value) ? 1 : 0) | (parsers[1]?.(value) ? 2 : 0);
}

function asNumber(findings: Findings, text: string): number {
  // A leading zero marks a code, such as a postcode. So does a plus before many digits, as in a telephone number.
  if ((findings.ways & Way.Number) === 0 || /^[+-]?0\d|^\+\d{7}/.test(text)) return 0;
  const readings = MARKS.map((mark) => plainNumber(text, mark));
  if (readings.every((plain) => plain === undefined || isOutOfRange(plain))) return 0;
  findings.signs |= signsOf(text);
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

/** A double would make it infinite, or zero. */
function isOutOfRange(plain: string): boolean {
  if (!/\de/.test(plain)) return false;
  return !Number.isFinite(Number(plain)) || (Number(plain) === 0 && /[1-9].*e/.test(plain));
}

function signsOf(text: string): number {
  if (ADDRESS.test(text)) return Sign.Address;
  if (CODE.test(text)) return Sign.Code;
  const quantity = QUANTITY.test(text) ? Sign.Quantity : 0;
  if (/^\d+(\.\d+){2,}$/.test(text)) return quantity | Sign.PointGroups;
  return quantity | (text.includes(',') && !/^[1-9]\d*,[1-9]\d*$/.test(text) ? Sign.CommaFraction : 0);
}

function asDate(findings: Findings, text: string): number {
  // 1.2.3456 and 1234-5-6 are numbers of versions and parts.
  if ((findings.ways & Way.Date) === 0 || (/^[\d.-]{8,9}$/.test(text) && /(?!1[89]|2[01])\d{4}/.test(text))) return 0;
  const dayFirst = parseDateTime(text, 'dmy');
  // Spreadsheets write 31-Jan-24, and nothing common writes 24-Jan-31.
  const isFixed = /^\d{4}|^[\d. -]*[a-z]{3}/i.test(text);
  const [monthFirst, yearFirst] = (['mdy', 'ymd'] as const).map((order) =>
    isFixed ? dayFirst : parseDateTime(text, order),
  );
  const readings = [dayFirst, monthFirst, yearFirst].filter((reading) => reading !== undefined);
  findings.hasTime ||= readings.at(0)?.hasTime === true;
  if (readings.some(({ seconds }) => seconds !== readings[0].seconds)) findings.doubtful ??= text;
  if (/^\d\d?\.\d/.test(text)) findings.signs |= /^[\d.]*\d{4}/.test(text) ? Sign.DottedDate : Sign.ShortDottedDate;
  return (dayFirst ? Way.DayFirst : 0) | (monthFirst ? Way.MonthFirst : 0) | (yearFirst ? Way.YearFirst : 0);
}

function grow(sizes: Sizes, more: Partial<Sizes>): void {
  for (const key of Object.keys(more) as (keyof Sizes)[]) sizes[key] = Math.max(sizes[key], more[key] ?? 0);
}

export function addFindings(into: Findings, more: Findings): void {
  into.ways &= more.ways;
  into.signs |= more.signs;
  into.patterns &= more.patterns;
  into.hasValue ||= more.hasValue;
  into.hasTime ||= more.hasTime;
  into.typed += more.typed;
  into.texts += more.texts;
  into.spoiler ??= more.spoiler;
  into.doubtful ??= more.doubtful;
  into.sizes.forEach((sizes, index) => grow(sizes, more.sizes[index]));
}
