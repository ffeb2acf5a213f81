import { dirname } from 'node:path';
import { localFiles, type WritableFile } from '../../core/files/file-system.js';
import type { Task } from '../thread/task.js';

/** A map task's output. It becomes a file only once it outgrows what may travel with the task's report. */
export class MapFile implements Pick<WritableFile, 'write'> {
  private held: Uint8Array[] = [];
  private size = 0;
  private file: WritableFile | undefined;
  private isComplete = false;

  constructor(
    private readonly task: Task,
    private readonly name: string,
    private readonly inlineBytesMax: number,
  ) {}

  write(bytes: Uint8Array): void {
    this.size += bytes.length;
    if (this.size <= this.inlineBytesMax) return void this.held.push(new Uint8Array(bytes));
    const file = (this.file ??= this.create());
    for (const part of [...this.held.splice(0), bytes]) file.write(part);
  }

  /** Returns the content, if there is no file. */
  complete(): Uint8Array | undefined {
    this.isComplete = true;
    return this.file ? undefined : new Uint8Array(Buffer.concat(this.held));
  }

  private create(): WritableFile {
    const path = this.task.pathOf(this.name);
    localFiles.makeFolder(dirname(path));
    const file = localFiles.create(path);
    this.task.defer(() => (file.close(), this.isComplete || localFiles.remove(path)));
    return file;
  }
}
