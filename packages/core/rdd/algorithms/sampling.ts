/** Sampling. Each partition draws from its own seeded stream, so a recomputed partition keeps the same records. */
import type { BatchFunction } from '../../plan/operators.js';
import { poisson, seededRandom } from '../../values/random.js';

export function sampler<T>(
  withReplacement: boolean,
  fractionOf: (record: T) => number,
  seed: number,
): BatchFunction<T, T> {
  return (partition) => {
    const random = seededRandom(seed, partition);
    return {
      next(records) {
        const kept: T[] = [];
        for (const record of records) {
          const fraction = fractionOf(record);
          const copies = withReplacement ? poisson(fraction, random) : Number(random() < fraction);
          for (let copy = 0; copy < copies; copy++) kept.push(record);
        }
        return kept;
      },
    };
  };
}

/** Keeps the records whose draw is in [from, to). Splits that share a seed share the draws, and so never overlap. */
export function splitter<T>(from: number, to: number, seed: number): BatchFunction<T, T> {
  return (partition) => {
    const random = seededRandom(seed, partition);
    const isInside = (draw: number): boolean => draw >= from && draw < to;
    return { next: (records) => records.filter(() => isInside(random())) };
  };
}

/** `count` positions below `total`, in random order. */
export function drawPositions(withReplacement: boolean, count: number, total: number, random: () => number): number[] {
  if (withReplacement) return Array.from({ length: total > 0 ? count : 0 }, () => Math.floor(random() * total));
  // Fisher and Yates's shuffle, storing only the entries that have moved.
  const moved = new Map<number, number>();
  return Array.from({ length: Math.min(count, total) }, (_, index) => {
    const other = index + Math.floor(random() * (total - index));
    const position = moved.get(other) ?? other;
    moved.set(other, moved.get(index) ?? index);
    return position;
  });
}

/** Picks the records at the given ascending positions. */
export const picker: BatchFunction<unknown, unknown, number[]> = (_, positions) => {
  let seen = 0;
  let next = 0;
  return {
    next(records) {
      const picked: unknown[] = [];
      while (positions[next] < seen + records.length) picked.push(records[positions[next++] - seen]);
      seen += records.length;
      return picked;
    },
  };
};
