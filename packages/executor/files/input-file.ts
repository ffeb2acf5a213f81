import { codeOf, FiresteelError } from '../../core/errors.js';
import { localFiles, type FileStatus, type ReadableFile } from '../../core/files/file-system.js';
import { holdsVersion, isSameState } from '../../core/files/version.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { SparkFiles } from '../../core/task-context.js';
import type { Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { CHUNK_BYTES, decompressed } from './compression.js';

/** A task, or the driver when it looks at the head of a file. */
export type FileUser = Pick<Task, 'defer'> & { readonly config: { readonly worker: string } };

/** A file that the driver listed, as this worker sees it. It gives the bytes that were listed, or an error. */
export class InputFile {
  readonly close: () => void;
  /** Where the file is on this machine. */
  readonly localPath: string;
  private readonly file: ReadableFile;
  /** How it was when it was last found to hold the listed bytes. */
  private verified: FileStatus | undefined;

  constructor(
    private readonly task: FileUser,
    readonly split: FileSplit,
  ) {
    this.localPath = split.shippedAs === undefined ? split.path : SparkFiles.get(split.shippedAs);
    try {
      this.file = localFiles.open(this.localPath);
    } catch (error) {
      if (codeOf(error) === 'EACCES')
        throw new FiresteelError(
          `On worker ${task.config.worker}, ${split.path} may not be read. Check its permissions.`,
        );
      throw codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR' ? this.refusal('does not exist') : error;
    }
    this.close = task.defer(() => this.file.close());
    this.verify();
  }

  /** Fewer bytes only at the end of the file. A log that has grown ends where it did when it was listed. */
  readonly read = (into: Uint8Array, position: number): number => {
    const count = this.file.read(into.subarray(0, Math.max(0, this.split.fileSize - position)), position);
    // Afterwards, as a write moves the file's times before it moves its bytes.
    this.verify();
    return count;
  };

  bytesAt(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.split.fileSize - position)));
    return bytes.subarray(0, this.read(bytes, position));
  }

  *chunks(from: number): Generator<Buffer, void> {
    for (let position = from; position < this.split.fileSize; position += CHUNK_BYTES)
      yield this.bytesAt(position, CHUNK_BYTES);
  }

  /** The whole file, unpacked if it is compressed, in chunks whose sizes do not depend on timing. */
  content(): Stream<Buffer> {
    const { compression, path, fileSize } = this.split;
    if (!compression || fileSize === 0) return this.chunks(0);
    return decompressed(compression, this.chunks(0), path, (cleanup) => this.task.defer(cleanup));
  }

  /**
   * For a file that something else reads by its path, which cannot stop at the listed size. Call what this returns
   * after each such read, whether or not this is still open: it throws if the file is not the listed one.
   */
  watch(): () => void {
    let seen = this.verified;
    const check = (): void => {
      const now = localFiles.status(this.localPath);
      if (now?.size !== this.split.fileSize) throw now ? this.changed(now) : this.refusal('does not exist');
      if (seen?.inode !== now.inode || !isSameState(seen, now)) new InputFile(this.task, this.split).close();
      seen = now;
    };
    if (seen && seen.size !== this.split.fileSize) throw this.changed(seen);
    return check;
  }

  private verify(): void {
    const now = this.file.status();
    if (this.verified && isSameState(this.verified, now)) return;
    const { fileSize, version, shippedAs } = this.split;
    const isFile = now.kind === 'file';
    if (!isFile || !holdsVersion(this.file, now, fileSize, version, shippedAs !== undefined)) throw this.changed(now);
    this.verified = now;
  }

  private changed({ size }: FileStatus): Error {
    const { fileSize } = this.split;
    const sizes = size === fileSize ? '' : `: it has ${size} bytes, where the driver saw ${fileSize}`;
    return this.refusal(`has changed since it was listed${sizes}`);
  }

  private refusal(problem: string): Error {
    const [{ worker }, { path }] = [this.task.config, this.split];
    const remedy = 'Call the reader again for what is there now, and leave input files alone while a job needs them.';
    return new FiresteelError(
      worker === 'local'
        ? `${path} ${problem}. ${remedy}`
        : `On worker ${worker}, ${path} ${problem}. Put it on a mount that every worker has at that path, or ship it with --files. If it was replaced, call the reader again.`,
    );
  }
}

/** Opens a file on the driver for the length of `use`. */
export async function peek<T>(split: FileSplit, use: (file: InputFile) => T | Promise<T>): Promise<T> {
  const cleanups: (() => void)[] = [];
  const defer = (cleanup: () => void): (() => void) => (cleanups.push(cleanup), () => undefined);
  try {
    return await use(new InputFile({ defer, config: { worker: 'local' } }, { ...split, shippedAs: undefined }));
  } finally {
    for (const cleanup of cleanups.reverse()) cleanup();
  }
}
