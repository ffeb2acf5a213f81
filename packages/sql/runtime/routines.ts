/** The operators of DataFrames: each runs a task's query, and they differ in what becomes of its result. */
import { boundedBatches } from '../../core/codec/frames.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, flatMapStream, rowsOf, type Stream } from '../../executor/pipeline/stream.js';
import type { Addressed } from '../../library/exchange.js';
import { recordsOf } from '../../library/records.js';
import type { Piece } from '../task-query.js';
import type { Field } from '../types/data-type.js';
import { FieldFinder } from '../types/inference.js';
import { recordMaker } from './column-decoding.js';
import { asColumns } from './database.js';
import { prepare, type QueryStep } from './inputs.js';
import { writePieces } from './pieces.js';

export interface PiecesOutput {
  /** The query has a column that names each row's block. */
  readonly isRouted: boolean;
  readonly isShuffled: boolean;
}

export function* queryToPieces(step: QueryStep<PiecesOutput>): Stream {
  const { isRouted, isShuffled } = step.input.output;
  const { workspace, sql } = yield* prepare(step);
  yield* flatMapStream(writePieces(workspace, sql, isRouted), ([block, piece]) => {
    // The engine counts the piece as one record.
    if (isShuffled) step.task.metrics.shuffleRecordsWritten += piece.rows - 1;
    return [[[block], [piece]]];
  });
  workspace.close();
}

export interface RowsOutput {
  readonly fields: readonly Field[];
  readonly asArrays: boolean;
}

export function* queryToRows(step: QueryStep<RowsOutput>): Stream {
  const { fields, asArrays } = step.input.output;
  const names = fields.map(({ name }) => name);
  const { workspace, sql } = yield* prepare(step);
  yield* flatMapStream(workspace.stream(sql, asColumns(fields.map(({ type }) => type))), ({ rows, columns }) => {
    const make = asArrays ? (row: number) => columns.map((column) => column[row]) : recordMaker(names, columns);
    return boundedBatches([Array.from({ length: rows }, (_, row) => make(row))]);
  });
  workspace.close();
}

/** Gives the bytes of a partition of pieces. */
export function* measurePieces({ parents }: RoutineStep): Stream {
  let total = 0;
  yield* drain(recordsOf<Addressed<Piece>>(parents[0]), ([, { bytes }]) => (total += bytes.length));
  yield [[total]];
}

/** Gives the fields of a partition of rows. */
export function* findFields({ parents }: RoutineStep): Stream {
  const finder = new FieldFinder();
  yield* drain(parents[0], (batch) => rowsOf(batch).forEach((row) => finder.addRow(row)));
  yield [[finder.fields]];
}
