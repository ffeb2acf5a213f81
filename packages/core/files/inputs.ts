/** From what the user wrote to the files it names, and from files to splits. */
import { basename, join, resolve } from 'node:path';
import { sum } from '../collections.js';
import { FiresteelError } from '../errors.js';
import type { FileSplit } from '../plan/operators.js';
import { plainPath, type FileSystem } from './file-system.js';

/** A file's last split may be this much larger than the others, so that it is never tiny. */
const SPLIT_SLACK = 1.1;

export interface InputFile {
  readonly path: string;
  readonly size: number;
  readonly shippedAs?: string;
  /** The folders named `key=value` between the one that was asked for and this file. */
  readonly keyFolders?: readonly string[];
}

/**
 * Expands files, folders, globs and comma lists, in the order given and by name within each. `shipped` has the paths
 * of the application's files by name: they can be read by either. With `entersKeyFolders`, a folder is read
 * together with those in it that are named `key=value`, as a partitioned table has them.
 */
export function listInputs(
  files: FileSystem,
  paths: string | readonly string[],
  folder: string,
  shipped: ReadonlyMap<string, string>,
  entersKeyFolders = false,
): InputFile[] {
  const exists = (path: string): boolean => files.status(resolve(folder, path)) !== undefined;
  // A name that exists is taken as it stands, whatever commas or brackets it has.
  const patterns = typeof paths !== 'string' ? paths : exists(plainPath(paths)) ? [paths] : splitList(paths);
  return patterns.map(plainPath).flatMap((pattern) => {
    const literal = exists(pattern) ? resolve(folder, pattern) : shipped.get(pattern);
    const isGlob = /[*?[{]/.test(pattern);
    const matches = literal ? [literal] : isGlob ? expandGlob(files, pattern, folder) : [];
    if (matches.length === 0) {
      throw new FiresteelError(
        `${isGlob ? 'No file matches' : 'There is no file or folder'} ${resolve(folder, pattern)}. ` +
          `Check the spelling; relative paths start at ${folder}.`,
      );
    }
    return matches
      .flatMap((match) => filesAt(files, match, entersKeyFolders ? [] : undefined))
      .map((file) =>
        shipped.get(basename(file.path)) === file.path ? { ...file, shippedAs: basename(file.path) } : file,
      );
  });
}

function expandGlob(files: FileSystem, pattern: string, folder: string): string[] {
  // `**` matches the files in each folder as well as the folder, which would then be read twice.
  const isWanted = (path: string): boolean =>
    isVisible(path) && !(pattern.includes('**') && files.status(path)?.kind === 'folder');
  return [...new Set(files.glob(pattern, folder))].filter(isWanted).sort();
}

/** Splits at commas, but not inside a glob's braces. */
function splitList(paths: string): string[] {
  const parts = (paths.match(/(?:\{[^}]*\}|[^,])+/g) ?? []).map((path) => path.trim()).filter(Boolean);
  return parts.length > 0 ? parts : [paths];
}

function isVisible(path: string): boolean {
  return !/^[._]/.test(basename(path));
}

function filesAt(files: FileSystem, path: string, keyFolders?: readonly string[]): InputFile[] {
  const isKeyFolder = (name: string): boolean => keyFolders !== undefined && /^[^.=][^=]*=/.test(name);
  const isFolder = files.status(path)?.kind === 'folder';
  const entries = isFolder
    ? files
        .list(path)
        .filter((name) => isVisible(name) || isKeyFolder(name))
        .sort()
        .map((name) => join(path, name))
    : [path];
  return entries.flatMap((entry) => {
    const status = files.status(entry);
    if (status?.kind === 'file') return { path: entry, size: status.size, keyFolders };
    if (keyFolders && status?.kind === 'folder' && isKeyFolder(basename(entry))) {
      return filesAt(files, entry, [...keyFolders, basename(entry)]);
    }
    throw new FiresteelError(
      status?.kind === 'folder'
        ? `${path} holds a folder, ${basename(entry)}, and folders are not read recursively. Use a glob such as ${path}/**/*.txt.`
        : `${entry} is not a regular file, so it cannot be read in splits. Copy its content to a file.`,
    );
  });
}

export function wholeFile({ path, size, shippedAs }: InputFile): FileSplit {
  return { path, start: 0, end: size, fileSize: size, isGzip: /\.gz$/i.test(path), shippedAs };
}

function goalSize(inputs: readonly InputFile[], minPartitions: number, bytesMax: number): number {
  return Math.max(1, Math.min(bytesMax, Math.floor(sum(inputs.map(({ size }) => size)) / minPartitions)));
}

/** One split for each partition. A gzip file is never cut, and an empty file gives none. */
export function splitFiles(inputs: readonly InputFile[], minPartitions: number, bytesMax: number): FileSplit[][] {
  const splitSize = goalSize(inputs, minPartitions, bytesMax);
  return inputs.map(wholeFile).flatMap((file) => {
    const splits: FileSplit[][] = [];
    let start = 0;
    for (; !file.isGzip && file.end - start > splitSize * SPLIT_SLACK; start += splitSize) {
      splits.push([{ ...file, start, end: start + splitSize }]);
    }
    return start < file.end ? [...splits, [{ ...file, start }]] : splits;
  });
}

/** Whole files, gathered into partitions of about equal size. */
export function groupFiles(inputs: readonly InputFile[], minPartitions: number, bytesMax: number): FileSplit[][] {
  const goal = goalSize(inputs, minPartitions, bytesMax);
  const groups: FileSplit[][] = [];
  let bytes = Infinity;
  for (const input of inputs) {
    if (bytes >= goal) bytes = (groups.push([]), 0);
    groups[groups.length - 1].push(wholeFile(input));
    bytes += input.size;
  }
  return groups;
}
