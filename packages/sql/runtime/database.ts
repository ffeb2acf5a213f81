/** Embedded DuckDB. It is loaded on first use, and through its plain bindings, which load in a third of the time. */
import { createRequire } from 'node:module';
import type * as Bindings from '@duckdb/node-bindings';
import { FiresteelError, messageOf } from '../../core/errors.js';
import type { Shield } from '../../executor/shield.js';
import type { DataType } from '../types/data-type.js';
import { fillVector, type EncodedColumn } from './column-encoding.js';
import { decodeVector } from './column-decoding.js';

export type DuckDB = typeof Bindings;
export type Guard = Pick<Shield, 'around' | 'during'>;

/** The rows of one of DuckDB's chunks. */
export const CHUNK_ROWS = 2048;

/** One thread and a fixed order, so that a task which runs again writes the same bytes. */
const SETTINGS = {
  threads: '1',
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  allow_community_extensions: 'false',
  enable_external_file_cache: 'false',
};

/** Our own limits on depth come first. */
const SET_UP = "SET GLOBAL TimeZone = 'UTC'; SET GLOBAL max_expression_depth = 10000";

const UNGUARDED: Guard = { around: (call) => call(), during: (call) => call() };

export class Database {
  private constructor(
    private readonly duckdb: DuckDB,
    private readonly handle: Bindings.Database,
    private readonly guard: Guard,
  ) {}

  static open(settings: Readonly<Record<string, string>>, guard = UNGUARDED): Promise<Database> {
    return guard.during(async () => {
      const duckdb = load();
      const config = duckdb.create_config();
      for (const [name, value] of Object.entries({ ...SETTINGS, ...settings })) duckdb.set_config(config, name, value);
      const database = new Database(duckdb, await duckdb.open(':memory:', config), guard);
      await database.using((connection) => connection.run(SET_UP));
      return database;
    });
  }

  async connect(): Promise<Connection> {
    const { duckdb, guard } = this;
    return new Connection(duckdb, await guard.during(() => duckdb.connect(this.handle)), guard);
  }

  async using<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.connect();
    return work(connection).finally(() => connection.close());
  }
}

function load(): DuckDB {
  try {
    return createRequire(import.meta.url)('@duckdb/node-bindings') as DuckDB;
  } catch (error) {
    throw new FiresteelError(
      `DataFrames need DuckDB, which did not load on ${process.platform}-${process.arch}: ${messageOf(error).split('\n')[0]}. Install Firesteel with its optional dependencies.`,
    );
  }
}

let onDriver: Promise<Database> | undefined;

/** For the footers of files, and other small questions. */
export function driverDatabase(): Promise<Database> {
  onDriver ??= Database.open({ temp_directory: '' });
  onDriver.catch(() => (onDriver = undefined));
  return onDriver;
}

/** Reads a chunk. It runs under the guard, so it must not call the user's code. */
export type ChunkReader<T> = (duckdb: DuckDB, vectors: Bindings.Vector[], rows: number) => T;

/** Gives the next chunk, or undefined at the end. */
export type Cursor<T> = () => Promise<T | undefined>;

export function asColumns(types: readonly DataType[]): ChunkReader<{ rows: number; columns: unknown[][] }> {
  return (duckdb, vectors, rows) => ({
    rows,
    columns: types.map((type, index) => decodeVector(duckdb, vectors[index], type, rows)),
  });
}

export class Connection {
  constructor(
    private readonly duckdb: DuckDB,
    private readonly handle: Bindings.Connection,
    private readonly guard: Guard,
  ) {}

  run(sql: string): Promise<Bindings.Result> {
    return this.call(() => this.duckdb.query(this.handle, sql));
  }

  /** For a small result whose columns have the given types. */
  async rows<Row extends unknown[]>(sql: string, types: readonly DataType[]): Promise<Row[]> {
    const result = await this.run(sql);
    const { duckdb } = this;
    return this.guard.around(() =>
      Array.from({ length: duckdb.result_chunk_count(result) }).flatMap((_, index) => {
        const { rows, columns } = this.read(duckdb.result_get_chunk(result, index), asColumns(types));
        return Array.from({ length: rows }, (_, row) => columns.map((column) => column[row]) as Row);
      }),
    );
  }

  /** Nothing else may use the connection until the cursor ends. */
  async stream<T>(sql: string, reader: ChunkReader<T>): Promise<Cursor<T>> {
    const { duckdb } = this;
    const statement = await this.call(() => duckdb.prepare(this.handle, sql));
    const result = await this.call(() =>
      duckdb.execute_prepared_streaming(statement).finally(() => duckdb.destroy_prepare_sync(statement)),
    );
    return () =>
      this.call(async () => {
        const chunk = await duckdb.fetch_chunk(result);
        if (chunk && duckdb.data_chunk_get_size(chunk) > 0) return this.read(chunk, reader);
        // A stream that fails ends just like one that is complete. Only the type of its result tells them apart.
        return duckdb.result_return_type(result) === duckdb.ResultType.INVALID ? this.failAgain(sql) : undefined;
      });
  }

  /** The names and DuckDB's types of what `sql` would give. */
  async describe<T>(sql: string, convert: (duckdb: DuckDB, type: Bindings.LogicalType) => T): Promise<[string, T][]> {
    const { duckdb } = this;
    const result = await this.run(`${sql} LIMIT 0`);
    return Array.from({ length: duckdb.column_count(result) }, (_, index) => [
      duckdb.column_name(result, index),
      convert(duckdb, duckdb.column_logical_type(result, index)),
    ]);
  }

  /** Adds rows to a temporary table, at most `CHUNK_ROWS` at a time. */
  appender(table: string): { add(columns: readonly EncodedColumn[], rows: number): void; close(): void } {
    const { duckdb, guard } = this;
    const [appender, chunk] = guard.around(() => {
      const created = duckdb.appender_create_ext(this.handle, 'temp', 'main', table);
      const types = Array.from({ length: duckdb.appender_column_count(created) }, (_, index) =>
        duckdb.appender_column_type(created, index),
      );
      return [created, duckdb.create_data_chunk(types)] as const;
    });
    return {
      add: (columns, rows) =>
        guard.around(() => {
          duckdb.data_chunk_reset(chunk);
          columns.forEach((column, index) => fillVector(duckdb, duckdb.data_chunk_get_vector(chunk, index), column));
          duckdb.data_chunk_set_size(chunk, rows);
          duckdb.append_data_chunk(appender, chunk);
        }),
      close: () => guard.around(() => duckdb.appender_close_sync(appender)),
    };
  }

  close(): void {
    this.guard.around(() => this.duckdb.disconnect_sync(this.handle));
  }

  /** The bindings hide why a stream failed, so its query is run again in a form that says, and that keeps no rows. */
  private async failAgain(sql: string): Promise<never> {
    await this.duckdb.query(this.handle, `SELECT max(hash(COLUMNS(*))) FROM (${sql})`);
    throw new Error('A query failed before its last row, and not when it was run again. It may be short of memory.');
  }

  private call<T>(work: () => Promise<T>): Promise<T> {
    return this.guard.during(work, () => this.duckdb.interrupt(this.handle));
  }

  private read<T>(chunk: Bindings.DataChunk, reader: ChunkReader<T>): T {
    const { duckdb } = this;
    const vectors = Array.from({ length: duckdb.data_chunk_get_column_count(chunk) }, (_, index) =>
      duckdb.data_chunk_get_vector(chunk, index),
    );
    const value = reader(duckdb, vectors, duckdb.data_chunk_get_size(chunk));
    // The vectors are only borrowed, so the chunk must be in use until here.
    duckdb.data_chunk_get_size(chunk);
    return value;
  }
}
