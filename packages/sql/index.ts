/** `firesteel/sql`. Whatever is exported here keeps working in every later release. */
export type { ExplainOptions, Row, ShowOptions, Value } from './api/actions.js';
export { Column, type ColumnLike, type Operand } from './api/column.js';
export { broadcast, DataFrame } from './api/dataframe.js';
export type { GroupedData } from './api/grouped.js';
export type { JoinType } from './api/join-types.js';
export type { MissingValues } from './api/missing-values.js';
export type { DataFrameReader } from './api/reader.js';
export { Session, type SessionOptions } from './api/session.js';
export type { DataFrameWriter } from './api/writer.js';
export type { Literal } from './expressions/literals.js';
export type { CsvOptions } from './files/csv/options.js';
export type { JsonOptions } from './files/json/format.js';
export type {
  CsvWriteOptions,
  JsonWriteOptions,
  ParquetWriteOptions,
  TextWriteOptions,
} from './files/output-formats.js';
export type { ParquetOptions } from './files/parquet.js';
export type { TextReadOptions } from './files/text.js';
export * from './functions/aggregates.js';
export * from './functions/dates.js';
export * from './functions/general.js';
export * from './functions/math.js';
export * from './functions/nested.js';
export * from './functions/strings.js';
export type { Schema, SchemaField } from './types/parse.js';
