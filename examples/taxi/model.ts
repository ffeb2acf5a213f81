/** Learns which pairs are shareable from what does not define that: times, trip distances and passengers. */
import {
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  StandardScaler,
  VectorAssembler,
  type PipelineModel,
} from 'firesteel/ml';
import {
  col,
  count,
  exp,
  floor,
  lit,
  max,
  max_by,
  negate,
  pmod,
  timestamp_seconds,
  when,
  type Column,
  type DataFrame,
} from 'firesteel/sql';
import type { HourCount } from './variants.js';

/** A month has hundreds of millions of pairs, and a few dozen coefficients need far fewer. */
const SAMPLED_PAIRS = 200_000;

const FOLDS = 5;

const NUMBERS = ['gap', 'distance', 'partner_distance', 'distance_gap', 'passengers', 'partner_passengers'];
const CATEGORIES = ['hour', 'bucket', 'partner_bucket'];

export function pipeline(): Pipeline {
  const encoded = CATEGORIES.map((name) => `${name}_vector`);
  return new Pipeline({
    stages: [
      new VectorAssembler({ inputCols: NUMBERS, outputCol: 'numbers' }),
      new StandardScaler({ inputCol: 'numbers', outputCol: 'scaled', withMean: true }),
      new OneHotEncoder({ inputCols: CATEGORIES, outputCols: encoded, handleInvalid: 'keep' }),
      new VectorAssembler({ inputCols: ['scaled', ...encoded] }),
      new LogisticRegression({ regParam: 0.001, tol: 1e-5 }),
    ],
  });
}

/** Picks the earlier trips of the sample. It goes by their values, so it does not depend on how files are split. */
export function isSampled(candidates: number): Column {
  const mixed = floor('time').plus(floor(col('distance').multiply(100)).multiply(7919));
  return pmod(pmod(mixed.multiply(48_271), 2_147_483_647), Math.ceil(candidates / SAMPLED_PAIRS)).eq(0);
}

/**
 * The hours to test on, or why there is no test to be had. Pairs of one hour share trips, so whole hours are held
 * out: every fifth, starting where that comes nearest to a fifth of the pairs and leaves both classes on both sides.
 */
export function heldOutHours(hours: readonly HourCount[]): Set<number> | string {
  const total = (some: readonly HourCount[], field: keyof HourCount): number =>
    some.reduce((sum, hour) => sum + hour[field], 0);
  const hasBoth = (some: readonly HourCount[]): boolean =>
    total(some, 'shareable') > 0 && total(some, 'shareable') < total(some, 'candidates');
  if (hours.length === 0) return 'no two trips are candidates';
  if (!hasBoth(hours)) return total(hours, 'shareable') === 0 ? 'no pair is shareable' : 'every pair is shareable';
  const inOrder = hours.toSorted((a, b) => a.slot - b.slot);
  const [best] = Array.from({ length: FOLDS }, (_, fold) => ({
    test: inOrder.filter((_, index) => index % FOLDS === fold),
    training: inOrder.filter((_, index) => index % FOLDS !== fold),
  }))
    .filter(({ test, training }) => hasBoth(test) && hasBoth(training))
    .map(({ test }) => ({ test, error: Math.abs(total(test, 'candidates') / total(hours, 'candidates') - 1 / FOLDS) }))
    .sort((a, b) => a.error - b.error);
  return best
    ? new Set(best.test.map(({ slot }) => slot))
    : 'too few hours have pairs of both kinds to hold some out for a test';
}

/** For each trip that can share with a later one, the partner that the model finds likeliest. It groups by the keys of the join too, which spares a shuffle. */
export function bestPartners(model: PipelineModel, pairs: DataFrame): DataFrame {
  const score = when(col('label').eq(1), col('rawPrediction').getItem(1));
  return model
    .transform(pairs)
    .groupBy('date', 'hour', 'zone', 'trip_id', 'time')
    .agg(
      count(score).alias('partners'),
      max_by('partner_trip_id', score).alias('partner_trip_id'),
      max_by('partner_time', score).alias('partner_time'),
      max(score).alias('score'),
    )
    .filter(col('partners').gt(0))
    .select(
      'trip_id',
      timestamp_seconds('time').alias('pickup_time'),
      col('zone').alias('pickup_zone'),
      col('partners').alias('shareable_partners'),
      'partner_trip_id',
      timestamp_seconds('partner_time').alias('partner_pickup_time'),
      lit(1)
        .divide(exp(negate('score')).plus(1))
        .alias('probability'),
    );
}
