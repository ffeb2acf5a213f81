/** What DuckDB is asked to write, for each kind of file. */
import { FiresteelError } from '../../core/errors.js';
import { checkArgument } from '../../core/rdd/arguments.js';
import { cast } from '../expressions/casts.js';
import { formatting } from '../expressions/date-formatting.js';
import { castSql, toSql } from '../expressions/expression.js';
import { repeatedName } from '../names.js';
import type { NamedColumn } from '../plan/scope.js';
import { nameSql, quotedSql, stringSql } from '../sql-text.js';
import {
  DECIMAL_DIGITS_MAX,
  isFloating,
  isNested,
  STRING,
  TIMESTAMP,
  typeName,
  type DataType,
} from '../types/data-type.js';
import { separatorOf } from './csv/options.js';
import { checkChoice } from './options.js';
import { patternFor, type DatePatterns } from './spellings/patterns.js';

export interface ParquetWriteOptions {
  /** The default is `snappy`. */
  compression?: 'snappy' | 'zstd' | 'gzip' | 'brotli' | 'lz4_raw' | 'none';
}

export interface TextWriteOptions {
  compression?: 'gzip' | 'zstd' | 'none';
}

export interface JsonWriteOptions extends TextWriteOptions, DatePatterns {}

export interface CsvWriteOptions extends JsonWriteOptions {
  header?: boolean;
  /** One character or several. */
  sep?: string;
  /** What to write for null. The default is nothing, while an empty string is written as `""`. */
  nullValue?: string;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. */
  escapeFormulas?: boolean;
}

export interface OutputFormat {
  readonly extension: string;
  /** Those of COPY. */
  readonly options: string;
  /** The items of a SELECT. */
  select(columns: readonly NamedColumn[]): string[];
}

function named(columns: readonly NamedColumn[], value: (column: NamedColumn) => string): string[] {
  checkNamesDiffer(columns);
  return columns.map((column) => `${value(column)} AS ${nameSql(column.name)}`);
}

export function checkNamesDiffer(columns: readonly { readonly name: string }[]): void {
  const repeated = repeatedName(columns.map(({ name }) => name));
  if (repeated === undefined) return;
  throw new FiresteelError(`Two columns are named "${repeated}". Drop one, or rename it with alias() or toDF().`);
}

export function parquetOutput({ compression = 'snappy' }: ParquetWriteOptions): OutputFormat {
  checkChoice(compression, 'compression', ['snappy', 'zstd', 'gzip', 'brotli', 'lz4_raw', 'none']);
  return {
    extension: '.parquet',
    // With Bloom filters, which go by a value's bits, DuckDB would miss -0 when it looks for 0.
    options: `FORMAT parquet, WRITE_BLOOM_FILTER false, COMPRESSION ${compression === 'none' ? 'uncompressed' : compression}`,
    select: (columns) => named(columns, ({ attribute }) => toSql(attribute)),
  };
}

const COMPRESSED_EXTENSIONS = { gzip: '.gz', zstd: '.zst', none: '' };

/** Writes one column as it is, with no quotes. */
const AS_LINES = "QUOTE '', ESCAPE '', DELIMITER '\x01'";

function linesOutput(
  extension: string,
  options: string,
  { compression = 'none' }: TextWriteOptions,
): Omit<OutputFormat, 'select'> {
  checkChoice(compression, 'compression', ['gzip', 'zstd', 'none']);
  return {
    extension: extension + COMPRESSED_EXTENSIONS[compression],
    options: `FORMAT csv, COMPRESSION '${compression}', ${options}`,
  };
}

/** As in Spark, null becomes an empty line. */
export function textOutput(options: TextWriteOptions): OutputFormat {
  return {
    ...linesOutput('.txt', `HEADER false, ${AS_LINES}`, options),
    select(columns) {
      if (columns.length === 1 && columns[0].attribute.type.kind === 'string')
        return [`${toSql(columns[0].attribute)} AS line`];
      const found = columns.map(({ name, attribute }) => `"${name}" (${typeName(attribute.type)})`).join(', ');
      throw new FiresteelError(
        `Text holds one string column, not ${found}. Make one with concat_ws or a cast, or write CSV.`,
      );
    },
  };
}

/** Undefined unless the user gave a pattern for values of this type. */
function byPattern(value: string, type: DataType, patterns: DatePatterns): string | undefined {
  const pattern = patternFor(type, patterns);
  return pattern === undefined ? undefined : formatting(pattern)(castSql(value, TIMESTAMP));
}

export function csvOutput(options: CsvWriteOptions): OutputFormat {
  const { header = false, nullValue = '', escapeFormulas = false } = options;
  checkChoice(header, 'header', [true, false]);
  checkChoice(escapeFormulas, 'escapeFormulas', [true, false]);
  const sep = separatorOf(options.sep ?? ',');
  checkArgument(
    typeof nullValue === 'string' && !nullValue.includes(sep) && !/["\r\n]/.test(nullValue),
    'nullValue',
    'text with no separator, quote or line end',
    nullValue,
  );
  const value = ({ name, attribute }: NamedColumn): string => {
    const { type } = attribute;
    if (isNested(type) || type.kind === 'binary') {
      throw new FiresteelError(
        `CSV cannot hold ${typeName(type)}, the type of "${name}". Cast it to a string, or write Parquet or JSON.`,
      );
    }
    if (escapeFormulas && type.kind === 'string')
      return `regexp_replace(${toSql(attribute)}, '^[=+@\\t\\r-]', '''\\0')`;
    return byPattern(toSql(attribute), type, options) ?? toSql(isFloating(type) ? cast(attribute, STRING) : attribute);
  };
  const harmless = (column: NamedColumn): NamedColumn => ({
    ...column,
    name: column.name.replace(/^[=+@\t\r-]/, "'$&"),
  });
  // DuckDB writes just the first byte of a separator.
  const isByte = Buffer.byteLength(sep) === 1 && sep !== '\0';
  const dialect = isByte ? `DELIMITER ${quotedSql(sep)}, NULLSTR ${quotedSql(nullValue)}` : AS_LINES;
  return {
    ...linesOutput('.csv', `HEADER ${header}, ${dialect}`, options),
    select(given) {
      const columns = escapeFormulas ? given.map(harmless) : given;
      return isByte ? named(columns, value) : [joined(columns, value, sep, nullValue)];
    },
  };
}

/** A column of whole lines of CSV, whose name is the header line. */
function joined(
  columns: readonly NamedColumn[],
  value: (column: NamedColumn) => string,
  sep: string,
  nullValue: string,
): string {
  checkNamesDiffer(columns);
  // Any character of the separator needs quotes, as it might make a whole one with its neighbours.
  const marks = [...new Set(`${sep}"\r\n`)];
  const fields = columns.map((column) => {
    const text = `CAST(${value(column)} AS VARCHAR)`;
    const tests = [
      `${text} IN ('', ${stringSql(nullValue)})`,
      ...marks.map((mark) => `contains(${text}, ${stringSql(mark)})`),
    ];
    const quoted = `'"' || replace(${text}, '"', '""') || '"'`;
    return `CASE WHEN ${tests.join(' OR ')} THEN ${quoted} ELSE coalesce(${text}, ${stringSql(nullValue)}) END`;
  });
  const names = columns.map(({ name }) =>
    marks.some((mark) => name.includes(mark)) ? `"${name.replaceAll('"', '""')}"` : name,
  );
  return `concat_ws(${stringSql(sep)}, ${fields.join(', ')}) AS ${nameSql(names.join(sep))}`;
}

/** DuckDB's own JSON writer cannot partition, so each row is made into text and written as a line with no quoting. */
export function jsonOutput(options: JsonWriteOptions): OutputFormat {
  return {
    ...linesOutput('.jsonl', `HEADER false, ${AS_LINES}`, options),
    select(columns) {
      checkNamesDiffer(columns);
      const fields = columns.map(
        ({ name, attribute }) => `${nameSql(name)} := ${jsonValue(toSql(attribute), attribute.type, options)}`,
      );
      return [`CAST(to_json(struct_pack(${fields.join(', ')})) AS VARCHAR) AS line`];
    },
  };
}

/** As in Spark, bytes are written in Base64, and NaN and the infinities as strings. */
function jsonValue(value: string, type: DataType, patterns: DatePatterns, depth = 0): string {
  const item = `item_${depth}`;
  const inner = (sql: string, innerType: DataType): string => jsonValue(sql, innerType, patterns, depth + 1);
  switch (type.kind) {
    case 'binary':
      return `to_base64(${value})`;
    case 'float':
    case 'double':
      return `CASE WHEN isfinite(${value}) THEN to_json(${value}) ELSE to_json(CAST(to_json(${value}) AS VARCHAR)) END`;
    case 'decimal':
      if (type.precision > type.scale) return value;
      // With no room for a whole part DuckDB writes `.5`, which is not JSON. Where none can be made, text keeps the digits.
      return type.scale < DECIMAL_DIGITS_MAX
        ? `CAST(${value} AS DECIMAL(${type.scale + 1},${type.scale}))`
        : `replace(CAST(${value} AS VARCHAR), '.', '0.')`;
    case 'array':
      return `list_transform(${value}, lambda ${item}: ${inner(item, type.element)})`;
    case 'map':
      return `map(map_keys(${value}), ${inner(`map_values(${value})`, { kind: 'array', element: type.value })})`;
    case 'struct': {
      const fields = type.fields.map(
        (field, at) => `${nameSql(field.name)} := ${inner(`struct_extract_at(${value}, ${at + 1})`, field.type)}`,
      );
      return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(', ')}) END`;
    }
    default:
      return byPattern(value, type, patterns) ?? value;
  }
}
