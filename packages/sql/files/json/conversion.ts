/** From parsed JSON to the values of a column. */
import { FiresteelError } from '../../../core/errors.js';
import { preview } from '../../../core/text.js';
import { columnsOfRows } from '../../runtime/column-encoding.js';
import { isFloating, type DataType } from '../../types/data-type.js';
import { ExactNumber, isRecord } from '../../types/inference.js';
import { isoText } from '../spellings/dates.js';
import { exceedsDouble } from '../spellings/numbers.js';
import { patternFor, patternParser, type DatePatterns } from '../spellings/patterns.js';

export interface Conversion extends DatePatterns {
  /** The types are the user's, so a double may round what it is given. */
  readonly mayRound: boolean;
}

/** What JSON can only spell as text, and the text of whatever a column of strings holds besides. */
export function conformed(value: unknown, type: DataType, how: Conversion): unknown {
  if (value === null || value === undefined) return null;
  if (type.kind === 'string') return typeof value === 'string' ? value : jsonText(value);
  if (value instanceof ExactNumber && isFloating(type) && !how.mayRound) checkFitsDouble(value.digits);
  const pattern = patternFor(type, how);
  if (pattern !== undefined) return byPattern(value, pattern, type);
  if (typeof value === 'string') {
    if (type.kind === 'binary') return /^[\w+/]*={0,2}$/.test(value) ? Buffer.from(value, 'base64') : value;
    return isFloating(type) && /^(NaN|-?Infinity)$/.test(value) ? Number(value) : value;
  }
  if (type.kind === 'array' && Array.isArray(value))
    return value.map((element) => conformed(element, type.element, how));
  if (!isRecord(value)) return value;
  if (type.kind === 'struct')
    return columnsOfRows([value], type.fields).map(([inner], at) => conformed(inner, type.fields[at].type, how));
  if (type.kind !== 'map') return value;
  const keyOf = (key: string): unknown =>
    type.key.kind !== 'string' && /^-?[\d.]+$/.test(key) ? new ExactNumber(key) : key;
  return new Map(Object.entries(value).map(([key, inner]) => [keyOf(key), conformed(inner, type.value, how)]));
}

function byPattern(value: unknown, pattern: string, { kind }: DataType): string {
  const time = patternParser(pattern)(typeof value === 'string' ? value : jsonText(value));
  if (time) return isoText(time).slice(0, kind === 'date' ? 10 : undefined);
  throw new FiresteelError(`${preview(value)} does not fit the ${kind}Format "${pattern}".`);
}

function checkFitsDouble(digits: string): void {
  if (!exceedsDouble(digits) || String(Number(digits)) === digits.replace(/\.0+$/, '')) return;
  throw new FiresteelError(
    `${digits} shares a field with doubles, and a double would change it. Give a schema with a decimal to keep it, or a double to round it.`,
  );
}

function jsonText(value: unknown): string {
  if (value instanceof ExactNumber) return value.digits;
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (!isRecord(value)) return typeof value === 'number' ? String(value) : JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([key, inner]) => `${JSON.stringify(key)}:${jsonText(inner)}`)
    .join(',')}}`;
}
