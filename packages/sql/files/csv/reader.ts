/**
 * The tasks that read CSV. DuckDB cannot read a range of a file, or most of what spreadsheets write, so a task checks
 * the wanted fields of its split and writes them in one plain dialect, which DuckDB then parses.
 */
import { boundedBatches } from '../../../core/codec/frames.js';
import { indices, sum } from '../../../core/collections.js';
import { FiresteelError } from '../../../core/errors.js';
import { localFiles } from '../../../core/files/file-system.js';
import { KIB, MIB } from '../../../core/settings/units.js';
import { preview } from '../../../core/text.js';
import type { RoutineStep } from '../../../executor/pipeline/routine.js';
import type { Stream, Wait } from '../../../executor/pipeline/stream.js';
import type { Workspace } from '../../runtime/workspace.js';
import { listSql, pathSql } from '../../sql-text.js';
import {
  fitsInBits,
  INTEGRAL_BITS,
  isFloating,
  isIntegral,
  isTemporal,
  typeName,
  typeSql,
  type Field,
} from '../../types/data-type.js';
import { MODE_REMEDY } from '../options.js';
import { isoText, parseDateTime } from '../spellings/dates.js';
import { plainNumber, scaledDigits } from '../spellings/numbers.js';
import { patternParser, type DatePatterns } from '../spellings/patterns.js';
import { digits, isPlainDateTime, isPlainNumber } from '../spellings/plain.js';
import type { Spelling } from './conclusion.js';
import { noFindings, observe, observePatterns, type Findings } from './inference.js';
import { nullTest, quotesAtEnd, readRecords, type CsvSplit, type RecordHandler } from './records.js';

const [COMMA, QUOTE, LF] = [44, 34, 10];

export interface CsvColumn extends Field, Spelling {
  readonly position: number;
}

export type CsvSurvey = CsvSplit & DatePatterns;

export interface CsvInput {
  readonly kind: 'csv';
  /** Of files that have the same columns. */
  readonly splits: readonly CsvSplit[];
  readonly columns: readonly CsvColumn[];
  /** A last column has the position of each row's split. */
  readonly numbersParts: boolean;
}

/** Gives `quotesAtEnd` for each split. */
export function* findCsvQuotes({ task, input }: RoutineStep<undefined, readonly CsvSplit[]>): Stream {
  for (const split of input) {
    task.metrics.inputBytes += split.file.end - split.file.start;
    yield [[yield* quotesAtEnd(task, split)]];
  }
}

/** Gives the findings on the columns of each split. */
export function* surveyCsv({ task, input }: RoutineStep<undefined, readonly CsvSurvey[]>): Stream {
  const found: Findings[][] = [];
  for (const split of input) {
    const columns = indices(split.dialect.widthMax).map(noFindings);
    const parsers = [split.dateFormat, split.timestampFormat].map((pattern) =>
      pattern === undefined ? undefined : patternParser(pattern),
    );
    const hasPatterns = parsers.some(Boolean);
    const isNull = nullTest(split.dialect);
    task.metrics.inputBytes += split.file.end - split.file.start;
    yield* readRecords(task, split, (record) => {
      task.metrics.inputRecords++;
      for (let field = 0; field < columns.length; field++) {
        if (isNull(record, field)) continue;
        observe(columns[field], record.bytes, record.startOf(field), record.ends[field]);
        if (hasPatterns && columns[field].patterns !== 0) observePatterns(columns[field], record.text(field), parsers);
      }
    });
    found.push(columns);
  }
  yield* boundedBatches([found]);
}

export function* openCsv(workspace: Workspace, { splits, columns, numbersParts }: CsvInput): Generator<Wait, string> {
  const { task } = workspace;
  // The splits come from one reader, so these options are those of all.
  const [{ dialect }] = splits;
  const path = workspace.newPath();
  const file = localFiles.create(path);
  const close = task.defer(() => file.close());
  const isNull = nullTest(dialect);
  const plainTests = columns.map(plainTest);
  const inputBytes = sum(splits.map(({ file: { start, end } }) => end - start));
  let out = Buffer.allocUnsafe(Math.min(MIB, 64 * KIB + inputBytes));
  let [length, longest, written, part] = [0, 0, 0, 0];
  task.metrics.inputBytes += inputBytes;
  const add: RecordHandler = (record, place) => {
    const { bytes } = record;
    // Quotes may double, and a respelt value may be longer than it was.
    const room = 2 * record.length + 64 * columns.length + 16;
    if (length + room > out.length) {
      file.write(out.subarray(0, length));
      [written, length] = [written + length, 0];
      if (room > out.length) out = Buffer.allocUnsafe(room);
    }
    let at = length;
    // A first column of its own keeps a row of nulls from being a blank line.
    if (part === 0) out[at++] = 48;
    else at += out.write(String(part), at, 'latin1');
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      out[at++] = COMMA;
      if (isNull(record, column.position)) continue;
      const [start, end] = [record.startOf(column.position), record.ends[column.position]];
      if (column.type.kind === 'string') {
        out[at++] = QUOTE;
        for (let i = start; i < end; i++) if ((out[at++] = bytes[i]) === QUOTE) out[at++] = QUOTE;
        out[at++] = QUOTE;
      } else if (plainTests[index](bytes, start, end)) {
        for (let i = start; i < end; i++) out[at++] = bytes[i];
      } else {
        const text = record.text(column.position).trim();
        const plain = text && respelt(text, column);
        if (plain === undefined && dialect.mode === 'DROPMALFORMED') return;
        if (plain === undefined && dialect.mode === 'FAILFAST') throw misfit(place(), text, column);
        at += out.write(plain ?? '', at, 'latin1');
      }
    }
    out[at++] = LF;
    longest = Math.max(longest, at - length);
    length = at;
    task.metrics.inputRecords++;
  };
  for (const split of splits) {
    yield* readRecords(task, split, add);
    if (numbersParts) part++;
  }
  file.write(out.subarray(0, length));
  close();
  const types = columns.map(({ type }, index) => `, f${index}: '${typeSql(type)}'`).join('');
  const names = [...columns.map((_, index) => `f${index}`), ...(numbersParts ? ['part'] : [])];
  const lineBytes = longest + 1024;
  // A query may hold the buffers of all its inputs at once.
  const bufferBytes = Math.max(2 * lineBytes, Math.min(4 * MIB, written + length + KIB));
  return `SELECT ${listSql(names)} FROM read_csv(${pathSql(path)}, columns = {part: 'INTEGER'${types}},
    auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n', allow_quoted_nulls = false,
    hive_partitioning = false, max_line_size = ${lineBytes}, buffer_size = ${bufferBytes})`;
}

/** Whether a field can be passed on as it is. */
function plainTest({ type, decimal, pattern }: CsvColumn): (bytes: Buffer, start: number, end: number) => boolean {
  if (pattern !== undefined) return () => false;
  if (isTemporal(type))
    return (bytes, start, end) =>
      (type.kind === 'timestamp' || end - start === 10) && isPlainDateTime(bytes, start, end);
  let [whole, fraction] = [-1, 0];
  if (isFloating(type)) [whole, fraction] = [Infinity, Infinity];
  else if (isIntegral(type)) whole = Math.floor((INTEGRAL_BITS[type.kind] - 1) * Math.log10(2));
  else if (type.kind === 'decimal') [whole, fraction] = [type.precision - type.scale, type.scale];
  if (decimal === ',') fraction = 0;
  return (bytes, start, end) =>
    isPlainNumber(bytes, start, end) && digits.whole <= whole && digits.fraction <= fraction;
}

/** The value as DuckDB reads it, or undefined if the column's type cannot hold it exactly. */
function respelt(text: string, { type, decimal, dateOrder, pattern }: CsvColumn): string | undefined {
  if (type.kind === 'boolean') return /^(true|false)$/i.test(text) ? text : undefined;
  if (isTemporal(type)) {
    const time = pattern === undefined ? parseDateTime(text, dateOrder) : patternParser(pattern)(text);
    if (!time || type.kind === 'timestamp') return time && isoText(time);
    // A pattern for dates that has a time in it says that the time is to go.
    if (pattern !== undefined) return isoText(time).slice(0, 10);
    return time.seconds % 86_400 === 0 && time.micros === 0 ? isoText(time).slice(0, 10) : undefined;
  }
  const plain = plainNumber(text, decimal);
  if (plain === undefined || isFloating(type)) return plain;
  const scale = type.kind === 'decimal' ? type.scale : 0;
  const scaled = scaledDigits(plain, scale);
  if (scaled === undefined) return undefined;
  if (type.kind !== 'decimal')
    return isIntegral(type) && fitsInBits(scaled, INTEGRAL_BITS[type.kind]) ? String(scaled) : undefined;
  const all = String(scaled < 0n ? -scaled : scaled).padStart(scale, '0');
  const point = all.length - scale;
  return all.length <= type.precision
    ? `${scaled < 0n ? '-' : ''}0${all.slice(0, point)}.${all.slice(point)}`
    : undefined;
}

function misfit(place: string, text: string, { name, type }: CsvColumn): FiresteelError {
  const hint = isTemporal(type) ? `dateOrder or ${type.kind}Format` : 'decimal';
  return new FiresteelError(
    `${place} has ${preview(text)} in the column "${name}", which is ${typeName(type)}. Check the schema, header, nullValue and ${hint}; or ${MODE_REMEDY}.`,
  );
}
