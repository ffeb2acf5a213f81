/** The driver's part in reading text: it reads the heading, has tasks parse the rest, and checks the totals. */
import { sum } from '../../core/collections.js';
import type { BaseContext, TextOptions } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import { isReadAsync, splitFiles, wholeFile, type InputFile as Listed } from '../../core/files/inputs.js';
import { checkPartitions } from '../../core/rdd/arguments.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { checkEncoding } from '../../core/rdd/sources.js';
import type { ActionOptions } from '../../core/rdd/types.js';
import { KIB } from '../../core/settings/units.js';
import { peek, type InputFile } from '../../executor/files/input-file.js';
import { readLines } from '../../executor/files/text.js';
import { compute } from '../../library/compute.js';
import { checkAskedSize, formatCount } from '../shape.js';
import type { Entries, Sparse } from './entries.js';
import { fieldsOf, isComment, numberOf } from './fields.js';
import { completeEntries, isBanner, parseBanner, parseSizeLine, type Banner, type Heading } from './matrix-market.js';
import { parseEntries, type TextFormat, type TextPart } from './parse.js';
import { checkGivenSize, survey, surveyed, type Survey } from './survey.js';

/** A file's first split must hold its titles and its heading. */
const SPLIT_BYTES_MIN = 64 * KIB;

/** A character of a string takes at most this much in any encoding. */
const CHARACTER_BYTES_MAX = 4;

export interface MatrixReadOptions extends TextOptions, ActionOptions {
  /** The size of the matrix. By default it is what the file says, or else the largest index plus one. */
  numRows?: number;
  numCols?: number;
}

export const READ_OPTIONS = ['numRows', 'numCols', 'encoding', 'minPartitions', 'signal'] as const;

interface Head {
  readonly heading: Heading;
  readonly lines: number;
  readonly bytesMax: number;
}

/** Several files are read as if they were one, so only the first may have a Matrix Market heading. */
export async function readText(
  sc: BaseContext,
  files: readonly Listed[],
  scope: JobScope,
  options: MatrixReadOptions,
): Promise<Sparse> {
  const encoding = checkEncoding(options.encoding);
  const given = checkGivenSize(options);
  const head = await peek(wholeFile(files[0]), (file) => readHead(file, encoding));
  const heading = head?.heading;
  const name = files.length > 1 ? `${files[0].path} with the files after it` : files[0].path;
  if (heading) checkAskedSize(heading, given, name);
  const format = { encoding, size: heading ?? given, banner: heading };
  const chunks = parsed(sc, files, format, head, checkPartitions(options.minPartitions ?? sc.defaultParallelism));
  const surveys = await survey(chunks, scope);
  const matrix = surveyed(chunks, surveys, format.size);
  if (heading) return completed(matrix, heading, surveys, name);
  if (matrix.count > 0 || (given.numRows !== undefined && given.numCols !== undefined)) return matrix;
  throw new FiresteelError(`${name} has no entries. If the matrix is all zeros, give its numRows and numCols.`);
}

/** Undefined unless there is a Matrix Market banner before the first line of numbers. */
async function readHead(file: InputFile, encoding: string): Promise<Head | undefined> {
  const { path } = file.split;
  let banner: Banner | undefined;
  let [lines, bytesMax] = [0, 0];
  search: for (const batch of readLines(file, encoding)) {
    if (batch instanceof Promise) {
      await batch;
      continue;
    }
    for (const line of batch.lines) {
      const place = `Line ${++lines} of ${path}`;
      bytesMax += CHARACTER_BYTES_MAX * (line.length + 2);
      if (!banner && isBanner(line)) banner = parseBanner(line, place);
      const [first] = isComment(line) ? [] : fieldsOf(line);
      if (first === undefined) continue;
      if (banner) return { heading: parseSizeLine(line, banner, place), lines, bytesMax };
      if (numberOf(first) !== undefined) break search;
    }
  }
  if (banner)
    throw new FiresteelError(`${path} is cut short: it ends at line ${lines}, before the size of the matrix.`);
  if (!/\.mtx(\.(gz|zst|bz2))?$/i.test(path)) return undefined;
  throw new FiresteelError(
    `${path} does not begin with a line such as "%%MatrixMarket matrix coordinate real general". Add that, or if ` +
      'it holds "row col value" lines with indices from 0, drop the .mtx from its name.',
  );
}

function parsed(
  sc: BaseContext,
  files: readonly Listed[],
  format: TextFormat,
  head: Head | undefined,
  minPartitions: number,
): RDD<Entries> {
  const even = sum(files.map(({ size }) => size)) / minPartitions;
  const wanted = Math.min(Math.floor(even), sc.engine.driver.settings['spark.files.maxPartitionBytes']);
  const splits = splitFiles(files, 1, Math.max(wanted, SPLIT_BYTES_MIN, head?.bytesMax ?? 0)).flat();
  return compute<Entries, TextFormat, TextPart>(sc, 'read', parseEntries, {
    numPartitions: splits.length,
    args: format,
    input: (part) => ({ split: splits[part], headingLines: part === 0 ? (head?.lines ?? 0) : 0 }),
    waits: splits.some(isReadAsync),
  });
}

/** Checks the entries against the heading, and adds what it implies. */
function completed(matrix: Sparse, heading: Heading, surveys: readonly Survey[], name: string): Sparse {
  const { chunks, count } = matrix;
  const { format, symmetry } = heading;
  if (count !== heading.count) {
    const [found, promised] = [count, heading.count].map(formatCount);
    throw new FiresteelError(
      count < heading.count
        ? `${name} is cut short: it ends after ${found} of the ${promised} entries that its heading promises. Fetch or write it again.`
        : `${name} has ${found} entries, but its heading promises ${promised}. Correct the one or the other.`,
    );
  }
  if (format === 'coordinate' && symmetry === 'general') return matrix;
  const [above, below] = (['above', 'below'] as const).map((side) => surveys.find((each) => each[side])?.[side]);
  if (above && below) {
    const [first, second] = [above, below].map(([row, col]) => `(${row + 1}, ${col + 1})`);
    throw new FiresteelError(
      `${name} is marked ${symmetry}, so it must hold one triangle, but it has entries at ${first} and ${second}. ` +
        'If it lists every entry, mark it general.',
    );
  }
  const before = [0];
  for (const each of surveys) before.push(before[before.length - 1] + each.count);
  return {
    ...matrix,
    count: symmetry === 'general' ? count : 2 * count,
    chunks: compute<Entries, Heading, number>(chunks.context, 'read', completeEntries, {
      parents: [chunks],
      args: heading,
      input: (part) => before[part],
    }),
  };
}
