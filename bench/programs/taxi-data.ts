/** Writes generated trips and the centroids of their zones: taxi-data.ts FOLDER TRIPS DAYS */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Context } from 'firesteel';
import { Session } from 'firesteel/sql';
import { CENTROIDS, generatedTrips } from '../../examples/taxi/generated.js';
import { report } from './report.js';

const [folder, trips, days] = process.argv.slice(2);
const sc = await Context.create();
const rows = CENTROIDS.map(({ id, lat, lon }) => `${id},${lat.toFixed(6)},${lon.toFixed(6)}\n`);
writeFileSync(join(folder, 'centroids.csv'), `LocationID,latitude,longitude\n${rows.join('')}`);
await report(
  () =>
    generatedTrips(new Session(sc), Number(trips), Number(days)).write.mode('overwrite').parquet(join(folder, 'parts')),
  1,
);
await sc.stop();
