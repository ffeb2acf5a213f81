/** The driver's side of reading Parquet: each file's footer, and its types in our terms. */
import type { LogicalType } from '@duckdb/node-bindings';
import { getOrCreate, indices, sliceStart, sum } from '../../core/collections.js';
import { FiresteelError, isFiresteelError } from '../../core/errors.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { castSql } from '../expressions/expression.js';
import { driverDatabase, type Database, type DuckDB } from '../runtime/database.js';
import { reasonOf } from '../runtime/failures.js';
import { parquetSql } from '../runtime/pieces.js';
import { failureSql, listSql, pathSql } from '../sql-text.js';
import {
  arrayType,
  BOOLEAN,
  decimalType,
  isFloating,
  LONG,
  STRING,
  widthOf,
  type DataType,
  type SimpleKind,
} from '../types/data-type.js';
import { spanBytes, type DescribedFile, type Format, type Span } from './format.js';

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

type Chunk = [
  group: number,
  rows: number,
  stored: number,
  inflated: number,
  path: string,
  type: string,
  codec: string,
  hasBloomFilter: boolean,
];

export const parquetFormat: Format = {
  name: 'parquet',
  async describe(reading) {
    const bytes = spanBytes(reading);
    const database = await driverDatabase();
    const described: DescribedFile[] = [];
    for (const file of reading.files) described.push(await describeFile(database, file, bytes).catch(refusing(file)));
    return described;
  },
};

function refusing({ path }: FileSplit): (error: unknown) => never {
  return (error) => {
    if (isFiresteelError(error)) throw error;
    throw new FiresteelError(`${path} cannot be read as Parquet: ${reasonOf(error)} Is it whole, and is it Parquet?`);
  };
}

async function describeFile(database: Database, file: FileSplit, bytesPerSpan: number): Promise<DescribedFile> {
  const metadata = `SELECT row_group_id, row_group_num_rows, total_compressed_size, total_uncompressed_size, path_in_schema, type, compression,
    bloom_filter_offset IS NOT NULL
    FROM parquet_metadata(${pathSql(file.path)})`;
  const [columns, chunks] = await Promise.all([
    database.using((connection) => connection.describe(`FROM ${parquetSql([file.path])}`, typeOf)),
    database.using((connection) =>
      connection.rows<Chunk>(metadata, [LONG, LONG, LONG, LONG, STRING, STRING, STRING, BOOLEAN]),
    ),
  ]);
  const fields = columns.map(([name, type]) => ({ name, type }));
  const groups: { rows: number; bytes: number }[] = [];
  const sizes = new Map<string, { stored: number; inflated: number; doubles: number; isInt96: boolean }>();
  const withBloomFilter = new Set<string>();
  for (const [group, rows, stored, inflated, path, type, codec, hasBloomFilter] of chunks) {
    if (codec in UNSUPPORTED_CODECS) {
      throw new FiresteelError(
        `${file.path} is compressed with ${UNSUPPORTED_CODECS[codec]}, which is not supported. Write it again with snappy, zstd, gzip, brotli or lz4_raw.`,
      );
    }
    (groups[group] ??= { rows, bytes: 0 }).bytes += stored;
    const name = fields.some((field) => field.name === path) ? path : path.split(', ')[0];
    const size = getOrCreate(sizes, name, () => ({
      stored: 0,
      inflated: 0,
      doubles: 0,
      isInt96: type === 'INT96' && name === path,
    }));
    if (hasBloomFilter) withBloomFilter.add(name);
    size.stored += stored;
    size.inflated += inflated;
    if (group === 0 && type === 'DOUBLE') size.doubles++;
  }
  const rows = sum(groups.map((group) => group.rows));
  // A column of this name hides the one by which rows are picked.
  const canBeCut = !fields.some(({ name }) => /^file_row_number$/i.test(name));
  const sizeAt = (position: number): ReturnType<typeof sizes.get> => sizes.get(fields[position].name);
  return {
    fields,
    spans: canBeCut ? rowSpans(groups, bytesPerSpan) : [{ start: 0, end: rows, bytes: file.fileSize }],
    isText: false,
    sizeOf: (wanted) =>
      rows + sum(wanted.map((at) => Math.max(sizeAt(at)?.inflated ?? 0, rows * (widthOf([fields[at]]) - 1)))),
    input({ start, end }, wanted) {
      const read = wanted.map(({ position, name, type }) => {
        // DuckDB gives a double for a decimal that is too wide for it, though no double is stored.
        if (doublesIn(fields[position].type) > (sizeAt(position)?.doubles ?? Infinity)) {
          throw new FiresteelError(
            `"${name}" in ${file.path} has a decimal of over 38 digits, which is not supported. Drop the column, or write it again as text.`,
          );
        }
        // A Bloom filter goes by bits, and equal floats may differ in those: 0 and -0, or two NaNs. The product hides it.
        const hides = isFloating(fields[position].type) && withBloomFilter.has(fields[position].name);
        const value = castSql(type.kind === 'void' ? 'NULL' : hides ? `f${position} * 1` : `f${position}`, type);
        return sizeAt(position)?.isInt96 ? checkedInt96(value, name, file.path) : value;
      });
      const stored = sum(wanted.map(({ position }) => sizeAt(position)?.stored ?? 0));
      return {
        kind: 'parquet',
        file,
        selection: listSql(read),
        width: fields.length,
        range: end - start < rows ? [start, end] : undefined,
        rows: end - start,
        bytes: Math.round((stored * (end - start)) / Math.max(1, rows)),
      };
    },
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
