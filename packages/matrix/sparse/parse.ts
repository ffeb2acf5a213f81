/** A task's part in reading text: from the lines of one split to chunks of entries. */
import { FiresteelError } from '../../core/errors.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { plural, preview } from '../../core/text.js';
import { InputFile } from '../../executor/files/input-file.js';
import { readLines } from '../../executor/files/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, type Stream } from '../../executor/pipeline/stream.js';
import type { Size } from '../shape.js';
import { ChunkWriter } from './entries.js';
import { fieldsOf, isComment, numberOf, scanNumbers } from './fields.js';
import { isBanner, type Banner } from './matrix-market.js';
import { indexProblem } from './survey.js';

/** A title and a header. With no limit, entries that have names for indices would be dropped in silence. */
const TITLES_MAX = 2;

const COLUMN_NAMES = [
  /^(i|rows?)([\s_-]?(id|idx|index))?$/i,
  /^(j|cols?|columns?)([\s_-]?(id|idx|index))?$/i,
  /^(val|values?|data|weight)$/i,
];

export interface TextFormat {
  readonly encoding: string;
  readonly size: Partial<Size>;
  /** Absent for plain `row col value` lines. */
  readonly banner: Banner | undefined;
}

export interface TextPart {
  readonly split: FileSplit;
  /** The lines at its start that the driver has read already. */
  readonly headingLines: number;
}

export function* parseEntries({ task, args: format, input }: RoutineStep<TextFormat, TextPart>): Stream {
  const { split } = input;
  const file = new InputFile(task, split);
  const writer = new ChunkWriter();
  const parser = new LineParser(format, writer, split.start === 0 && !format.banner ? TITLES_MAX : 0);
  let toSkip = input.headingLines;
  task.metrics.inputBytes += split.end - split.start;
  yield* flatMapStream(readLines(file, format.encoding), ({ lines, place }) => {
    for (let i = toSkip; i < lines.length; i++) {
      const problem = parser.parse(lines[i]);
      if (problem) throw new FiresteelError(`${place(i)} is ${preview(lines[i])}: ${problem}.`);
    }
    toSkip = Math.max(0, toSkip - lines.length);
    task.metrics.inputRecords += lines.length;
    return writer.whenFull();
  });
  yield* writer.rest();
  file.close();
}

/** Its methods return what is wrong with a line, if anything. */
class LineParser {
  private readonly names: readonly string[];
  private readonly numbers: Float64Array;

  constructor(
    private readonly format: TextFormat,
    private readonly writer: ChunkWriter,
    /** How many more lines may be titles. None may after the first entry. */
    private titlesLeft: number,
  ) {
    const { banner } = format;
    const indices = banner?.format === 'array' ? [] : ['row', 'col'];
    this.names = banner?.field === 'pattern' ? indices : [...indices, 'value'];
    this.numbers = new Float64Array(this.names.length);
  }

  parse(line: string): string | undefined {
    if (scanNumbers(line, this.numbers)) return this.add();
    if (isBanner(line)) return 'a Matrix Market heading must begin the input. Read one such file at a time';
    const fields = isComment(line) ? [] : fieldsOf(line);
    if (fields.length === 0) return undefined;
    const numbers = fields.map(numberOf);
    if (this.titlesLeft > 0 && isTitle(line, fields, numbers)) {
      this.titlesLeft--;
      return orderProblem(line, fields);
    }
    if (fields.length !== this.names.length || numbers.includes(undefined)) return this.fieldProblem(line, fields);
    this.numbers.set(numbers as number[]);
    return this.add();
  }

  private add(): string | undefined {
    const { numbers, writer } = this;
    const { size, banner } = this.format;
    this.titlesLeft = 0;
    const value = banner?.field === 'pattern' ? 1 : numbers[numbers.length - 1];
    if (banner?.field === 'integer' && !Number.isInteger(value))
      return 'the heading says that values are integers. If they are not, change that word to real';
    if (banner?.format === 'array') return void writer.add(0, 0, value);
    if (banner?.symmetry === 'skew-symmetric' && numbers[0] === numbers[1] && value !== 0)
      return 'a skew-symmetric matrix has only zeros on its diagonal';
    const base = banner ? 1 : 0;
    return (
      indexProblem(numbers[0], numbers[1], size, base) ?? void writer.add(numbers[0] - base, numbers[1] - base, value)
    );
  }

  private fieldProblem(line: string, fields: readonly string[]): string {
    const { names } = this;
    const expected = `a line must be "${names.join(' ')}"`;
    const hasDecimalComma = /\d,\d/.test(line) && (names.length === 1 || /\d[\s;|]+\S/.test(line));
    if (hasDecimalComma) return `${expected}, and numbers must have a decimal point and no commas`;
    if (fields.length === names.length)
      return `${preview(fields.find((field) => numberOf(field) === undefined))} is not a number. Mend it, or begin a remark with #`;
    const question = fields.length < names.length ? 'Is the file cut short?' : 'Has it extra columns?';
    return `${expected}, and this has ${plural(fields.length, 'field')}. ${question} Begin any remark with #`;
  }
}

/** Whether its fields are cells of a table, and not words of a sentence. */
function isTabular(line: string): boolean {
  return /[,;|\t]/.test(line);
}

/** A leading digit, a value in its cell, or two numbers among three fields suggest a damaged entry, which must not be dropped. */
function isTitle(line: string, fields: readonly string[], numbers: readonly (number | undefined)[]): boolean {
  if (/^\W*\d/.test(fields[0])) return false;
  if (isTabular(line) && numbers.length === 3 && numbers[2] !== undefined) return false;
  return numbers.filter((each) => each !== undefined).length < 2 || (numbers.length > 3 && numbers[1] === undefined);
}

/** Columns are taken by position, so names that say otherwise would give another matrix than the one meant. */
function orderProblem(line: string, names: readonly string[]): string | undefined {
  const positions = COLUMN_NAMES.map((pattern) => names.findIndex((name) => pattern.test(name)));
  const isHeader = names.length === 3 && positions.filter((at) => at >= 0).length >= (isTabular(line) ? 1 : 2);
  const isMisplaced = isHeader && positions.some((at, expected) => at >= 0 && at !== expected);
  return isMisplaced ? 'the columns must come in the order row, col, value' : undefined;
}
