/** What one query of a task has in DuckDB and on disk. */
import { threadId } from 'node:worker_threads';
import { localFiles } from '../../core/files/file-system.js';
import { MIB } from '../../core/settings/units.js';
import { scratch } from '../../executor/config.js';
import type { InputFile } from '../../executor/files/input-file.js';
import { settle, type Stream, type Wait } from '../../executor/pipeline/stream.js';
import type { Task } from '../../executor/thread/task.js';
import { inputName } from '../task-query.js';
import { BOOLEAN, LONG, typeSql, type DataType } from '../types/data-type.js';
import type { EncodedColumn } from './column-encoding.js';
import { Database, type ChunkReader, type Connection } from './database.js';
import { explained } from './failures.js';

/** DuckDB cannot group or sort in much less. */
const MEMORY_BYTES_MIN = 96 * MIB;
const WATCH_MS = 250;

const USAGE = 'SELECT sum(memory_usage_bytes)::BIGINT, sum(temporary_storage_bytes)::BIGINT FROM duckdb_memory()';

/** A task thread runs one task at a time, so each has this to itself. */
let ofThisThread: Promise<Database> | undefined;

function memoryOf(task: Task): number {
  return Math.floor(Math.max(MEMORY_BYTES_MIN, task.memory.bytesMax));
}

function databaseFor(task: Task): Promise<Database> {
  if (ofThisThread) return ofThisThread;
  const folder = task.pathOf(scratch.executor(task.config.executorId));
  localFiles.makeFolder(folder);
  const settings = { memory_limit: `${memoryOf(task)}B`, temp_directory: `${folder}/duckdb-${threadId}` };
  ofThisThread = Database.open(settings, task.shield);
  ofThisThread.catch(() => (ofThisThread = undefined));
  return ofThisThread;
}

export interface Table {
  /** A query for its rows, in the order in which they were added. */
  readonly sql: string;
  add(columns: readonly EncodedColumn[], rows: number): void;
  close(): void;
}

export class Workspace {
  readonly close: () => void;
  /** The user's files that DuckDB reads by their paths. */
  private readonly filesRead: { path: string; check: () => void }[] = [];
  private readonly definitions: string[] = [];
  private readonly paths: string[] = [];
  private tables = 0;
  private spilledBytes = 0;

  private constructor(
    readonly task: Task,
    private readonly database: Database,
    private readonly connection: Connection,
  ) {
    this.close = task.defer(() => {
      connection.close();
      for (const path of this.paths) localFiles.remove(path);
    });
  }

  static *open(task: Task): Generator<Wait, Workspace> {
    const database = yield* settle(databaseFor(task));
    return new Workspace(task, database, yield* settle(database.connect()));
  }

  /** A name for a file or folder that goes with the workspace. */
  newPath(): string {
    const path = this.task.pathOf(this.task.temporaryFile());
    this.paths.push(path);
    return path;
  }

  /** From now on, a call fails if the file has changed, and other errors name it. */
  reads(file: InputFile): void {
    this.filesRead.push({ path: file.split.path, check: file.watch() });
  }

  newTableName(): string {
    return `table_${this.tables++}`;
  }

  /** Makes `sql` the next input. */
  define(sql: string): void {
    this.definitions.push(`${inputName(this.definitions.length)} AS NOT MATERIALIZED (${sql})`);
  }

  /** `sql`, with the inputs so far. */
  overInputs(sql: string): string {
    return this.definitions.length > 0 ? `WITH ${this.definitions.join(', ')} FROM (${sql})` : sql;
  }

  *rows<Row extends unknown[]>(sql: string, types: readonly DataType[] = []): Generator<Wait, Row[]> {
    return yield* this.watched(this.connection.rows<Row>(sql, types));
  }

  /** With `isApart` it cannot see the workspace's tables, and in return they can be filled meanwhile. */
  *stream<T>(sql: string, reader: ChunkReader<T>, isApart = false): Stream<T> {
    const connection = isApart ? yield* settle(this.database.connect()) : this.connection;
    const close = this.task.defer(() => isApart && connection.close());
    const next = yield* this.watched(connection.stream(sql, reader));
    for (let chunk = yield* this.watched(next()); chunk !== undefined; chunk = yield* this.watched(next())) yield chunk;
    close();
  }

  /** With no types, only the number of rows is kept. */
  *createTable(types: readonly DataType[]): Generator<Wait, Table> {
    const name = this.newTableName();
    const columns = (types.length > 0 ? types : [BOOLEAN]).map((type, index) => `v${index} ${typeSql(type)}`);
    yield* this.rows(`CREATE TEMP TABLE ${name} (${columns.join(', ')})`);
    const appender = this.connection.appender(name);
    return {
      sql: `FROM ${name}`,
      add: (encoded, rows) => appender.add(types.length > 0 ? encoded : [{ data: new Uint8Array(rows) }], rows),
      close: () => appender.close(),
    };
  }

  /** Awaits a call, and samples DuckDB's use of memory and disk while it lasts. */
  private *watched<T>(work: Promise<T>): Generator<Wait, T> {
    let sampling: Promise<void> | undefined;
    const timer = setInterval(() => {
      sampling ??= this.sample().then(() => (sampling = undefined));
    }, WATCH_MS);
    try {
      return yield* settle(work.finally(() => (clearInterval(timer), sampling)));
    } catch (error) {
      throw explained(
        error,
        memoryOf(this.task),
        this.filesRead.map(({ path }) => path),
      );
    } finally {
      for (const { check } of this.filesRead) check();
    }
  }

  private async sample(): Promise<void> {
    const { memory, metrics } = this.task;
    // A sample that fails, as when memory is full, must not hide what the query has to say.
    const [[used, spilled]] = await this.database
      .using((connection) => connection.rows<[number, number]>(USAGE, [LONG, LONG]))
      .catch(() => [[0, 0]]);
    memory.peakBytes = Math.max(memory.peakBytes, used);
    metrics.spillBytes += Math.max(0, spilled - this.spilledBytes);
    this.spilledBytes = Math.max(spilled, this.spilledBytes);
  }
}
