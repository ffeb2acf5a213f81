/**
 * From the findings on a file's columns to their types. A column that could be read two ways follows the options, or
 * else the other columns. If they do not settle it, it stays text where it may be text, and is an error otherwise.
 */
import { FiresteelError } from '../../../core/errors.js';
import { preview } from '../../../core/text.js';
import {
  BOOLEAN,
  DATE,
  DECIMAL_DIGITS_MAX,
  decimalType,
  DOUBLE,
  INTEGER,
  LONG,
  STRING,
  TIMESTAMP,
  VOID,
  type DataType,
} from '../../types/data-type.js';
import type { DateOrder } from '../spellings/dates.js';
import type { DecimalMark } from '../spellings/numbers.js';
import { MARKS, Sign, TEXTS_COUNTED_MAX, Way, type Findings, type Sizes } from './inference.js';
import type { CsvOptions } from './options.js';

export interface Spelling {
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  /** Of a date or a timestamp. With it, no other spelling is read. */
  readonly pattern?: string;
}

type Conclusion = Spelling & { readonly type: DataType };

interface SurveyedFile {
  readonly path: string;
  readonly names: readonly string[];
  readonly separator: string;
  /** Gains what the user should hear of. */
  readonly warnings: string[];
}

const ORDERS: readonly [order: DateOrder, way: number, first: string][] = [
  ['dmy', Way.DayFirst, 'day'],
  ['mdy', Way.MonthFirst, 'month'],
  ['ymd', Way.YearFirst, 'year'],
];

const DOTTED = Sign.DottedDate | Sign.ShortDottedDate;

const AMOUNT = /^(-?\p{Sc} ?-?[\d.,]+|-?[\d.,]+ ?[-%\p{Sc}]|\([\d.,]+\)|[-０-９．，]*[０-９])$/u;

const TEXT: Conclusion = { type: STRING };

export function conclude(columns: readonly Findings[], given: CsvOptions, file: SurveyedFile): Conclusion[] {
  const withCommaFractions = columns.filter(({ ways, sizes }) => ways === Number(Way.Comma) && sizes[1].fraction > 0);
  // Only a file with semicolons or decimal commas is likely to group its thousands with points.
  const groupsWithPoints = file.separator === ';' || withCommaFractions.length > 0;
  const numbers = new Set(columns.filter((column) => isNumber(column, given, groupsWithPoints)));
  const markShown = soleWay([...numbers], Way.Number);
  const orderShown = soleWay(
    columns.filter(({ signs }) => !(signs & DOTTED)),
    Way.Date,
  );
  const mayHaveLists = file.separator === ',' && !withCommaFractions.some(({ signs }) => signs & Sign.CommaFraction);
  return columns.map((column, index) => {
    const place = `In ${file.path}, the column "${file.names[index]}" has`;
    if (!column.hasValue) return { type: VOID };
    if (!numbers.has(column)) {
      if (isNearlyTyped(column)) {
        const remedy = 'If that means a missing value, pass it as nullValue; otherwise clean the column and cast it.';
        file.warnings.push(`${place} ${preview(column.spoiler)}, and so stays text. ${remedy}`);
      }
      if (column.ways & Way.Truth) return { type: BOOLEAN };
      return byPattern(column, given) ?? asDates(column, given, orderShown, place, file.warnings);
    }
    const { ways, doubtful, sizes } = column;
    if (!given.decimal && mayHaveLists && withCommaFractions.includes(column)) {
      throw new FiresteelError(
        `${place} values such as 1,5, which may be fractions or lists. Pass { decimal: ',' } for numbers, or { decimal: '.' } to keep the text.`,
      );
    }
    const usual = doubtful === undefined || (file.separator !== ';' && !doubtful.includes(',')) ? Way.Point : 0;
    const way = given.decimal ? markWay(given.decimal) : ways === Number(Way.Number) ? markShown || usual : ways;
    if (way === 0) {
      throw new FiresteelError(
        `${place} ${doubtful}, whose mark may come before a fraction or group thousands. Say which with { decimal: '.' } or { decimal: ',' }.`,
      );
    }
    const at = way & Way.Point ? 0 : 1;
    return { type: numberType(sizes[at]), decimal: MARKS[at] };
  });
}

/** Most values are numbers or dates, or the first that is not is an amount such as `$5` or `(5)`. A code is neither. */
function isNearlyTyped({ spoiler, typed, texts }: Findings): boolean {
  if (spoiler === undefined || /^[+\d]\d+$/.test(spoiler)) return false;
  return (typed > texts && texts < TEXTS_COUNTED_MAX) || AMOUNT.test(spoiler);
}

function markWay(mark: DecimalMark): number {
  return mark === '.' ? Way.Point : Way.Comma;
}

/** The way of `kind` that every column which allows just one agrees on, or 0. */
function soleWay(columns: readonly Findings[], kind: number): number {
  const isSingle = (ways: number): boolean => (ways & (ways - 1)) === 0;
  const seen = columns.reduce((all, { ways }) => (isSingle(ways & kind) ? all | (ways & kind) : all), 0);
  return isSingle(seen) ? seen : 0;
}

/** Values that look like codes are numbers only beside one that no code is like. */
function isNumber({ ways, signs, sizes }: Findings, { decimal }: CsvOptions, groupsWithPoints: boolean): boolean {
  if ((ways & (decimal ? markWay(decimal) : Way.Number)) === 0) return false;
  if (sizes[ways & Way.Point ? 0 : 1].fraction > 0) return true;
  if (signs & Sign.PointGroups && !decimal && !groupsWithPoints) return false;
  return (signs & Sign.Quantity) !== 0 || !(signs & Sign.Address || (signs & Sign.Code && !decimal));
}

function byPattern({ patterns }: Findings, { dateFormat, timestampFormat }: CsvOptions): Conclusion | undefined {
  if (dateFormat !== undefined && patterns & 1) return { type: DATE, pattern: dateFormat };
  return timestampFormat !== undefined && patterns & 2 ? { type: TIMESTAMP, pattern: timestampFormat } : undefined;
}

function asDates(column: Findings, given: CsvOptions, shown: number, place: string, warnings: string[]): Conclusion {
  const { ways, signs, doubtful, hasTime } = column;
  const orders = ORDERS.filter(([order, way]) => ways & way && (given.dateOrder ?? order) === order);
  const as = (dateOrder: DateOrder): Conclusion => ({ type: hasTime ? TIMESTAMP : DATE, dateOrder });
  if (orders.length === 0) return TEXT;
  if (given.dateOrder || (orders.length === ORDERS.length && doubtful === undefined)) return as(orders[0][0]);
  // The column does not fit the pattern that the user gave for it, and any order would be a guess against that.
  if ((hasTime ? given.timestampFormat : given.dateFormat) !== undefined) return TEXT;
  const remedy = orders.map(([order]) => `{ dateOrder: '${order}' }`).join(' or ');
  if (signs & DOTTED) {
    if (!(signs & Sign.ShortDottedDate && ways & Way.YearFirst)) return ways & Way.DayFirst ? as('dmy') : TEXT;
    warnings.push(`${place} values that may be dates or versions, and stays text. For dates, pass ${remedy}.`);
    return TEXT;
  }
  const chosen = orders.length === 1 || doubtful === undefined ? orders[0] : orders.find(([, way]) => way === shown);
  if (chosen) return as(chosen[0]);
  const [first, ...others] = orders.map(([, , part]) => `the ${part}`);
  throw new FiresteelError(
    `${place} ${doubtful}, which may have ${first} first or ${others.join(' or ')}. Say which with ${remedy}.`,
  );
}

function numberType({ whole, fraction, bits, floats, exceedsDouble }: Sizes): DataType {
  if (!floats && fraction === 0 && bits <= 64) return bits === 32 ? INTEGER : LONG;
  if (!exceedsDouble) return DOUBLE;
  return floats || whole + fraction > DECIMAL_DIGITS_MAX ? STRING : decimalType(whole + fraction, fraction);
}
