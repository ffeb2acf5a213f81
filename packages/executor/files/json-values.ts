/** Cuts JSON that is laid out in any way into its records, holding only one of them at a time. */
import { FiresteelError } from '../../core/errors.js';
import { formatBytes, preview } from '../../core/text.js';
import { flatMapStream, type Stream } from '../pipeline/stream.js';
import type { InputFile } from './input-file.js';
import { LINE_BYTES_MAX } from './lines.js';
import { readTextPieces, type DecodedLines } from './text.js';

/** The text of one value in each of `lines`. */
export interface JsonTexts extends DecodedLines {
  /** They were cut from a document, and are not the file's lines. */
  readonly isDocument?: boolean;
}

const [LF, CR, SPACE, QUOTE, COMMA, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [
  ...'\n\r ",\\[]{}',
].map((character) => character.charCodeAt(0));

/** What may come next, between records. */
type Expected = 'topValue' | 'firstElement' | 'element' | 'comma';

/** The records of a whole file: each element of an array at the top, and each other value there. */
export function* readJsonValues(file: InputFile, declared: string): Stream<JsonTexts> {
  const cutter = new RecordCutter(file.split.path);
  yield* flatMapStream(readTextPieces(file, declared), (piece) => cutter.cut(piece));
  yield* cutter.end();
}

/** It checks what lies between records. Within one it only follows strings and brackets, and leaves the rest to the parser. */
class RecordCutter {
  private expected: Expected = 'topValue';
  private line = 1;
  private previous = 0;
  private count = 0;
  /** Of the record at hand: the line where it starts, or 0 if there is none, and its text from earlier pieces. */
  private firstLine = 0;
  private held = '';
  private depth = 0;
  private isInString = false;
  private isEscaped = false;

  constructor(private readonly path: string) {}

  /** The records that end in `piece`, as at most one batch. */
  cut(piece: string): JsonTexts[] {
    const [texts, firstLines]: [string[], number[]] = [[], []];
    for (let at = 0; at < piece.length;) {
      if (this.firstLine === 0 && !this.startsRecord(piece, at)) {
        at++;
        continue;
      }
      const end = this.recordEnd(piece, at);
      if (end < 0) {
        this.held += piece.slice(at);
        if (this.held.length <= LINE_BYTES_MAX) break;
        throw this.refusal(
          `starts a record of over ${formatBytes(LINE_BYTES_MAX)}, which is the limit. Put the rows in an array at the top of the file`,
        );
      }
      texts.push(this.held + piece.slice(at, end));
      firstLines.push(this.firstLine);
      [this.held, this.firstLine, at] = ['', 0, end];
    }
    const before = this.count;
    this.count += texts.length;
    const place = (index: number): string =>
      `Record ${before + index + 1}, at line ${firstLines[index]} of ${this.path},`;
    return texts.length > 0 ? [{ lines: texts, place, isDocument: true }] : [];
  }

  end(): JsonTexts[] {
    // White space ends a number.
    const last = this.isInString ? [] : this.cut(' ');
    if (this.firstLine === 0 && this.expected === 'topValue') return last;
    const open = this.firstLine > 0 ? `the record that starts at line ${this.firstLine}` : 'its array';
    throw new FiresteelError(`${this.path} is cut short: it ends before ${open} is closed. Fetch or write it again.`);
  }

  /** Takes a character between records, unless it is the first of one. */
  private startsRecord(piece: string, at: number): boolean {
    const code = piece.charCodeAt(at);
    const { expected } = this;
    if (code === LF || code === CR) this.countLine(code, at > 0 ? piece.charCodeAt(at - 1) : this.previous);
    this.previous = code;
    if (code === SPACE || code === LF || code === CR || code === 9) return false;
    if (code === OPEN_ARRAY && expected === 'topValue') this.expected = 'firstElement';
    else if (code === COMMA && expected === 'comma') this.expected = 'element';
    else if (code === CLOSE_ARRAY && (expected === 'comma' || expected === 'firstElement')) this.expected = 'topValue';
    else if (expected === 'comma' || code === COMMA || code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      const wanted = expected === 'comma' ? 'a comma or ]' : 'a value';
      throw this.refusal(`is not JSON: it has ${preview(piece.slice(at, at + 20))} where ${wanted} should be`);
    } else {
      this.expected = expected === 'topValue' ? expected : 'comma';
      this.firstLine = this.line;
    }
    return this.firstLine > 0;
  }

  /** Where the record at hand ends, or -1 if it goes on in the next piece. */
  private recordEnd(piece: string, from: number): number {
    let { depth, isInString, isEscaped } = this;
    let end = -1;
    for (let at = from; at < piece.length && end < 0; at++) {
      const code = piece.charCodeAt(at);
      if (isInString) {
        if (isEscaped) isEscaped = false;
        else if (code === BACKSLASH) isEscaped = true;
        else if (code === QUOTE) isInString = false;
        else if (code === LF) throw this.refusal('is not JSON: it ends within a string', this.line);
        if (!isInString && depth === 0) end = at + 1;
      } else if (code === QUOTE) {
        isInString = true;
      } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
        depth++;
      } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
        if (depth === 0) end = at;
        else if (--depth === 0) end = at + 1;
      } else if (depth === 0) {
        if (code === COMMA || code === SPACE || code === LF || code === CR || code === 9) end = at;
      } else if (code === LF || code === CR) {
        this.countLine(code, at > 0 ? piece.charCodeAt(at - 1) : this.previous);
      }
    }
    [this.depth, this.isInString, this.isEscaped] = [depth, isInString, isEscaped];
    if (end < 0) this.previous = piece.charCodeAt(piece.length - 1);
    return end;
  }

  private countLine(code: number, before: number): void {
    if (code === CR || before !== CR) this.line++;
  }

  private refusal(problem: string, line = this.firstLine || this.line): Error {
    return new FiresteelError(`Line ${line} of ${this.path} ${problem}.`);
  }
}
