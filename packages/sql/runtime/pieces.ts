/** From a query to the pieces that tasks pass on, and from pieces back to something that a query can read. */
import { localFiles, type WritableFile } from '../../core/files/file-system.js';
import { MIB } from '../../core/settings/units.js';
import { drain, type Stream, type Wait } from '../../executor/pipeline/stream.js';
import type { Addressed } from '../../library/exchange.js';
import { castSql } from '../expressions/expression.js';
import { listSql, pathSql, quotedSql } from '../sql-text.js';
import type { Piece } from '../task-query.js';
import { LONG, STRING, type DataType } from '../types/data-type.js';
import type { Workspace } from './workspace.js';

const PIECE_BYTES = MIB;

/** The column that says which block a row goes to. */
export const BLOCK_COLUMN = 'block';

/** These files are written once and read once, so encoding costs more than it saves. The shuffle compresses. */
const PLAIN_PARQUET =
  'FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0, WRITE_BLOOM_FILTER false, ROW_GROUP_SIZE 32768';

export function* writePieces(workspace: Workspace, sql: string, isRouted: boolean): Stream<Addressed<Piece>> {
  const options = `${PLAIN_PARQUET}, RETURN_STATS${isRouted ? `, PARTITION_BY ${BLOCK_COLUMN}` : ''}`;
  const copy = `COPY (${sql}) TO ${quotedSql(workspace.newPath())} (${options})`;
  const written = yield* workspace.rows<[path: string, rows: number, size: number]>(copy, [STRING, LONG, LONG]);
  const files = written.map(([path, rows, size]) => {
    const [, block, serial] = isRouted ? (/=(\d+).data_(\d+)\.parquet$/.exec(path) as string[]) : [0, 0, 0];
    return { path, rows, size, block: Number(block), serial: Number(serial) };
  });
  files.sort((a, b) => a.block - b.block || a.serial - b.serial);
  for (const { path, rows, size, block } of files.filter((file) => file.rows > 0)) {
    const file = localFiles.open(path);
    const close = workspace.task.defer(() => (file.close(), localFiles.remove(path)));
    for (let position = 0; position < size; position += PIECE_BYTES) {
      const bytes = new Uint8Array(Math.min(PIECE_BYTES, size - position));
      file.read(bytes, position);
      yield [block, { rows: position === 0 ? rows : 0, bytes }];
    }
    close();
  }
}

/** Returns the paths of the files that the pieces make up. */
export function* storePieces(workspace: Workspace, pieces: Stream<Piece>): Generator<Wait, string[]> {
  const paths: string[] = [];
  let file: WritableFile | undefined;
  const close = workspace.task.defer(() => file?.close());
  yield* drain(pieces, ({ rows, bytes }) => {
    if (rows > 0) {
      file?.close();
      file = undefined;
      paths.push(workspace.newPath());
      file = localFiles.create(paths[paths.length - 1]);
    }
    file?.write(bytes);
  });
  close();
  return paths;
}

export function storedSql(paths: readonly string[], types: readonly DataType[]): string {
  if (paths.length === 0) return `SELECT ${listSql(types.map((type) => castSql('NULL', type)))} WHERE false`;
  return `FROM ${parquetSql(paths)}`;
}

/** Statistics leave NaN out, and it is the greatest number. A `key=value` in a path means nothing here. */
export function parquetSql(paths: readonly string[]): string {
  return `read_parquet([${paths.map(pathSql).join(', ')}], hive_partitioning = false, can_have_nan = true)`;
}
