import { inspect } from 'node:util';
import { indices } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { plural } from '../text.js';
import { bucketCounter, mergeMoments, momentFinder, NO_MOMENTS, statsOf, type Stats } from './algorithms/statistics.js';
import { checkArgument, checkInteger } from './arguments.js';
import { guardMethods } from './calls.js';
import { PairMethods } from './pairs.js';
import { RDD_SIGNATURES } from './signatures.js';
import type { ActionOptions } from './types.js';

const BUCKETS_MAX = 1_000_000;

/**
 * A resilient distributed dataset: records of type `T`, in partitions, and the recipe to compute each one again.
 * Make one with a `Context`. The methods here are those for numbers; the rest are inherited.
 */
export class RDD<out T> extends PairMethods<T> {
  /** The count, sum, mean, extremes and spread, in one pass. */
  async stats(this: RDD<number>, options?: ActionOptions): Promise<Stats> {
    const partials = await this.summarise('stats', momentFinder, this.engine.scope('stats', options));
    return statsOf(partials.reduce(mergeMoments, NO_MOMENTS));
  }

  async sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sum;
  }

  async mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).mean;
  }

  /** Divides by n. */
  async variance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).variance;
  }

  async stdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).stdev;
  }

  async popVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return this.variance(options);
  }

  async popStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return this.stdev(options);
  }

  /** Divides by n - 1. */
  async sampleVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sampleVariance;
  }

  async sampleStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sampleStdev;
  }

  /**
   * Counts the numbers between given edges, or in that many even buckets from the least to the greatest. A bucket
   * holds its lower edge, and the last its upper edge too. NaN and numbers outside the edges are not counted.
   */
  async histogram(
    this: RDD<number>,
    buckets: number | readonly number[],
    options?: ActionOptions,
  ): Promise<[edges: number[], counts: number[]]> {
    const scope = this.engine.scope('histogram', options);
    const edges = typeof buckets === 'number' ? await this.evenEdges(buckets, options) : checkEdges(buckets);
    const partials = await this.summarise('histogram', bucketCounter(edges), scope);
    return [edges, edges.slice(1).map((_, bucket) => partials.reduce((total, counts) => total + counts[bucket], 0))];
  }

  private async evenEdges(this: RDD<number>, buckets: number, options?: ActionOptions): Promise<number[]> {
    checkInteger(buckets, 'The number of buckets', 1, BUCKETS_MAX);
    const probe = { ...this.engine.scope('histogram', options), isProbe: true };
    const { count, min, max } = (await this.summarise('histogram', momentFinder, probe)).reduce(
      mergeMoments,
      NO_MOMENTS,
    );
    if (!Number.isFinite(max - min)) {
      const cause = count === 0 ? 'is empty' : 'holds NaN or an infinity';
      throw new FiresteelError(`histogram cannot choose buckets for an RDD that ${cause}. Pass the edges instead.`);
    }
    return min === max ? [min, max] : [...indices(buckets).map((index) => min + ((max - min) * index) / buckets), max];
  }
}

guardMethods<RDD<unknown>>(RDD.prototype, RDD_SIGNATURES, (rdd) => rdd.engine);

// What it holds would fill screens.
Reflect.set(RDD.prototype, inspect.custom, function (this: RDD<unknown>) {
  if (this.node === undefined) return this;
  return `RDD ${this.id}: ${this.name ?? this.node.name}, ${plural(this.node.numPartitions, 'partition')}`;
});

function checkEdges(edges: readonly number[]): number[] {
  const isRising =
    edges.length >= 2 && edges.every((edge, index) => index === 0 || Number(edge) > Number(edges[index - 1]));
  checkArgument(isRising, 'The edges', 'two or more rising numbers', edges);
  return [...edges];
}
