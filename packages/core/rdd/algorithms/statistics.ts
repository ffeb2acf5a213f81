import { FiresteelError } from '../../errors.js';
import type { BatchFunction } from '../../plan/operators.js';
import { preview } from '../../text.js';

export interface Stats {
  readonly count: number;
  readonly sum: number;
  /** 0 when there are no numbers. */
  readonly mean: number;
  readonly min: number;
  readonly max: number;
  /** Divides by n. NaN when there are no numbers. */
  readonly variance: number;
  readonly stdev: number;
  /** Divides by n - 1. */
  readonly sampleVariance: number;
  readonly sampleStdev: number;
}

/** `squares` is the sum of squared distances from the mean, which does not cancel as a plain sum of squares does. */
export type Moments = Pick<Stats, 'count' | 'sum' | 'mean' | 'min' | 'max'> & { readonly squares: number };

export const NO_MOMENTS: Moments = { count: 0, sum: 0, mean: 0, min: Infinity, max: -Infinity, squares: 0 };

function checkNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  throw new FiresteelError(`This action needs an RDD of numbers, but met ${preview(value)}. Convert with map(Number).`);
}

/** Chan's formula for two samples. */
export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const sum = a.sum + b.sum;
  const gap = b.mean - a.mean;
  const squares = a.squares + b.squares + (gap * gap * a.count * b.count) / count;
  return { count, sum, mean: sum / count, min: Math.min(a.min, b.min), max: Math.max(a.max, b.max), squares };
}

export const momentFinder: BatchFunction<number, Moments> = () => {
  let moments = NO_MOMENTS;
  return {
    next(numbers) {
      let { sum, min, max, squares } = NO_MOMENTS;
      for (let i = 0; i < numbers.length; i++) {
        sum += checkNumber(numbers[i]);
        min = Math.min(min, numbers[i]);
        max = Math.max(max, numbers[i]);
      }
      const mean = sum / numbers.length;
      for (let i = 0; i < numbers.length; i++) squares += (numbers[i] - mean) ** 2;
      moments = mergeMoments(moments, { count: numbers.length, sum, mean, min, max, squares });
    },
    end: () => [moments],
  };
};

export function statsOf({ squares, ...moments }: Moments): Stats {
  const variance = squares / moments.count;
  const sampleVariance = moments.count > 1 ? squares / (moments.count - 1) : NaN;
  return { ...moments, variance, stdev: Math.sqrt(variance), sampleVariance, sampleStdev: Math.sqrt(sampleVariance) };
}

/** Counts numbers in [edges[i], edges[i + 1]). The last bucket takes its upper edge too. */
export function bucketCounter(edges: readonly number[]): BatchFunction<number, number[]> {
  const last = edges.length - 1;
  return () => {
    const counts = new Array<number>(last).fill(0);
    return {
      next(numbers) {
        for (const number of numbers) {
          if (!(checkNumber(number) >= edges[0] && number <= edges[last])) continue;
          let low = 0;
          for (let high = last; high - low > 1;) {
            const middle = (low + high) >> 1;
            if (number < edges[middle]) high = middle;
            else low = middle;
          }
          counts[low]++;
        }
      },
      end: () => [counts],
    };
  };
}
