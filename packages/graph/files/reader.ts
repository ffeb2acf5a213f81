/** Reads a split of an edge list, or of a list of vertices. */
import { TextDecoder } from 'node:util';
import { boundedBatches } from '../../core/codec/frames.js';
import { getOrCreate } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { preview } from '../../core/text.js';
import { InputFile } from '../../executor/files/input-file.js';
import { unitBytes } from '../../executor/files/lines.js';
import { readRawLines, type RawLines } from '../../executor/files/text.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, type Stream, type Wait } from '../../executor/pipeline/stream.js';
import type { Task } from '../../executor/thread/task.js';
import { CHUNK_EDGES, type EdgeChunk } from '../storage/chunks.js';
import { narrowed } from '../storage/columns.js';
import { BadLine, DialectFinder, parseLine, type Dialect, type Expectation } from './dialect.js';
import { PlainLineReader } from './plain-lines.js';

/** What a split of a DIMACS file found, beside what the whole file declares. */
export interface DimacsTally {
  readonly path: string;
  readonly vertices: number;
  readonly arcs: number;
  readonly arcsRead: number;
}

export interface EdgeReading {
  readonly encoding: string;
  readonly weighted: boolean | undefined;
  readonly undirected: boolean;
  readonly canonicalOrientation: boolean;
  readonly tallies: { add(tally: DimacsTally): void };
}

/** A line's ids and then its weight. */
type Visit = (values: Float64Array) => void;

export function* readEdges({ task, input: splits, args }: RoutineStep<EdgeReading, FileSplit[]>): Stream {
  const chunks = new ChunkMaker();
  const { undirected, canonicalOrientation } = args;
  const visit: Visit = (values) => {
    const isTurned = canonicalOrientation && values[0] > values[1];
    chunks.add(values[isTurned ? 1 : 0], values[isTurned ? 0 : 1], values[2]);
    if (undirected && values[0] !== values[1]) chunks.add(values[1], values[0], values[2]);
  };
  for (const split of splits) {
    const dialect = yield* dialectOf(task, split, args.encoding, { idCount: 2, weighted: args.weighted });
    if (!dialect) continue;
    const before = task.metrics.inputRecords;
    yield* scan(task, split, args.encoding, dialect, visit, () => chunks.full.splice(0));
    if (dialect.dimacs)
      args.tallies.add({ path: split.path, ...dialect.dimacs, arcsRead: task.metrics.inputRecords - before });
  }
  chunks.seal();
  yield* boundedBatches([chunks.full]);
}

/** Gives `[id, 1]` pairs. */
export function* readVertices({ task, input: splits, args: encoding }: RoutineStep<string, FileSplit[]>): Stream {
  const pairs: [number, number][] = [];
  for (const split of splits) {
    const dialect = yield* dialectOf(task, split, encoding, { idCount: 1, weighted: false });
    if (dialect)
      yield* scan(
        task,
        split,
        encoding,
        dialect,
        (values) => pairs.push([values[0], 1]),
        () => pairs.splice(0),
      );
  }
}

/** Every split looks at the start of its file, so all read it alike. Undefined if the file has no data. */
function* dialectOf(
  task: Task,
  split: FileSplit,
  encoding: string,
  expected: Expectation,
): Generator<Wait, Dialect | undefined> {
  const file = new InputFile(task, { ...split, start: 0, end: split.fileSize });
  const finder = new DialectFinder(expected);
  const numbers = new Map<string, number>();
  let [number, text] = [0, ''];
  try {
    for (const raw of readRawLines(file, encoding)) {
      if (raw instanceof Promise) yield raw;
      for (let index = 0; !(raw instanceof Promise) && index < raw.lines.starts.length; index++) {
        text = textOf(raw, index);
        number++;
        const dialect = finder.next(text);
        if (dialect) return dialect;
        if (finder.isHeading(text) && !numbers.has(text)) numbers.set(text, number);
      }
    }
    return void finder.end();
  } catch (error) {
    if (!(error instanceof BadLine)) throw error;
    throw refusal(`Line ${numbers.get(error.line ?? '') ?? number} of ${split.path}`, error.line ?? text, error);
  } finally {
    file.close();
  }
}

/** Visits each line with data, and yields what `take` gives after each run of lines. */
function* scan(
  task: Task,
  split: FileSplit,
  encoding: string,
  dialect: Dialect,
  visit: Visit,
  take: () => unknown[],
): Stream {
  const file = new InputFile(task, split);
  const reader = new PlainLineReader(dialect);
  task.metrics.inputBytes += split.end - split.start;
  yield* flatMapStream(readRawLines(file, encoding), (raw) => {
    task.metrics.inputRecords += visitLines(raw, reader, dialect, visit);
    return boundedBatches([take()]);
  });
  file.close();
}

/** Returns how many of the lines had data. */
function visitLines(raw: RawLines, reader: PlainLineReader, dialect: Dialect, visit: Visit): number {
  const { values } = reader;
  const hasPlainLines = unitBytes(raw.encoding) === 1;
  const lastId = dialect.dimacs?.vertices;
  let count = 0;
  let index = 0;
  try {
    for (; index < raw.lines.starts.length; index++) {
      if (!hasPlainLines || !reader.read(raw.lines, index)) {
        const parsed = parseLine(textOf(raw, index), dialect);
        if (!parsed) continue;
        values.set(parsed);
      }
      if (lastId !== undefined && (Math.min(values[0], values[1]) < 1 || Math.max(values[0], values[1]) > lastId)) {
        throw new BadLine(`names a vertex outside 1 to ${lastId}, which the p line declares`);
      }
      visit(values);
      count++;
    }
  } catch (error) {
    throw error instanceof BadLine ? refusal(raw.place(index), textOf(raw, index), error) : error;
  }
  return count;
}

const decoders = new Map<string, TextDecoder>();

/** Data is ASCII, so a stray byte can only be in a remark, or in a line that is refused anyway. */
function textOf({ lines, encoding }: RawLines, index: number): string {
  const decoder = getOrCreate(decoders, encoding, () => new TextDecoder(encoding));
  return decoder.decode(lines.bytes.subarray(lines.starts[index], lines.ends[index]));
}

function refusal(place: string, line: string, { message }: BadLine): Error {
  return new FiresteelError(`${place}, ${preview(line)}, ${message}.`);
}

class ChunkMaker {
  readonly full: EdgeChunk[] = [];
  private readonly sources = new Float64Array(CHUNK_EDGES);
  private readonly targets = new Float64Array(CHUNK_EDGES);
  private readonly weights = new Float64Array(CHUNK_EDGES);
  private count = 0;

  add(source: number, target: number, weight: number): void {
    this.sources[this.count] = source;
    this.targets[this.count] = target;
    this.weights[this.count] = weight;
    if (++this.count === CHUNK_EDGES) this.seal();
  }

  seal(): void {
    const [sources, targets, values] = [this.sources, this.targets, this.weights].map((column) =>
      narrowed(column.slice(0, this.count)),
    );
    if (this.count > 0) this.full.push({ sources, targets, values });
    this.count = 0;
  }
}
