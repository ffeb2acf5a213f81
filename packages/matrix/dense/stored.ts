/**
 * A saved matrix is a folder of object files. Each begins with a `Heading` and goes on with blocks. The headings count
 * the parts, since the blocks of a lost one would otherwise pass for zeros.
 */
import { randomUUID } from 'node:crypto';
import type { BaseContext } from '../../core/context.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import { wholeFile, type InputFile as Listed } from '../../core/files/inputs.js';
import type { FileSplit } from '../../core/plan/operators.js';
import { save } from '../../core/rdd/saving.js';
import type { SaveOptions } from '../../core/rdd/types.js';
import { plural } from '../../core/text.js';
import { InputFile, peek } from '../../executor/files/input-file.js';
import { OBJECT_FILE_HEADER, readObjects } from '../../executor/files/object-file.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { rowsOf, type Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { shapeOf, type Shape } from '../shape.js';
import { checkBlocks } from './block-routines.js';
import type { MatrixBlock } from './grid.js';
import { place, type Placed } from './placed.js';

const FORMAT = 'firesteel-block-matrix';
const VERSION = 1;

interface Heading extends Shape {
  readonly format: typeof FORMAT;
  readonly version: number;
  /** The same in all parts of one save, and in no others. */
  readonly id: string;
  readonly part: number;
  readonly parts: number;
}

export async function store(
  { rdd, shape }: Placed,
  path: string,
  scope: JobScope,
  options?: SaveOptions,
): Promise<void> {
  const parts = rdd.getNumPartitions();
  const { node } = compute(rdd.context, 'save', headedBlocks, {
    parents: [rdd],
    numPartitions: Math.max(1, parts),
    reads: (part) => (part < parts ? [[rdd, part]] : []),
    args: { format: FORMAT, version: VERSION, id: randomUUID(), ...shape, part: 0, parts: Math.max(1, parts) },
  });
  await save(rdd.engine, node, 'objects', path, scope, options);
}

export function* headedBlocks({ parents, partition, args }: RoutineStep<Heading>): Stream {
  yield [[{ ...args, part: partition }]];
  for (const parent of parents) yield* parent;
}

/** Whether it is an object file, of whatever version. */
export function isStored(listed: Listed): Promise<boolean> {
  const mark = OBJECT_FILE_HEADER.subarray(0, -1);
  return peek(wholeFile(listed), (file) => file.bytesAt(0, mark.length).equals(mark));
}

export async function load(sc: BaseContext, files: readonly Listed[]): Promise<Placed> {
  const first = await peek(wholeFile(files[0]), (file) => {
    const [batch = [[]]] = readObjects(file, sc.engine.driver.shipper);
    return checkHeading(rowsOf(batch)[0], files[0].path);
  });
  if (first.parts !== files.length) {
    throw new FiresteelError(
      `${files[0].path} is one of ${plural(first.parts, 'part')} of a saved matrix, but the path names ` +
        `${plural(files.length, 'file')}. Name the whole folder, and restore any part that it has lost.`,
    );
  }
  const shape = shapeOf(first, [first.rowsPerBlock, first.colsPerBlock]);
  // By number, as the names of over 100,000 parts do not sort.
  const splits = files.map(wholeFile).sort((a, b) => a.path.length - b.path.length);
  const records = compute(sc, 'read', storedBlocks, {
    numPartitions: files.length,
    args: first.id,
    input: (part) => splits[part],
  });
  return place(
    'read',
    compute<MatrixBlock, Shape>(sc, 'read', checkBlocks, { parents: [records], args: shape }),
    shape,
  );
}

export function* storedBlocks({ task, partition, args: id, input: split }: RoutineStep<string, FileSplit>): Stream {
  const file = new InputFile(task, split);
  const batches = readObjects(file, task.reviver);
  const heading = checkHeading(rowsOf(batches.next().value ?? [[]])[0], split.path);
  if (heading.id !== id || heading.part !== partition) {
    throw new FiresteelError(
      `${split.path} is not part ${partition} of the matrix that was read: it has been replaced. Save the matrix again, or read it again.`,
    );
  }
  task.metrics.inputBytes += split.fileSize;
  yield* batches;
  file.close();
}

function checkHeading(record: unknown, path: string): Heading {
  const heading = Object(record) as Heading;
  if (heading.format !== FORMAT)
    throw new FiresteelError(
      `${path} is an object file, but not one that a BlockMatrix saved. Read it with objectFile.`,
    );
  if (heading.version === VERSION) return heading;
  throw new FiresteelError(
    `${path} is a matrix in format ${heading.version}, and this Firesteel reads format ${VERSION}. Upgrade it.`,
  );
}
