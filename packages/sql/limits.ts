/** docs/dataframes.md lists these. */

export const COLUMNS_MAX = 10_000;

/** Of arrays, maps and structs within one another. */
export const TYPE_DEPTH_MAX = 32;

export const EXPRESSION_DEPTH_MAX = 300;

/** The text of one expression. A column that is used twice is written twice, so it can double at every step. */
export const EXPRESSION_CHARACTERS_MAX: number = 2 ** 24;

/** The values of one `isin`. Each is written into the query of every task. */
export const LIST_VALUES_MAX = 50_000;

/** Transformations, one after another. */
export const PLAN_DEPTH_MAX = 500;

/** Steps of one query. A DataFrame counts each time that it is used. */
export const PLAN_STEPS_MAX = 50_000;

export const CSV_RECORD_BYTES_MAX: number = 2 ** 24;
