/** Finds where to cut keys into ranges of about equal size, from a sample. */
import { indices, sum } from '../collections.js';
import type { JobScope } from '../driver/jobs.js';
import type { KeySample, SampleInput } from '../plan/operators.js';
import { compareKeys } from '../values/order.js';
import type { Engine } from './engine.js';
import { Preparation, type RddNode } from './node.js';

/** Five times Spark's figure: it costs little, and keeps the largest range near a tenth over the mean. */
const SAMPLES_PER_RANGE = 100;
const SAMPLES_MAX = 1_000_000;
const OVERSAMPLING = 3;

export class RangeBounds {
  /** The last key of each range but the last. Equal keys stay together, so there may be fewer than asked for. */
  keys: unknown[] | undefined;
  readonly preparation: Preparation;

  constructor(engine: Engine, pairs: RddNode, ranges: number, ascending: boolean) {
    this.preparation = new Preparation(async (scope) => {
      const samples = ranges > 1 ? await sampleKeys(engine, pairs, ranges, { ...scope, isProbe: true }) : [];
      this.keys = chooseBounds(samples, ranges, ascending);
    });
  }
}

async function sampleKeys(engine: Engine, pairs: RddNode, ranges: number, scope: JobScope): Promise<KeySample[]> {
  const keys = engine.node('sample for sorting', { operator: { kind: 'keys' }, parents: [pairs] });
  const draw = async (
    sizeOf: (partition: number) => number,
    partitions: number[],
    isPartial = true,
  ): Promise<KeySample[]> => {
    const input = (partition: number): SampleInput => ({ size: sizeOf(partition), isPartial });
    const node = engine.node(keys.name, { operator: { kind: 'sample' }, parents: [keys], input });
    const drawn = await engine.collect<KeySample | null>(node, scope, partitions);
    const missing = partitions.filter((_, index) => drawn[index] === null);
    const whole = missing.length > 0 ? (await draw(sizeOf, missing, false)).reverse() : [];
    return drawn.map((sample) => sample ?? (whole.pop() as KeySample));
  };

  const wanted = Math.min(SAMPLES_PER_RANGE * ranges, SAMPLES_MAX);
  const each = Math.ceil((OVERSAMPLING * wanted) / pairs.numPartitions);
  const samples = await draw(() => each, indices(pairs.numPartitions));
  const fraction = Math.min(1, wanted / sum(samples.map(({ count }) => count)));
  const fairShare = (partition: number): number => Math.ceil(fraction * samples[partition].count);
  const oversized = [...samples.keys()].filter((partition) => fairShare(partition) > each);
  if (oversized.length === 0) return samples;
  (await draw(fairShare, oversized)).forEach((sample, index) => (samples[oversized[index]] = sample));
  return samples;
}

function chooseBounds(samples: readonly KeySample[], ranges: number, ascending: boolean): unknown[] {
  const weighted = samples
    .flatMap(({ count, sample }) => sample.map((key) => ({ key, weight: count / sample.length })))
    .sort((a, b) => compareKeys(a.key, b.key) * (ascending ? 1 : -1));
  const step = sum(samples.map(({ count }) => count)) / ranges;
  const bounds: unknown[] = [];
  let covered = 0;
  for (const { key, weight } of weighted) {
    covered += weight;
    if (bounds.length === ranges - 1 || covered < step * (bounds.length + 1)) continue;
    if (bounds.length === 0 || compareKeys(key, bounds.at(-1)) !== 0) bounds.push(key);
  }
  return bounds;
}
