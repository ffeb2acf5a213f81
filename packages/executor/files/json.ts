/** JSON that never changes a value in silence, in either direction. */
import { FiresteelError, messageOf } from '../../core/errors.js';
import type { LargeIntegers } from '../../core/plan/operators.js';
import { preview } from '../../core/text.js';
import type { JsonTexts } from './json-values.js';

/** A string may be left open, so that no text is searched twice. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*|NaN|[+-]?Infinity/g;
const MARK_KEY = '\u0000number';

/** Python writes these bare, though JSON has no such words. */
const NOT_FINITE = /NaN|Infinity/;

/** Written out, because V8 then skips through a line, where for `\d{16}` it tries every digit. */
const SIXTEEN_DIGITS = new RegExp('\\d'.repeat(16));

export function parseJsonLines({ lines, place, isDocument }: JsonTexts, largeIntegers: LargeIntegers): unknown[] {
  const records: unknown[] = [];
  for (let i = 0; i < lines.length; i++) {
    const line = lines[i];
    let record: unknown;
    try {
      record = JSON.parse(line);
    } catch (error) {
      if (line.trim() === '') continue;
      record = withNotFinite(line, error, isDocument, () => place(i));
    }
    const mayBeRounded = largeIntegers !== 'round' && SIXTEEN_DIGITS.test(line);
    records.push(mayBeRounded ? withExactIntegers(line, record, largeIntegers, () => place(i)) : record);
  }
  return records;
}

/** Reads a text that `JSON.parse` has refused with `error`, or says why it cannot be read. */
function withNotFinite(text: string, error: unknown, isDocument: boolean | undefined, place: () => string): unknown {
  try {
    const record = NOT_FINITE.test(text) ? withNumbers(text, undefined, () => undefined) : undefined;
    if (record !== undefined) return record;
  } catch {
    // The first error has a position in the user's own text.
  }
  const hint = /^\s*[[{\]},]\s*$|[,[{:]\s*$|\}\s*\{|^\s*["{[].*[^\]}\s]\s*$/.test(text)
    ? ' If the file is one JSON document, such as an array, pass { multiLine: true }.'
    : '';
  const rule = isDocument ? '' : ` Each line must hold one whole value.${hint}`;
  throw new FiresteelError(`${place()} is not JSON: ${messageOf(error)}, in ${preview(text)}.${rule}`);
}

/**
 * Parses `text` again, with what `exact` gives in place of each number that it gives something for. If there is no
 * such number, and no NaN or infinity, it returns `parsed`.
 */
export function withNumbers(text: string, parsed: unknown, exact: (token: string) => unknown): unknown {
  const values: unknown[] = [];
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    const value = token[0] === '"' ? undefined : NOT_FINITE.test(token) ? Number(token) : exact(token);
    return value === undefined ? token : JSON.stringify({ [MARK_KEY]: values.push(value) - 1 });
  });
  if (values.length === 0) return parsed;
  return JSON.parse(marked, (_, value: unknown) => {
    const index = (value as Record<string, number> | null)?.[MARK_KEY];
    return index === undefined ? value : values[index];
  });
}

function withExactIntegers(line: string, record: unknown, largeIntegers: LargeIntegers, place: () => string): unknown {
  return withNumbers(line, record, (token) => {
    if (!/^-?\d{16,}$/.test(token) || Number.isSafeInteger(Number(token))) return undefined;
    if (largeIntegers === 'bigint') return BigInt(token);
    if (String(Number(token)) === token) return undefined;
    throw new FiresteelError(
      `${place()} has the integer ${token}, which a number cannot hold exactly. Pass { largeIntegers: 'bigint' }, or 'round'.`,
    );
  });
}

export function jsonOf(record: unknown): string {
  try {
    const json = JSON.stringify(record) as string | undefined;
    // What JSON cannot hold turns into one of these, so most records need no second look.
    if (json !== undefined && !/null|\{\}|\{"0":/.test(json)) return json;
  } catch {
    // The careful pass names the value.
  }
  return JSON.stringify(record, function (this: unknown, key: string, value: unknown) {
    const isAbsentProperty = value === undefined && key !== '' && !Array.isArray(this);
    // An invalid Date has already turned itself into null.
    const original = value === null ? (this as Record<string, unknown>)[key] : value;
    if (isAbsentProperty || isJsonValue(original)) return value;
    throw new FiresteelError(
      `JSON cannot hold ${preview(original)}, in the record ${preview(record)}. Convert it first, or use saveAsObjectFile.`,
    );
  });
}

function isJsonValue(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  return value === null || Array.isArray(value) || Object.prototype.toString.call(value) === '[object Object]';
}
