/** Reads the head of each file, on the driver. */
import { localFiles } from '../../../core/files/file-system.js';
import type { FileSplit } from '../../../core/plan/operators.js';
import { checkEncoding } from '../../../core/rdd/sources.js';
import { KIB } from '../../../core/settings/units.js';
import { peek, type InputFile } from '../../../executor/files/input-file.js';
import { readRawLines } from '../../../executor/files/text.js';
import { CSV_RECORD_BYTES_MAX } from '../../limits.js';
import { HEAD_LINES, headOf, type Head } from './head.js';
import type { CsvOptions } from './options.js';
import { asUtf8 } from './records.js';
import { isNamedTsv, SEPARATORS } from './separator.js';

const SAMPLE_BYTES = 4 * KIB;

/** Files whose first lines leave nothing to judge, and are alike, share one head. That makes thousands of them quick. */
export async function readHeads(files: readonly FileSplit[], options: CsvOptions): Promise<Head[]> {
  const shared = new Map<string, Head>();
  const sample = Buffer.allocUnsafe(SAMPLE_BYTES);
  const heads: Head[] = [];
  for (const file of files) {
    const key = files.length > 1 ? likenessOf(file, sample, options) : undefined;
    let head = key === undefined ? undefined : shared.get(key);
    if (!head) {
      head = await peek(file, (input) => readHead(input, options));
      const { width, skippedLines } = head.dialect;
      const isPlain =
        !head.warning &&
        skippedLines === (options.header ? 1 : 0) &&
        width === key?.split(head.dialect.separator).length;
      if (isPlain) shared.set(key, head);
    }
    heads.push(head);
  }
  return heads;
}

/** The header, or with none the separators of the first line. Undefined if more than that has to be looked at. */
function likenessOf(
  file: FileSplit,
  sample: Buffer,
  { header, sep, comment, quote = '"' }: CsvOptions,
): string | undefined {
  const text = file.compression ? '' : sampleOf(file, sample);
  const end = text.search(/[\r\n]/);
  const line = end < 0 && file.fileSize <= SAMPLE_BYTES ? text : text.slice(0, Math.max(0, end));
  if (line.trim() === '' || /\0|sep=/i.test(line) || (comment && line.includes(comment))) return undefined;
  const used = sep === undefined ? SEPARATORS.filter((each) => line.includes(each)) : [sep];
  const separator = used.at(0) ?? ',';
  const isOneColumn = !line.includes(separator);
  if (used.length > 1 || (isOneColumn && (sep ? [sep] : SEPARATORS).some((each) => text.includes(each))))
    return undefined;
  const kind = isNamedTsv(file.path) ? 'T' : 'C';
  // What lies below decides about a header that ends in an empty name.
  if (header) return /^[\s"]*$/.test(line.split(separator).at(-1) ?? '') ? undefined : kind + line;
  return quote && line.includes(quote) ? undefined : kind + separator.repeat(line.split(separator).length - 1);
}

/** Empty if the file cannot be read: the full look then says why. Tasks find out if it has changed. */
function sampleOf({ path, fileSize }: FileSplit, sample: Buffer): string {
  try {
    const file = localFiles.open(path);
    try {
      return sample.toString('latin1', 0, file.read(sample.subarray(0, fileSize), 0));
    } finally {
      file.close();
    }
  } catch {
    return '';
  }
}

async function readHead(input: InputFile, options: CsvOptions): Promise<Head> {
  const count = (options.skipRows ?? 0) + HEAD_LINES;
  const lines: Buffer[] = [];
  let size = 0;
  for (const raw of readRawLines(input, checkEncoding(options.encoding))) {
    if (raw instanceof Promise) {
      await raw;
      continue;
    }
    const { bytes, starts, ends } = asUtf8(raw);
    for (let i = 0; i < starts.length && lines.length <= count; i++) lines.push(bytes.subarray(starts[i], ends[i]));
    if (lines.length > count || (size += bytes.length) > CSV_RECORD_BYTES_MAX)
      return headOf(input.split.path, lines.slice(0, count), false, options);
  }
  return headOf(input.split.path, lines, true, options);
}
