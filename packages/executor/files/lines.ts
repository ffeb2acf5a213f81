/** Finds where lines begin and end in a stream of bytes, without decoding them. */
import type { Slices } from '../../core/codec/primitives.js';
import { FiresteelError } from '../../core/errors.js';
import { MIB } from '../../core/settings/units.js';
import { formatBytes } from '../../core/text.js';
import { pull, type Stream } from '../pipeline/stream.js';

export const LINE_BYTES_MAX: number = 256 * MIB;

export class LineTooLong extends FiresteelError {}

/** Line i is `bytes` from `starts[i]` up to `ends[i]`, without its line end. */
export interface Lines {
  readonly bytes: Buffer;
  readonly starts: number[];
  readonly ends: number[];
}

export interface LineRange {
  /** Where in the file the chunks begin. */
  readonly position: number;
  /** Lines that start here or later belong to the next split. */
  readonly end: number;
  /** The first line belongs to the split before. */
  readonly skipsFirst: boolean;
}

export function unitBytes(encoding: string): number {
  return encoding.startsWith('utf-16') ? 2 : 1;
}

/** LF, CRLF and CR each end a line. In every encoding but UTF-16 those bytes are never part of another character. */
export function* cutLines(chunks: Stream<Buffer>, encoding: string, range: LineRange): Stream<Lines> {
  const source = chunks[Symbol.iterator]();
  const unit = unitBytes(encoding);
  let { position, skipsFirst } = range;
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let scannedBytes = 0;
  try {
    for (let isLast = false; !isLast && position < range.end;) {
      const chunk = yield* pull(source);
      isLast = chunk === undefined;
      if (chunk) pendingBytes += (pending.push(chunk), chunk.length);
      // A long line is searched again only when it has doubled, which keeps the work linear.
      if (!isLast && pendingBytes < Math.min(2 * scannedBytes, LINE_BYTES_MAX)) continue;
      const bytes = pending.length === 1 ? pending[0] : Buffer.concat(pending);
      const lines: Lines = { bytes, starts: [], ends: [] };
      let consumed = scan(lines, encoding, range.end - position, isLast);
      if (skipsFirst && lines.starts.length > 0) {
        lines.starts.shift();
        lines.ends.shift();
        skipsFirst = false;
      } else if (skipsFirst) {
        // All but the last whole character, which may be a CR that waits for its LF.
        consumed = Math.max(0, bytes.length - (bytes.length % unit) - unit);
      }
      position += consumed;
      pending = consumed < bytes.length ? [bytes.subarray(consumed)] : [];
      pendingBytes = scannedBytes = bytes.length - consumed;
      if (lines.starts.length > 0) yield lines;
      if (pendingBytes > LINE_BYTES_MAX)
        throw new LineTooLong(`is over ${formatBytes(LINE_BYTES_MAX)} long, which is the limit`);
    }
  } finally {
    source.return?.();
  }
}

/** Adds the whole lines that start before `limit`, and returns where the next begins. */
function scan({ bytes, starts, ends }: Lines, encoding: string, limit: number, isLast: boolean): number {
  const unit = unitBytes(encoding);
  // A string with one character for each unit, as searching a string is far quicker than searching a buffer.
  const slices = bytes as Buffer & Slices;
  const text = unit === 1 ? slices.latin1Slice(0, bytes.length) : slices.ucs2Slice(0, bytes.length);
  const [LF, CR] = encoding === 'utf-16be' ? ['\u0a00', '\u0d00'] : ['\n', '\r'];
  const find = (character: string, from: number): number => {
    const at = text.indexOf(character, from);
    return at < 0 ? text.length : at;
  };
  let start = 0;
  for (let lf = -1, cr = -1; start * unit < Math.min(limit, bytes.length);) {
    if (lf < start) lf = find(LF, start);
    if (cr < start) cr = find(CR, start);
    const end = Math.min(lf, cr);
    if (!isLast && (end === text.length || (end === cr && end === text.length - 1))) break;
    starts.push(start * unit);
    ends.push(end === text.length ? bytes.length : end * unit);
    start = end + (end === cr && lf === cr + 1 && lf < text.length ? 2 : 1);
  }
  return Math.min(start * unit, bytes.length);
}
