/** JSON: an object on each line, or objects and arrays of them in any layout. */
import { FiresteelError, isFiresteelError, messageOf } from '../../../core/errors.js';
import type { FileSplit } from '../../../core/plan/operators.js';
import { checkEncoding } from '../../../core/rdd/sources.js';
import { preview } from '../../../core/text.js';
import { InputFile } from '../../../executor/files/input-file.js';
import { readJsonValues, type JsonTexts } from '../../../executor/files/json-values.js';
import { parseJsonLines, withNumbers } from '../../../executor/files/json.js';
import { readLines, readTextPieces } from '../../../executor/files/text.js';
import type { RoutineStep } from '../../../executor/pipeline/routine.js';
import { drain, pull, type Stream, type Wait } from '../../../executor/pipeline/stream.js';
import type { Task } from '../../../executor/thread/task.js';
import { columnsOfRows, encodeColumn } from '../../runtime/column-encoding.js';
import type { Workspace } from '../../runtime/workspace.js';
import { STRING, type Field } from '../../types/data-type.js';
import { ExactNumber, FieldFinder, isRecord, withoutEmptyStructs } from '../../types/inference.js';
import {
  byteSpans,
  spanBytes,
  survey,
  textBytes,
  type Format,
  type Reading,
  type Span,
  type WantedField,
} from '../format.js';
import type { ParseMode, RecordOptions } from '../options.js';
import { createPartTable } from '../part-table.js';
import { exceedsDouble } from '../spellings/numbers.js';
import { conformed, type Conversion } from './conversion.js';

export interface JsonOptions extends RecordOptions {
  /** Records may span lines, and files are not cut. By default a file's first line decides. */
  multiLine?: boolean;
}

interface Layout {
  readonly encoding: string;
  /** Undefined if the start of each file decides. */
  readonly multiLine: boolean | undefined;
  readonly mode: ParseMode;
}

interface JsonSplit extends Layout {
  readonly file: FileSplit;
}

export interface JsonInput extends Layout, Conversion {
  readonly kind: 'json';
  readonly files: readonly FileSplit[];
  readonly fields: readonly WantedField[];
}

/** An array, or an object whose first line leaves it open, unless it is a broken line among others. */
const DOCUMENT_START = /^\s*(\[|\{[^\r\n]*\[[ \t]*[\r\n]|\{([^\r\n]*[{,:])?[ \t]*[\r\n](?![\r\n]*\{))/;

export function jsonFormat(options: JsonOptions, schema: readonly Field[] | undefined): Format {
  const { multiLine, mode = 'FAILFAST', dateFormat, timestampFormat } = options;
  const layout: Layout = { encoding: checkEncoding(options.encoding), multiLine, mode };
  return {
    name: 'json',
    preview: () => Promise.resolve(undefined),
    async describe(reading) {
      const { files } = reading;
      const bytes = multiLine ? Infinity : spanBytes(reading);
      const spans = files.map((file) => byteSpans(file, bytes));
      const fields = schema ?? (await inferFields(reading, spans, layout));
      return {
        isText: true,
        files: files.map((file, index) => ({ fields, spans: spans[index], sizeOf: () => textBytes(file) })),
        input: (parts, wanted) => ({
          kind: 'json',
          files: parts.map(({ file, span: { start, end } }) => ({ ...files[file], start, end })),
          fields: wanted,
          ...layout,
          mayRound: schema !== undefined,
          dateFormat,
          timestampFormat,
        }),
      };
    },
  };
}

async function inferFields(reading: Reading, spans: readonly Span[][], layout: Layout): Promise<Field[]> {
  const splits = reading.files.flatMap((file, index) =>
    spans[index].map(({ start, end }) => ({ file: { ...file, start, end }, ...layout })),
  );
  const finder = new FieldFinder(STRING);
  for (const found of await survey<Field[], JsonSplit>(reading, 'infer JSON types', surveyJson, splits))
    finder.addFields(found);
  return finder.fields.map(({ name, type }) => ({ name, type: withoutEmptyStructs(type, STRING) }));
}

/** Gives the fields of its splits. */
export function* surveyJson({ task, input }: RoutineStep<undefined, readonly JsonSplit[]>): Stream {
  const finder = new FieldFinder(STRING);
  const add = (rows: unknown[]): void => rows.forEach((row) => finder.addRow(row));
  for (const split of input) yield* readObjects(task, split, { needsDigits: exceedsDouble, take: add, check: add });
  yield [[finder.fields]];
}

export function* openJson(workspace: Workspace, input: JsonInput): Generator<Wait, string> {
  const table = yield* createPartTable(workspace, input.fields);
  const { fields } = table;
  let part = 0;
  const columnsOf = (rows: readonly unknown[], some = fields): unknown[][] =>
    columnsOfRows(rows, some).map((values, index) => values.map((value) => conformed(value, some[index].type, input)));
  const check = (rows: unknown[], some = fields): void =>
    columnsOf(rows, some).forEach((values, index) => encodeColumn(some[index], values));
  const consumer: Consumer = {
    needsDigits: (token) => String(Number(token)) !== token || exceedsDouble(token),
    take: (rows) => table.add(part, rows, columnsOf),
    check,
    mend: (row) =>
      fields.map((field) => (passes(() => check([row], [field])) ? columnsOfRows([row], [field])[0][0] : null)),
  };
  for (; part < input.files.length; part++)
    yield* readObjects(workspace.task, { ...input, file: input.files[part] }, consumer);
  return table.close();
}

interface Consumer {
  /** Whether a number is to be kept as its digits. */
  readonly needsDigits: (token: string) => boolean;
  readonly take: (rows: unknown[]) => void;
  /** Throws where `take` would, and may be called any number of times. */
  readonly check: (rows: unknown[]) => void;
  /** A row that fails the check, with null for what is wrong in it. */
  readonly mend?: (row: unknown) => unknown;
}

/** A file that is one document is read by its first split alone. */
function* readObjects(
  task: Task,
  { file, encoding, multiLine, mode }: JsonSplit,
  consumer: Consumer,
): Generator<Wait, void> {
  const input = new InputFile(task, file);
  const isDocument = multiLine ?? DOCUMENT_START.test((yield* firstText(input, encoding)) ?? '');
  task.metrics.inputBytes += file.end - file.start;
  const batches = !isDocument ? readLines(input, encoding) : file.start === 0 ? readJsonValues(input, encoding) : [];
  yield* drain<JsonTexts>(batches, (texts) => {
    task.metrics.inputRecords +=
      mode === 'FAILFAST' ? takeOrFail(texts, consumer) : takeLeniently(texts, consumer, mode);
  });
  input.close();
}

function* firstText(input: InputFile, encoding: string): Generator<Wait, string | undefined> {
  const pieces = readTextPieces(input, encoding)[Symbol.iterator]();
  const first = yield* pull(pieces);
  pieces.return?.();
  return first;
}

/** Returns the number of rows. If they cannot be taken, they are checked one by one, to find the line at fault. */
function takeOrFail(texts: JsonTexts, { needsDigits, take, check }: Consumer): number {
  const rows = objectsOf(texts, needsDigits);
  try {
    take(rows);
  } catch (error) {
    if (!isFiresteelError(error)) throw error;
    texts.lines.forEach((line, index) => {
      try {
        check(objectsOf({ ...texts, lines: [line] }, needsDigits));
      } catch (own) {
        throw new FiresteelError(`${texts.place(index).replace(/,$/, '')}: ${messageOf(own)}`);
      }
    });
    throw error;
  }
  return rows.length;
}

function takeLeniently({ lines }: JsonTexts, { needsDigits, take, check, mend }: Consumer, mode: ParseMode): number {
  const mayMend = mode === 'PERMISSIVE' && mend;
  let rows = lines.flatMap((line) => {
    let found: unknown[] = mayMend ? [{}] : [];
    passes(() => (found = objectsOf({ lines: [line], place: () => '' }, needsDigits)));
    return found;
  });
  if (!passes(() => check(rows)))
    rows = rows.flatMap((row) => (passes(() => check([row])) ? [row] : mayMend ? [mend(row)] : []));
  take(rows);
  return rows.length;
}

function passes(work: () => unknown): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (isFiresteelError(error)) return false;
    throw error;
  }
}

/** As in Spark, a line may hold an array of rows. */
function objectsOf(texts: JsonTexts, needsDigits: Consumer['needsDigits']): unknown[] {
  const { lines, place, isDocument } = texts;
  const exact = (token: string): ExactNumber | undefined =>
    /^-?[\d.]{16,}(?:e[+-]?\d{1,3})?$/i.test(token) && needsDigits(token) ? new ExactNumber(token) : undefined;
  const rows: unknown[] = [];
  let index = -1;
  for (const parsed of parseJsonLines(texts, 'round')) {
    do index++;
    while (lines[index].trim() === '');
    // `JSON.parse` rounds long numbers.
    const value = /\d[\d.]{15}/.test(lines[index]) ? withNumbers(lines[index], parsed, exact) : parsed;
    if (isRecord(value)) rows.push(value);
    else if (!isDocument && Array.isArray(value) && value.every(isRecord)) value.forEach((row) => rows.push(row));
    else {
      const rule = isDocument ? 'each record must be an object' : 'each line must hold one object';
      throw new FiresteelError(
        `${place(index)} has ${preview(value)}, but ${rule}. Read other JSON with sc.jsonLines.`,
      );
    }
  }
  return rows;
}
