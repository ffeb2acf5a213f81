/** The table that a task fills with the rows of one or more files, for formats that JavaScript parses. */
import type { Wait } from '../../executor/pipeline/stream.js';
import { addRows } from '../runtime/rows.js';
import type { Workspace } from '../runtime/workspace.js';
import { PART_NUMBER, type WantedField } from './format.js';

export interface PartTable {
  /** Those that come from the files. */
  readonly fields: readonly WantedField[];
  /** `columnsOf` takes some of the rows apart into a column for each of `fields`. */
  add(part: number, rows: readonly unknown[], columnsOf: (rows: readonly unknown[]) => unknown[][]): void;
  /** Returns a query for the rows. */
  close(): string;
}

export function* createPartTable(workspace: Workspace, wanted: readonly WantedField[]): Generator<Wait, PartTable> {
  const table = yield* workspace.createTable(wanted.map(({ type }) => type));
  const fields = wanted.filter(({ position }) => position !== PART_NUMBER);
  return {
    fields,
    add: (part, rows, columnsOf) =>
      addRows(table, wanted, rows, (some) =>
        fields.length < wanted.length ? [...columnsOf(some), some.map(() => part)] : columnsOf(some),
      ),
    close: () => (table.close(), table.sql),
  };
}
