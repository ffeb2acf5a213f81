/** From what the user wrote to the files it names, and from files to splits. */
import { basename, join, resolve, sep } from 'node:path';
import { sum } from '../collections.js';
import { FiresteelError } from '../errors.js';
import type { Compression, FileSplit } from '../plan/operators.js';
import { preview } from '../text.js';
import { plainPath, type FileSystem } from './file-system.js';
import { checksumOf, versionOf, type FileVersion } from './version.js';

/** A file's last split may be this much larger than the others, so that it is never tiny. */
const SPLIT_SLACK = 1.1;

/** How many files of a listing get a checksum: those changed last, as a log that is being written is. */
const CHECKSUMS_MAX = 32;

/** An archive's short ending is here so that it is unpacked far enough to be named for what it is. */
const COMPRESSIONS: readonly [RegExp, Compression][] = [
  [/\.(gz|gzip|tgz)$/i, 'gzip'],
  [/\.(zst|zstd|tzst)$/i, 'zstd'],
  [/\.(bz2|tbz2?)$/i, 'bzip2'],
];

export interface InputFile {
  readonly path: string;
  readonly size: number;
  readonly version: FileVersion;
  readonly shippedAs?: string;
  /** The user gave its own path, and not a folder or a glob. */
  readonly isNamed: boolean;
  /** The folders named `key=value` between the one that was asked for and this file. */
  readonly keyFolders: readonly string[];
}

/** Which folders inside a folder are read: none, those named `key=value` as a partitioned table has them, or all. */
export type Descent = 'none' | 'keyFolders' | 'all';

/**
 * Expands files, folders, globs and comma lists, in the order given and by name within each. `shipped` has the paths
 * of the application's files by name: they can be read by either.
 */
export function listInputs(
  files: FileSystem,
  paths: string | readonly string[],
  folder: string,
  shipped: ReadonlyMap<string, string>,
  descent: Descent = 'none',
): InputFile[] {
  const exists = (path: string): boolean => files.status(resolve(folder, path)) !== undefined;
  // A name that exists is taken as it stands, whatever commas or brackets it has.
  const patterns = typeof paths !== 'string' ? paths : exists(plainPath(paths)) ? [paths] : splitList(paths);
  const listed = patterns.map(plainPath).flatMap((pattern) => {
    const literal = exists(pattern) ? resolve(folder, pattern) : shipped.get(pattern);
    const isGlob = /[*?[{]/.test(pattern);
    const matches = literal ? [literal] : isGlob ? expandGlob(files, pattern, folder) : [];
    if (matches.length === 0) {
      throw new FiresteelError(
        `${isGlob ? 'No file matches' : 'There is no file or folder'} ${resolve(folder, pattern)}. ` +
          `Check the spelling; relative paths start at ${folder}.`,
      );
    }
    const found: InputFile[] = [];
    for (const match of matches) addFiles(files, match, descent, [], found);
    return found.map((file) => {
      const isShipped = shipped.size > 0 && shipped.get(basename(file.path)) === file.path;
      if (!isShipped && file.path !== literal) return file;
      return { ...file, isNamed: file.path === literal, shippedAs: isShipped ? basename(file.path) : undefined };
    });
  });
  const latest = new Set(listed.toSorted((a, b) => b.version.changedMs - a.version.changedMs).slice(0, CHECKSUMS_MAX));
  return listed.map((file) => (latest.has(file) ? withChecksum(files, file) : file));
}

export function checkPaths(method: string, paths: unknown): asserts paths is string | readonly string[] {
  if (typeof paths === 'string' || (Array.isArray(paths) && paths.every((path) => typeof path === 'string'))) return;
  throw new FiresteelError(`The path given to ${method} must be a string or an array of them, not ${preview(paths)}.`);
}

function withChecksum(files: FileSystem, input: InputFile): InputFile {
  try {
    const file = files.open(input.path);
    try {
      return { ...input, version: { ...input.version, checksum: checksumOf(file, input.size) } };
    } finally {
      file.close();
    }
  } catch {
    // The workers may be allowed what the driver is not. If they fail too, they say why.
    return input;
  }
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

function isKeyFolder(name: string): boolean {
  return /^[^.=][^=]*=/.test(name);
}

/** Adds the file at `path`, or the files of the folder there. */
function addFiles(
  files: FileSystem,
  path: string,
  descent: Descent,
  keyFolders: readonly string[],
  found: InputFile[],
  parent?: string,
): void {
  const status = files.status(path);
  if (status?.kind === 'file')
    return void found.push({ path, size: status.size, version: versionOf(status), isNamed: false, keyFolders });
  if (status?.kind !== 'folder')
    throw new FiresteelError(
      `${path} is not a regular file, so it cannot be read in splits. Copy its content to a file.`,
    );
  const isKey = parent !== undefined && descent === 'keyFolders' && isKeyFolder(basename(path));
  if (parent !== undefined && !isKey && descent !== 'all') {
    const option = descent === 'keyFolders' ? ', or pass { recursiveFileLookup: true }' : '';
    throw new FiresteelError(
      `${parent} holds a folder, ${basename(path)}, and folders are not read recursively. Use a glob such as ${join(parent, '**', '*.txt')}${option}.`,
    );
  }
  const inner = isKey ? [...keyFolders, basename(path)] : keyFolders;
  const prefix = join(path, sep);
  for (const name of files.list(path).sort()) {
    if (!/^[._]/.test(name) || (descent !== 'none' && isKeyFolder(name)))
      addFiles(files, prefix + name, descent, inner, found, path);
  }
}

export function wholeFile({ path, size, version, shippedAs }: Omit<InputFile, 'isNamed' | 'keyFolders'>): FileSplit {
  const compression = COMPRESSIONS.find(([ending]) => ending.test(path))?.[1];
  return { path, start: 0, end: size, fileSize: size, compression, version, shippedAs };
}

/** Whether reading it yields promises. Node inflates gzip on another thread. */
export function isReadAsync({ compression }: FileSplit): boolean {
  return compression === 'gzip';
}

function goalSize(inputs: readonly InputFile[], minPartitions: number, bytesMax: number): number {
  return Math.max(1, Math.min(bytesMax, Math.floor(sum(inputs.map(({ size }) => size)) / minPartitions)));
}

/** One split for each partition. A compressed file is never cut, and an empty file gives none. */
export function splitFiles(inputs: readonly InputFile[], minPartitions: number, bytesMax: number): FileSplit[][] {
  const splitSize = goalSize(inputs, minPartitions, bytesMax);
  return inputs.map(wholeFile).flatMap((file) => {
    const splits: FileSplit[][] = [];
    let start = 0;
    for (; !file.compression && file.end - start > splitSize * SPLIT_SLACK; start += splitSize) {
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
