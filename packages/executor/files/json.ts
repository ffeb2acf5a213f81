/** JSON that never changes a value in silence, in either direction. */
import { FiresteelError, messageOf } from '../../core/errors.js';
import type { LargeIntegers } from '../../core/plan/operators.js';
import { preview } from '../../core/text.js';
import type { DecodedLines } from './text.js';

const STRING_OR_NUMBER = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g;
const BIGINT_KEY = '\u0000bigint';

export function parseJsonLines({ lines, place }: DecodedLines, largeIntegers: LargeIntegers): unknown[] {
  const records: unknown[] = [];
  for (let i = 0; i < lines.length; i++) {
    const line = lines[i];
    let record: unknown;
    try {
      record = JSON.parse(line);
    } catch (error) {
      if (line.trim() === '') continue;
      const hint = /^\s*[[{]\s*$|,\s*$/.test(line)
        ? ' This looks like part of one JSON document: read that with wholeTextFiles.'
        : '';
      throw new FiresteelError(
        `${place(i)} is not JSON: ${messageOf(error)}, in ${preview(line)}. Each line must hold one whole value.${hint}`,
      );
    }
    const mayBeRounded = largeIntegers !== 'round' && /\d{16}/.test(line);
    records.push(mayBeRounded ? withExactIntegers(line, record, largeIntegers, () => place(i)) : record);
  }
  return records;
}

function withExactIntegers(line: string, record: unknown, largeIntegers: LargeIntegers, place: () => string): unknown {
  const marked = line.replace(STRING_OR_NUMBER, (token) => {
    if (!/^-?\d{16,}$/.test(token) || Number.isSafeInteger(Number(token))) return token;
    if (largeIntegers === 'bigint') return JSON.stringify({ [BIGINT_KEY]: token });
    if (String(Number(token)) === token) return token;
    throw new FiresteelError(
      `${place()} has the integer ${token}, which a number cannot hold exactly. Pass { largeIntegers: 'bigint' }, or 'round'.`,
    );
  });
  if (marked === line) return record;
  return JSON.parse(marked, (_, value: unknown) => {
    const digits = (value as Record<string, string> | null)?.[BIGINT_KEY];
    return digits === undefined ? value : BigInt(digits);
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
