import type { Field } from '../types/data-type.js';
import { encodeColumn } from './column-encoding.js';
import { CHUNK_ROWS } from './database.js';
import type { Table } from './workspace.js';

/** `columnsOf` takes some of the rows apart into a column for each field. */
export function addRows(
  table: Table,
  fields: readonly Field[],
  rows: readonly unknown[],
  columnsOf: (rows: readonly unknown[]) => unknown[][],
): void {
  for (let start = 0; start < rows.length; start += CHUNK_ROWS) {
    const some = rows.slice(start, start + CHUNK_ROWS);
    const encoded = columnsOf(some).map((values, index) => encodeColumn(fields[index], values));
    table.add(encoded, some.length);
  }
}
