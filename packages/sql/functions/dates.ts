/** A timestamp is a wall-clock time with no zone. Where one meets an instant, that zone is UTC. */
import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { call, column, operand, type Column, type ColumnLike } from '../api/column.js';
import { cast, coerce } from '../expressions/casts.js';
import { castSql, type Template } from '../expressions/expression.js';
import { numeric } from '../expressions/operators.js';
import { checkChoice } from '../files/csv/options.js';
import { stringSql } from '../sql-text.js';
import { DATE, INTEGER, LONG, STRING, TIMESTAMP } from '../types/data-type.js';
import { columnOrNumber, typed, unary } from './signature.js';

/** Spark's pattern letters, and strftime's. */
const PATTERNS = new Map(
  Object.entries({
    ...{ yyyy: '%Y', yy: '%y', MMMM: '%B', MMM: '%b', MM: '%m', M: '%-m', dd: '%d', d: '%-d', DDD: '%j' },
    ...{ EEEE: '%A', EEE: '%a', E: '%a', HH: '%H', H: '%-H', hh: '%I', h: '%-I', a: '%p' },
    ...{ mm: '%M', m: '%-M', ss: '%S', s: '%-S', SSS: '%g', SSSSSS: '%f' },
  }),
);

function patternSql(pattern: string): string {
  checkArgument(
    typeof pattern === 'string' && pattern !== '',
    'A date pattern',
    "a string such as 'yyyy-MM-dd'",
    pattern,
  );
  const translated = pattern.replace(/'((?:[^']|'')*)'|([a-zA-Z])\2*|%/g, (part, quoted?: string) => {
    if (quoted !== undefined) return quoted === '' ? "'" : quoted.replaceAll("''", "'").replaceAll('%', '%%');
    const code = part === '%' ? '%%' : PATTERNS.get(part);
    if (code) return code;
    throw new FiresteelError(
      `The date pattern "${pattern}" has ${part}. Use ${[...PATTERNS.keys()].join(', ')}, and put other letters in single quotes.`,
    );
  });
  return stringSql(translated);
}

function part(name: string, sql: Template = (x) => `${name}(${x})`): (value: ColumnLike) => Column {
  return unary(name, TIMESTAMP, INTEGER, (x) => castSql(sql(x), INTEGER));
}

export const year = part('year');
export const quarter = part('quarter');
export const month = part('month');
export const dayofmonth = part('dayofmonth');
export const dayofyear = part('dayofyear');
/** From 1 for Sunday to 7 for Saturday. */
export const dayofweek = part('dayofweek', (x) => `dayofweek(${x}) + 1`);
/** As in ISO 8601. */
export const weekofyear = part('weekofyear');
export const hour = part('hour');
export const minute = part('minute');
export const second = part('second');

/** Text that does not match gives null. Without a pattern, it must be like `2024-01-31 09:05:00`. */
export function to_timestamp(value: ColumnLike, pattern?: string): Column {
  if (pattern === undefined)
    return typed('to_timestamp', [column(value).cast('timestamp')], [TIMESTAMP], TIMESTAMP, (x) => x);
  const format = patternSql(pattern);
  return typed(
    'to_timestamp',
    [column(value), operand(pattern)],
    [STRING],
    TIMESTAMP,
    (x) => `try_strptime(${x}, ${format})`,
  );
}

export function to_date(value: ColumnLike, pattern?: string): Column {
  return typed(
    'to_date',
    [pattern === undefined ? column(value) : to_timestamp(value, pattern)],
    [DATE],
    DATE,
    (x) => x,
  );
}

/** The pattern is Spark's, such as `yyyy-MM-dd HH:mm`. */
export function date_format(value: ColumnLike, pattern: string): Column {
  const format = patternSql(pattern);
  return typed(
    'date_format',
    [column(value), operand(pattern)],
    [TIMESTAMP, STRING],
    STRING,
    (x) => `strftime(${x}, ${format})`,
  );
}

function shifted(name: string, sql: Template): (date: ColumnLike, count: ColumnLike | number) => Column {
  return (date, count) =>
    typed(name, [column(date), columnOrNumber(count)], [DATE, INTEGER], DATE, (x, n) => castSql(sql(x, n), DATE));
}

export const date_add = shifted('date_add', (x, days) => `${x} + ${days}`);
export const date_sub = shifted('date_sub', (x, days) => `${x} - ${days}`);
export const add_months = shifted('add_months', (x, months) => `${x} + to_months(${months})`);
export const last_day = unary('last_day', DATE, DATE, (x) => `last_day(${x})`);

/** The days from `start` to `end`. */
export function datediff(end: ColumnLike, start: ColumnLike): Column {
  return typed('datediff', [column(end), column(start)], [DATE], INTEGER, (a, b) => castSql(`${a} - ${b}`, INTEGER));
}

const UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second'] as const;

/** A week starts on Monday. */
export function date_trunc(unit: (typeof UNITS)[number], value: ColumnLike): Column {
  const known = String(unit).toLowerCase();
  checkChoice<string>(known, 'The unit', UNITS);
  return typed('date_trunc', [operand(known), column(value)], [STRING, TIMESTAMP], TIMESTAMP, (_, x) =>
    castSql(`date_trunc('${known}', ${x})`, TIMESTAMP),
  );
}

/** Null where there is no such day. */
export function make_date(years: ColumnLike | number, months: ColumnLike | number, days: ColumnLike | number): Column {
  return typed(
    'make_date',
    [years, months, days].map(columnOrNumber),
    [INTEGER],
    DATE,
    (y, m, d) => `TRY(make_date(${y}, ${m}, ${d}))`,
  );
}

/** Whole seconds since 1970. */
export function unix_timestamp(value: ColumnLike): Column {
  return call('unix_timestamp', [column(value)], (time) => cast(coerce(time, TIMESTAMP, 'unix_timestamp'), LONG));
}

export function timestamp_seconds(value: ColumnLike): Column {
  return call('timestamp_seconds', [column(value)], (seconds) =>
    cast(numeric(seconds, 'timestamp_seconds'), TIMESTAMP),
  );
}
