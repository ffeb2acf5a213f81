/** What the first lines of a file say: its separator, where its table starts, and its names. */
import { sum } from '../../../core/collections.js';
import { FiresteelError } from '../../../core/errors.js';
import type { FileSplit } from '../../../core/plan/operators.js';
import { checkEncoding } from '../../../core/rdd/sources.js';
import { InputFile } from '../../../executor/files/input-file.js';
import { readRawLines } from '../../../executor/files/text.js';
import { CSV_RECORD_BYTES_MAX } from '../../limits.js';
import { folded } from '../../names.js';
import { checkWidth } from '../../types/widening.js';
import { plainNumber } from '../spellings/numbers.js';
import { markOf, type CsvOptions } from './options.js';
import { asUtf8, type Dialect } from './records.js';
import { Tokenizer, type Marks } from './tokenizer.js';

const HEAD_LINES = 200;
const TITLE_ROWS_MAX = 10;
const SEPARATORS = [',', ';', '\t', '|'];

export interface Head {
  readonly dialect: Dialect;
  readonly names: readonly string[];
  /** The lines before the data end within this many bytes. */
  readonly bytes: number;
  /** What was taken for a title, and skipped. */
  readonly title: string | undefined;
}

interface Row {
  readonly fields: readonly string[];
  /** The number of fields, without empty ones at the end. */
  readonly filled: number;
  readonly linesThrough: number;
}

export async function readHead(file: FileSplit, options: CsvOptions): Promise<Head> {
  const encoding = checkEncoding(options.encoding);
  const lines = await firstLines(file, encoding, (options.skipRows ?? 0) + HEAD_LINES);
  // Excel's way to name the separator.
  const declared = options.skipRows === undefined ? /^sep=([\t -~])$/i.exec(String(lines[0]))?.[1] : undefined;
  const before = options.skipRows ?? (declared ? 1 : 0);
  const marksFor = (separator: string): Marks => ({
    separator: markOf(separator, 'sep'),
    quote: markOf(options.quote ?? '"', 'quote'),
    escape: markOf(options.escape, 'escape'),
    comment: markOf(options.comment, 'comment'),
  });
  const rowsWith = (separator: string): Row[] => rowsOf(lines, before, marksFor(separator));
  const separator = options.sep ?? declared ?? findSeparator(file.path, rowsWith);
  const rows = rowsWith(separator);
  const titleRows = options.header && options.skipRows === undefined ? countTitleRows(rows) : 0;
  const [first] = rows.slice(titleRows) as (Row | undefined)[];
  if (!first && lines.length >= before + HEAD_LINES) {
    throw new FiresteelError(
      `${file.path} has no whole row in its first ${HEAD_LINES} lines. Check skipRows and quote.`,
    );
  }
  // A header may end in empty names, over columns that are empty or not.
  const width = options.header
    ? Math.min(first?.fields.length ?? 0, widest(rows.slice(titleRows)))
    : (first?.fields.length ?? 0);
  checkWidth(width);
  const skippedLines = options.header ? (first?.linesThrough ?? lines.length) : before;
  const dialect: Dialect = {
    ...marksFor(separator),
    encoding,
    skippedLines,
    width,
    mode: options.mode ?? 'FAILFAST',
    nullValues: [options.nullValue ?? []].flat(),
    skipsEmptyRows: options.skipEmptyRows ?? true,
  };
  return {
    dialect,
    names: distinctNames(first?.fields.slice(0, width).map((name) => (options.header ? name.trim() : '')) ?? []),
    bytes: 4 + sum(lines.slice(0, skippedLines).map(({ length }) => 2 * length + 4)),
    title: titleRows > 0 ? rows[0].fields.slice(0, rows[0].filled).join(separator) : undefined,
  };
}

async function firstLines(file: FileSplit, encoding: string, count: number): Promise<Buffer[]> {
  const cleanups = new Set<() => void>();
  const defer = (cleanup: () => void): (() => void) => (cleanups.add(cleanup), () => undefined);
  const found: Buffer[] = [];
  try {
    const input = new InputFile({ defer, config: { worker: 'local' } }, { ...file, shippedAs: undefined });
    let size = 0;
    for (const raw of readRawLines(input, encoding)) {
      if (raw instanceof Promise) {
        await raw;
        continue;
      }
      const { bytes, starts, ends } = asUtf8(raw);
      starts.forEach((start, index) => found.push(bytes.subarray(start, ends[index])));
      if (found.length >= count || (size += bytes.length) > CSV_RECORD_BYTES_MAX) break;
    }
    return found.slice(0, count);
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
}

function rowsOf(lines: readonly Buffer[], before: number, marks: Marks): Row[] {
  const record = new Tokenizer(marks);
  const rows: Row[] = [];
  for (let index = before; index < lines.length; index++) {
    const isComplete = record.feed(lines[index], 0, lines[index].length);
    if (!isComplete) record.addLineEnd('\n');
    else if (record.filledCount() > 0) {
      const fields = Array.from({ length: record.count }, (_, field) => record.text(field));
      rows.push({ fields, filled: record.filledCount(), linesThrough: index + 1 });
    }
  }
  return rows;
}

function widest(rows: readonly Row[]): number {
  return Math.max(0, ...rows.map(({ filled }) => filled));
}

/** The one that gives the most rows the same number of fields, above one. */
function findSeparator(path: string, rowsWith: (separator: string) => Row[]): string {
  const candidates = SEPARATORS.flatMap((separator) => {
    const rows = rowsWith(separator);
    const rowsOfWidth = (width: number): number => rows.filter(({ fields }) => fields.length === width).length;
    const widths = [...new Set(rows.map(({ fields }) => fields.length))];
    const [width = 1] = widths.sort((a, b) => rowsOfWidth(b) - rowsOfWidth(a) || b - a);
    // Rows that differ only in how many fields they have still show the separator.
    const isInAll = rows.every(({ fields }) => fields.length > 1);
    return width > 1 ? [{ separator, rows, width, score: Number(isInAll) + rowsOfWidth(width) / rows.length }] : [];
  }).sort((a, b) => b.score - a.score);
  const best = candidates.filter(({ score }) => score === candidates[0].score);
  if (best.length < 2) return best[0]?.separator ?? ',';
  const [comma, other] = best;
  const isDecimal = (field: string): boolean => !field.includes(',') || plainNumber(field.trim(), ',') !== undefined;
  const data = other.rows.slice(other.rows.length > 1 ? 1 : 0);
  if (comma.separator === ',' && data.every(({ fields }) => fields.every(isDecimal))) return other.separator;
  if (comma.width !== other.width) return (comma.width > other.width ? comma : other).separator;
  const [a, b] = best.map(({ separator }) => JSON.stringify(separator));
  throw new FiresteelError(
    `The fields of ${path} could be separated by ${a} or by ${b}. Say which, as in { sep: ${b} }.`,
  );
}

/** A title starts in the first column, and is much narrower than the header below it, which has no numbers. */
function countTitleRows(rows: readonly Row[]): number {
  const width = widest(rows);
  const isTitle = ({ fields, filled }: Row): boolean =>
    fields[0].trim() !== '' && filled <= Math.max(1, (width - 1) / 2);
  const count = width > 1 ? rows.findIndex((row) => !isTitle(row)) : 0;
  const isName = (field: string): boolean => !/^[\d\s.,+-]*$/.test(field);
  const names = rows[count]?.fields.filter(isName).length ?? 0;
  const looksLikeHeader = count > 0 && (2 * names > rows[count].filled || rows[count].filled > 2);
  return looksLikeHeader && names > 0 && count <= TITLE_ROWS_MAX ? count : 0;
}

/** As in Spark, an empty name becomes `_c` and its position, and a repeated one gets its position added. */
function distinctNames(given: readonly string[]): string[] {
  const uses = new Map<string, number>();
  for (const name of given) uses.set(folded(name), (uses.get(folded(name)) ?? 0) + 1);
  return given.map((name, index) => {
    if (name !== '' && uses.get(folded(name)) === 1) return name;
    let made = `${name || '_c'}${index}`;
    while (uses.has(folded(made))) made += '_';
    uses.set(folded(made), 1);
    return made;
  });
}
