/** Writes a query's rows as files, under the engine's rules: the output appears whole or not at all. */
import { closeSync, fdatasyncSync, fstatSync, openSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { FiresteelError } from '../../core/errors.js';
import { localFiles, plainPath } from '../../core/files/file-system.js';
import { partName, StagedOutput, type NamedPart } from '../../core/files/output.js';
import type { SavedPart } from '../../core/protocol.js';
import { createAttempt } from '../../executor/files/writers.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { cast } from '../expressions/casts.js';
import { toSql } from '../expressions/expression.js';
import type { Query } from '../physical/execution.js';
import { selectSql, toRdd } from '../physical/fragment.js';
import { prepare, type QueryStep } from '../runtime/inputs.js';
import { quotedSql } from '../sql-text.js';
import { arrayType, isNested, LONG, STRING, typeName } from '../types/data-type.js';
import { emptyKeysMark, keyFolderName } from './key-folders.js';
import type { OutputFormat } from './output-formats.js';

interface FilesOutput {
  readonly folder: string;
  readonly target: string;
  readonly options: string;
  /** The query's columns that hold the values of folders: `v` and the text, or `n` for null. */
  readonly keys: readonly string[];
}

interface WrittenFile extends SavedPart {
  readonly partition: number;
  readonly values: readonly (string | null)[];
  /** A task with many folders open closes some, and may then start a second file in one. */
  readonly serial: number;
  readonly isEmpty: boolean;
}

export interface Destination {
  readonly path: string;
  readonly overwrite: boolean;
  readonly partitionBy: readonly string[];
}

/** The target is checked before any job runs, as `run` is called only then. */
export async function writeFiles(
  { path, overwrite, partitionBy }: Destination,
  format: OutputFormat,
  run: (write: (query: Query) => Promise<void>) => Promise<void>,
): Promise<void> {
  const output = new StagedOutput(localFiles, resolve(plainPath(path)), overwrite);
  try {
    await run(async (query) => {
      const keys = [...new Set(partitionBy.map((name) => query.scope.column(name)))];
      const stored = query.scope.columns.filter((column) => !keys.includes(column));
      const odd = keys.find(({ attribute: { type } }) => isNested(type) || type.kind === 'binary');
      if (odd)
        throw new FiresteelError(`"${odd.name}" is ${typeName(odd.attribute.type)}, which cannot name a folder.`);
      if (stored.length === 0)
        throw new FiresteelError('There is no column to write, besides those that name folders.');
      // Named after no column of the user's, whatever those are.
      const keyNames = keys.map(({ attribute }, index) => `key_${index}_${attribute.id}_${stored[0].attribute.id}`);
      const folders = keys.map(
        ({ attribute }, index) => `coalesce('v' || ${toSql(cast(attribute, STRING))}, 'n') AS ${keyNames[index]}`,
      );
      const selected = [...format.select(stored), ...folders];
      const task = { folder: output.attemptsFolder, target: output.target, options: format.options, keys: keyNames };
      const fragment = await query.plan();
      const rdd = toRdd(query, 'write', queryToFiles, fragment, task, (sql) => selectSql([], sql, selected));
      const written = await query.sc.engine.collect<WrittenFile>(rdd.node, query.job);
      // One empty file keeps the columns of an empty result.
      const filled = written.filter(({ isEmpty }) => !isEmpty);
      const named = (filled.length > 0 ? filled : written.slice(0, 1)).map((file): NamedPart => {
        const name = `${partName(file.partition)}${file.serial > 0 ? `-${file.serial}` : ''}${emptyKeysMark(file.values)}${format.extension}`;
        return {
          ...file,
          name: join(...file.values.map((value, index) => keyFolderName(keys[index].name, value)), name),
        };
      });
      output.commitAs(named);
    });
  } finally {
    output.discard();
  }
}

export function* queryToFiles(step: QueryStep<FilesOutput>): Stream {
  const { task } = step;
  const { output } = step.input;
  const attempt = `part-${task.spec.partition}-attempt-${task.spec.taskId}`;
  // DuckDB would make the folder, on a worker that does not share it.
  createAttempt(task, output, `${attempt}.started`).close();
  const { workspace, sql } = yield* prepare(step);
  const destination = join(output.folder, attempt);
  const options = `${output.options}, RETURN_FILES${output.keys.length > 0 ? `, PARTITION_BY (${output.keys.join(', ')})` : ''}`;
  const copy = `COPY (${sql}) TO ${quotedSql(destination)} (${options})`;
  const [[rows, paths]] = yield* workspace.rows<[number, string[]]>(copy, [LONG, arrayType(STRING)]);
  workspace.close();
  task.metrics.outputRecords += rows - paths.length;
  for (const [index, path] of paths.sort().entries()) {
    const parts = relative(destination, path).split(sep);
    const values = parts.slice(0, -1).map((folder) => {
      const text = decodeURIComponent(folder.slice(folder.indexOf('=') + 1));
      return text === 'n' ? null : text.slice(1);
    });
    const file = `${attempt}-${index}`;
    const size = settleFile(path, join(output.folder, file));
    task.metrics.outputBytes += size;
    const serial = Number(/data_(\d+)/.exec(parts[parts.length - 1])?.[1] ?? 0);
    yield [[{ file, size, partition: task.spec.partition, values, serial, isEmpty: rows === 0 } satisfies WrittenFile]];
  }
}

/** Moves a finished file to where the driver looks, and returns its size once it is safe on disk. */
function settleFile(from: string, to: string): number {
  localFiles.rename(from, to);
  const descriptor = openSync(to, 'r+');
  try {
    fdatasyncSync(descriptor);
    return fstatSync(descriptor).size;
  } finally {
    closeSync(descriptor);
  }
}
