/** Makes each input of a task into something that its query can read. */
import { InputFile } from '../../executor/files/input-file.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, flatMapStream, rowsOf, settle, type Wait } from '../../executor/pipeline/stream.js';
import type { Addressed } from '../../library/exchange.js';
import { recordsOf } from '../../library/records.js';
import { openCsv } from '../files/csv/reader.js';
import { openJson } from '../files/json/format.js';
import { openText } from '../files/text.js';
import { listSql } from '../sql-text.js';
import type { Broadcasts, ParquetInput, Piece, TaskInput, TaskQuery, UdfInput } from '../task-query.js';
import { columnsOfRows, encodeColumn } from './column-encoding.js';
import { asColumns } from './database.js';
import { openPairLoop } from './pair-loop.js';
import { parquetSql, storedSql, storePieces } from './pieces.js';
import { addRows } from './rows.js';
import { Workspace } from './workspace.js';

export type QueryStep<Output = undefined> = RoutineStep<Broadcasts, TaskQuery<Output>>;

/** Reads all of a task's inputs, and returns its query, ready to run. */
export function* prepare(step: QueryStep<unknown>): Generator<Wait, { workspace: Workspace; sql: string }> {
  const workspace = yield* Workspace.open(step.task);
  const opener = new InputOpener(workspace, step);
  for (const input of step.input.inputs) workspace.define(yield* opener.open(input));
  return { workspace, sql: workspace.overInputs(step.input.sql) };
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

class InputOpener {
  /** The files of each parent, which a self-join reads twice. */
  private readonly stored = new Map<number, string[]>();

  constructor(
    private readonly workspace: Workspace,
    private readonly step: QueryStep<unknown>,
  ) {}

  *open(input: TaskInput): Generator<Wait, string> {
    const { workspace, step } = this;
    switch (input.kind) {
      case 'pieces': {
        const paths: string[][] = [];
        for (const parent of input.parents) paths.push(yield* this.filesOf(parent, input.metric));
        return storedSql(paths.flat(), input.types);
      }
      case 'broadcast':
        return storedSql(yield* storePieces(workspace, step.args[input.index].value), input.types);
      case 'rows': {
        const { fields, wanted } = input;
        const table = yield* workspace.createTable(wanted.map((index) => fields[index].type));
        const wantedFields = wanted.map((index) => fields[index]);
        yield* drain(step.parents[input.parent], (batch) =>
          addRows(table, wantedFields, rowsOf(batch), (rows) => columnsOfRows(rows, fields, wanted)),
        );
        table.close();
        return table.sql;
      }
      case 'udf':
        return yield* this.applyUdf(input);
      case 'parquet':
        return this.openParquet(input);
      case 'csv':
        return yield* openCsv(workspace, input);
      case 'json':
        return yield* openJson(workspace, input);
      case 'text':
        return yield* openText(workspace, input);
      case 'pairLoop':
        return yield* openPairLoop(workspace, input);
    }
  }

  private *filesOf(parent: number, metric?: 'shuffleRecordsRead' | 'inputRecords'): Generator<Wait, string[]> {
    const { task, parents } = this.step;
    const pieces = flatMapStream(recordsOf<Addressed<Piece>>(parents[parent]), ([, piece]) => {
      if (metric) task.metrics[metric] += piece.rows - 1;
      return [piece];
    });
    const paths = this.stored.get(parent) ?? (yield* storePieces(this.workspace, pieces));
    this.stored.set(parent, paths);
    return paths;
  }

  /** Only the arguments pass through JavaScript. The results are then laid beside the rows that they came from. */
  private *applyUdf({ parent, types, fn, args, result }: UdfInput): Generator<Wait, string> {
    const { workspace } = this;
    const names = types.map((_, index) => `f${index}`);
    const stored = `(${storedSql(yield* this.filesOf(parent), types)}) AS stored(${names.join(', ') || 'placeholder'})`;
    const call = workspace.task.reviver.revive<(...values: unknown[]) => unknown>(fn);
    const table = yield* workspace.createTable([result.type]);
    const query = `SELECT ${listSql(args.map((index) => names[index]))} FROM ${stored}`;
    for (const chunk of workspace.stream(query, asColumns(args.map((index) => types[index])), true)) {
      if (chunk instanceof Promise) {
        yield chunk;
        continue;
      }
      const values = new Array<unknown>(chunk.rows);
      for (let row = 0; row < chunk.rows; row++) {
        const value = call(...chunk.columns.map((column) => column[row]));
        values[row] = isThenable(value) ? yield* settle(value) : value;
      }
      table.add([encodeColumn(result, values)], chunk.rows);
    }
    table.close();
    return `SELECT ${[...names, 'v0'].join(', ')} FROM ${stored} POSITIONAL JOIN (${table.sql})`;
  }

  private openParquet({ files, selection, width, range, rows, bytes }: ParquetInput): string {
    const { task } = this.workspace;
    const paths = files.map((split) => {
      const file = new InputFile(task, split);
      file.close();
      this.workspace.reads(file);
      return file.localPath;
    });
    task.metrics.inputRecords += rows;
    task.metrics.inputBytes += bytes;
    const names = Array.from({ length: width }, (_, index) => `f${index}`).join(', ');
    const rowFilter = range ? ` WHERE file_row_number >= ${range[0]} AND file_row_number < ${range[1]}` : '';
    return `SELECT ${selection} FROM ${parquetSql(paths)} AS file(${names})${rowFilter}`;
  }
}
