/** Cleaning, and the features of single trips. */
import {
  broadcast,
  coalesce,
  col,
  floor,
  hour,
  lit,
  monotonically_increasing_id,
  to_date,
  udf,
  when,
  type Column,
  type DataFrame,
} from 'firesteel/sql';
import { ZONE_ID_MAX, type Centroid } from './inputs.js';

const CELL_DEGREES = 0.05;
const ENDS = ['pickup', 'dropoff'] as const;

export const DROP_REASONS = ['noPickupTime', 'badDistance', 'unknownEnd'] as const;
export type DropReason = (typeof DROP_REASONS)[number];

function atBothEnds(test: (end: string) => Column): Column {
  return coalesce(test('pickup').and(test('dropoff')), lit(false));
}

const hasCoordinates = atBothEnds((end) =>
  col(`${end}_lat`)
    .between(40, 42)
    .and(col(`${end}_lon`).between(-75, -72)),
);
const hasZones = atBothEnds((end) => col(`${end}_id`).between(1, ZONE_ID_MAX));
const isDistanceSound = coalesce(col('distance').gt(0).and(col('distance').leq(200)), col('has_distance').not());

/** The first reason that applies, or null for a trip that is kept. */
export const dropReason: Column = when(col('pickup_time').isNull(), 'noPickupTime')
  .when(isDistanceSound.not(), 'badDistance')
  .when(hasCoordinates.or(hasZones).not(), 'unknownEnd');

/** The same as `dropReason.isNull()`, in a form whose parts the scan can apply one by one. */
export const isKept: Column = col('pickup_time').isNotNull().and(isDistanceSound).and(hasCoordinates.or(hasZones));

/** A cell's number, which is above every zone id. */
function cellOf(lat: Column, lon: Column): Column {
  return floor(lat.divide(CELL_DEGREES))
    .multiply(10_000)
    .minus(floor(lon.divide(CELL_DEGREES)));
}

/** The distance buckets are unknown, short, medium and long. */
export const BUILT_IN_FEATURES = {
  bucket: when(col('distance').isNull(), 0).when(col('distance').lt(2), 1).when(col('distance').lt(8), 2).otherwise(3),
  zone: when(hasCoordinates, cellOf(col('pickup_lat'), col('pickup_lon'))).otherwise(col('pickup_id').cast('long')),
};

const bucketOf = (miles: number | null): number => (miles === null ? 0 : miles < 2 ? 1 : miles < 8 ? 2 : 3);
const zoneOf = (isPlaced: boolean, lat: number, lon: number, id: number | null): number | null =>
  isPlaced ? 10_000 * Math.floor(lat / CELL_DEGREES) - Math.floor(lon / CELL_DEGREES) : id;

/** The same, in JavaScript. */
export const UDF_FEATURES: typeof BUILT_IN_FEATURES = {
  bucket: udf(bucketOf, 'int')('distance'),
  zone: udf(zoneOf, 'long')(hasCoordinates, 'pickup_lat', 'pickup_lon', 'pickup_id'),
};

/** Adds what pairs are made of, and keeps only that and `more`. */
export function withFeatures(
  raw: DataFrame,
  centroids: readonly Centroid[],
  features: typeof BUILT_IN_FEATURES,
  ...more: Column[]
): DataFrame {
  const zones = broadcast(raw.session.createDataFrame(centroids, 'id double, lat double, lon double'));
  const located = ENDS.reduce(
    (trips, end) => trips.join(zones.alias(end), col(`${end}_id`).eq(col(`${end}.id`)), 'left'),
    raw.withColumn('trip_id', monotonically_increasing_id()),
  );
  // A zone with no centroid is put far from everything, where only it is near itself.
  const positions = ENDS.flatMap((end) =>
    ['lat', 'lon'].map((axis) =>
      when(hasCoordinates, col(`${end}_${axis}`))
        .otherwise(coalesce(`${end}.${axis}`, col(`${end}_id`).multiply(1000)))
        .alias(`${end}_${axis}`),
    ),
  );
  return located.select(
    'trip_id',
    col('pickup_time').cast('double').alias('time'),
    to_date('pickup_time').alias('date'),
    hour('pickup_time').alias('hour'),
    features.zone.alias('zone'),
    features.bucket.alias('bucket'),
    coalesce('distance', lit(0)).alias('distance'),
    when(col('passengers').between(0, 9), col('passengers')).otherwise(1).alias('passengers'),
    positions,
    more,
  );
}
