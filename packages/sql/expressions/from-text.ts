/**
 * Reads text as Spark's casts do, giving null for what spells no value. DuckDB's own casts take more, such as `1_000`
 * and `epoch`, so they get only text that has been checked.
 */
import { onceSql, sharing } from '../sql-text.js';
import { fitsInBits, INTEGRAL_BITS, isIntegral, isTemporal, typeSql, type DataType } from '../types/data-type.js';
import { DOUBLE_DIGITS } from './digits.js';
import type { Template } from './expression.js';

/** What may stand around a value. Java's own readers of fractions do not pass over DEL. */
const PADDING = '[\\x00-\\x20\\x7f]*';
const JAVA_PADDING = '[\\x00-\\x20]*';

const NUMBER = '[+-]?(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][+-]?\\d+)?';
const USUAL_TIME = '\\d{4}-\\d\\d-\\d\\d(?:[ T](?:[01]\\d|2[0-3]):\\d\\d:\\d\\d(?:\\.\\d{1,6})?Z?)?';

/** A sign and an amount, or a name. */
export const ZONE = '[+-][\\d:]+|[A-Za-z][\\w/+:-]*';

function attempt(text: string, to: DataType): string {
  return `TRY_CAST(${text} AS ${typeSql(to)})`;
}

/**
 * Whether a constant surely spells a value of that type, with no digit lost, that DuckDB reads as Spark does. It then
 * needs no checks, which every task would have to plan.
 */
export function isPlainText(constant: unknown, to: DataType): boolean {
  if (typeof constant !== 'string') return false;
  if (isTemporal(to)) {
    const day = new Date(constant.slice(0, 10));
    return (
      /^\d{4}-\d\d-\d\d( ([01]\d|2[0-3]):[0-5]\d:[0-5]\d)?$/.test(constant) &&
      day.getUTCDate() === Number(constant.slice(8, 10))
    );
  }
  const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(constant) ?? [];
  if (whole === undefined) return false;
  if (to.kind === 'decimal') return whole.length <= to.precision - to.scale && fraction.length <= to.scale;
  if (isIntegral(to)) return fraction === '' && fitsInBits(BigInt(constant), INTEGRAL_BITS[to.kind]);
  return to.kind === 'double' && whole.length + fraction.length <= DOUBLE_DIGITS;
}

export function fromTextSql(to: DataType): Template | undefined {
  const within = (x: string, pattern: string, padding = PADDING): string =>
    `regexp_extract(${x}, '^${padding}${pattern}${padding}$', 1)`;
  const unless = (x: string, ...parts: string[]): string =>
    `CASE WHEN NOT (${parts.map((part) => `contains(${x}, '${part}')`).join(' OR ')}) THEN ${attempt(x, to)} END`;
  if (isIntegral(to)) {
    const fraction: Template = (x) =>
      `CASE WHEN regexp_full_match(${x}, '${PADDING}[+-]?\\.\\d*${PADDING}') THEN 0 END`;
    return sharing(
      (x) => `coalesce(${attempt(within(x, '([+-]?\\d+)(?:\\.\\d*)?'), to)}, ${attempt(fraction(x), to)})`,
    );
  }
  if (isTemporal(to)) {
    const any = to.kind === 'date' ? dateSql : timestampSql;
    const isUsual: Template = (x) =>
      to.kind === 'date'
        ? `${x} GLOB '${'0000-00-00'.replaceAll('0', '[0-9]')}'`
        : `CASE WHEN ${hasShapeSql(x, '____-__-__ __:__:__')} THEN NOT contains(${x}, ' 24') ELSE regexp_full_match(${x}, '${USUAL_TIME}') END`;
    return sharing((x) => `CASE WHEN ${isUsual(x)} THEN ${attempt(x, to)} ELSE ${any(x)} END`);
  }
  switch (to.kind) {
    case 'binary':
      return (x) => `encode(${x})`;
    case 'boolean':
      return (x) =>
        `list_extract([true, false], (list_position(['t', 'true', 'y', 'yes', '1', 'f', 'false', 'n', 'no', '0'], lower(${within(x, '(\\w+)')})) + 4) // 5)`;
    case 'float':
    case 'double': {
      const spelled = `(?:(${NUMBER})[dDfF]?|([+-]?(?:NaN|(?i:inf|infinity))|(?i:nan)))`;
      const any: Template = (x) =>
        attempt(`regexp_replace(${x}, '^(?:${JAVA_PADDING}${spelled}${JAVA_PADDING}|(?s:.*))$', '\\1\\2')`, to);
      return sharing((x) => `coalesce(${unless(x, '_', '+-', 'a', 'A')}, ${any(x)})`);
    }
    case 'decimal': {
      const any: Template = (x) => attempt(zeroIfTinySql(within(x, `(${NUMBER})`, JAVA_PADDING), to.scale), to);
      return sharing((x) => `coalesce(${unless(x, '_', 'e', 'E')}, ${any(x)})`);
    }
    default:
      return undefined;
  }
}

/**
 * Whether text starts with a digit and has the marks of `shape`, with no padding where that has `_`. If DuckDB can read
 * such text as a time, each field has its full width. It is much quicker to test than a regular expression.
 */
export function hasShapeSql(text: string, shape: string): string {
  return `(${text} LIKE '${shape}' AND ${text} BETWEEN '0' AND ':' AND NOT ends_with(${text}, ' ') AND NOT contains(${text}, '  '))`;
}

/** DuckDB would round the text `9e-30` up to the last place of any decimal. */
export function zeroIfTinySql(text: string, scale: number): string {
  const isTiny: Template = (x) => `contains(${x}, '-') AND abs(TRY_CAST(${x} AS DOUBLE)) < 1e-${scale + 1}`;
  return onceSql(text, (x) => `CASE WHEN ${isTiny(x)} THEN '0' ELSE ${x} END`);
}

/** `body` over the groups of a match, each of which is null if it matched nothing. It is null if there is no match. */
export function matchingSql(text: string, pattern: string, count: number, body: (groups: string[]) => string): string {
  const names = Array.from({ length: count + 1 }, (_, index) => `g${index}`);
  return onceSql(`regexp_extract(${text}, '^(' || ${pattern} || ')$', ['${names.join("', '")}'])`, (match) => {
    const [, ...groups] = names.map((name) => `nullif(${match}.${name}, '')`);
    return `CASE WHEN ${match}.g0 != '' THEN ${body(groups)} END`;
  });
}

export function numberSql(digits: string, otherwise: number): string {
  return `coalesce(CAST(${digits} AS INTEGER), ${otherwise})`;
}

/** The microseconds of the digits after a second's point. */
export function microsSql(digits: string): string {
  return numberSql(`rpad(${digits}, 6, '0')`, 0);
}

/** A year, then perhaps a month, then perhaps a day and `rest`. */
function datePattern(yearDigits: number, rest: string): string {
  return `'${PADDING}([+-]?\\d{4,${yearDigits}})(?:-(\\d\\d?)(?:-(\\d\\d?)${rest})?)?${PADDING}'`;
}

function dayOfSql([year, month, day]: string[]): string {
  return `make_date(CAST(${year} AS INTEGER), ${numberSql(month, 1)}, ${numberSql(day, 1)})`;
}

function dateSql(text: string): string {
  return matchingSql(text, datePattern(7, '(?:[ T](?s:.*))?'), 3, (groups) => `TRY(${dayOfSql(groups)})`);
}

function timestampSql(text: string): string {
  const time = `(?:[ T]([01]?\\d|2[0-3])(?::([0-5]?\\d)(?::([0-5]?\\d)(?:\\.(\\d*))?)?(?: *(${ZONE}))?)?)?`;
  return matchingSql(text, datePattern(6, time), 8, (groups) => {
    const [hour, minute, second] = groups.slice(3, 6).map((digits) => numberSql(digits, 0));
    return inUtcSql(timeOnSql(dayOfSql(groups), hour, minute, second, microsSql(groups[6])), groups[7]);
  });
}

/** Null where there is no such day. */
export function timeOnSql(day: string, hour: string, minute: string, second: string, micros: string): string {
  return `TRY(${day} + to_microseconds(CAST(${hour} * 3600 + ${minute} * 60 + ${second} AS BIGINT) * 1000000 + ${micros}))`;
}

/** Moves a time on the clocks of `zone` to UTC. With no zone it stays, and with an unknown one it is null. */
export function inUtcSql(local: string, zone: string): string {
  return onceSql(local, (time) => {
    const offset = matchingSql(
      zone,
      `'(?:UTC?|GMT)?([+-])(\\d\\d?)(?::?([0-5]\\d)(?::?([0-5]\\d))?)?'`,
      4,
      ([sign, ...parts]) => {
        const [hours, minutes, seconds] = parts.map((digits) => numberSql(digits, 0));
        const amount = `(${hours} * 3600 + ${minutes} * 60 + ${seconds})`;
        return `CASE WHEN ${amount} <= ${18 * 3600} THEN CAST(${sign} || '1' AS INTEGER) * ${amount} END`;
      },
    );
    const named = `CAST(TRY_CAST(CAST(${time} AS VARCHAR) || ' ' || ${zone} AS TIMESTAMPTZ) AS TIMESTAMP)`;
    return `CASE WHEN ${zone} IS NULL OR ${zone} IN ('Z', 'z', 'UT', 'UTC', 'GMT') THEN ${time} WHEN regexp_matches(${zone}, '^(UTC?|GMT)?[+-]') THEN ${time} - to_seconds(${offset}) ELSE ${named} END`;
  });
}
