/**
 * Reads text by one of Spark's patterns. DuckDB's strptime is lax, and takes `22` for a year of four digits or `epoch`
 * for any pattern, so a regular expression decides what matches.
 */
import { onceSql, sharing, stringSql } from '../sql-text.js';
import { partsOfPattern, patternFailure, type PatternPart } from './date-pattern.js';
import type { Template } from './expression.js';
import { hasShapeSql, inUtcSql, matchingSql, microsSql, numberSql, timeOnSql, ZONE } from './from-text.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const DAYS = 'monday tuesday wednesday thursday friday saturday sunday'.split(' ');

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
  | 'era'
  | 'zone';

interface Reader {
  readonly field: Field;
  readonly regex: string;
  /** The field's value, from the text that matched. */
  readonly value: Template;
  /** Set where strptime gives the same for text that matches. */
  readonly code?: string;
}

const whole: Template = (text) => `CAST(${text} AS INTEGER)`;

function named(field: Field, names: readonly string[], isShort: boolean, code?: string): Reader {
  const spelled = names.map((name) => (isShort ? name.slice(0, 3) : name));
  return {
    field,
    regex: spelled.join('|'),
    value: (text) => `list_position(['${spelled.join("', '")}'], lower(${text}))`,
    code,
  };
}

function readerOf(letter: string, count: number): Reader | undefined {
  /** Two letters need two digits, and one takes one or two. */
  const ranged = (field: Field, least: number, others: string, code?: string, value = whole): Reader => ({
    field,
    regex: `${others}|0${count === 1 ? '?' : ''}[${least}-9]`,
    value,
    code,
  });
  const zone = (regex: string): Reader => ({ field: 'zone', regex, value: (text) => text });
  const offset = [
    '[+-]\\d\\d(?:\\d\\d)?',
    '[+-]\\d{4}',
    '[+-]\\d\\d:\\d\\d',
    '[+-]\\d{4}(?:\\d\\d)?',
    '[+-]\\d\\d:\\d\\d(?::\\d\\d)?',
  ];
  switch (letter) {
    case 'y':
      if (count === 2) return { field: 'year', regex: '\\d\\d', value: (text) => `2000 + ${whole(text)}`, code: '%y' };
      if (count < 4) return { field: 'year', regex: `-?\\d{${count},6}`, value: whole };
      return { field: 'year', regex: `\\d{${count}}`, value: whole, code: count === 4 ? '%Y' : undefined };
    case 'M':
    case 'L':
      return count > 2
        ? named('month', MONTHS, count === 3, count === 3 ? '%b' : '%B')
        : ranged('month', 1, '1[0-2]', '%m');
    case 'd':
      return ranged('day', 1, '[12]\\d|3[01]', '%d');
    case 'D':
      return { field: 'dayOfYear', regex: `\\d{${count},3}`, value: whole };
    case 'E':
      return named('weekday', DAYS, count < 4, count < 4 ? '%a' : '%A');
    case 'H':
      return ranged('hour', 0, '1\\d|2[0-3]', '%H');
    case 'k':
      return ranged('hour', 1, '1\\d|2[0-4]', undefined, (text) => `${whole(text)} % 24`);
    case 'h':
      return ranged('hourOfHalf', 1, '1[0-2]', '%I', (text) => `${whole(text)} % 12`);
    case 'K':
      return ranged('hourOfHalf', 0, '1[01]');
    case 'a':
      return named('half', ['am', 'pm'], false, '%p');
    case 'm':
      return ranged('minute', 0, '[1-5]\\d', '%M');
    case 's':
      return ranged('second', 0, '[1-5]\\d', '%S');
    case 'S':
      return { field: 'micros', regex: `\\d{1,${count}}`, value: microsSql, code: count <= 6 ? '%f' : undefined };
    case 'G':
      return named('era', count === 4 ? ['before christ', 'anno domini'] : ['bc', 'ad'], false);
    case 'X':
      return zone(`Z|${offset[count - 1]}`);
    case 'x':
      return zone(offset[count - 1]);
    case 'Z':
      return zone(count < 4 ? offset[1] : count === 4 ? `GMT(?:${offset[4]})?` : `Z|${offset[4]}`);
    case 'O':
      return zone(`GMT(?:${count === 4 ? offset[4] : '[+-]\\d\\d?(?::\\d\\d){0,2}'})?`);
    case 'V':
    case 'z':
      return zone(ZONE);
    default:
      return undefined;
  }
}

/** Text that does not match gives null. */
export function parsing(pattern: string): Template {
  const parts = partsOfPattern(pattern);
  const readers = new Map<PatternPart, Reader>();
  for (const part of parts) {
    if (part.kind !== 'field') continue;
    const reader = readerOf(part.letter, part.count);
    if (!reader) throw patternFailure(pattern, `${part.letter.repeat(part.count)}, which can be written but not read.`);
    readers.set(part, reader);
  }
  const regexOf = (open: string): string => {
    const each = parts.map((part) => {
      if (part.kind === 'text') return part.text.replace(/[!-/:-@[-`{-~]/g, '\\$&');
      return part.kind === 'field' ? `${open}${readers.get(part)?.regex})` : part.kind === '[' ? '(?:' : ')?';
    });
    return stringSql(`(?i:${each.join('')})`);
  };
  const format = strptimeFormat(parts, readers);
  const all = [...readers.values()];
  if (format === undefined)
    return (x) => matchingSql(x, regexOf('('), all.length, (groups) => assembledSql(all, groups));
  const shape = shapeOf(parts);
  return sharing((x) => {
    const matches = `regexp_full_match(${x}, ${regexOf('(?:')})`;
    const isValid = shape ? `CASE WHEN ${hasShapeSql(x, shape)} THEN true ELSE ${matches} END` : matches;
    const time = `try_strptime(${/(?<!%)[A-Z]/.test(format) ? `upper(${x})` : x}, ${stringSql(format)})`;
    // strptime puts 69 to 99 in the century before.
    const inCentury = (read: string): string =>
      `CASE WHEN ${read} < DATE '2000-01-01' THEN ${read} + to_days(36525) ELSE ${read} END`;
    return `CASE WHEN ${isValid} THEN ${format.includes('%y') ? onceSql(time, inCentury) : time} END`;
  });
}

/** strptime is several times quicker than groups are, and serves for the usual patterns. It is given upper case. */
function strptimeFormat(parts: readonly PatternPart[], readers: ReadonlyMap<PatternPart, Reader>): string | undefined {
  const fields = [...readers.values()].map(({ field }) => field);
  const has = (field: Field): boolean => fields.includes(field);
  const codes = parts.map((part) =>
    part.kind === 'text'
      ? /^[ -$&-~]+$/.test(part.text)
        ? part.text.toUpperCase()
        : undefined
      : readers.get(part)?.code,
  );
  // Of two numbers side by side, it gives the first as many digits as it can.
  const isLoose = parts.some(
    (part, at) =>
      part.kind === 'field' && /^(%[^aAbBp]|\d)/.test(codes[at + 1] ?? '') && (part.count === 1 || part.letter === 'S'),
  );
  const hasOneHour = has('half') === has('hourOfHalf') && !(has('half') && has('hour'));
  const isPlain = has('year') && new Set(fields).size === fields.length && hasOneHour && !isLoose;
  return isPlain && !codes.includes(undefined) ? codes.join('') : undefined;
}

/** For a pattern whose fields all have fixed widths: its marks, with `_` for each character of a field. */
function shapeOf(parts: readonly PatternPart[]): string | undefined {
  const shapes = parts.map((part) => {
    if (part.kind !== 'field') return part.kind === 'text' && /^[-/.,: T]$/.test(part.text) ? part.text : undefined;
    const run = part.letter.repeat(part.count);
    return /^(yyyy|yy|MM|dd|HH|hh|mm|ss|SSS|SSSSSS|a)$/.test(run) ? '_'.repeat(Math.max(2, part.count)) : undefined;
  });
  return shapes.includes(undefined) ? undefined : shapes.join('');
}

/** What is missing is that of 1970-01-01 00:00. Fields that contradict one another give null. */
function assembledSql(readers: readonly Reader[], groups: readonly string[]): string {
  const valuesOf = (field: Field): string[] =>
    readers.flatMap((reader, at) =>
      reader.field === field ? `CASE WHEN ${groups[at]} IS NOT NULL THEN ${reader.value(groups[at])} END` : [],
    );
  const of = (field: Field): string => `coalesce(${[...valuesOf(field), 'NULL'].join(', ')})`;
  const or = (field: Field, otherwise: number): string => numberSql(of(field), otherwise);
  const has = (field: Field): boolean => valuesOf(field).length > 0;
  const year = has('era')
    ? `CASE WHEN ${of('era')} = 1 THEN 1 - ${or('year', 1970)} ELSE ${or('year', 1970)} END`
    : or('year', 1970);
  const byMonth = `make_date(${year}, ${or('month', 1)}, ${or('day', 1)})`;
  const day = has('dayOfYear') ? `coalesce(make_date(${year}, 1, 1) + (${of('dayOfYear')} - 1), ${byMonth})` : byMonth;
  const hour = `coalesce(${of('hour')}, ${or('hourOfHalf', 0)} + 12 * (${or('half', 1)} - 1))`;
  const time = timeOnSql(day, hour, or('minute', 0), or('second', 0), or('micros', 0));
  const derived: Partial<Record<Field, string>> = {
    ...(has('dayOfYear') && { year: `year(${day})`, month: `month(${day})`, day: `day(${day})` }),
    half: `${hour} // 12 + 1`,
  };
  const conflicts = [...new Set(readers.map(({ field }) => field))].flatMap((field) => {
    const [first, ...others] = [derived[field] ?? [], ...valuesOf(field)].flat();
    return others.map((other) => `TRY(${other} != ${derived[field] ? first : of(field)})`);
  });
  const checked = conflicts.length > 0 ? `CASE WHEN ${conflicts.join(' OR ')} THEN NULL ELSE ${time} END` : time;
  return has('zone') ? inUtcSql(checked, of('zone')) : checked;
}
