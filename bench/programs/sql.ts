/** The same queries on Firesteel and on plain DuckDB, in turn: sql.ts WORKLOAD TRIPS CENTROIDS RUNS PEER */
import { DuckDBInstance } from '@duckdb/node-api';
import { Context } from 'firesteel';
import { col, count, hour, max, round, Session, sum, type DataFrame } from 'firesteel/sql';

const WARM_UP_RUNS = 3;

const [workload, tripsPath, zonesPath, runs, peer] = process.argv.slice(2);
const sc = await Context.create();
const session = new Session(sc);

/** Each gives whole numbers, so that the order of adding does not matter. Files are opened anew for each run. */
const cents = round(col('fare_amount').multiply(100)).cast('long');
const CENTS = 'round(fare_amount * 100)::BIGINT';
const trips = (): DataFrame => session.read.parquet(tripsPath);
const zones = (): DataFrame => session.read.parquet(zonesPath);

const WORKLOADS: Record<string, [() => DataFrame, string]> = {
  scan: [
    () =>
      trips()
        .filter(
          col('trip_distance')
            .gt(2)
            .and(col('tpep_dropoff_datetime').gt(col('tpep_pickup_datetime'))),
        )
        .agg(count(), sum(cents), max('passenger_count')),
    `SELECT count(*), sum(${CENTS}), max(passenger_count) FROM read_parquet($trips) WHERE trip_distance > 2 AND tpep_dropoff_datetime > tpep_pickup_datetime`,
  ],
  aggregate: [
    () => trips().groupBy('PULocationID', hour('tpep_pickup_datetime')).agg(count(), sum(cents)),
    `SELECT PULocationID, hour(tpep_pickup_datetime), count(*), sum(${CENTS}) FROM read_parquet($trips) GROUP BY ALL`,
  ],
  join: [
    () =>
      trips()
        .join(zones().alias('a'), col('PULocationID').eq(col('a.LocationID')))
        .join(zones().alias('b'), col('DOLocationID').eq(col('b.LocationID')))
        .groupBy(col('a.latitude').lt(col('b.latitude')).cast('int'), hour('tpep_pickup_datetime'))
        .agg(count(), sum(cents)),
    `SELECT (a.latitude < b.latitude)::INTEGER, hour(tpep_pickup_datetime), count(*), sum(${CENTS}) FROM read_parquet($trips)
     JOIN read_parquet($zones) a ON PULocationID = a.LocationID JOIN read_parquet($zones) b ON DOLocationID = b.LocationID GROUP BY ALL`,
  ],
  // Nearly as many groups as rows, so all of them are shuffled.
  'large aggregate': [
    () =>
      trips().groupBy('tpep_pickup_datetime', 'PULocationID').agg(sum(cents).alias('cents')).agg(count(), max('cents')),
    `SELECT count(*), max(cents) FROM (SELECT sum(${CENTS}) AS cents FROM read_parquet($trips) GROUP BY tpep_pickup_datetime, PULocationID)`,
  ],
  // Trips that start where and when another ends. Both sides are shuffled.
  'large join': [
    () =>
      trips()
        .select(col('tpep_dropoff_datetime').alias('tpep_pickup_datetime'), col('DOLocationID').alias('PULocationID'))
        .join(trips(), ['tpep_pickup_datetime', 'PULocationID'])
        .agg(count(), sum(cents)),
    `SELECT count(*), sum(${CENTS}) FROM (SELECT tpep_dropoff_datetime AS tpep_pickup_datetime, DOLocationID AS PULocationID FROM read_parquet($trips))
     JOIN read_parquet($trips) USING (tpep_pickup_datetime, PULocationID)`,
  ],
};

const [frame, sql] = WORKLOADS[workload];
const connection = await (await DuckDBInstance.create(':memory:', { threads: '2' })).connect();
const files = { trips: tripsPath, ...(sql.includes('$zones') && { zones: zonesPath }) };
const engines = {
  Firesteel: async () => (await frame().collect()).map((row) => Object.values(row)),
  DuckDB: async () => (await connection.runAndReadAll(sql, files)).getRows(),
};

const results = {
  Firesteel: { seconds: [] as number[], answers: [] as string[] },
  DuckDB: { seconds: [] as number[], answers: [] as string[] },
};
for (let run = -WARM_UP_RUNS; run < Number(runs); run++) {
  // DuckDB's answer is the one to match, so it runs once in any case.
  for (const name of peer === 'true' || run === 0 ? (['Firesteel', 'DuckDB'] as const) : (['Firesteel'] as const)) {
    const start = performance.now();
    const rows = await engines[name]();
    if (run < 0) continue;
    results[name].seconds.push((performance.now() - start) / 1000);
    results[name].answers.push(
      rows
        .map((row) => row.map(Number).join())
        .sort()
        .join(' '),
    );
  }
}
await sc.stop();
console.log(`RESULT ${JSON.stringify({ answers: [results], seconds: [] })}`);
