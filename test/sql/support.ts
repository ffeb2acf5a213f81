import { DuckDBInstance } from '@duckdb/node-api';
import type { Context } from 'firesteel';
import { Session, type Column, type DataFrame, type SessionOptions } from 'firesteel/sql';

/** Plain DuckDB, through its own client, as a source of independent answers and of files. */
export async function plainDuckDb() {
  const connection = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
  return async (sql: string) => (await connection.runAndReadAll(sql)).getRowsJS();
}

export const sessions = (context: () => Context) => (conf?: SessionOptions['conf']) => new Session(context(), { conf });

export const rowsOf = async (frame: DataFrame) => (await frame.collect()).map((row) => Object.values(row));

export const typesOf = async (frame: DataFrame) =>
  (await frame.schema()).map(({ name, type }) => `${name} ${type}`).join(', ');

/** The values of expressions over the first row. */
export const valuesOf = async (frame: DataFrame, columns: Column[]) =>
  Object.values(await frame.select(columns.map((column, index) => column.alias(`_${index}`))).first());

export const utc = (text: string) => new Date(`${text}Z`);

/** For calls that a type checker would refuse. */
export type Untyped = Record<string, (...args: unknown[]) => unknown>;
