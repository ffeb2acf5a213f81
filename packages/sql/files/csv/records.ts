/** The records of a split. A split owns those that start in it, and reads on past its end to finish the last. */
import { isUtf8 } from 'node:buffer';
import { FiresteelError } from '../../../core/errors.js';
import type { FileSplit } from '../../../core/plan/operators.js';
import { formatBytes, plural } from '../../../core/text.js';
import { decodeLines } from '../../../executor/files/decoding.js';
import { InputFile, type FileUser } from '../../../executor/files/input-file.js';
import { unitBytes, type Lines } from '../../../executor/files/lines.js';
import { readRawLines, type RawLines } from '../../../executor/files/text.js';
import { drain, type Wait } from '../../../executor/pipeline/stream.js';
import { CSV_RECORD_BYTES_MAX } from '../../limits.js';
import { MODE_REMEDY, type ParseMode } from '../options.js';
import { Tokenizer, type Marks, type QuoteFault } from './tokenizer.js';

export const QUOTE_REMEDY = "If quotes are plain text in this file, pass { quote: '' }";

const QUOTE_PROBLEMS: Readonly<Record<QuoteFault, string>> = {
  strayText: `has text after a closing quote. ${QUOTE_REMEDY}`,
  backslash: "has text after a closing quote. If quotes are escaped with a backslash, pass { escape: '\\\\' }",
  unclosed: `opens a quote that it does not close. If fields span lines, drop multiLine: false. ${QUOTE_REMEDY}`,
  laterLine: `opens a quote that closes in a later line, with text after it. ${QUOTE_REMEDY}. If no field spans lines, pass { multiLine: false } with a mode`,
};

export interface Dialect extends Marks {
  readonly encoding: string;
  /** The lines up to and with the header. */
  readonly skippedLines: number;
  /** The fields that a row must have, and how many may hold something: a header can end in fields with no name. */
  readonly width: number;
  readonly widthMax: number;
  readonly mode: ParseMode;
  readonly nullValues: readonly string[];
  readonly trimsStart: boolean;
  readonly trimsEnd: boolean;
  readonly skipsEmptyRows: boolean;
}

export interface CsvSplit {
  readonly file: FileSplit;
  readonly dialect: Dialect;
  /** Its first line goes on with a quoted field from before. */
  readonly startsInQuotes: boolean;
}

/** `place` names the record's first line, for an error. */
export type RecordHandler = (record: Tokenizer, place: () => string) => void;

export function asUtf8({ lines, encoding, place }: RawLines): Lines {
  if (encoding === 'utf-8' && isUtf8(lines.bytes.subarray(lines.starts[0], lines.ends.at(-1)))) return lines;
  const texts = decodeLines(lines, encoding, place);
  const converted: Lines = { bytes: Buffer.from(texts.join('')), starts: [], ends: [] };
  for (const text of texts) {
    const start = converted.ends.at(-1) ?? 0;
    converted.starts.push(start);
    converted.ends.push(start + Buffer.byteLength(text));
  }
  return converted;
}

function lineEndOf({ lines, encoding }: RawLines, index: number): string {
  const at = lines.ends[index];
  const text = new TextDecoder(encoding).decode(lines.bytes.subarray(at, at + 2 * unitBytes(encoding)));
  return /^(\r\n|\r|\n)?/.exec(text)?.[0] ?? '';
}

/** Calls `handle` with each record that is not empty, and is well formed or else allowed by the mode. */
export function* readRecords(
  user: FileUser,
  { file, dialect, startsInQuotes }: CsvSplit,
  handle: RecordHandler,
): Generator<Wait, void> {
  const record = new Tokenizer(dialect);
  record.isInQuotes = startsInQuotes;
  const { trimsStart, trimsEnd } = dialect;
  let isOwn = !startsInQuotes;
  let linesToSkip = file.start === 0 ? dialect.skippedLines : 0;
  // The engine names a line of the batch at hand, and counts back from there.
  let [current, first]: [RawLines | undefined, number] = [undefined, 0];
  const place = (): string => (current as RawLines).place(first);

  const take = (raw: RawLines, isOverrun: boolean): boolean => {
    first -= current?.lines.starts.length ?? 0;
    current = raw;
    const { bytes, starts, ends } = asUtf8(raw);
    for (let i = 0; i < starts.length; i++) {
      if (linesToSkip > 0 && linesToSkip-- > 0) continue;
      if (!record.isInQuotes) first = i;
      const isComplete = record.feed(bytes, starts[i], ends[i]);
      if (isOwn && record.length > CSV_RECORD_BYTES_MAX) {
        throw new FiresteelError(
          `${place()} starts a record of over ${formatBytes(CSV_RECORD_BYTES_MAX)}, which is the limit. Is a quote left open?`,
        );
      }
      if (!isOwn) record.discard();
      else if (!isComplete) record.addLineEnd(lineEndOf(raw, i));
      else if (isWanted(record, dialect, place))
        handle(trimsStart || trimsEnd ? record.trim(trimsStart, trimsEnd) : record, place);
      if (isComplete && isOverrun) return true;
      isOwn ||= isComplete;
    }
    return false;
  };

  const own = new InputFile(user, file);
  yield* drain(readRawLines(own, dialect.encoding), (raw) => take(raw, false));
  own.close();
  if (!isOwn || !record.isInQuotes) return;
  const rest = new InputFile(user, { ...file, start: file.end, end: file.fileSize });
  const lastPlace = { current, first };
  if (file.end < file.fileSize) {
    for (const raw of readRawLines(rest, dialect.encoding)) if (take(raw as RawLines, true)) return rest.close();
  }
  // A reader that has ended counts from after its last batch.
  const { place: after, lines } = lastPlace.current as unknown as RawLines;
  throw new FiresteelError(
    `${after(lastPlace.first - lines.starts.length)} opens a quote that is never closed. ${QUOTE_REMEDY}.`,
  );
}

function isWanted(record: Tokenizer, dialect: Dialect, place: () => string): boolean {
  const { width, widthMax, mode } = dialect;
  const { fault, count } = record;
  const filled = record.filledCount();
  // A blank line is a row only where there is one column. Quotes show that an empty text is meant.
  const isEmpty = filled === 0 && !record.isQuoted.subarray(0, record.count).includes(1);
  if (isEmpty && (dialect.skipsEmptyRows || record.count < width)) return false;
  if (count >= width && filled <= widthMax && !fault) return true;
  // In any mode, as the lines between the two quotes may be good rows.
  if (fault === 'laterLine') throw new FiresteelError(`${place()} ${QUOTE_PROBLEMS[fault]}.`);
  if (mode !== 'FAILFAST') return mode === 'PERMISSIVE';
  const remedy = record.hasLineEnd
    ? `It has a quote that runs over several lines. ${QUOTE_REMEDY}`
    : 'Check sep and skipRows';
  const problem = fault
    ? QUOTE_PROBLEMS[fault]
    : `has ${plural(count, 'field')} where ${width} ${width === 1 ? 'was' : 'were'} expected, with ${JSON.stringify(dialect.separator)} between them. ${remedy}`;
  throw new FiresteelError(`${place()} ${problem}; or ${MODE_REMEDY}.`);
}

/** Whether a quote is open at the end of a split: first if none was at its start, and then if one was. */
export function* quotesAtEnd(user: FileUser, { file, dialect }: CsvSplit): Generator<Wait, boolean[]> {
  const cases = [false, true].map((isInQuotes) => Object.assign(new Tokenizer(dialect), { isInQuotes }));
  let linesToSkip = file.start === 0 ? dialect.skippedLines : 0;
  const input = new InputFile(user, file);
  yield* drain(readRawLines(input, dialect.encoding), (raw) => {
    const { bytes, starts, ends } = asUtf8(raw);
    const skipped = Math.min(linesToSkip, starts.length);
    linesToSkip -= skipped;
    // Only a line with a quote can open or close one.
    for (let i = skipped, quoteAt = -1; i < starts.length; i++) {
      if (quoteAt < starts[i]) quoteAt = bytes.indexOf(dialect.quote, starts[i]);
      if (quoteAt < 0) return;
      if (quoteAt >= ends[i]) continue;
      for (const each of cases) {
        each.feed(bytes, starts[i], ends[i]);
        each.discard();
      }
    }
  });
  input.close();
  return cases.map(({ isInQuotes }) => isInQuotes);
}

/** Whether a field stands for null. An empty one does, unless it has quotes. */
export function nullTest({ nullValues }: Dialect): (record: Tokenizer, field: number) => boolean {
  const lengths = new Set(nullValues.map((value) => Buffer.byteLength(value)));
  return (record, field) => {
    if (field >= record.count) return true;
    const length = record.ends[field] - record.startOf(field);
    if (length === 0 && record.isQuoted[field] === 0) return true;
    return lengths.size > 0 && lengths.has(length) && nullValues.includes(record.text(field));
  };
}
