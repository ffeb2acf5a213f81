/** Finds the separator of a file from its name and its first rows. */
import { FiresteelError } from '../../../core/errors.js';
import { plainNumber } from '../spellings/numbers.js';
import type { Row } from './rows.js';

export const SEPARATORS: readonly string[] = [',', ';', '\t', '|'];

interface Candidate {
  readonly separator: string;
  readonly rows: readonly Row[];
  /** The share of rows that have the most usual number of fields. */
  readonly share: number;
  readonly isInAll: boolean;
}

export function isNamedTsv(path: string): boolean {
  return /\.(tsv|tab)(\.(gz|gzip|zstd?|bz2))?$/i.test(path);
}

/** Semicolons and bars also join the items of a list within one value, so a file needs to show more for them. */
export function mayJoinItems(separator: string): boolean {
  return separator === ';' || separator === '|';
}

/**
 * The one that gives the most rows the same number of fields, above one. It is a comma if none does, and an error if
 * two do equally. `rowsWith` gives the rows that are not empty, or none if the file lacks that character.
 */
export function findSeparator(
  path: string,
  hasHeader: boolean,
  rowsWith: (separator: string) => readonly Row[],
): string {
  const score = ({ share, isInAll }: Candidate): number => Number(isInAll) + share;
  const all = SEPARATORS.flatMap((separator) => candidateOf(separator, rowsWith(separator)) ?? []);
  if (isNamedTsv(path)) {
    const other = all.find(({ share, rows }) => share === 1 && rows.length > 1 && !isProse(rows));
    return other && hasHeader && rowsWith('\t').length === 0 ? other.separator : '\t';
  }
  const plausible = all.filter(
    ({ separator, share, isInAll }) => hasHeader || !mayJoinItems(separator) || isInAll || share > 0.5,
  );
  const highest = Math.max(...plausible.map(score));
  let best = plausible.filter((candidate) => score(candidate) === highest);
  const tests: ((candidate: Candidate) => boolean)[] = [
    ({ rows }) => !rows.some(({ hasLooseQuote }) => hasLooseQuote),
    ({ rows }) => !rows.every(({ fields }) => fields.slice(0, -1).every((field) => /[,;|]$/.test(field))),
    ({ separator }) => separator === '\t',
    ({ separator, rows }) => separator !== ',' && (hasHeader || separator === ';') && hasOnlyDecimalCommas(rows),
    ({ rows }) => !isProse(rows),
  ];
  for (const test of tests) if (best.length > 1 && best.some(test)) best = best.filter(test);
  if (best.length > 1) throw ambiguity(path, best[0].separator, best[1].separator);
  if (best.length === 0) return ',';
  const [{ separator, rows, share }] = best;
  const isRagged = share <= 0.5 && rows.some(({ filled }) => filled > rows[0].fields.length);
  if (!hasHeader && mayJoinItems(separator) && isRagged) throw ambiguity(path, ',', separator);
  return separator;
}

function candidateOf(separator: string, rows: readonly Row[]): Candidate | undefined {
  const counts = new Map<number, number>();
  for (const { fields } of rows) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  const [[width, count] = [1, 0]] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0]);
  // Rows that differ only in how many fields they have still show the separator.
  return width > 1 ? { separator, rows, share: count / rows.length, isInAll: !counts.has(1) } : undefined;
}

/** Each separator has a space after it, as punctuation does. */
export function isProse(rows: readonly Row[]): boolean {
  return rows.every(({ fields }) => fields.slice(1).every((field) => field.startsWith(' ')));
}

function hasOnlyDecimalCommas(rows: readonly Row[]): boolean {
  const withCommas = rows
    .slice(rows.length > 1 ? 1 : 0)
    .flatMap(({ fields }) => fields.filter((field) => field.includes(',')));
  return withCommas.length > 0 && withCommas.every((field) => plainNumber(field.trim(), ',') !== undefined);
}

function ambiguity(path: string, first: string, second: string): Error {
  const [a, b] = [first, second].map((separator) => JSON.stringify(separator));
  return new FiresteelError(
    `The fields of ${path} could be separated by ${a} or by ${b}. Say which with { sep: ${a} } or { sep: ${b} }.`,
  );
}
