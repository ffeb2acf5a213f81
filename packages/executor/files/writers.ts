/** Writes one attempt's part of a saved RDD. */
import { isUtf8 } from 'node:buffer';
import { join } from 'node:path';
import { ByteWriter } from '../../core/codec/bytes.js';
import { writeFrame } from '../../core/codec/frames.js';
import { codeOf, FiresteelError } from '../../core/errors.js';
import { localFiles, type WritableFile } from '../../core/files/file-system.js';
import type { Sink } from '../../core/plan/operators.js';
import type { SavedPart } from '../../core/protocol.js';
import { MIB } from '../../core/settings/units.js';
import { preview } from '../../core/text.js';
import type { Consumer } from '../pipeline/sinks.js';
import { rowsOf } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { compressorFor } from './compression.js';
import { jsonOf } from './json.js';
import { OBJECT_FILE_HEADER, OBJECT_FILE_TRAILER } from './object-file.js';

const WRITE_BYTES = MIB;

type SaveSink = Extract<Sink, { kind: 'save' }>;

/** A record as a line: an array as its elements with commas between, and an object with no `toString` as JSON. */
export function lineOf(record: unknown): string {
  if (typeof record === 'string') return record;
  if (record === null || record === undefined) {
    throw new FiresteelError(
      `A record that is ${record} cannot be written as text. Filter it out or map it to a string.`,
    );
  }
  if (Buffer.isBuffer(record) && !isUtf8(record)) {
    throw new FiresteelError(
      `${preview(record)} is not UTF-8 text. Convert it with toString('base64'), or use saveAsObjectFile.`,
    );
  }
  if (Array.isArray(record)) return record.map((element) => lineOf(element ?? '')).join(',');
  const { toString } = record as { toString?: () => string };
  return toString && toString !== Object.prototype.toString ? toString.call(record) : jsonOf(record);
}

export async function partWriter(task: Task, sink: SaveSink): Promise<Consumer> {
  const compress = sink.compression && (await compressorFor(sink.compression));
  const { metrics, spec } = task;
  const name = `part-${spec.partition}-attempt-${spec.taskId}`;
  const file = createAttempt(task, sink, name);
  const close = task.defer(() => file.close());
  const out = new ByteWriter();
  const flush = (): void => {
    const bytes = compress ? compress(out.written()) : out.written();
    file.write(bytes);
    metrics.outputBytes += bytes.length;
    out.length = 0;
  };
  if (sink.format === 'objects') out.raw(OBJECT_FILE_HEADER);
  return {
    add(batch) {
      if (sink.format === 'objects') writeFrame(out, batch, task.reviver);
      else out.raw(linesOf(rowsOf(batch).map(sink.format === 'text' ? lineOf : jsonOf)));
      metrics.outputRecords += batch[0].length;
      if (out.length >= WRITE_BYTES) flush();
    },
    finish(): SavedPart {
      if (sink.format === 'objects') out.raw(OBJECT_FILE_TRAILER);
      flush();
      file.sync();
      close();
      return { file: name, size: metrics.outputBytes };
    },
  };
}

function linesOf(lines: string[]): Buffer {
  const text = `${lines.join('\n')}\n`;
  if (text.isWellFormed()) return Buffer.from(text);
  const broken = lines.find((line) => !line.isWellFormed());
  throw new FiresteelError(
    `${preview(broken)} has half of a surrogate pair, which UTF-8 cannot hold. Mend it with toWellFormed().`,
  );
}

/** A file in the folder that the driver made for attempts, or an error that says why this worker cannot write there. */
export function createAttempt(
  { config }: Task,
  { folder, target }: Pick<SaveSink, 'folder' | 'target'>,
  name: string,
): WritableFile {
  try {
    return localFiles.create(join(folder, name));
  } catch (error) {
    if (codeOf(error) === 'EACCES') {
      throw new FiresteelError(`Worker ${config.worker} may not write beside ${target}. Run it as a user who may.`);
    }
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
    throw new FiresteelError(
      `Worker ${config.worker} does not see the folder that the driver made for ${target}. Save to a mount that the ` +
        'driver and every worker share at that path, or collect() the records and write them on the driver.',
    );
  }
}
