/**
 * Output appears whole or not at all. Each attempt writes its own file in a staging folder beside the target; the
 * driver gathers the winners, adds `_SUCCESS`, and renames the lot into place.
 */
import { randomUUID } from 'node:crypto';
import { homedir } from 'node:os';
import nativePaths, { basename, dirname, join, type PlatformPath } from 'node:path';
import { FiresteelError, messageOf } from '../errors.js';
import type { SavedPart } from '../protocol.js';
import type { FileSystem } from './file-system.js';

export interface NamedPart extends SavedPart {
  /** Its path within the target, which may lead through folders. */
  readonly name: string;
}

export function partName(partition: number): string {
  return `part-${String(partition).padStart(5, '0')}`;
}

/** Whether `inner` is `outer` or lies within it. From one Windows drive or share to another, the way is absolute. */
export function holdsPath(outer: string, inner: string, paths: PlatformPath = nativePaths): boolean {
  const way = paths.relative(outer, inner);
  return !paths.isAbsolute(way) && way.split(paths.sep)[0] !== '..';
}

export class StagedOutput {
  /** Tasks write here and never create it, so a worker that does not share the storage finds out at once. */
  readonly attemptsFolder: string;
  private readonly staging: string;

  constructor(
    private readonly files: FileSystem,
    readonly target: string,
    private readonly overwrite: boolean,
  ) {
    this.checkTarget();
    this.staging = join(dirname(target), `.${basename(target).slice(0, 100)}.staging-${randomUUID()}`);
    this.attemptsFolder = join(this.staging, 'attempts');
    try {
      files.makeFolder(this.attemptsFolder);
    } catch (error) {
      throw new FiresteelError(`Cannot write ${target}: ${messageOf(error)}. Choose a folder that you can write to.`);
    }
  }

  /** Commits one part for each partition, and returns their paths. */
  commit(parts: readonly SavedPart[], extension: string): string[] {
    return this.commitAs(parts.map((part, partition) => ({ ...part, name: partName(partition) + extension })));
  }

  /** Returns the paths of the parts. */
  commitAs(parts: readonly NamedPart[]): string[] {
    const ready = join(this.staging, 'ready');
    this.files.makeFolder(ready);
    for (const { file, size, name } of parts) {
      const attempt = join(this.attemptsFolder, basename(file));
      if (this.files.status(attempt)?.size !== size) {
        throw new FiresteelError(
          `${name} was written to ${attempt}, but the driver does not see it there. ` +
            `${this.target} must be on storage that the driver and all workers share.`,
        );
      }
      this.files.makeFolder(dirname(join(ready, name)));
      this.files.rename(attempt, join(ready, name));
    }
    this.files.create(join(ready, '_SUCCESS')).close();
    this.checkTarget();
    this.swapIn(ready);
    return parts.map(({ name }) => join(this.target, name));
  }

  /** Removes all that was not committed. */
  discard(): void {
    // Moved first, so that a task that is still being cancelled cannot add a file in the meantime.
    const doomed = `${this.staging}-removed`;
    if (!this.files.status(this.staging)) return;
    this.files.rename(this.staging, doomed);
    this.files.remove(doomed);
  }

  private swapIn(ready: string): void {
    if (!this.files.status(this.target)) return this.files.rename(ready, this.target);
    // Outside the staging folder, so that no failure from here on can delete the only copy.
    const previous = `${this.staging}-previous`;
    this.files.rename(this.target, previous);
    try {
      this.files.rename(ready, this.target);
    } catch (error) {
      this.files.rename(previous, this.target);
      throw error;
    }
    this.files.remove(previous);
  }

  private checkTarget(): void {
    if (!this.files.status(this.target)) return;
    if (!this.overwrite) {
      throw new FiresteelError(`${this.target} already exists. Choose another path, or pass { overwrite: true }.`);
    }
    if ([process.cwd(), homedir()].some((folder) => holdsPath(this.target, folder))) {
      throw new FiresteelError(
        `Will not overwrite ${this.target}: it holds your working or home folder. Name a folder inside it.`,
      );
    }
  }
}
