/** From bytes to text. Invalid bytes are an error, never a replacement character. */
import { isAscii, isUtf8 } from 'node:buffer';
import type { Slices } from '../../core/codec/primitives.js';
import { FiresteelError } from '../../core/errors.js';
import type { Lines } from './lines.js';

/** How much of a file's beginning `sniff` wants. */
export const HEAD_BYTES = 512;

const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

const NOT_TEXT: [hex: RegExp, what: string][] = [
  [/^1f8b08/, 'is compressed with gzip. Give it a name that ends in .gz'],
  [/^504b0304/, 'is a zip archive or a spreadsheet. Unpack or export it first'],
  [/^(28b52ffd|fd377a585a00|425a683.314159|04224d18)/, 'is compressed, but not with gzip. Unpack it first'],
  [/^5041523115/, 'is a Parquet file, not text'],
  [/^894653544f424a/, 'is an object file. Read it with objectFile'],
];

/** The encoding of a file that begins with `head`, and the length of its byte-order mark. */
export function sniff(head: Buffer, path: string, declared: string): { encoding: string; markBytes: number } {
  const hex = head.toString('hex', 0, 8);
  const [mark, encoding] = MARKS.find(([bytes]) => hex.startsWith(bytes)) ?? ['', declared];
  const problem =
    encoding === 'utf-32'
      ? 'is in UTF-32, which is not supported. Save it as UTF-8'
      : (NOT_TEXT.find(([pattern]) => pattern.test(hex))?.[1] ??
        (encoding.startsWith('utf-16') ? undefined : unmarkedUtf16(head)));
  if (problem) throw new FiresteelError(`${path} ${problem}.`);
  return { encoding, markBytes: mark.length / 2 };
}

/** Latin text in UTF-16 is also valid UTF-8, with a NUL beside each letter, and would be misread in silence. */
function unmarkedUtf16(head: Buffer): string | undefined {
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
