/** Reads a split of a JSON Lines file as vectors. */
import { isUtf8 } from 'node:buffer';
import { boundedBatches } from '../../core/codec/frames.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import type { LargeIntegers } from '../../core/plan/operators.js';
import { flatMapStream, type Stream } from '../pipeline/stream.js';
import { decodeLines } from './decoding.js';
import type { InputFile } from './input-file.js';
import { JsonColumns } from './json-columns.js';
import { parseJsonLines } from './json.js';
import type { Lines } from './lines.js';
import { readRawLines } from './text.js';

export function readJsonLines(file: InputFile, declared: string, largeIntegers: LargeIntegers): Stream<Vector[]> {
  const columns = new JsonColumns();
  // Each time the columns give up, they are left out for twice as many batches.
  let [failures, resting] = [0, 0];
  return flatMapStream(readRawLines(file, declared), function* ({ lines, encoding, place }) {
    if (resting-- <= 0 && encoding === 'utf-8' && isUtf8(contentOf(lines))) {
      const vector = columns.parse(lines);
      if (vector) return yield* vector.length > 0 ? [[vector]] : [];
      resting = 2 ** failures++ - 1;
    }
    const records = parseJsonLines({ lines: decodeLines(lines, encoding, place), place }, largeIntegers);
    for (const batch of boundedBatches([records])) yield batch.map(vectorOf);
  });
}

function contentOf({ bytes, starts, ends }: Lines): Buffer {
  return bytes.subarray(starts[0], ends[ends.length - 1]);
}
