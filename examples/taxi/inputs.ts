/** The TLC's yellow and green files of every era, under one set of column names. */
import { closeSync, openSync, readSync } from 'node:fs';
import { col, lit, type Column, type CsvOptions, type DataFrame, type Session } from 'firesteel/sql';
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

function finder(names: readonly string[]): (spellings: readonly string[]) => Column | undefined {
  return (spellings) => {
    const name = names.find((each) => spellings.includes(each.toLowerCase().replace(/[^a-z]/g, '')));
    return name === undefined ? undefined : col(name);
  };
}

/** The columns above. Those that the file's era lacks are null. */
export async function withCommonNames(file: DataFrame, path: string): Promise<DataFrame> {
  const names = await file.columns();
  const find = finder(names);
  const { pickup_time: time, ...numbers } = TRIP_COLUMNS;
  const hasEnds = [
    [numbers.pickup_id, numbers.dropoff_id],
    [numbers.pickup_lat, numbers.pickup_lon, numbers.dropoff_lat, numbers.dropoff_lon],
  ].some((needed) => needed.every(find));
  const pickupTime = find(time);
  if (!pickupTime || !hasEnds) {
    const missing = pickupTime ? 'coordinates or zone ids for both ends' : 'pickup time, such as tpep_pickup_datetime';
    fail(
      `${path} is not a trip file: it has no ${missing}. Its columns are ${names.join(', ')}. Narrow the path to leave it out.`,
    );
  }
  const distance = find(numbers.distance) ?? lit(null);
  return file.select(
    pickupTime.cast('timestamp').alias('pickup_time'),
    Object.entries(numbers).map(([name, spellings]) => (find(spellings) ?? lit(null)).cast('double').alias(name)),
    // A distance that cannot be read is not the same as none.
    distance.isNotNull().alias('has_distance'),
  );
}

export async function readTrips(session: Session, files: readonly string[], csv: CsvOptions): Promise<DataFrame> {
  const read = (path: string): DataFrame =>
    isParquet(path)
      ? session.read.parquet([path])
      : session.read.csv([path], { ...csv, header: true, inferSchema: true });
  const [first, ...others] = await Promise.all(files.map((path) => withCommonNames(read(path), path)));
  return first.union(...others);
}

export async function readCentroids(session: Session, path: string, csv: CsvOptions): Promise<Centroid[]> {
  // It is small, so it is shipped, and workers need not see it.
  session.context.addFile(path);
  const file = session.read.csv([path], { ...csv, header: true, inferSchema: true });
  const find = finder(await file.columns());
  const columns = Object.entries(ZONE_COLUMNS).map(([name, spellings]) =>
    (find(spellings) ?? fail(`${path} needs the columns LocationID, latitude and longitude.`))
      .cast('double')
      .alias(name),
  );
  const centroids = await file.select(columns).take<Centroid>(10 * ZONE_ID_MAX);
  const seen = new Set<number>();
  for (const { id, lat, lon } of centroids) {
    const isInDegrees = lat !== null && lon !== null && Math.abs(lat) <= 90 && Math.abs(lon) <= 180;
    if (!Number.isInteger(id) || !isInDegrees)
      fail(`${path} has zone ${id} at ${lat}, ${lon}. Each row needs a whole id and a position in degrees.`);
    if (seen.size === seen.add(id).size) fail(`${path} has zone ${id} twice. Keep one row for each zone.`);
  }
  const missing = ZONE_ID_MAX - centroids.filter(({ id }) => id >= 1 && id <= ZONE_ID_MAX).length;
  if (missing > 0)
    console.error(`${path} lacks ${missing} of the ${ZONE_ID_MAX} zones. Those count as far from all others.`);
  return centroids;
}
