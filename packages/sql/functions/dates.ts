/** A timestamp is a wall-clock time with no zone. Where one meets an instant, that zone is UTC. */
import { checkArgument } from '../../core/rdd/arguments.js';
import { withArity } from '../api/arguments.js';
import { call, column, operand } from '../api/column-builders.js';
import type { Column, ColumnLike } from '../api/column.js';
import { cast, coerce } from '../expressions/casts.js';
import { formatting } from '../expressions/date-formatting.js';
import { parsing } from '../expressions/date-parsing.js';
import { castSql, type Expression, type Template } from '../expressions/expression.js';
import { numeric } from '../expressions/operators.js';
import { attemptSql } from '../sql-text.js';
import { DATE, INTEGER, isTemporal, LONG, STRING, TIMESTAMP, type DataType } from '../types/data-type.js';
import {
  columnOrInteger,
  constantOf,
  ofColumn,
  optional,
  typed,
  typedCall,
  unary,
  type WithOptional,
} from './signature.js';

function part(name: string, of: DataType, sql: Template = (x) => `${name}(${x})`): (value: ColumnLike) => Column {
  return unary(name, of, INTEGER, (x) => castSql(sql(x), INTEGER));
}

export const year = part('year', DATE);
export const quarter = part('quarter', DATE);
export const month = part('month', DATE);
export const dayofmonth = part('dayofmonth', DATE);
export const dayofyear = part('dayofyear', DATE);
/** From 1 for Sunday to 7 for Saturday. */
export const dayofweek = part('dayofweek', DATE, (x) => `dayofweek(${x}) + 1`);
/** As in ISO 8601. */
export const weekofyear = part('weekofyear', DATE);
export const hour = part('hour', TIMESTAMP);
export const minute = part('minute', TIMESTAMP);
export const second = part('second', TIMESTAMP);

/** A pattern says how to read text, so it is passed over for a value that is a date or a timestamp already. */
function reading(
  name: string,
  finish: (time: Expression) => Expression,
  withoutPattern: (value: Expression) => Expression,
): WithOptional<string> {
  return withArity(name, [1, 2], (value: ColumnLike, given?: string) => {
    const pattern = constantOf(given);
    const sql = pattern === undefined ? undefined : parsing(pattern);
    return call(name, [column(value), ...optional(pattern, operand)], (x) => {
      if (isTemporal(x.type)) return finish(x);
      return sql ? finish(typedCall(name, [x], [STRING], TIMESTAMP, sql)) : withoutPattern(x);
    });
  });
}

function asTimestamp(value: Expression): Expression {
  return cast(value, TIMESTAMP);
}

/** Text that does not match the pattern gives null. Without one, it must be like `2024-01-31 09:05:00`. */
export const to_timestamp = reading('to_timestamp', asTimestamp, asTimestamp);

export const to_date = withArity('to_date', [1, 2], (value: ColumnLike, pattern?: string): Column =>
  typed('to_date', [pattern === undefined ? column(value) : to_timestamp(value, pattern)], [DATE], DATE, (x) => x),
);

/** Whole seconds since 1970. Without a pattern, text is read as by a cast. */
export const unix_timestamp = reading(
  'unix_timestamp',
  (time) => typedCall('unix_timestamp', [time], [TIMESTAMP], LONG, (x) => `(epoch_us(${x}) // 1000000)`),
  (text) => cast(coerce(text, TIMESTAMP, 'unix_timestamp'), LONG),
);

export const timestamp_seconds = ofColumn('timestamp_seconds', (x) => cast(numeric(x, 'timestamp_seconds'), TIMESTAMP));

/** The pattern is Spark's, such as `yyyy-MM-dd HH:mm`. */
export const date_format = withArity('date_format', [2, 2], (value: ColumnLike, pattern: string): Column => {
  const sql = formatting(constantOf(pattern));
  return typed('date_format', [column(value), operand(pattern)], [TIMESTAMP, STRING], STRING, (x) => sql(x));
});

function shifted(name: string, sql: Template): (date: ColumnLike, count: ColumnLike | number) => Column {
  return withArity(name, [2, 2], (date, count) =>
    typed(name, [column(date), columnOrInteger(count, `The count of ${name}`)], [DATE, INTEGER], DATE, (x, n) =>
      castSql(sql(x, n), DATE),
    ),
  );
}

export const date_add = shifted('date_add', (x, days) => `${x} + ${days}`);
export const date_sub = shifted('date_sub', (x, days) => `${x} - ${days}`);
export const add_months = shifted('add_months', (x, months) => `${x} + to_months(${months})`);
export const last_day = unary('last_day', DATE, DATE, (x) => `last_day(${x})`);

/** The days from `start` to `end`. */
export const datediff = withArity('datediff', [2, 2], (end: ColumnLike, start: ColumnLike): Column =>
  typed('datediff', [column(end), column(start)], [DATE], INTEGER, (a, b) => castSql(`${a} - ${b}`, INTEGER)),
);

const UNITS = [
  'year',
  'quarter',
  'month',
  'week',
  'day',
  'hour',
  'minute',
  'second',
  'millisecond',
  'microsecond',
] as const;
const UNIT_SYNONYMS = { yyyy: 'year', yy: 'year', mon: 'month', mm: 'month', dd: 'day' } as const;

/** A week starts on Monday. */
export const date_trunc = withArity(
  'date_trunc',
  [2, 2],
  (unit: (typeof UNITS)[number] | keyof typeof UNIT_SYNONYMS, value: ColumnLike): Column => {
    const given = constantOf(unit);
    const spelled = typeof given === 'string' ? given.toLowerCase() : '';
    const known = UNITS.find((each) => each === (UNIT_SYNONYMS[spelled as 'yy'] ?? spelled));
    checkArgument(known !== undefined, 'The unit', `one of ${UNITS.join(', ')}`, unit);
    return typed('date_trunc', [operand(spelled), column(value)], [STRING, TIMESTAMP], TIMESTAMP, (_, x) =>
      castSql(`date_trunc('${known}', ${x})`, TIMESTAMP),
    );
  },
);

/** Null where there is no such day. */
export const make_date = withArity(
  'make_date',
  [3, 3],
  (years: ColumnLike | number, months: ColumnLike | number, days: ColumnLike | number): Column => {
    const parts = [years, months, days].map((given) => columnOrInteger(given, 'A part of a date'));
    return typed('make_date', parts, [INTEGER], DATE, (...all) =>
      attemptSql(all, (y, m, d) => `make_date(${y}, ${m}, ${d})`),
    );
  },
);
