/** The heading of a Matrix Market file, and what its words mean for the entries below it. */
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, type Stream } from '../../executor/pipeline/stream.js';
import { recordsOf } from '../../library/records.js';
import { SIDE_MAX } from '../limits.js';
import { formatCount, formatSize, type Size } from '../shape.js';
import { ChunkWriter, type Entries } from './entries.js';
import { fieldsOf, numberOf } from './fields.js';

const FORMATS = ['coordinate', 'array'] as const;
const FIELDS = ['real', 'double', 'integer', 'pattern'] as const;
const SYMMETRIES = ['general', 'symmetric', 'skew-symmetric'] as const;

export interface Banner {
  readonly format: (typeof FORMATS)[number];
  readonly field: (typeof FIELDS)[number];
  readonly symmetry: (typeof SYMMETRIES)[number];
}

export interface Heading extends Banner, Size {
  /** The entries that follow. */
  readonly count: number;
}

export function isBanner(line: string): boolean {
  return /^[\s"]*%+\s*MatrixMarket[\s,;|"]+(matrix|vector)\b/i.test(line);
}

export function formatHeading({ numRows, numCols }: Size, count: number): string[] {
  return ['%%MatrixMarket matrix coordinate real general', `${numRows} ${numCols} ${count}`];
}

/** `place` names the line. */
export function parseBanner(line: string, place: string): Banner {
  const words = line
    .toLowerCase()
    .split(/[\s,;|"%]+/)
    .filter(Boolean);
  const word = <T extends string>(position: number, known: readonly T[]): T => {
    if (known.includes(words[position] as T)) return words[position] as T;
    const found = position < words.length ? `has ${preview(words[position])}` : 'ends';
    throw new FiresteelError(`${place} ${found} where Firesteel reads only: ${known.join(', ')}.`);
  };
  word(1, ['matrix']);
  const format = word(2, FORMATS);
  const fields = FIELDS.filter((field) => format === 'coordinate' || field !== 'pattern');
  return { format, field: word(3, fields), symmetry: word(4, SYMMETRIES) };
}

export function parseSizeLine(line: string, banner: Banner, place: string): Heading {
  const names = banner.format === 'array' ? ['rows', 'columns'] : ['rows', 'columns', 'entries'];
  const numbers = fieldsOf(line).map((field) => numberOf(field) ?? NaN);
  if (numbers.length !== names.length || !numbers.every((number) => Number.isSafeInteger(number) && number >= 0))
    throw new FiresteelError(`${place} must give the numbers of ${names.join(', ')}, but is ${preview(line)}.`);
  const [numRows, numCols, count = arrayLength(numRows, numCols, banner)] = numbers;
  const refuse = (problem: string): Error =>
    new FiresteelError(`${place} gives a size of ${formatSize({ numRows, numCols })}, but ${problem}.`);
  if (Math.max(numRows, numCols) > SIDE_MAX) throw refuse(`the limit of a side is ${formatCount(SIDE_MAX)}`);
  if (banner.symmetry !== 'general' && numRows !== numCols) throw refuse(`a ${banner.symmetry} matrix is square`);
  return { ...banner, numRows, numCols, count };
}

function arrayLength(numRows: number, numCols: number, { symmetry }: Banner): number {
  if (symmetry === 'general') return numRows * numCols;
  return (numRows * (symmetry === 'symmetric' ? numRows + 1 : Math.max(0, numRows - 1))) / 2;
}

/** Gives the values of an array their places, and mirrors a triangle. `input` counts the entries before these. */
export function* completeEntries({ parents, args: heading, input }: RoutineStep<Heading, number>): Stream {
  const { format, symmetry } = heading;
  const cursor = format === 'array' ? new ArrayCursor(heading, input) : undefined;
  const writer = new ChunkWriter();
  yield* flatMapStream(recordsOf<Entries>(parents[0]), ({ rows, cols, values }) => {
    for (let e = 0; e < values.length; e++) {
      const row = cursor ? cursor.row : rows[e];
      const col = cursor ? cursor.col : cols[e];
      writer.add(row, col, values[e]);
      if (symmetry !== 'general' && row !== col)
        writer.add(col, row, symmetry === 'symmetric' ? values[e] : -values[e]);
      cursor?.advance(1);
    }
    return writer.rest();
  });
}

/** Walks down the columns of an array, or of its lower triangle. A skew one leaves out the diagonal too. */
class ArrayCursor {
  col = 0;
  row: number;

  constructor(
    private readonly heading: Heading,
    position: number,
  ) {
    this.row = this.firstRow();
    this.advance(position);
  }

  advance(steps: number): void {
    const { numRows, numCols } = this.heading;
    for (this.row += steps; this.row >= numRows && this.col < numCols; this.row += this.firstRow() - numRows)
      this.col++;
  }

  private firstRow(): number {
    const { symmetry } = this.heading;
    return symmetry === 'general' ? 0 : this.col + (symmetry === 'symmetric' ? 0 : 1);
  }
}
