/** Positions count characters from 1. Regular expressions have Java's syntax. */
import { checkInteger } from '../../core/rdd/arguments.js';
import { withArity } from '../api/arguments.js';
import { call, callOfMany, column, operand, search } from '../api/column-builders.js';
import type { Column, ColumnLike } from '../api/column.js';
import { columnsOf, type Columns } from '../api/selecting.js';
import { cast, coerce, unify } from '../expressions/casts.js';
import { castSql, makeCall, type Expression, type Template } from '../expressions/expression.js';
import { lowerSql, upperSql } from '../expressions/letter-case.js';
import { literal } from '../expressions/literals.js';
import { EXTRACT, INSTR, REPLACE, SPLIT } from '../expressions/searches.js';
import { sharing } from '../sql-text.js';
import { arrayType, BINARY, INTEGER, LONG, STRING, type DataType } from '../types/data-type.js';
import {
  columnOrInteger,
  columnOrText,
  constantOf,
  ofColumn,
  optional,
  typed,
  typedCall,
  unary,
  type WithOptional,
} from './signature.js';

const PADDED_LENGTH_MAX = 2 ** 24;

/** Bytes stay bytes, and all else is taken as text. */
function textOrBytes(...values: Expression[]): DataType {
  return values.length > 0 && values.every(({ type }) => type.kind === 'binary') ? BINARY : STRING;
}

function lengthSql(x: string, type: DataType): string {
  return `${type === BINARY ? 'octet_length' : 'length'}(${x})`;
}

export const upper = unary('upper', STRING, STRING, upperSql);
export const lower = unary('lower', STRING, STRING, lowerSql);

function trimming(name: string): WithOptional<ColumnLike> {
  return withArity(name, [1, 2], (value: ColumnLike, characters?: ColumnLike) =>
    typed(
      name,
      [column(value), ...optional(characters, column)],
      [STRING],
      STRING,
      (x, set = "' '") => `${name}(${x}, ${set})`,
    ),
  );
}

/** Takes spaces off both ends, or the characters in a column such as `lit('xy')`. */
export const trim = trimming('trim');
export const ltrim = trimming('ltrim');
export const rtrim = trimming('rtrim');

/** The characters of a text, the bytes of a binary value, or the elements of an array. */
export const reverse = ofColumn('reverse', (x) => {
  if (x.type.kind === 'array') return makeCall('reverse', x.type, [x], (list) => `list_reverse(${list})`);
  if (x.type.kind === 'binary') {
    const pairs: Template = (bytes) => `list_reverse(regexp_extract_all(hex(${bytes}), '..'))`;
    return makeCall(
      'reverse',
      BINARY,
      [x],
      (bytes) => `from_hex(list_reduce(${pairs(bytes)}, lambda done, pair: done || pair, ''))`,
    );
  }
  // DuckDB's own keeps a letter with its accents, and CR with LF.
  const oneByOne: Template = (text) => `list_aggregate(list_reverse(string_split(${text}, '')), 'string_agg', '')`;
  const sql = sharing(
    (text) => `CASE WHEN strlen(${text}) = length(${text}) THEN reverse(${text}) ELSE ${oneByOne(text)} END`,
  );
  return typedCall('reverse', [x], [STRING], STRING, sql);
});

/** In characters, or for binary values in bytes. */
export const length = ofColumn('length', (x) =>
  typedCall('length', [x], [textOrBytes(x)], INTEGER, (sql) => castSql(lengthSql(sql, textOrBytes(x)), INTEGER)),
);

export const md5 = ofColumn('md5', (x) => typedCall('md5', [x], [textOrBytes(x)], STRING, (sql) => `md5(${sql})`));

/** Joins texts, binary values or arrays. Null if any is null. */
export function concat(...values: Columns): Column {
  return callOfMany('concat', columnsOf(values), (...given) => {
    const sql: Template = (...all) => `(${all.join(' || ') || "''"})`;
    if (!given.some(({ type }) => type.kind === 'array'))
      return typedCall('concat', given, [textOrBytes(...given)], textOrBytes(...given), sql);
    const args = unify(given, 'concat');
    return makeCall('concat', { ...args[0].type, length: undefined } as DataType, args, sql);
  });
}

/** Joins texts and the elements of arrays. Nulls are passed over. */
export const concat_ws = withArity(
  'concat_ws',
  [1, Infinity],
  (separator: Column | string, ...values: Columns): Column =>
    callOfMany('concat_ws', [columnOrText(separator, 'The separator'), ...columnsOf(values)], (...given) => {
      const isList = given.map(({ type }, at) => at > 0 && type.kind === 'array');
      const args = given.map((arg, at) =>
        isList[at] ? cast(arg, arrayType(STRING)) : coerce(arg, STRING, 'concat_ws'),
      );
      if (!isList.includes(true))
        return makeCall('concat_ws', STRING, args, (...all) => `concat_ws(${[...all, 'NULL'].join(', ')})`);
      const sql = sharing((between, ...all) => {
        const texts = `list_filter(list_concat(${all.map((x, at) => (isList[at + 1] ? x : `[${x}]`)).join(', ')}, []), lambda text: text IS NOT NULL)`;
        return `CASE WHEN len(${texts}) = 0 THEN left(${between}, 0) ELSE list_reduce(${texts}, lambda joined, text: joined || ${between} || text) END`;
      });
      return makeCall('concat_ws', STRING, args, sql);
    }),
);

const partOfText = sharing(
  (x, from, most) =>
    `substring(${x}, CASE WHEN ${from} = 0 THEN 1 ELSE ${from} END, CASE WHEN ${most} < 0 THEN 0 ELSE ${most} END)`,
);

const partOfBytes = sharing((x, from, most) => {
  const start = `(CASE WHEN ${from} < 0 THEN octet_length(${x}) + ${from} WHEN ${from} >= 0 THEN greatest(${from} - 1, 0) END)`;
  const end = `${start} + ${castSql(most, LONG)}`;
  return `CASE WHEN ${end} IS NOT NULL THEN array_slice(${x}, greatest(${start}, 0) + 1, greatest(${end}, 0)) END`;
});

/** A negative position counts from the end. */
export const substring = withArity(
  'substring',
  [2, 3],
  (value: ColumnLike, position: ColumnLike | number, count: ColumnLike | number = 2 ** 31 - 1): Column =>
    call(
      'substring',
      [column(value), columnOrInteger(position, 'The position'), columnOrInteger(count, 'The length')],
      (...args) => {
        const type = textOrBytes(args[0]);
        return typedCall('substring', args, [type, INTEGER], type, type === STRING ? partOfText : partOfBytes);
      },
    ),
);

/** The position of an occurrence, by default the first, or 0. From a negative `start` it searches backwards. */
export const instr = withArity(
  'instr',
  [2, 4],
  (value: ColumnLike, part: Column | string, start?: Column | number, occurrence?: Column | number): Column => {
    const counts = [
      ...optional(start ?? (occurrence === undefined ? undefined : 1), (given) => columnOrInteger(given, 'The start')),
      ...optional(occurrence, (given) => columnOrInteger(given, 'The occurrence')),
    ];
    return search('instr', INSTR, [column(value), columnOrText(part, 'The text to find'), ...counts], literal(1));
  },
);

function padded(
  name: 'lpad' | 'rpad',
): (value: ColumnLike, length: Column | number, padding?: Column | string) => Column {
  return withArity(name, [2, 3], (value, width, padding = ' ') => {
    if (typeof width === 'number') checkInteger(width, 'The length', -(2 ** 31), PADDED_LENGTH_MAX);
    const args = [column(value), columnOrInteger(width, 'The length'), columnOrText(padding, 'The padding')];
    // DuckDB refuses an empty padding.
    const cut: Template = (x, count) =>
      `${name}(${x}, CASE WHEN ${count} > length(${x}) THEN CAST(length(${x}) AS INTEGER) ELSE ${count} END, ' ')`;
    const plain: Template = (x, count, pad) => `${name}(${x}, ${count}, ${pad})`;
    const any = sharing(
      (x, count, pad) => `CASE WHEN ${pad} = '' THEN ${cut(x, count)} ELSE ${plain(x, count, pad)} END`,
    );
    return typed(
      name,
      args,
      [STRING, INTEGER, STRING],
      STRING,
      typeof padding === 'string' && padding !== '' ? plain : any,
    );
  });
}

/** Pads or cuts to that length. */
export const lpad = padded('lpad');
export const rpad = padded('rpad');

/** Replaces every occurrence of a plain text. */
export const replace = withArity(
  'replace',
  [2, 3],
  (value: ColumnLike, part: Column | string, replacement: Column | string = ''): Column => {
    const args = [column(value), columnOrText(part, 'The text to find'), columnOrText(replacement, 'The replacement')];
    return typed('replace', args, [STRING], STRING, (x, from, to) => `replace(${x}, ${from}, ${to})`);
  },
);

/** Replaces every match from `position` on. `$1` stands for a group, and a backslash makes the next character plain. */
export const regexp_replace = withArity(
  'regexp_replace',
  [3, 4],
  (value: ColumnLike, pattern: Column | string, replacement: Column | string, position?: Column | number): Column => {
    const texts = [columnOrText(pattern, 'The pattern'), columnOrText(replacement, 'The replacement')];
    const from = optional(position, (given) => columnOrInteger(given, 'The position'));
    return search('regexp_replace', REPLACE, [column(value), ...texts, ...from], literal(1));
  },
);

/** A group of the first match, or an empty string. */
export const regexp_extract = withArity(
  'regexp_extract',
  [2, 3],
  (value: ColumnLike, pattern: Column | string, group: number = 1): Column => {
    const index = operand(checkInteger(constantOf(group), 'The group', 0, 2 ** 31 - 1));
    return search('regexp_extract', EXTRACT, [column(value), columnOrText(pattern, 'The pattern'), index]);
  },
);

/** The parts between the matches of a regular expression. With a positive `limit`, the last of that many has all the rest. */
export const split = withArity(
  'split',
  [2, 3],
  (value: ColumnLike, pattern: Column | string, limit?: ColumnLike | number): Column => {
    const most = optional(limit, (given) => columnOrInteger(given, 'The limit'));
    return search('split', SPLIT, [column(value), columnOrText(pattern, 'The pattern'), ...most], literal(-1));
  },
);
