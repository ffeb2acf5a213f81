/** Two ways to the same pairs: as a first draft would be written, and as it should be. */
import { abs, col, count, floor, sum, udf, type Column, type DataFrame } from 'firesteel/sql';
import type { Centroid } from './inputs.js';
import {
  BUILT_IN_FEATURES,
  DROP_REASONS,
  dropReason,
  isKept,
  UDF_FEATURES,
  withFeatures,
  type DropReason,
} from './trips.js';

const CANDIDATE_DEGREES = 0.1;
const SHAREABLE_DEGREES = 0.02;

export interface Cleaned {
  readonly rows: number;
  readonly dropped: Record<DropReason, number>;
}

/** `slot` counts hours since 1970. */
export interface HourCount {
  readonly slot: number;
  readonly candidates: number;
  readonly shareable: number;
}

export interface Variant {
  readonly conf: Readonly<Record<string, string>>;
  clean(raw: DataFrame): Promise<Cleaned>;
  trips(raw: DataFrame, centroids: readonly Centroid[], keys: readonly string[]): DataFrame;
  /** Whether one end of trips `a` and `b` is under so many degrees apart. */
  isNear(end: string, degrees: number): Column;
  count(pairs: DataFrame): Promise<HourCount[]>;
  /** For what is about to be read more than once. */
  keep(frame: DataFrame): DataFrame;
}

/** Filters first, uses built-in functions, and partitions the trips once so that no join shuffles them again. */
const optimized: Variant = {
  conf: {},
  async clean(raw) {
    const counts = await raw
      .groupBy(dropReason.alias('reason'))
      .count()
      .collect<{ reason: string | null; count: number }>();
    const dropped = DROP_REASONS.map((reason) => [reason, counts.find((row) => row.reason === reason)?.count ?? 0]);
    return {
      rows: counts.reduce((total, row) => total + row.count, 0),
      dropped: Object.fromEntries(dropped) as Cleaned['dropped'],
    };
  },
  trips: (raw, centroids, keys) =>
    withFeatures(raw.filter(isKept), centroids, BUILT_IN_FEATURES).repartition(keys).cache(),
  isNear(end, degrees) {
    const [north, east] = ['lat', 'lon'].map((axis) => col(`a.${end}_${axis}`).minus(col(`b.${end}_${axis}`)));
    return north
      .multiply(north)
      .plus(east.multiply(east))
      .lt(degrees * degrees);
  },
  count: (pairs) => pairs.groupBy('slot').agg(count().alias('candidates'), sum('label').alias('shareable')).collect(),
  keep: (frame) => frame.cache(),
};

const squaredDistance = udf(
  (lat: number, lon: number, otherLat: number, otherLon: number) =>
    (lat - otherLat) * (lat - otherLat) + (lon - otherLon) * (lon - otherLon),
  'double',
);

/** Calls JavaScript for each row, filters last, keeps nothing, and asks for one number at a time. */
const baseline: Variant = {
  conf: { 'spark.sql.adaptive.enabled': 'false' },
  async clean(raw) {
    const dropped = {} as Cleaned['dropped'];
    for (const reason of DROP_REASONS) dropped[reason] = await raw.filter(dropReason.eq(reason)).count();
    return { rows: await raw.count(), dropped };
  },
  trips(raw, centroids) {
    const isNull = udf((value: unknown) => value === null, 'boolean');
    return withFeatures(raw, centroids, UDF_FEATURES, dropReason.alias('reason')).filter(isNull('reason'));
  },
  isNear: (end, degrees) =>
    squaredDistance(`a.${end}_lat`, `a.${end}_lon`, `b.${end}_lat`, `b.${end}_lon`).lt(degrees * degrees),
  async count(pairs) {
    const byHour = (frame: DataFrame): Promise<{ slot: number; count: number }[]> =>
      frame.groupBy('slot').count().collect();
    const candidates = await byHour(pairs);
    const shareable = new Map((await byHour(pairs.filter(col('label').eq(1)))).map((row) => [row.slot, row.count]));
    return candidates.map((row) => ({
      slot: row.slot,
      candidates: row.count,
      shareable: shareable.get(row.slot) ?? 0,
    }));
  },
  keep: (frame) => frame,
};

export const VARIANTS = new Map(Object.entries({ optimized, baseline }));

/** Each trip of `earlier` beside each later one that it might share a ride with. `label` is 1 where it could. */
export function pairsOf(variant: Variant, earlier: DataFrame, later: DataFrame, keys: readonly string[]): DataFrame {
  const isCandidate = keys.reduce(
    (condition, key) => condition.and(col(`a.${key}`).eq(col(`b.${key}`))),
    col('a.time').lt(col('b.time')).and(variant.isNear('pickup', CANDIDATE_DEGREES)),
  );
  const isShareable = variant.isNear('dropoff', SHAREABLE_DEGREES).and(variant.isNear('pickup', SHAREABLE_DEGREES));
  return earlier
    .alias('a')
    .join(later.alias('b'), isCandidate)
    .select(
      ['trip_id', 'time', 'date', 'hour', 'zone', 'distance', 'bucket', 'passengers'].map((name) => `a.${name}`),
      ['trip_id', 'time', 'distance', 'bucket', 'passengers'].map((name) => col(`b.${name}`).alias(`partner_${name}`)),
      floor(col('a.time').divide(3600)).alias('slot'),
      col('b.time').minus(col('a.time')).alias('gap'),
      abs(col('a.distance').minus(col('b.distance'))).alias('distance_gap'),
      isShareable.cast('int').alias('label'),
    );
}
