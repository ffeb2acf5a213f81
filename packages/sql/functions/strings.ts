/** Positions count characters from 1. Regular expressions have RE2's syntax. */
import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import { column, operand, type Column, type ColumnLike } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import { castSql } from '../expressions/expression.js';
import { arrayType, INTEGER, STRING } from '../types/data-type.js';
import { columnOrNumber, typed, unary } from './signature.js';

function text(given: string, name: string): Column {
  checkArgument(typeof given === 'string', name, 'a string', given);
  return operand(given);
}

export const upper = unary('upper', STRING, STRING, (x) => `upper(${x})`);
export const lower = unary('lower', STRING, STRING, (x) => `lower(${x})`);
export const trim = unary('trim', STRING, STRING, (x) => `trim(${x}, ' ')`);
export const ltrim = unary('ltrim', STRING, STRING, (x) => `ltrim(${x}, ' ')`);
export const rtrim = unary('rtrim', STRING, STRING, (x) => `rtrim(${x}, ' ')`);
export const reverse = unary('reverse', STRING, STRING, (x) => `reverse(${x})`);
export const length = unary('length', STRING, INTEGER, (x) => castSql(`length(${x})`, INTEGER));
export const md5 = unary('md5', STRING, STRING, (x) => `md5(${x})`);

/** Null if any is null. */
export function concat(...values: Columns): Column {
  return typed('concat', columnsOf(values), [STRING], STRING, (...all) => `(${["''", ...all].join(' || ')})`);
}

/** Nulls are passed over. */
export function concat_ws(separator: string, ...values: Columns): Column {
  const args = [text(separator, 'The separator'), ...columnsOf(values)];
  return typed('concat_ws', args, [STRING], STRING, (...all) => `concat_ws(${[...all, 'NULL'].join(', ')})`);
}

/** A negative position counts from the end. */
export function substring(
  value: ColumnLike,
  position: ColumnLike | number,
  count: ColumnLike | number = 2 ** 31 - 1,
): Column {
  const args = [value, position, count].map(columnOrNumber);
  return typed(
    'substring',
    args,
    [STRING, INTEGER],
    STRING,
    (x, from, most) =>
      `substring(${x}, CASE WHEN ${from} = 0 THEN 1 ELSE ${from} END, CASE WHEN ${most} < 0 THEN 0 ELSE ${most} END)`,
  );
}

/** The position of the first occurrence, or 0. */
export function instr(value: ColumnLike, part: string): Column {
  return typed('instr', [column(value), text(part, 'The text to find')], [STRING], INTEGER, (x, y) =>
    castSql(`instr(${x}, ${y})`, INTEGER),
  );
}

function padded(name: 'lpad' | 'rpad'): (value: ColumnLike, length: number, padding?: string) => Column {
  return (value, width, padding = ' ') => {
    checkArgument(padding !== '', 'The padding', 'at least one character', padding);
    const args = [column(value), operand(checkInteger(width, 'The length', 0, 2 ** 24)), text(padding, 'The padding')];
    return typed(name, args, [STRING, INTEGER, STRING], STRING, (x, count, pad) => `${name}(${x}, ${count}, ${pad})`);
  };
}

export const lpad = padded('lpad');
export const rpad = padded('rpad');

/** Replaces every occurrence of a plain text. */
export function replace(value: ColumnLike, part: string, replacement = ''): Column {
  const args = [column(value), text(part, 'The text to find'), text(replacement, 'The replacement')];
  return typed('replace', args, [STRING], STRING, (x, from, to) => `replace(${x}, ${from}, ${to})`);
}

/** Replaces every match. `$1` stands for a group, and a backslash makes the next character plain. */
export function regexp_replace(value: ColumnLike, pattern: string, replacement: string): Column {
  text(replacement, 'The replacement');
  const inRe2 = replacement.replace(/\$(\d)|\\(.?)/gs, (_, group?: string, plain?: string) =>
    group ? `\\${group}` : plain && plain !== '\\' ? plain : '\\\\',
  );
  const args = [column(value), text(pattern, 'The pattern'), operand(inRe2)];
  return typed('regexp_replace', args, [STRING], STRING, (x, from, to) => `regexp_replace(${x}, ${from}, ${to}, 'g')`);
}

/** A group of the first match, or an empty string. */
export function regexp_extract(value: ColumnLike, pattern: string, group = 1): Column {
  const args = [column(value), text(pattern, 'The pattern'), operand(checkInteger(group, 'The group', 0, 9))];
  return typed(
    'regexp_extract',
    args,
    [STRING, STRING, INTEGER],
    STRING,
    (x, from) => `regexp_extract(${x}, ${from}, ${group})`,
  );
}

/** The parts between the matches of a regular expression. */
export function split(value: ColumnLike, pattern: string): Column {
  return typed(
    'split',
    [column(value), text(pattern, 'The pattern')],
    [STRING],
    arrayType(STRING),
    (x, by) => `string_split_regex(${x}, ${by})`,
  );
}
