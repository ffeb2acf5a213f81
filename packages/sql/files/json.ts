/** JSON Lines: an object on each line. */
import { FiresteelError, isFiresteelError } from '../../core/errors.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { preview } from '../../core/text.js';
import { InputFile } from '../../executor/files/input-file.js';
import { parseJsonLines } from '../../executor/files/json.js';
import { readLines } from '../../executor/files/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, type Stream, type Wait } from '../../executor/pipeline/stream.js';
import type { Task } from '../../executor/thread/task.js';
import { columnsOfRows, encodeColumn } from '../runtime/column-encoding.js';
import { addRows } from '../runtime/rows.js';
import type { Workspace } from '../runtime/workspace.js';
import { isFloating, STRING, type DataType, type Field } from '../types/data-type.js';
import { ExactNumber, FieldFinder, isRecord, withoutEmptyStructs } from '../types/inference.js';
import { GZIP_GROWTH } from './csv/format.js';
import { byteSpans, spanBytes, survey, type Format } from './format.js';
import { exceedsDouble } from './spellings/numbers.js';

const STRING_OR_NUMBER = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g;
const EXACT_KEY = '\u0000exact';

interface JsonSplit {
  readonly file: FileSplit;
  readonly encoding: string;
}

export interface JsonInput extends JsonSplit {
  readonly kind: 'json';
  readonly fields: readonly Field[];
  /** The types are the user's, so a double may round what it is given. */
  readonly mayRound: boolean;
}

export function jsonFormat(encoding: string, schema: readonly Field[] | undefined): Format {
  return {
    name: 'json',
    preview: () => Promise.resolve(undefined),
    async describe(reading) {
      const spans = reading.files.map((file) => byteSpans(file, spanBytes(reading)));
      const splits = reading.files.flatMap((file, index) =>
        spans[index].map(({ start, end }) => ({ file: { ...file, start, end }, encoding })),
      );
      const finder = new FieldFinder(STRING);
      for (const found of schema
        ? []
        : await survey<Field[], JsonSplit>(reading, 'infer JSON types', surveyJson, splits))
        finder.addFields(found);
      const fields =
        schema ?? finder.fields.map(({ name, type }) => ({ name, type: withoutEmptyStructs(type, STRING) }));
      return reading.files.map((file, index) => ({
        fields,
        spans: spans[index],
        isText: true,
        sizeOf: () => file.fileSize * (file.compression ? GZIP_GROWTH : 1),
        input: ({ start, end }, wanted) => ({
          kind: 'json',
          file: { ...file, start, end },
          encoding,
          fields: wanted,
          mayRound: schema !== undefined,
        }),
      }));
    },
  };
}

/** Gives the fields of each split. */
export function* surveyJson({ task, input }: RoutineStep<undefined, readonly JsonSplit[]>): Stream {
  for (const split of input) {
    const finder = new FieldFinder(STRING);
    const add = (rows: unknown[]): void => rows.forEach((row) => finder.addRow(row));
    yield* readObjects(task, split, exceedsDouble, add, add);
    yield [[finder.fields]];
  }
}

export function* openJson(workspace: Workspace, input: JsonInput): Generator<Wait, string> {
  const { fields, mayRound } = input;
  const table = yield* workspace.createTable(fields.map(({ type }) => type));
  const columnsOf = (rows: readonly unknown[]): unknown[][] =>
    columnsOfRows(rows, fields).map((values, index) =>
      values.map((value) => conformed(value, fields[index].type, mayRound)),
    );
  yield* readObjects(
    workspace.task,
    input,
    (token) => String(Number(token)) !== token || exceedsDouble(token),
    (rows) => addRows(table, fields, rows, columnsOf),
    (rows) => columnsOf(rows).forEach((values, index) => encodeColumn(fields[index], values)),
  );
  table.close();
  return table.sql;
}

/** Hands rows to `take`. If that fails, `check` is tried on them one by one, to find the line at fault. */
function* readObjects(
  task: Task,
  { file, encoding }: JsonSplit,
  needsDigits: (token: string) => boolean,
  take: (rows: unknown[]) => void,
  check: (rows: unknown[]) => void,
): Generator<Wait, void> {
  const input = new InputFile(task, file);
  task.metrics.inputBytes += file.end - file.start;
  yield* drain(readLines(input, encoding), ({ lines, place }) => {
    const filled = lines.flatMap((line, index) => (line.trim() === '' ? [] : [index]));
    const rows = parseJsonLines({ lines, place }, 'round').map((row, at) => {
      if (isRecord(row)) return withExactNumbers(lines[filled[at]], row, needsDigits);
      throw new FiresteelError(
        `${place(filled[at])} has ${preview(row)}, but each line must hold one object. Read other JSON with sc.jsonLines.`,
      );
    });
    task.metrics.inputRecords += rows.length;
    try {
      take(rows);
    } catch (error) {
      if (isFiresteelError(error))
        rows.forEach((row, at) =>
          blaming(
            () => place(filled[at]),
            () => check([row]),
          ),
        );
      throw error;
    }
  });
  input.close();
}

function blaming(place: () => string, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw isFiresteelError(error) ? new FiresteelError(`${place()}: ${error.message}`) : error;
  }
}

/** `JSON.parse` rounds long numbers, so a line that has one is parsed again with those marked. */
function withExactNumbers(line: string, row: unknown, needsDigits: (token: string) => boolean): unknown {
  if (!/\d[\d.]{15}/.test(line)) return row;
  const marked = line.replace(STRING_OR_NUMBER, (token) =>
    /^-?[\d.]{16,}(?:e[+-]?\d{1,3})?$/i.test(token) && needsDigits(token)
      ? JSON.stringify({ [EXACT_KEY]: token })
      : token,
  );
  if (marked === line) return row;
  return JSON.parse(marked, (_, value: unknown) => {
    const digits = (value as Record<string, string> | null)?.[EXACT_KEY];
    return digits === undefined ? value : new ExactNumber(digits);
  });
}

/** What JSON can only spell as text, and the text of whatever a column of strings holds besides. */
function conformed(value: unknown, type: DataType, mayRound: boolean): unknown {
  if (value === null || value === undefined) return null;
  if (type.kind === 'string') return typeof value === 'string' ? value : jsonText(value);
  if (value instanceof ExactNumber && isFloating(type) && !mayRound) checkFitsDouble(value.digits);
  if (typeof value === 'string') {
    if (type.kind === 'binary') return /^[\w+/]*={0,2}$/.test(value) ? Buffer.from(value, 'base64') : value;
    return isFloating(type) && /^(NaN|-?Infinity)$/.test(value) ? Number(value) : value;
  }
  if (type.kind === 'array' && Array.isArray(value))
    return value.map((element) => conformed(element, type.element, mayRound));
  if (!isRecord(value)) return value;
  if (type.kind === 'struct')
    return columnsOfRows([value], type.fields).map(([inner], at) => conformed(inner, type.fields[at].type, mayRound));
  if (type.kind !== 'map') return value;
  const keyOf = (key: string): unknown =>
    type.key.kind !== 'string' && /^-?[\d.]+$/.test(key) ? new ExactNumber(key) : key;
  return new Map(Object.entries(value).map(([key, inner]) => [keyOf(key), conformed(inner, type.value, mayRound)]));
}

function checkFitsDouble(digits: string): void {
  if (!exceedsDouble(digits) || String(Number(digits)) === digits.replace(/\.0+$/, '')) return;
  throw new FiresteelError(
    `${digits} shares a field with doubles, and a double would change it. Give a schema with a decimal to keep it, or a double to round it.`,
  );
}

function jsonText(value: unknown): string {
  if (value instanceof ExactNumber) return value.digits;
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([key, inner]) => `${JSON.stringify(key)}:${jsonText(inner)}`)
    .join(',')}}`;
}
