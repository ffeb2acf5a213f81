/** What each kind of file tells the source that reads it. */
import { sum } from '../../core/collections.js';
import type { InputFile } from '../../core/files/inputs.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { KIB, MIB } from '../../core/settings/units.js';
import type { Routine } from '../../executor/pipeline/routine.js';
import { compute } from '../../library/compute.js';
import type { Runner } from '../physical/fragment.js';
import type { TaskInput } from '../task-query.js';
import type { Field } from '../types/data-type.js';

/** Less than this is not worth a task of its own. */
const TASK_BYTES_MIN = MIB;

/** A query names each of its files, so a task should not have thousands. */
const FILES_PER_TASK = 128;

/** Opening a file takes about as long as surveying this much of it. */
const OPEN_COST_BYTES = 4 * KIB;

/** How much larger a compressed file is taken to be once unpacked. */
const COMPRESSED_GROWTH = 8;

/** A range of a file's bytes or rows, which a task can read by itself. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly bytes: number;
}

export interface DescribedFile {
  /** Files that share this very list can be read through one input. */
  readonly fields: readonly Field[];
  /** In order, with no gaps. */
  readonly spans: readonly Span[];
  /** About how many bytes these fields take once they are read. */
  sizeOf(wanted: readonly number[]): number;
}

/** One or more whole spans of a file, which is named by its position. */
export interface Part {
  readonly file: number;
  readonly span: Span;
}

/** In place of a field's position: a column that says which of an input's parts a row is from, counting from 0. */
export const PART_NUMBER = -1;

export interface WantedField extends Field {
  readonly position: number;
}

export interface Described {
  readonly files: readonly DescribedFile[];
  /** Whether any field can be read as the text that it is in the file. */
  readonly isText: boolean;
  /**
   * An input with a column for each of `wanted`. Several parts are whole files that share their `fields`, and only
   * then may the last of `wanted` be `PART_NUMBER`.
   */
  input(parts: readonly Part[], wanted: readonly WantedField[]): TaskInput;
}

export interface Reading extends Runner {
  readonly files: readonly FileSplit[];
  readonly sizing: Sizing;
}

export interface Format {
  readonly name: string;
  describe(reading: Reading): Promise<Described>;
  /** Throws if the files that were listed are not to be read as they lie. */
  readonly checkListing?: (files: readonly InputFile[]) => void;
  /** Set where `describe` runs jobs. Gives the names, if they can be had without one. */
  readonly preview?: (reading: Reading) => Promise<string[] | undefined>;
}

export interface Sizing {
  readonly cores: number;
  readonly bytesMax: number;
}

/** Enough that none is too large and every core has work, in whole rounds. */
export function taskCount({ cores, bytesMax }: Sizing, bytes: number): number {
  const needed = Math.ceil(bytes / bytesMax);
  const count =
    needed > cores
      ? Math.ceil(needed / cores) * cores
      : Math.max(needed, Math.min(cores, Math.floor(bytes / TASK_BYTES_MIN)));
  return Math.max(1, count);
}

export function spanBytes({ files, sizing }: Reading): number {
  const total = sum(files.map(({ fileSize }) => fileSize));
  return Math.max(1, Math.ceil(total / taskCount(sizing, total)));
}

export function textBytes({ fileSize, compression }: FileSplit): number {
  return fileSize * (compression ? COMPRESSED_GROWTH : 1);
}

/** The first span takes in at least `headBytes`. A compressed file is never cut. */
export function byteSpans({ fileSize, compression }: FileSplit, bytes: number, headBytes = 0): Span[] {
  const step = Math.ceil(fileSize / Math.max(1, Math.round(fileSize / bytes)));
  const spans: Span[] = [];
  for (let start = 0, end; start < fileSize; start = end) {
    end = compression ? fileSize : Math.min(fileSize, Math.max(start + step, headBytes));
    spans.push({ start, end, bytes: end - start });
  }
  return spans;
}

/** Deals items out in order, into groups of about equal bytes. */
export function inTasks<T>(
  items: readonly T[],
  bytesOf: (item: T) => number,
  startsFile: (item: T) => boolean,
  sizing: Sizing,
): T[][] {
  const total = sum(items.map(bytesOf));
  const share = total / taskCount(sizing, total) || 1;
  const tasks: T[][] = [];
  let [before, current, files] = [0, -1, 0];
  for (const item of items) {
    const task = Math.floor((before + bytesOf(item) / 2) / share);
    if (task > current || (startsFile(item) && files === FILES_PER_TASK))
      [current, files] = [task, (tasks.push([]), 0)];
    tasks[tasks.length - 1].push(item);
    before += bytesOf(item);
    files += Number(startsFile(item));
  }
  return tasks;
}

/** Runs a job in which `routine` goes through `splits`, and gives its results in their order. */
export function survey<Result, Split extends { readonly file: FileSplit }>(
  { sc, job, sizing }: Reading,
  name: string,
  routine: Routine<undefined, readonly Split[]>,
  splits: readonly Split[],
): Promise<Result[]> {
  const tasks = inTasks(
    splits,
    ({ file }) => file.end - file.start + OPEN_COST_BYTES,
    () => false,
    sizing,
  );
  if (tasks.length === 0) return Promise.resolve([]);
  const { node } = compute(sc, name, routine, {
    numPartitions: tasks.length,
    input: (task) => tasks[task],
    waits: true,
  });
  // The user's line is no longer on the stack.
  Object.assign(node, { site: job.site });
  return sc.engine.collect(node, job);
}
