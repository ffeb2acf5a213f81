/** Rows of numbers in typed arrays, and the tasks that work on them. */
import { FiresteelError } from '../core/errors.js';
import type { RoutineStep } from '../executor/pipeline/routine.js';
import { drain, flatMapStream, type Stream } from '../executor/pipeline/stream.js';
import { recordsOf } from '../library/records.js';
import { viewOf } from '../sql/runtime/column-decoding.js';
import type { ChunkReader } from '../sql/runtime/database.js';
import { prepare, type QueryStep } from '../sql/runtime/inputs.js';

/** Row after row, each of `width` numbers. */
export interface Block {
  readonly width: number;
  readonly values: Float64Array;
}

/** A row is a label, a weight, and then the features. */
export const FIRST_FEATURE = 2;

export function unevenVectors(a: number, b: number): FiresteelError {
  return new FiresteelError(
    `One row has ${a - FIRST_FEATURE} features and another ${b - FIRST_FEATURE}. All vectors must be of one length.`,
  );
}

/** The query gives a label, a weight and an array, with no null among them. */
export function* queryToBlocks(step: QueryStep): Stream {
  const { workspace, sql } = yield* prepare(step);
  yield* flatMapStream(workspace.stream(sql, asBlock), (block) => [[[block]]]);
  workspace.close();
}

const asBlock: ChunkReader<Block> = (duckdb, [labelVector, weightVector, list], rows) => {
  const [labels, weights] = [labelVector, weightVector].map((vector) =>
    viewOf<Float64Array>(duckdb, vector, Float64Array, rows),
  );
  // An offset and a length of 64 bits each.
  const entries = viewOf<Uint32Array>(duckdb, list, Uint32Array, 4 * rows);
  const elements = viewOf<Float64Array>(
    duckdb,
    duckdb.list_vector_get_child(list),
    Float64Array,
    duckdb.list_vector_get_size(list),
  );
  const width = FIRST_FEATURE + entries[2];
  const values = new Float64Array(rows * width);
  for (let row = 0, at = 0; row < rows; row++) {
    if (FIRST_FEATURE + entries[4 * row + 2] !== width)
      throw unevenVectors(width, FIRST_FEATURE + entries[4 * row + 2]);
    values[at++] = labels[row];
    values[at++] = weights[row];
    for (let from = entries[4 * row], end = from + entries[2]; from < end; from++) values[at++] = elements[from];
  }
  return { width, values };
};

/** Weighted, for each position in a row. */
export interface Moments {
  rows: number;
  weight: number;
  squaredWeight: number;
  readonly means: Float64Array;
  /** The sums of squared distances from the means. */
  readonly spreads: Float64Array;
}

export function noMoments(width: number): Moments {
  return { rows: 0, weight: 0, squaredWeight: 0, means: new Float64Array(width), spreads: new Float64Array(width) };
}

/** Gives the moments of a partition that has rows, by Welford's method. */
export function* findMoments({ parents }: RoutineStep): Stream {
  let found: Moments | undefined;
  yield* drain(recordsOf<Block>(parents[0]), ({ width, values }) => {
    const moments = (found ??= noMoments(width));
    const { means, spreads } = moments;
    if (width !== means.length) throw unevenVectors(means.length, width);
    for (let at = 0; at < values.length; at += width) {
      const weight = values[at + 1];
      moments.rows++;
      if (weight === 0) continue;
      moments.squaredWeight += weight * weight;
      const share = weight / (moments.weight += weight);
      for (let i = 0; i < width; i++) {
        const distance = values[at + i] - means[i];
        means[i] += distance * share;
        spreads[i] += weight * distance * (values[at + i] - means[i]);
      }
    }
  });
  if (found) yield [[found]];
}

/** A row's margin is `intercept` plus the product of `coefficients` with its distance from `center`. */
export interface LinearPoint {
  readonly coefficients: Float64Array;
  readonly center: Float64Array;
  readonly intercept: number;
}

/** Gives a partition's weighted sums: the gradient by each coefficient, that by the intercept, and the log-loss. */
export function* logisticLoss({ parents, args }: RoutineStep<LinearPoint>): Stream {
  const sums = new Float64Array(args.coefficients.length + 2);
  yield* drain(recordsOf<Block>(parents[0]), (block) => addLoss(sums, block, args));
  yield [[sums]];
}

function addLoss(sums: Float64Array, { width, values }: Block, { coefficients, center, intercept }: LinearPoint): void {
  const size = coefficients.length;
  let byIntercept = 0;
  let loss = 0;
  for (let at = 0; at < values.length; at += width) {
    const label = values[at];
    const weight = values[at + 1];
    const first = at + FIRST_FEATURE;
    let margin = intercept;
    for (let i = 0; i < size; i++) margin += coefficients[i] * (values[first + i] - center[i]);
    // Of a number that is not positive, so it cannot overflow.
    const small = Math.exp(-Math.abs(margin));
    const error = weight * ((margin >= 0 ? 1 : small) / (1 + small) - label);
    loss += weight * (Math.log1p(small) + Math.max(margin, 0) - label * margin);
    byIntercept += error;
    for (let i = 0; i < size; i++) sums[i] += error * (values[first + i] - center[i]);
  }
  sums[size] += byIntercept;
  sums[size + 1] += loss;
}

/** A stretch of a ROC curve, in weights: how far it rises and runs, and the area between it and its own start. */
export interface Stretch {
  positives: number;
  negatives: number;
  area: number;
}

/** A row is the weights of the positives and of the negatives that have one score. Higher scores come first. */
export function* rocStretch({ parents }: RoutineStep): Stream {
  const stretch: Stretch = { positives: 0, negatives: 0, area: 0 };
  yield* drain(recordsOf<Block>(parents[0]), ({ width, values }) => {
    for (let at = 0; at < values.length; at += width) {
      stretch.area += values[at + 1] * (stretch.positives + values[at] / 2);
      stretch.positives += values[at];
      stretch.negatives += values[at + 1];
    }
  });
  yield [[stretch]];
}
