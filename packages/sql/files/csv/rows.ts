/** The first rows of a file, from which its layout is judged. */
import { Tokenizer, type Marks } from './tokenizer.js';

export interface Row {
  readonly fields: readonly string[];
  /** The number of fields, without empty ones at the end. It is 0 for a row of nothing but separators. */
  readonly filled: number;
  /** The lines of the file before this row, and up to its end. */
  readonly linesBefore: number;
  readonly linesThrough: number;
  /** A quote stands elsewhere than around a field. */
  readonly hasLooseQuote: boolean;
}

/** The whole rows from line `before` on. Blank lines and comments make none. */
export function rowsOf(lines: readonly Buffer[], before: number, marks: Marks): Row[] {
  const record = new Tokenizer(marks);
  const quote = String.fromCharCode(marks.quote);
  const rows: Row[] = [];
  for (let index = before, linesBefore = before; index < lines.length; index++) {
    if (!record.feed(lines[index], 0, lines[index].length)) {
      record.addLineEnd('\n');
      continue;
    }
    const filled = record.filledCount();
    if (filled > 0 || record.count > 1 || (record.count === 1 && record.isQuoted[0])) {
      const fields = Array.from({ length: record.count }, (_, field) => record.text(field));
      const hasLooseQuote = !!record.fault || fields.some((text, at) => !record.isQuoted[at] && text.includes(quote));
      rows.push({ fields, filled, linesBefore, linesThrough: index + 1, hasLooseQuote });
    }
    linesBefore = index + 1;
  }
  return rows;
}

export function isFilled({ filled }: Row): boolean {
  return filled > 0;
}
