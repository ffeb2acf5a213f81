/** Reads event logs, which may still be growing, or may end in the middle of a line. */
import { open, type FileHandle } from 'node:fs/promises';
import { FiresteelError } from '../../core/errors.js';
import { KIB, MIB } from '../../core/settings/units.js';
import { AppStatus } from '../status/app-status.js';
import type { ApplicationStart, AppRecord, Retention } from '../status/records.js';
import { parseFirstLine, parseLine } from './log-format.js';

const CHUNK_BYTES = MIB;
const TAIL_BYTES = 64 * KIB;

/** A longer line counts as damaged. */
const LINE_BYTES_MAX = 16 * MIB;
const NEWLINE = 0x0a;

export interface LogEnds {
  readonly first: ApplicationStart;
  readonly last: AppRecord;
}

/** The first record and the last whole one. Throws if the file is no event log. */
export function readEnds(path: string, size: number): Promise<LogEnds> {
  return withFile(path, async (file) => {
    if (size === 0) throw new FiresteelError('It is empty.');
    const first = parseFirstLine((await readAt(file, 0, Math.min(size, CHUNK_BYTES))).toString().split('\n', 1)[0]);
    const tail = (await readAt(file, Math.max(0, size - TAIL_BYTES), TAIL_BYTES)).toString().split('\n');
    return { first, last: parseLine(tail.findLast(parseLine) ?? '') ?? first };
  });
}

/** Builds an application's status from its log, and keeps it up with whatever is added. */
export class LogReplay {
  readonly status: AppStatus;
  private offset = 0;
  /** The bytes after the last newline. */
  private unfinished: Buffer = Buffer.alloc(0);
  private isFirstLine = true;
  private reading = Promise.resolve();

  constructor(
    private readonly path: string,
    first: ApplicationStart,
    retention: Retention,
  ) {
    this.status = new AppStatus(first, retention);
  }

  /** Requests that come together take turns. */
  catchUp(): Promise<void> {
    const read = (): Promise<void> => withFile(this.path, (file) => this.readRest(file));
    return (this.reading = this.reading.then(read, read));
  }

  private async readRest(file: FileHandle): Promise<void> {
    for (const { size } = await file.stat(); this.offset < size;) {
      const chunk = await readAt(file, this.offset, Math.min(CHUNK_BYTES, size - this.offset));
      if (chunk.length === 0) return;
      this.offset += chunk.length;
      const bytes = Buffer.concat([this.unfinished, chunk]);
      const end = bytes.lastIndexOf(NEWLINE) + 1;
      for (const line of bytes.toString('utf8', 0, end).split('\n')) if (line.trim() !== '') this.apply(line);
      this.unfinished = bytes.length - end > LINE_BYTES_MAX ? Buffer.from('…') : bytes.subarray(end);
    }
    // An editor may have dropped the last newline.
    if (parseLine(this.unfinished.toString())?.type !== 'applicationEnd') return;
    this.apply(this.unfinished.toString());
    this.unfinished = Buffer.alloc(0);
  }

  private apply(line: string): void {
    if (this.isFirstLine) return void (this.isFirstLine = false);
    const record = parseLine(line);
    try {
      if (record) return this.status.apply(record);
    } catch {
      // It is JSON, and lacks a field that its kind needs.
    }
    this.status.damagedLines++;
  }
}

async function withFile<T>(path: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
