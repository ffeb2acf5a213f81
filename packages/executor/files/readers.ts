import { ENCODED_BYTES_MAX } from '../../core/codec/bytes.js';
import { BATCH_BYTES, BATCH_RECORDS_MAX, boundedBatches } from '../../core/codec/frames.js';
import type { Vector } from '../../core/codec/vectors.js';
import { FiresteelError } from '../../core/errors.js';
import type { FileFormat, FileSplit } from '../../core/plan/operators.js';
import { formatBytes } from '../../core/text.js';
import { asVectors, flatMapStream, type Stream } from '../pipeline/stream.js';
import type { Task } from '../thread/task.js';
import { InputFile } from './input-file.js';
import { readJsonLines } from './json-lines.js';
import { readJsonValues } from './json-values.js';
import { parseJsonLines } from './json.js';
import { classesByName, readObjects } from './object-file.js';
import { readLines, readWholeText } from './text.js';

/** A batch is valid until the next. */
export function* readFiles(task: Task, format: FileFormat, splits: readonly FileSplit[]): Stream<Vector[]> {
  for (const split of splits) {
    const file = new InputFile(task, split);
    task.metrics.inputBytes += split.end - split.start;
    yield* format.kind === 'jsonLines' && !format.multiLine
      ? readJsonLines(file, format.encoding, format.largeIntegers)
      : asVectors(readSplit(task, format, file));
    file.close();
  }
}

function* readSplit({ reviver }: Task, format: FileFormat, file: InputFile): Stream {
  const { path, fileSize } = file.split;
  switch (format.kind) {
    case 'text':
      return yield* flatMapStream(readLines(file, format.encoding), ({ lines }) => [[lines]]);
    case 'jsonLines':
      return yield* flatMapStream(readJsonValues(file, format.encoding), (lines) =>
        boundedBatches([parseJsonLines(lines, format.largeIntegers)]),
      );
    case 'wholeText':
      yield [[path], [yield* readWholeText(file, format.encoding)]];
      return;
    case 'binary':
      if (fileSize < ENCODED_BYTES_MAX) return yield* [[[path], [file.bytesAt(0, fileSize)]]];
      throw new FiresteelError(
        `${path} is over ${formatBytes(ENCODED_BYTES_MAX)}, too large for one record. Use binaryRecords.`,
      );
    case 'fixed':
      return yield* readFixed(file, format.recordLength);
    case 'objects':
      return yield* readObjects(
        file,
        format.classes ? classesByName(reviver.revive(format.classes), reviver) : reviver,
      );
  }
}

function* readFixed(file: InputFile, length: number): Stream {
  const { path, start, end, fileSize, compression } = file.split;
  if (compression) throw new FiresteelError(`binaryRecords does not read ${compression}. Unpack ${path} first.`);
  if (fileSize % length !== 0) {
    throw new FiresteelError(
      `${path} has ${fileSize} bytes, which is not a whole number of ${length}-byte records. Check the length.`,
    );
  }
  const perBatch = Math.min(BATCH_RECORDS_MAX, Math.ceil(BATCH_BYTES / length));
  for (let first = Math.ceil(start / length), last = Math.ceil(end / length); first < last; first += perBatch) {
    const count = Math.min(perBatch, last - first);
    const bytes = file.bytesAt(first * length, count * length);
    yield [Array.from({ length: count }, (_, i) => Buffer.from(bytes.subarray(i * length, (i + 1) * length)))];
  }
}
