/**
 * Judges whether the first row of a file is its header, or a title above the header. A row that names few columns
 * may be either, so signs are counted: two make it a title, and one leaves it in doubt.
 */
import { parseDateTime } from '../spellings/dates.js';
import { isFilled, type Row } from './rows.js';

const TITLE_ROWS_MAX = 10;

/** What stands for a missing value, and so is no name of a column of numbers. */
const MISSING = /^(#?n\/?a|nan|null|nil|none|unknown|tb[ad]|\\n|[^\p{L}\p{N}]*)$/iu;

export interface Title {
  /** The position of the row that would be the header. */
  readonly header: number;
  readonly isClear: boolean;
}

/**
 * Undefined if the first row that holds anything is the header. With `isSeparatorSure`, it counts as a sign that the
 * first rows lack the separator; otherwise the file may have just one column.
 */
export function findTitle(rows: readonly Row[], isSeparatorSure: boolean): Title | undefined {
  const above: Row[] = [];
  for (const [header, row] of rows.entries()) {
    if (!isFilled(row)) continue;
    const below = rows.slice(header + 1).filter(isFilled);
    const isNarrow = ({ fields, filled }: Row): boolean =>
      filled <= Math.max(1, fields[0].trim().endsWith(':') ? row.filled - 1 : (row.filled - 1) / 2);
    if (above.length > 0 && row.filled > 1 && above.every(isNarrow) && mayBeHeader(row, below)) {
      const signs = countSigns(above, row, below, isSeparatorSure);
      // A first row with no names may be the header too.
      const isSound = isFilled(rows[0]) || contrasts(row, below).length > 0;
      if (signs > 0) return { header, isClear: signs > 1 && isSound };
    }
    if (above.push(row) > TITLE_ROWS_MAX || row.fields[0].trim() === '') return undefined;
  }
  return undefined;
}

/** For a file that starts with a row of nothing but separators, which may be a header with no names. */
export function findEmptyTop(rows: readonly Row[]): Title | undefined {
  const [row, below] = [rows.find(isFilled), rows.filter(isFilled).slice(1)];
  if (!row || !mayBeHeader(row, below)) return undefined;
  return { header: rows.indexOf(row), isClear: contrasts(row, below).length > 0 };
}

/** Whether the second row that holds anything may be the real header, where the first is too wide to be taken for a title. */
export function mayHaveLaterHeader(rows: readonly Row[]): boolean {
  const [first, second, ...below] = rows.filter(isFilled);
  if (below.length === 0) return false;
  const name = first.fields[0].trim();
  if (first.fields.length === 1)
    return (
      /^(# |```)/.test(name) ||
      (/\s/.test(name) && second.linesBefore > first.linesThrough && mayBeHeader(second, below))
    );
  const hasGaps = first.fields.slice(1, second.filled).some((field) => field.trim() === '');
  return hasGaps && mayBeHeader(second, below) && contrasts(second, below).length > 0;
}

function countSigns(above: readonly Row[], header: Row, below: readonly Row[], isSeparatorSure: boolean): number {
  const first = above[0].fields[0].trim();
  const found = contrasts(header, below);
  // One name with a digit may be a code among codes.
  const counts = found.flatMap(({ name, count }) => (found.length === 1 && /\d/.test(name) ? [] : count));
  const isCapital = (text: string): boolean => !/^\s*\p{Ll}/u.test(text);
  const isInStyle = isCapital(first) && new Set(header.fields.slice(0, header.filled).map(isCapital)).size === 1;
  const isPadded = above.some(({ fields }) => fields.length >= header.filled);
  const isWide = isPadded && header.filled - Math.max(...above.map(({ filled }) => filled)) >= 3;
  const isPhrase = isCapital(first) && /\S\s+\S/.test(first);
  const isLabel = /^#|:(\s|$)/.test(first);
  const hasGap = header.linesBefore > above[above.length - 1].linesThrough;
  const isSetOff = isLabel || (hasGap && isPhrase);
  const signs = [
    counts.length > 0,
    counts.length > 1 || (isInStyle && (isPadded || isSeparatorSure) && counts[0] >= (header.filled > 2 ? 2 : 5)),
    isPhrase,
    isLabel,
    hasGap,
    isWide,
    // Where the table's own header ends in empty fields, so may a title.
    isWide && header.fields.length > header.filled,
    !isPadded && isSeparatorSure && !header.fields.slice(1).every((field) => field.startsWith(' ')),
  ].filter(Boolean).length;
  if (signs === 0) return Math.min(1, found.length);
  // Several rows, or several fields, that are as long as the table's may well be its own header and rows.
  const mayBeRows = isPadded && !isSetOff && (above.length > 1 || above[0].filled > 1);
  const isUnproven =
    counts.length === 0 && (!hasPlainNames(header) || below.length === 0 || (header.filled === 2 && !isSetOff));
  return isUnproven ? 1 : Math.max(1, signs - Number(mayBeRows));
}

/** Each is there, differs from the others, and has none of the marks of a list or of free text. */
function hasPlainNames({ fields, filled }: Row): boolean {
  const names = fields.slice(0, filled).map((name) => name.trim());
  return new Set(names).size === filled && names.every((name) => /^[^,;|"\t\n]+$/.test(name));
}

function isValue(text: string): boolean {
  return /^[^\p{L}]*\d[^\p{L}]*$|^(true|false|[+-]?[\d.]+e[+-]?\d+)$/iu.test(text) || !!parseDateTime(text, 'dmy');
}

function cellsOf(rows: readonly Row[], column: number): string[] {
  return rows.map(({ fields }) => fields.at(column)?.trim() ?? '').filter((text) => text !== '');
}

/** It is as wide as most rows below it, and names nearly all of its columns, with words, years or dates. */
function mayBeHeader(row: Row, below: readonly Row[]): boolean {
  const names = row.fields.slice(0, row.filled).map((name) => name.trim());
  const values = names.filter(isValue);
  const arePeriods =
    values.length > 1 && values.every((text) => /^(19|20)\d\d$/.test(text) || parseDateTime(text, 'dmy'));
  const isInData = (name: string, column: number): boolean =>
    name !== '' && below.some(({ fields }) => fields[column]?.trim() === name && fields.join() !== row.fields.join());
  return (
    (values.length === 0 || arePeriods) &&
    4 * names.slice(1).filter((name) => name === '').length <= names.length &&
    2 * below.filter(({ filled }) => filled > row.filled).length <= below.length &&
    !names.some(isInData)
  );
}

/** For each column that has a word in `header` and only numbers or dates below it, the word and their number. */
function contrasts(header: Row, below: readonly Row[]): { name: string; count: number }[] {
  return header.fields.flatMap((field, column) => {
    if (MISSING.test(field.trim()) || isValue(field.trim())) return [];
    const cells = cellsOf(below, column).filter((text) => !MISSING.test(text));
    return cells.length > 0 && cells.every(isValue) ? { name: field, count: cells.length } : [];
  });
}
