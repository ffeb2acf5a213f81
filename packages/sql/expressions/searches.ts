/** Searches in text. Each runs in DuckDB where that gives what Spark would, and otherwise in JavaScript. */
import type { Shipped } from '../../core/closures/format.js';
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import * as inJavaScript from '../runtime/text-search.js';
import { stringSql } from '../sql-text.js';
import { arrayType, BOOLEAN, INTEGER, STRING, type DataType } from '../types/data-type.js';
import { castSql, literalValue, makeCall, type Expression, type Template } from './expression.js';
import { FINAL_LINE_END, partsOfReplacement, Regex } from './regex.js';

/** RE2's replacements reach no further. */
const RE2_GROUPS_MAX = 9;

export interface Search {
  readonly fn: unknown;
  readonly parameters: readonly DataType[];
  readonly result: DataType;
  /** SQL over the same arguments, where DuckDB can do it. */
  inDuckDb(...args: Expression[]): Template | undefined;
}

/** `shipped` is the search's `fn`, and the arguments have its types. */
export function searching(name: string, search: Search, args: readonly Expression[], shipped: Shipped): Expression {
  const sql = search.inDuckDb(...args);
  return sql ? makeCall(name, search.result, args, sql) : { kind: 'udf', name, type: search.result, args, fn: shipped };
}

/** A constant pattern is checked here, before any task runs. */
function regexOf(pattern: Expression): Regex | undefined {
  const text = literalValue(pattern);
  const regex = typeof text === 'string' ? new Regex(text) : undefined;
  if (regex && regex.re2 === undefined) regex.toRegExp();
  return regex;
}

/** Here a final `$` takes the line end that it should only look at. */
function re2Sql({ re2, endsWithDollar }: Regex): string {
  return stringSql(endsWithDollar ? `${re2}(${FINAL_LINE_END})$` : `${re2}`);
}

export const RLIKE: Search = {
  fn: inJavaScript.matchesRegex,
  parameters: [STRING, STRING],
  result: BOOLEAN,
  inDuckDb(_, pattern) {
    const regex = regexOf(pattern);
    // Patterns from a column stay in RE2, so that any join may have them in its condition.
    if (!regex) return (x, each) => `regexp_matches(${x}, ${each})`;
    return regex.re2 === undefined ? undefined : (x) => `regexp_matches(${x}, ${re2Sql(regex)})`;
  },
};

export const EXTRACT: Search = {
  fn: inJavaScript.extractByRegex,
  parameters: [STRING, STRING, INTEGER],
  result: STRING,
  inDuckDb(_, pattern, index) {
    const [regex, group] = [regexOf(pattern), literalValue(index) as number];
    if (regex && group > regex.groups)
      throw new FiresteelError(
        `The pattern ${preview(literalValue(pattern))} has no group ${group}. Group 0 is the whole match.`,
      );
    if (regex?.re2 === undefined || group > RE2_GROUPS_MAX || (regex.endsWithDollar && group === 0)) return undefined;
    return (x) => `regexp_extract(${x}, ${re2Sql(regex)}, ${group})`;
  },
};

export const REPLACE: Search = {
  fn: inJavaScript.replaceByRegex,
  parameters: [STRING, STRING, STRING, INTEGER],
  result: STRING,
  inDuckDb(_, pattern, replacement, position) {
    const [regex, text] = [regexOf(pattern), literalValue(replacement)];
    if (!regex || typeof text !== 'string') return undefined;
    const parts = partsOfReplacement(text, regex.groups);
    const isPlain = parts.every((part) => typeof part !== 'object') && !(regex.endsWithDollar && parts.includes(0));
    if (!isPlain || literalValue(position) !== 1 || regex.groups >= RE2_GROUPS_MAX) return undefined;
    if (regex.re2 === undefined || regex.mayBeEmpty) return undefined;
    const all = regex.endsWithDollar ? [...parts, regex.groups + 1] : parts;
    const inRe2 = all.map((part) => (typeof part === 'string' ? part.replaceAll('\\', '\\\\') : `\\${part}`)).join('');
    return (x) => `regexp_replace(${x}, ${re2Sql(regex)}, ${stringSql(inRe2)}, 'g')`;
  },
};

export const SPLIT: Search = {
  fn: inJavaScript.splitByRegex,
  parameters: [STRING, STRING, INTEGER],
  result: arrayType(STRING),
  inDuckDb(_, pattern, limit) {
    const [regex, most] = [regexOf(pattern), literalValue(limit)];
    if (regex?.re2 === undefined || typeof most !== 'number' || most > 0) return undefined;
    if (regex.hasAssertion || (regex.mayBeEmpty && regex.re2 !== '')) return undefined;
    return (x) => `string_split_regex(${x}, ${re2Sql(regex)})`;
  },
};

export const INSTR: Search = {
  fn: inJavaScript.findOccurrence,
  parameters: [STRING, STRING, INTEGER, INTEGER],
  result: INTEGER,
  inDuckDb: (_, __, ...counts) =>
    counts.every((count) => literalValue(count) === 1)
      ? (x, part) => castSql(`instr(${x}, ${part})`, INTEGER)
      : undefined,
};
