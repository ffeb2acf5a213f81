/** The nodes that plans begin with. */
import { indices, sliceStart, sum } from '../collections.js';
import { isFiresteelError, FiresteelError, messageOf } from '../errors.js';
import { localFiles } from '../files/file-system.js';
import { groupFiles, listInputs, splitFiles } from '../files/inputs.js';
import { PARTITIONS_MAX } from '../limits.js';
import type { FileFormat, FileSplit, RangeInput } from '../plan/operators.js';
import { checkArgument, checkPartitions } from './arguments.js';
import type { Engine } from './engine.js';
import type { RddNode } from './node.js';

/** Encodes at once, so that the RDD holds the data as it is now. */
export function fromArray(engine: Engine, name: string, records: unknown[], numPartitions: number): RddNode {
  const start = (slice: number): number => sliceStart(records.length, numPartitions, slice);
  const slices = indices(numPartitions).map((slice) => engine.encode(records.slice(start(slice), start(slice + 1))));
  return engine.node(name, { operator: { kind: 'slice' }, input: elementOf(slices) }, { numPartitions });
}

export function fromRange(engine: Engine, start: number, end: number, step: number, numPartitions: number): RddNode {
  const count = Math.max(0, Math.ceil((end - start) / step));
  const isValid = [start, end, step].every(Number.isSafeInteger) && step !== 0 && Number.isSafeInteger(end - start);
  checkArgument(isValid, 'The start, end and step of a range', 'whole numbers below 2^53, with a step other than 0', [
    start,
    end,
    step,
  ]);
  const input = (slice: number): RangeInput => [
    start,
    step,
    sliceStart(count, numPartitions, slice),
    sliceStart(count, numPartitions, slice + 1),
  ];
  return engine.node('range', { operator: { kind: 'range' }, input }, { numPartitions });
}

/** Lists the files now. If that fails, the first action says why. */
export function fromFiles(
  engine: Engine,
  name: string,
  format: FileFormat,
  paths: string | readonly string[],
  minPartitions: number,
): RddNode {
  checkPartitions(minPartitions);
  const operator = { kind: 'files', format } as const;
  let splits: FileSplit[][];
  try {
    const inputs = listInputs(localFiles, paths, process.cwd(), engine.shippedFiles);
    const bytesMax = Math.max(
      engine.driver.settings['spark.files.maxPartitionBytes'],
      Math.ceil(sum(inputs.map(({ size }) => size)) / (PARTITIONS_MAX / 2)),
    );
    const isWhole =
      format.kind === 'wholeText' || format.kind === 'binary' || (format.kind === 'jsonLines' && format.multiLine);
    splits = (isWhole ? groupFiles : splitFiles)(inputs, minPartitions, bytesMax);
  } catch (error) {
    const failure = isFiresteelError(error)
      ? error
      : new FiresteelError(`Cannot list the input of ${name}: ${messageOf(error)}`);
    return engine.node(name, { operator }, { numPartitions: 1, failure });
  }
  return engine.node(name, { operator, input: elementOf(splits) }, { numPartitions: splits.length });
}

function elementOf<T>(elements: readonly T[]): (index: number) => T {
  return (index) => elements[index];
}

export function checkEncoding(label = 'utf-8'): string {
  checkArgument(typeof label === 'string', 'encoding', "a name such as 'windows-1252'", label);
  try {
    return new TextDecoder(label.replace(/^latin-1$/i, 'latin1')).encoding;
  } catch {
    throw new FiresteelError(
      `There is no encoding "${label}". Use a name such as utf-8, utf-16le, windows-1252 or shift_jis.`,
    );
  }
}
