/** For operators that hand out one value many times, and must give each of them objects of its own. */
import { decodeRecords, encodeRecords } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { mapLeaves, type Vector } from '../../core/codec/vectors.js';
import { FiresteelError } from '../../core/errors.js';
import { cloneValue } from '../../core/values/clone.js';

/** What is flat is made anew each time anyway, so only what the vector holds as objects is copied. */
export function withOwnObjects(vector: Vector, classes: ClassTable): Vector {
  return mapLeaves(vector, (leaf) =>
    leaf.kind !== 'values' || leaf.holds === 'strings' || leaf.length === 0
      ? leaf
      : { ...leaf, values: copies(leaf.values, classes) },
  );
}

/**
 * As a spill would make them. A value that could not be spilled is cloned, and keeps its functions. One that cannot be
 * cloned either, for a package's #private fields, is shared.
 */
function copies(values: unknown[], classes: ClassTable): unknown[] {
  return unlessRefused(
    () => decodeRecords(encodeRecords(values, classes), classes),
    () =>
      values.map((value) =>
        unlessRefused(
          () => cloneValue(value),
          () => value,
        ),
      ),
  );
}

function unlessRefused<T>(attempt: () => T, otherwise: () => T): T {
  try {
    return attempt();
  } catch (error) {
    if (!(error instanceof FiresteelError)) throw error;
    return otherwise();
  }
}
