import { readFrames } from '../core/codec/frames.js';
import type { ClassTable } from '../core/codec/graph-format.js';
import { rowsOf } from '../executor/pipeline/stream.js';

/** The records in what `collectFrames` returned. Their large arrays are views of the frames, and not copies. */
export function* viewsIn<T>(pieces: readonly Uint8Array[], classes: ClassTable): Generator<T, void> {
  const sharing = {
    idOf: classes.idOf.bind(classes),
    prototypeOf: classes.prototypeOf.bind(classes),
    mayShareMemory: true,
  };
  for (const frames of pieces) for (const batch of readFrames(frames, sharing)) yield* rowsOf(batch) as T[];
}
