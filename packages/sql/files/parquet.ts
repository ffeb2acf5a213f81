/** The driver's side of reading Parquet: each file's footer, and its types in our terms. */
import type { LogicalType } from '@duckdb/node-bindings';
import { getOrCreate, indices, sliceStart, sum } from '../../core/collections.js';
import { FiresteelError, isFiresteelError } from '../../core/errors.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { peek, type InputFile } from '../../executor/files/input-file.js';
import { binaryFormatOf, HEAD_BYTES } from '../../executor/files/signatures.js';
import { castSql } from '../expressions/expression.js';
import { driverDatabase, type DuckDB } from '../runtime/database.js';
import { reasonOf } from '../runtime/failures.js';
import { parquetSql } from '../runtime/pieces.js';
import { failureSql, listSql } from '../sql-text.js';
import type { ParquetInput } from '../task-query.js';
import {
  arrayType,
  decimalType,
  isFloating,
  widthOf,
  type DataType,
  type Field,
  type SimpleKind,
} from '../types/data-type.js';
import type { Schema } from '../types/parse.js';
import {
  PART_NUMBER,
  spanBytes,
  type DescribedFile,
  type Format,
  type Part,
  type Span,
  type WantedField,
} from './format.js';
import type { FileOptions } from './options.js';
import { readFooter, type Footer } from './parquet-footer.js';
import { checkNoTableLog } from './table-logs.js';

/** By DuckDB's names. As in Spark, an unsigned type becomes the next wider one. Anything else is read as text. */
const KINDS: Readonly<Record<string, SimpleKind>> = {
  SQLNULL: 'void',
  BOOLEAN: 'boolean',
  TINYINT: 'byte',
  UTINYINT: 'short',
  SMALLINT: 'short',
  USMALLINT: 'integer',
  INTEGER: 'integer',
  UINTEGER: 'long',
  BIGINT: 'long',
  FLOAT: 'float',
  DOUBLE: 'double',
  BLOB: 'binary',
  DATE: 'date',
  TIMESTAMP: 'timestamp',
  TIMESTAMP_S: 'timestamp',
  TIMESTAMP_MS: 'timestamp',
  TIMESTAMP_NS: 'timestamp',
  TIMESTAMP_TZ: 'timestamp',
};

const UNSUPPORTED_CODECS: Readonly<Record<string, string>> = { LZ4: "Hadoop's deprecated LZ4", LZO: 'LZO' };

export interface ParquetOptions extends FileOptions {
  /** The columns to read, by name, and the types to cast them to. */
  schema?: Schema;
  /** Spark's. It changes nothing, as the columns of all files are always merged. */
  mergeSchema?: boolean;
}

/** What the chunks of one column add up to. */
interface Column {
  stored: number;
  inflated: number;
  /** How many of its leaves are doubles. */
  doubles: number;
  hasBloomFilter: boolean;
  readonly isInt96: boolean;
}

interface ParquetFile extends DescribedFile {
  readonly split: FileSplit;
  readonly rows: number;
  readonly columns: ReadonlyMap<string, Column>;
}

export const parquetFormat: Format = {
  name: 'parquet',
  checkListing: checkNoTableLog,
  async describe(reading) {
    const bytes = spanBytes(reading);
    const schemas = new Map<string, Field[]>();
    const files: ParquetFile[] = [];
    for (const split of reading.files) {
      const { schemaKey, groups } = await peek(split, footerOrRefusal);
      const columns = columnsOf(split.path, groups);
      // Files share their fields only if the same SQL reads them.
      const key = schemaKey + [...columns.values()].map(({ hasBloomFilter }) => Number(hasBloomFilter)).join('');
      if (!schemas.has(key)) schemas.set(key, await fieldsOf(split));
      files.push(describeFile(split, schemas.get(key) as Field[], groups, columns, bytes));
    }
    return { isText: false, files, input: (parts, wanted) => inputOf(files, parts, wanted) };
  },
};

function refusal(path: string, error: unknown): unknown {
  if (isFiresteelError(error)) return error;
  return new FiresteelError(`${path} cannot be read as Parquet: ${reasonOf(error)} Is it whole, and is it Parquet?`);
}

function footerOrRefusal(file: InputFile): Footer {
  const { path } = file.split;
  try {
    return readFooter(file);
  } catch (error) {
    const other = binaryFormatOf(file.bytesAt(0, HEAD_BYTES), path);
    if (!other || other.includes('a Parquet file')) throw refusal(path, error);
    throw new FiresteelError(
      `${path} cannot be read as Parquet, as it ${other.replace(/Give it a name.*/, 'Unpack it first')}.`,
    );
  }
}

async function fieldsOf({ path }: FileSplit): Promise<Field[]> {
  const database = await driverDatabase();
  try {
    const columns = await database.using((connection) => connection.describe(`FROM ${parquetSql([path])}`, typeOf));
    return columns.map(([name, type]) => ({ name, type }));
  } catch (error) {
    throw refusal(path, error);
  }
}

function columnsOf(path: string, groups: Footer['groups']): Map<string, Column> {
  const columns = new Map<string, Column>();
  for (const group of groups) {
    for (const { name, isFlat, type, codec, stored, inflated, hasBloomFilter } of group.chunks) {
      if (codec in UNSUPPORTED_CODECS) {
        throw new FiresteelError(
          `${path} is compressed with ${UNSUPPORTED_CODECS[codec]}, which is not supported. Write it again with snappy, zstd, gzip, brotli or lz4_raw.`,
        );
      }
      const isInt96 = type === 'INT96' && isFlat;
      const column = getOrCreate(columns, name, () => ({
        stored: 0,
        inflated: 0,
        doubles: 0,
        hasBloomFilter,
        isInt96,
      }));
      column.hasBloomFilter ||= hasBloomFilter;
      column.stored += stored;
      column.inflated += inflated;
      if (group === groups[0] && type === 'DOUBLE') column.doubles++;
    }
  }
  return columns;
}

function describeFile(
  split: FileSplit,
  fields: readonly Field[],
  groups: Footer['groups'],
  columns: ReadonlyMap<string, Column>,
  bytesPerSpan: number,
): ParquetFile {
  const sizes = groups.map(({ rows, chunks }) => ({ rows, bytes: sum(chunks.map(({ stored }) => stored)) }));
  const rows = sum(groups.map((group) => group.rows));
  // A column of this name hides the one by which rows are picked.
  const canBeCut = !fields.some(({ name }) => /^file_row_number$/i.test(name));
  const bytesOf = (field: Field): number =>
    Math.max(columns.get(field.name)?.inflated ?? 0, rows * (widthOf([field]) - 1));
  return {
    split,
    rows,
    columns,
    // A column of this name hides which file a row is from. With a list of its own, the file is read alone.
    fields: fields.some(({ name }) => /^file_index$/i.test(name)) ? [...fields] : fields,
    spans: canBeCut ? rowSpans(sizes, bytesPerSpan) : [{ start: 0, end: rows, bytes: split.fileSize }],
    sizeOf: (wanted) => rows + sum(wanted.map((at) => bytesOf(fields[at]))),
  };
}

function inputOf(files: readonly ParquetFile[], parts: readonly Part[], wanted: readonly WantedField[]): ParquetInput {
  const [{ file: first, span }] = parts;
  const { split, fields, columns, rows } = files[first];
  const source = split.path + (parts.length > 1 ? ' or a file after it' : '');
  const read = wanted.map(({ position, name, type }) => {
    if (position === PART_NUMBER) return castSql('file_index', type);
    const column = columns.get(fields[position].name);
    // DuckDB gives a double for a decimal that is too wide for it, though no double is stored.
    if (doublesIn(fields[position].type) > (column?.doubles ?? Infinity)) {
      throw new FiresteelError(
        `"${name}" in ${split.path} has a decimal of over 38 digits, which is not supported. Drop the column, or write it again as text.`,
      );
    }
    // A Bloom filter goes by bits, and equal floats may differ in those: 0 and -0, or two NaNs. The product hides it.
    const hides = isFloating(fields[position].type) && column?.hasBloomFilter;
    const value = castSql(type.kind === 'void' ? 'NULL' : hides ? `f${position} * 1` : `f${position}`, type);
    return column?.isInt96 ? checkedInt96(value, name, source) : value;
  });
  const bytesOf = ({ file, span: { start, end } }: Part): number => {
    const stored = sum(wanted.map(({ position }) => files[file].columns.get(fields[position]?.name)?.stored ?? 0));
    return (stored * (end - start)) / Math.max(1, files[file].rows);
  };
  return {
    kind: 'parquet',
    files: parts.map(({ file }) => files[file].split),
    selection: listSql(read),
    width: fields.length,
    range: span.end - span.start < rows ? [span.start, span.end] : undefined,
    rows: sum(parts.map(({ span: { start, end } }) => end - start)),
    bytes: Math.round(sum(parts.map(bytesOf))),
  };
}

function doublesIn(type: DataType): number {
  if (type.kind === 'array') return doublesIn(type.element);
  if (type.kind === 'map') return doublesIn(type.key) + doublesIn(type.value);
  return type.kind === 'struct'
    ? sum(type.fields.map((field) => doublesIn(field.type)))
    : Number(type.kind === 'double');
}

/** A span for each row group. A large group is cut too: a reader skips the pages before its own. */
function rowSpans(groups: readonly { rows: number; bytes: number }[], bytesPerSpan: number): Span[] {
  let first = 0;
  return groups.flatMap(({ rows, bytes }) => {
    const count = Math.min(rows, Math.max(1, Math.round(bytes / bytesPerSpan)));
    const offset = (first += rows) - rows;
    const at = (index: number): number => offset + sliceStart(rows, count, index);
    return indices(count).map((index) => ({ start: at(index), end: at(index + 1), bytes: bytes / count }));
  });
}

/** Writers let far-off INT96 times overflow, and DuckDB would read those as other times. */
function checkedInt96(value: string, name: string, path: string): string {
  const failure = failureSql(
    `"${name}" in ${path} has an INT96 timestamp outside the years 1 to 9999, which is not supported.`,
  );
  return `CASE WHEN ${value} NOT BETWEEN '0001-01-01' AND '9999-12-31 23:59:59.999999' THEN ${failure} ELSE ${value} END`;
}

function typeOf(duckdb: DuckDB, type: LogicalType): DataType {
  const name = duckdb.Type[duckdb.get_type_id(type)];
  const inner = (child: LogicalType): DataType => typeOf(duckdb, child);
  switch (name) {
    case 'UBIGINT':
      return decimalType(20, 0);
    case 'DECIMAL':
      return decimalType(duckdb.decimal_width(type), duckdb.decimal_scale(type));
    case 'LIST':
      return arrayType(inner(duckdb.list_type_child_type(type)));
    case 'MAP':
      return {
        kind: 'map',
        key: inner(duckdb.map_type_key_type(type)),
        value: inner(duckdb.map_type_value_type(type)),
      };
    case 'STRUCT': {
      const fields = indices(duckdb.struct_type_child_count(type)).map((index) => ({
        name: duckdb.struct_type_child_name(type, index),
        type: inner(duckdb.struct_type_child_type(type, index)),
      }));
      return { kind: 'struct', fields };
    }
    default:
      return { kind: KINDS[name] ?? 'string' };
  }
}
