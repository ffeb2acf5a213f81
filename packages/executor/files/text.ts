/** Reads a split of a text file as lines. A split owns the lines that start in it. */
import { FiresteelError } from '../../core/errors.js';
import { formatBytes } from '../../core/text.js';
import { drain, flatMapStream, pull, type Stream, type Wait } from '../pipeline/stream.js';
import { decodeLines, sniff } from './decoding.js';
import type { InputFile } from './input-file.js';
import { cutLines, LINE_BYTES_MAX, LineTooLong, unitBytes, type Lines } from './lines.js';
import { HEAD_BYTES } from './signatures.js';

export interface DecodedLines {
  readonly lines: string[];
  /** Names line i by its file and number. It may read the file from its start, so it is for errors only. */
  readonly place: (index: number) => string;
}

/** Lines that are not decoded yet. */
export interface RawLines extends Pick<DecodedLines, 'place'> {
  readonly lines: Lines;
  readonly encoding: string;
}

export function readLines(file: InputFile, declared: string): Stream<DecodedLines> {
  return flatMapStream(readRawLines(file, declared), ({ lines, encoding, place }) => [
    { lines: decodeLines(lines, encoding, place), place },
  ]);
}

export function* readRawLines(file: InputFile, declared: string): Stream<RawLines> {
  const { path, start, end, compression } = file.split;
  const content = compression ? yield* withHead(file.content()) : undefined;
  const { encoding, markBytes } = sniff(content?.head ?? file.bytesAt(0, HEAD_BYTES), path, declared);
  const linesIn = (from: number, to: number): Stream<Lines> => {
    // From the last character before the split: a line starts at the split's edge only if that one ends a line.
    const unit = unitBytes(encoding);
    const skipsFirst = from > markBytes;
    const position = skipsFirst ? Math.ceil(from / unit) * unit - unit : markBytes;
    return cutLines(file.chunks(position), encoding, { position, end: to, skipsFirst });
  };
  let linesBefore = 0;
  const place = (index: number): string => {
    let earlier = 0;
    for (const lines of linesIn(0, start)) earlier += (lines as Lines).starts.length;
    return `Line ${earlier + linesBefore + index + 1} of ${path}`;
  };
  const stream = content
    ? cutLines(content.after(markBytes), encoding, { position: 0, end: Infinity, skipsFirst: false })
    : linesIn(start, end);
  try {
    for (const lines of stream) {
      yield lines instanceof Promise ? lines : { lines, encoding, place };
      if (!(lines instanceof Promise)) linesBefore += lines.starts.length;
    }
  } catch (error) {
    throw error instanceof LineTooLong ? new FiresteelError(`${place(0)} ${error.message}. Is it a text file?`) : error;
  }
}

/** The text of a whole file, in pieces that end anywhere but within a character. */
export function* readTextPieces(file: InputFile, declared: string): Stream<string> {
  const content = yield* withHead(file.content());
  const { encoding, markBytes } = sniff(content.head, file.split.path, declared);
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  try {
    yield* flatMapStream(content.after(markBytes), (chunk) => [decoder.decode(chunk, { stream: true })]);
    yield decoder.decode();
  } catch (error) {
    // Read again by lines, which fails at the line at fault.
    if (error instanceof TypeError) yield* drain(readLines(file, declared), () => undefined);
    throw error;
  }
}

/** Reads the beginning of a stream without losing it. */
function* withHead(stream: Stream<Buffer>): Generator<Wait, { head: Buffer; after(offset: number): Stream<Buffer> }> {
  const source = stream[Symbol.iterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const chunk = yield* pull(source);
    if (!chunk) break;
    head = Buffer.concat([head, chunk]);
  }
  return {
    head,
    *after(offset) {
      yield head.subarray(offset);
      yield* { [Symbol.iterator]: () => source };
    },
  };
}

export function* readWholeText(file: InputFile, declared: string): Generator<Wait, string> {
  const { path, fileSize } = file.split;
  const chunks: Buffer[] = [];
  let size = 0;
  yield* drain(file.content(), (chunk) => {
    chunks.push(chunk);
    if (Math.max(fileSize, (size += chunk.length)) <= LINE_BYTES_MAX) return;
    throw new FiresteelError(
      `${path} is over ${formatBytes(LINE_BYTES_MAX)}, too large for one record. Read it with textFile.`,
    );
  });
  const bytes = Buffer.concat(chunks);
  const { encoding, markBytes } = sniff(bytes, path, declared);
  try {
    return decodeLines({ bytes, starts: [markBytes], ends: [bytes.length] }, encoding, () => path)[0];
  } catch (error) {
    // Read again by lines, which fails at the line at fault.
    yield* drain(readLines(file, declared), () => undefined);
    throw error;
  }
}
