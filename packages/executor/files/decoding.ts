/** From bytes to text. Invalid bytes are an error, never a replacement character. */
import { isAscii, isUtf8 } from 'node:buffer';
import type { Slices } from '../../core/codec/primitives.js';
import { FiresteelError } from '../../core/errors.js';
import type { Lines } from './lines.js';
import { binaryFormatOf, HEAD_BYTES } from './signatures.js';

const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** The encoding of a file that begins with `head`, and the length of its byte-order mark. */
export function sniff(head: Buffer, path: string, declared: string): { encoding: string; markBytes: number } {
  const hex = head.toString('hex', 0, 8);
  const [mark, encoding] = MARKS.find(([bytes]) => hex.startsWith(bytes)) ?? ['', declared];
  const problem =
    encoding === 'utf-32'
      ? 'is in UTF-32, which is not supported. Save it as UTF-8'
      : (binaryFormatOf(head, path) ?? (encoding.startsWith('utf-16') ? undefined : unmarkedUtf16(head)));
  if (problem) throw new FiresteelError(`${path} ${problem}.`);
  return { encoding, markBytes: mark.length / 2 };
}

/** Latin text in UTF-16 is also valid UTF-8, with a NUL beside each letter, and would be misread in silence. */
function unmarkedUtf16(head: Buffer): string | undefined {
  if (!head.subarray(0, HEAD_BYTES).includes(0)) return undefined;
  const zeros = [0, 0];
  head.subarray(0, HEAD_BYTES).forEach((byte, at) => (zeros[at & 1] += Number(byte === 0)));
  const units = Math.min(head.length, HEAD_BYTES) / 2;
  const high = zeros.findIndex((count, parity) => count > units / 2 && zeros[1 - parity] <= units / 20);
  if (high < 0) return undefined;
  return `looks like UTF-16 with no byte-order mark. If it is, pass { encoding: 'utf-16${high === 1 ? 'le' : 'be'}' }`;
}

/** `place` names line i in an error. */
export function decodeLines(
  { bytes, starts, ends }: Lines,
  encoding: string,
  place: (index: number) => string,
): string[] {
  const decode = decoderFor(bytes, starts[0], ends[ends.length - 1], encoding);
  const lines = new Array<string>(starts.length);
  let i = 0;
  try {
    for (; i < starts.length; i++) lines[i] = decode(starts[i], ends[i]);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const shown = JSON.stringify(
      new TextDecoder(encoding).decode(bytes.subarray(starts[i], Math.min(ends[i], starts[i] + 80))),
    );
    throw new FiresteelError(
      `${place(i)} is not valid ${encoding}: ${shown}. If it was saved in another encoding, name that one, as in { encoding: 'windows-1252' }.`,
    );
  }
  return lines;
}

/** Each line gets a string of its own: a slice of a larger one would keep all of that alive. */
function decoderFor(bytes: Buffer, from: number, to: number, encoding: string): (start: number, end: number) => string {
  const slices = bytes as Buffer & Slices;
  if (encoding === 'utf-8' && isAscii(bytes.subarray(from, to))) return (start, end) => slices.latin1Slice(start, end);
  if (encoding === 'utf-8' && isUtf8(bytes.subarray(from, to))) return (start, end) => slices.utf8Slice(start, end);
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  // As a stream, because some releases of Node otherwise read windows-1252 as Latin-1.
  return (start, end) => decoder.decode(bytes.subarray(start, end), { stream: true }) + decoder.decode();
}
