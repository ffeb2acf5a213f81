/** `firesteel/sql`. Whatever is exported here keeps working in every later release. */
export type { ExplainOptions, Row, ShowOptions, Value } from './api/actions.js';
export { Column, type ColumnLike, type Operand } from './api/column.js';
export { broadcast, DataFrame, type JoinType } from './api/dataframe.js';
export type { GroupedData } from './api/grouped.js';
export type { MissingValues } from './api/missing-values.js';
export type { DataFrameReader, JsonOptions, ParquetOptions } from './api/reader.js';
export { Session, type SessionOptions } from './api/session.js';
export type { DataFrameWriter } from './api/writer.js';
export type { Literal } from './expressions/literals.js';
export type { CsvOptions } from './files/csv/options.js';
export type { CsvWriteOptions, JsonWriteOptions, ParquetWriteOptions } from './files/output-formats.js';
export * from './functions/aggregates.js';
export * from './functions/dates.js';
export * from './functions/general.js';
export * from './functions/math.js';
export * from './functions/strings.js';
export type { Schema, SchemaField } from './types/parse.js';
