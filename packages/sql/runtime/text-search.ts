/** The searches that DuckDB cannot do as Spark does. They run in tasks like a UDF, and give null for any null. */
import { FiresteelError } from '../../core/errors.js';
import { partsOfReplacement, Regex } from '../expressions/regex.js';

type Text = string | null;

let latest: { pattern: string; regExp: RegExp; groups: number } | undefined;

function compiled(pattern: string): NonNullable<typeof latest> {
  if (latest?.pattern !== pattern) {
    const regex = new Regex(pattern);
    latest = { pattern, regExp: regex.toRegExp(), groups: regex.groups };
  }
  latest.regExp.lastIndex = 0;
  return latest;
}

export function matchesRegex(text: Text, pattern: Text): boolean | null {
  return text === null || pattern === null ? null : compiled(pattern).regExp.test(text);
}

export function extractByRegex(text: Text, pattern: Text, group: number): Text {
  return text === null || pattern === null ? null : (compiled(pattern).regExp.exec(text)?.[group] ?? '');
}

/** `position` is that of the first character to search, from 1. */
export function replaceByRegex(text: Text, pattern: Text, replacement: Text, position: number | null): Text {
  if (text === null || pattern === null || replacement === null || position === null) return null;
  const { regExp, groups } = compiled(pattern);
  if (position < 1) throw new FiresteelError(`The position of regexp_replace must be at least 1, not ${position}.`);
  if (position > 1 && position > text.length) return text;
  const parts = partsOfReplacement(replacement, groups);
  let [result, done] = [text.slice(0, position - 1), 0];
  const rest = text.slice(position - 1);
  for (const match of rest.matchAll(regExp)) {
    result += rest.slice(done, match.index);
    for (const part of parts)
      result +=
        typeof part === 'string' ? part : ((typeof part === 'number' ? match[part] : match.groups?.[part.name]) ?? '');
    done = match.index + match[0].length;
  }
  return result + rest.slice(done);
}

/** With a positive `limit`, the last of that many parts has all the rest. */
export function splitByRegex(text: Text, pattern: Text, limit: number | null): string[] | null {
  if (text === null || pattern === null || limit === null) return null;
  const parts: string[] = [];
  let start = 0;
  for (const { index, 0: found } of text.matchAll(compiled(pattern).regExp)) {
    if (parts.length + 1 === limit || (pattern === '' && index === text.length)) break;
    if (index === 0 && found === '') continue;
    parts.push(text.slice(start, index));
    start = index + found.length;
  }
  return [...parts, text.slice(start)];
}

/** The position of an occurrence of `part`, or 0. From a negative `start` it searches backwards. */
export function findOccurrence(text: Text, part: Text, start: number | null, occurrence: number | null): number | null {
  if (text === null || part === null || start === null || occurrence === null) return null;
  if (occurrence < 1) throw new FiresteelError(`The occurrence of instr must be at least 1, not ${occurrence}.`);
  if (part === '') return 1;
  if (start === 0) return 0;
  const [characters, wanted] = [[...text], [...part]];
  let left = occurrence;
  for (
    let at = start > 0 ? start - 1 : characters.length + start;
    at >= 0 && at < characters.length;
    at += Math.sign(start)
  )
    if (wanted.every((each, offset) => characters[at + offset] === each) && --left === 0) return at + 1;
  return 0;
}
