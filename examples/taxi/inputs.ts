/** The TLC's yellow and green files of every era, under one set of column names. */
import { closeSync, openSync, readSync } from 'node:fs';
import { FiresteelError } from 'firesteel';
import {
  col,
  count,
  first,
  lit,
  type Column,
  type CsvOptions,
  type DataFrame,
  type SchemaField,
  type Session,
} from 'firesteel/sql';
import { fail } from '../support/command-line.js';

/** What each column has been called, in lower case and with only its letters. */
const TRIP_COLUMNS = {
  pickup_time: ['tpeppickupdatetime', 'lpeppickupdatetime', 'pickupdatetime', 'trippickupdatetime'],
  distance: ['tripdistance'],
  passengers: ['passengercount'],
  pickup_lat: ['pickuplatitude', 'startlat'],
  pickup_lon: ['pickuplongitude', 'startlon'],
  dropoff_lat: ['dropofflatitude', 'endlat'],
  dropoff_lon: ['dropofflongitude', 'endlon'],
  pickup_id: ['pulocationid'],
  dropoff_id: ['dolocationid'],
};

const ZONE_COLUMNS = { id: ['locationid', 'zoneid', 'id'], lat: ['latitude', 'lat'], lon: ['longitude', 'lon', 'lng'] };

/** How R, spreadsheets and databases write a missing value. */
const NULLS = ['NA', 'N/A', '#N/A', 'NULL', 'null', '\\N'];

export const ZONE_ID_MAX = 263;

export interface Centroid {
  readonly id: number;
  readonly lat: number;
  readonly lon: number;
}

export function isParquet(path: string): boolean {
  const [descriptor, magic] = [openSync(path, 'r'), Buffer.alloc(4)];
  readSync(descriptor, magic);
  closeSync(descriptor);
  return magic.toString() === 'PAR1' || /\.parquet$/i.test(path);
}

/** The files that paths, folders and globs name, without the notes that lie among them. */
export function listFiles(session: Session, paths: readonly string[]): string[] {
  const all = session.read.csv(paths.length === 1 ? paths[0] : paths).inputFiles();
  const files = all.filter((path) => !/\.(json|md|pdf)$/i.test(path));
  if (files.length < all.length) console.error(`Passed over ${all.length - files.length} JSON, Markdown or PDF files.`);
  return files.length > 0 ? files : fail(`There is no Parquet or CSV file in ${paths.join(', ')}.`);
}

/** An earlier spelling comes first, so a row number named `id` never stands in for `LocationID`. */
function fieldFor(fields: readonly SchemaField[], spellings: readonly string[]): SchemaField | undefined {
  const letters = ({ name }: SchemaField): string => name.toLowerCase().replace(/[^a-z]/g, '');
  return spellings.flatMap((spelling) => fields.filter((field) => letters(field) === spelling))[0];
}

function finder(fields: readonly SchemaField[]): (spellings: readonly string[]) => Column | undefined {
  return (spellings) => {
    const field = fieldFor(fields, spellings);
    return field && col(field.name);
  };
}

function readCsv(session: Session, path: string, csv: CsvOptions): DataFrame {
  return session.read.csv([path], { ...csv, header: true, inferSchema: true, nullValue: NULLS });
}

/** One stray value leaves a whole column as text, and then trips are dropped for a reason that the counts hide. */
async function warnOfText(file: DataFrame, path: string): Promise<void> {
  const fields = await file.schema();
  for (const spellings of Object.values(TRIP_COLUMNS)) {
    const field = fieldFor(fields, spellings);
    if (field?.type !== 'string') continue;
    const [type, kind] = spellings === TRIP_COLUMNS.pickup_time ? ['timestamp', 'time'] : ['double', 'number'];
    const value = col(field.name);
    const unread = file.filter(value.isNotNull().and(value.cast(type).isNull()));
    const found = await unread
      .agg(count().alias('rows'), first(value).alias('example'))
      .first<{ rows: number; example: string }>();
    if (found.rows === 0) continue;
    console.error(
      `warning: ${field.name} in ${path} is not a plain ${kind} in ${found.rows} of its rows, such as ${JSON.stringify(found.example)}. Those values are not used.`,
    );
  }
}

/** The columns above. Those that the file's era lacks are null. */
export async function withCommonNames(file: DataFrame, path: string): Promise<DataFrame> {
  const fields = await file.schema();
  const find = finder(fields);
  const { pickup_time: time, ...numbers } = TRIP_COLUMNS;
  const hasEnds = [
    [numbers.pickup_id, numbers.dropoff_id],
    [numbers.pickup_lat, numbers.pickup_lon, numbers.dropoff_lat, numbers.dropoff_lon],
  ].some((needed) => needed.every(find));
  const pickupTime = find(time);
  if (!pickupTime || !hasEnds) {
    const missing = pickupTime ? 'coordinates or zone ids for both ends' : 'pickup time, such as tpep_pickup_datetime';
    fail(
      `${path} is not a trip file: it has no ${missing}. Its columns are ${fields.map(({ name }) => name).join(', ')}. Narrow the path to leave it out.`,
    );
  }
  const { name, type } = fieldFor(fields, time) as SchemaField;
  if (!['timestamp', 'date', 'string', 'void'].includes(type))
    fail(
      `${name} in ${path} holds numbers, which could count days or seconds. Save it as dates, such as 2024-01-31 09:05:00.`,
    );
  const distance = find(numbers.distance) ?? lit(null);
  return file.select(
    pickupTime.cast('timestamp').alias('pickup_time'),
    Object.entries(numbers).map(([name, spellings]) => (find(spellings) ?? lit(null)).cast('double').alias(name)),
    // A distance that cannot be read is not the same as none.
    distance.isNotNull().alias('has_distance'),
  );
}

export async function readTrips(session: Session, files: readonly string[], csv: CsvOptions): Promise<DataFrame> {
  const read = async (path: string): Promise<DataFrame> => {
    if (isParquet(path)) return withCommonNames(session.read.parquet([path]), path);
    const file = readCsv(session, path, csv);
    const trips = await withCommonNames(file, path);
    await warnOfText(file, path);
    return trips;
  };
  const [one, ...others] = await Promise.all(files.map(read));
  return one.union(...others);
}

/** The CSV flags are mostly meant for the trips, so they apply here only if the file cannot be read without them. */
export async function readCentroids(session: Session, path: string, csv: CsvOptions): Promise<Centroid[]> {
  // It is small, so it is shipped, and workers need not see it.
  session.context.addFile(path);
  let file = readCsv(session, path, {});
  const fields = await file.schema().catch((error: unknown) => {
    if (!(error instanceof FiresteelError)) throw error;
    return (file = readCsv(session, path, csv)).schema();
  });
  const find = finder(fields);
  const columns = Object.entries(ZONE_COLUMNS).map(([name, spellings]) =>
    (find(spellings) ?? fail(`${path} needs the columns LocationID, latitude and longitude.`))
      .cast('double')
      .alias(name),
  );
  // The TLC's tables end with ids for "unknown", which have no position.
  const isUsed = col('id').gt(ZONE_ID_MAX).eqNullSafe(true).not();
  const centroids = await file
    .select(columns)
    .filter(isUsed)
    .take<Centroid>(10 * ZONE_ID_MAX);
  const seen = new Set<number>();
  for (const { id, lat, lon } of centroids) {
    const isInDegrees = lat !== null && lon !== null && Math.abs(lat) <= 90 && Math.abs(lon) <= 180;
    if (!Number.isInteger(id) || !isInDegrees)
      fail(`${path} has zone ${id} at ${lat}, ${lon}. Each row needs a whole id and a position in degrees.`);
    if (seen.size === seen.add(id).size) fail(`${path} has zone ${id} twice. Keep one row for each zone.`);
  }
  const missing = ZONE_ID_MAX - centroids.filter(({ id }) => id >= 1).length;
  if (missing > 0)
    console.error(`${path} lacks ${missing} of the ${ZONE_ID_MAX} zones. Those count as far from all others.`);
  return centroids;
}
