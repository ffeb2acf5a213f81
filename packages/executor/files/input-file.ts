import { createGunzip } from 'node:zlib';
import { codeOf, FiresteelError, messageOf } from '../../core/errors.js';
import { localFiles, type ReadableFile } from '../../core/files/file-system.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { KIB } from '../../core/settings/units.js';
import { SparkFiles } from '../../core/task-context.js';
import { settle, type Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';

const CHUNK_BYTES = 64 * KIB;

/** A task, or the driver when it looks at the head of a file. */
export type FileUser = Pick<Task, 'defer'> & { readonly config: { readonly worker: string } };

/** A file that the driver listed, as this worker sees it. */
export class InputFile {
  readonly close: () => void;
  /** Where the file is on this machine. */
  readonly localPath: string;
  private readonly file: ReadableFile;

  constructor(
    private readonly task: FileUser,
    readonly split: FileSplit,
  ) {
    const path = split.shippedAs === undefined ? split.path : SparkFiles.get(split.shippedAs);
    this.localPath = path;
    const { worker } = task.config;
    const refuse = (problem: string): Error =>
      new FiresteelError(
        worker === 'local'
          ? `${split.path} ${problem}. Leave input files alone while an RDD needs them.`
          : `On worker ${worker}, ${split.path} ${problem}. Put it on a mount that every worker has at that path, or ship it with --files.`,
      );
    let size: number | undefined;
    try {
      size = localFiles.status(path)?.size;
      this.file = localFiles.open(path);
    } catch (error) {
      if (codeOf(error) === 'EACCES')
        throw new FiresteelError(`On worker ${worker}, ${split.path} may not be read. Check its permissions.`);
      throw size === undefined ? refuse('does not exist') : error;
    }
    this.close = task.defer(() => this.file.close());
    // A log may have grown since it was listed. Only what was there then is read.
    if ((size ?? 0) < split.fileSize) throw refuse(`has ${size} bytes, where the driver saw ${split.fileSize}`);
  }

  /** Fewer bytes only at the end of the file. */
  readonly read = (into: Uint8Array, position: number): number =>
    this.file.read(into.subarray(0, Math.max(0, this.split.fileSize - position)), position);

  bytesAt(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, this.read(bytes, position));
  }

  *chunks(from: number): Generator<Buffer, void> {
    for (let position = from; position < this.split.fileSize; position += CHUNK_BYTES) {
      yield this.bytesAt(position, Math.min(CHUNK_BYTES, this.split.fileSize - position));
    }
  }

  /** The whole content of a gzip file, in chunks whose sizes do not depend on timing. */
  *inflated(): Stream<Buffer> {
    const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
    const input = this.chunks(0);
    const feed = (): void => {
      for (let next = input.next(); !next.done; next = input.next()) if (!gunzip.write(next.value)) return;
      gunzip.end();
    };
    this.task.defer(() => gunzip.destroy());
    gunzip.on('drain', feed);
    feed();
    const output = gunzip[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>;
    for (let rest: Buffer = Buffer.alloc(0); ;) {
      const next = yield* settle(
        output.next().catch((error: unknown) => {
          throw new FiresteelError(
            `${this.split.path} is not a whole gzip file: ${messageOf(error)}. Fetch it again, or drop the .gz from its name.`,
          );
        }),
      );
      if (next.done) return rest.length > 0 ? yield rest : undefined;
      rest = rest.length > 0 ? Buffer.concat([rest, next.value]) : next.value;
      for (; rest.length >= CHUNK_BYTES; rest = rest.subarray(CHUNK_BYTES)) yield rest.subarray(0, CHUNK_BYTES);
    }
  }
}
