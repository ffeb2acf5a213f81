/** The one way to users' files. It is synchronous, like the task threads that use it most. */
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { codeOf, FiresteelError } from '../errors.js';

export interface FileStatus {
  readonly size: number;
  readonly kind: 'file' | 'folder' | 'other';
  readonly device: number;
  readonly inode: number;
  readonly modifiedMs: number;
  /** Unlike `modifiedMs`, no program can set it back. It also moves when the file's permissions or links do. */
  readonly changedMs: number;
}

export interface ReadableFile {
  /** Fills `into` from `position`, and returns how many bytes that was: fewer only at the end of the file. */
  read(into: Uint8Array, position: number): number;
  /** Of the file that is open, whatever its path leads to by now. */
  status(): FileStatus;
  close(): void;
}

export interface WritableFile {
  write(bytes: Uint8Array): void;
  /** Returns once what was written would survive the loss of this machine. */
  sync(): void;
  close(): void;
}

export interface FileSystem {
  /** Undefined if there is nothing at `path`. */
  status(path: string): FileStatus | undefined;
  list(folder: string): string[];
  /** Absolute paths. A relative pattern starts at `folder`. */
  glob(pattern: string, folder: string): string[];
  open(path: string): ReadableFile;
  create(path: string): WritableFile;
  makeFolder(path: string): void;
  rename(from: string, to: string): void;
  remove(path: string): void;
}

function statusOf(stats: fs.Stats): FileStatus {
  return {
    size: stats.size,
    kind: stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other',
    device: stats.dev,
    inode: stats.ino,
    modifiedMs: stats.mtimeMs,
    changedMs: stats.ctimeMs,
  };
}

export const localFiles: FileSystem = {
  status(path) {
    try {
      return statusOf(fs.statSync(path));
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    }
  },
  list: (folder) => fs.readdirSync(folder),
  glob(pattern, folder) {
    const { globSync } = createRequire(import.meta.url)('tinyglobby') as typeof import('tinyglobby');
    // Parentheses are ordinary in file names, and mean nothing in Spark's globs.
    const literalParentheses = pattern.replace(/[()]/g, '\\$&');
    const options = { cwd: folder, absolute: true, onlyFiles: false, expandDirectories: false };
    return globSync(literalParentheses, options).map((path) => resolve(path));
  },
  open(path) {
    const descriptor = fs.openSync(path, 'r');
    return {
      read(into, position) {
        let filled = 0;
        for (let count = -1; count !== 0 && filled < into.length; filled += count) {
          count = fs.readSync(descriptor, into, filled, into.length - filled, position + filled);
        }
        return filled;
      },
      status: () => statusOf(fs.fstatSync(descriptor)),
      close: () => fs.closeSync(descriptor),
    };
  },
  create(path) {
    const descriptor = fs.openSync(path, 'w');
    return {
      write(bytes) {
        for (let written = 0; written < bytes.length;) written += fs.writeSync(descriptor, bytes, written);
      },
      sync: () => fs.fdatasyncSync(descriptor),
      close: () => fs.closeSync(descriptor),
    };
  },
  makeFolder: (path) => void fs.mkdirSync(path, { recursive: true }),
  rename: (from, to) => fs.renameSync(from, to),
  remove: (path) => fs.rmSync(path, { recursive: true, force: true, maxRetries: 3 }),
};

/** A path as the user wrote it, without its `file://`. Other schemes are refused. */
export function plainPath(path: string): string {
  if (typeof path !== 'string' || path === '') throw new FiresteelError('A path must be a string that is not empty.');
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1];
  if (scheme === undefined) return path;
  if (scheme.toLowerCase() === 'file') return fileURLToPath(path.replaceAll('?', '%3F').replaceAll('#', '%23'));
  throw new FiresteelError(`Cannot use ${path}: ${scheme}:// is not supported. Mount the storage and use its path.`);
}
