/** Tells whether a file still holds the bytes that the driver listed. */
import { hostname } from 'node:os';
import { crc32 } from 'node:zlib';
import { KIB } from '../settings/units.js';
import type { FileStatus, ReadableFile } from './file-system.js';

const SAMPLES = 8;
const SAMPLE_BYTES = 32 * KIB;

/** The coarsest clock of a file system. Two writes that are closer together may leave the same times. */
const TICK_MS = 2000;

export interface FileVersion extends Omit<FileStatus, 'kind' | 'size'> {
  readonly host: string;
  readonly listedMs: number;
  /** What `checksumOf` gave. Only a file that has one can be shown to have grown and no more. */
  readonly checksum?: number;
}

let host: string | undefined;

export function versionOf({ device, inode, modifiedMs, changedMs }: FileStatus): FileVersion {
  return { device, inode, modifiedMs, changedMs, host: (host ??= hostname()), listedMs: Date.now() };
}

/** Of the first `size` bytes: all of them up to 256 KiB, and past that even samples, with both ends. */
export function checksumOf(file: ReadableFile, size: number): number {
  const isWhole = size <= SAMPLES * SAMPLE_BYTES;
  const bytes = Buffer.allocUnsafe(isWhole ? size : SAMPLE_BYTES);
  let checksum = 0;
  for (let sample = 0; sample < (isWhole ? 1 : SAMPLES); sample++) {
    const position = Math.floor((sample * (size - bytes.length)) / (SAMPLES - 1));
    checksum = crc32(bytes.subarray(0, file.read(bytes, position)), checksum);
  }
  return checksum;
}

export function isSameState(a: FileStatus, b: FileStatus): boolean {
  return a.size === b.size && a.modifiedMs === b.modifiedMs && a.changedMs === b.changedMs;
}

/**
 * Whether the first `size` bytes of `file`, whose status is `now`, are those of `version`. Three files pass though
 * their status differs: a log that was appended to, a small file that was written again as it was, and a copy that
 * was shipped, or that a worker has had at the same path since before the listing.
 */
export function holdsVersion(
  file: ReadableFile,
  now: FileStatus,
  size: number,
  version: FileVersion,
  isShipped: boolean,
): boolean {
  const { checksum, listedMs } = version;
  const isProven = (): boolean => checksum !== undefined && checksum === checksumOf(file, size);
  const isPlausible = (): boolean => checksum === undefined || isProven();
  if (now.size !== size) return now.size > size && now.inode === version.inode && isProven();
  const isElsewhere = now.device !== version.device || version.host !== (host ??= hostname());
  const hasSameTimes = now.modifiedMs === version.modifiedMs && now.changedMs === version.changedMs;
  if (hasSameTimes && (isElsewhere || now.inode === version.inode))
    return listedMs - now.changedMs > TICK_MS || isPlausible();
  if (isShipped || (isElsewhere && now.changedMs < listedMs)) return isPlausible();
  return size <= SAMPLES * SAMPLE_BYTES && isProven();
}
