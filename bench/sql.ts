/** The taxi pipeline against PySpark, and single queries against plain DuckDB. */
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { cached } from './cache.js';
import { MASTERS, program, pythonWith, spark, submit } from './engines.js';
import { measure, median, peak, type Command, type Measurement } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';

const NUMPY = 'numpy==2.4.6';

/** The solvers stop by different rules, and Spark puts scores into bins. */
const AUC_DIFFERENCE_MAX = 0.002;

/** The pipeline's self-join and its aggregate run as one compiled loop, unless this is asked for. */
const WITHOUT_LOOP = 'pair loop off';

const MONTH = { trips: 3_000_000, days: 30 };
const QUICK = { trips: 100_000, days: 1 };
const SMALL = { trips: 3000, days: 1 };

type Size = typeof MONTH;

interface Counts {
  readonly rows: number;
  readonly trips: number;
  readonly candidates: number;
  readonly shareable: number;
}

interface Answer extends Counts {
  readonly auc: number;
  readonly phases: readonly { name: string; seconds: number }[];
}

function within2g(name: string, ...args: (string | number)[]): Command {
  return submit(name, args, MASTERS.local, '--executor-memory', '2g');
}

/** Runs statements in `folder` on plain DuckDB, and returns the numbers in the first row of the last. */
async function duckdb(folder: string, sql: string): Promise<number[]> {
  const instance = await DuckDBInstance.create(':memory:');
  const inFolder = sql.replaceAll('$folder', folder.replaceAll("'", "''"));
  const [row] = (await (await instance.connect()).runAndReadAll(inFolder)).getRows();
  instance.closeSync();
  return row.map(Number);
}

/** A folder of generated trips, and the counts that one plain query finds in them. */
async function taxiInput({ trips, days }: Size): Promise<{ folder: string; expected: Counts }> {
  const folder = cached(`taxi-${trips}`);
  const answers = join(folder, 'expected.json');
  if (!existsSync(answers)) {
    console.error(`Generating ${trips} trips in ${folder}.`);
    mkdirSync(folder, { recursive: true });
    await measure(within2g('taxi-data.ts', folder, trips, days));
    const near = (end: string, degrees: number): string =>
      `sqrt((a.${end}.latitude - b.${end}.latitude) ** 2 + (a.${end}.longitude - b.${end}.longitude) ** 2) < ${degrees}`;
    const [kept, candidates, shareable] = await duckdb(
      folder,
      `COPY (FROM '$folder/parts/*.parquet') TO '$folder/trips.parquet';
       COPY (FROM '$folder/trips.parquet') TO '$folder/one-group.parquet' (ROW_GROUP_SIZE ${2 * trips});
       COPY (FROM '$folder/centroids.csv') TO '$folder/centroids.parquet';
       CREATE TABLE kept AS SELECT tpep_pickup_datetime AS moment, date_trunc('hour', tpep_pickup_datetime) AS slot, PULocationID AS zone, pickup, dropoff
         FROM '$folder/trips.parquet' JOIN '$folder/centroids.csv' pickup ON PULocationID = pickup.LocationID
         JOIN '$folder/centroids.csv' dropoff ON DOLocationID = dropoff.LocationID
         WHERE trip_distance > 0 AND trip_distance <= 200;
       SELECT (SELECT count(*) FROM kept), count(*), count(*) FILTER (${near('dropoff', 0.02)})
         FROM kept a JOIN kept b ON a.slot = b.slot AND a.zone = b.zone AND a.moment < b.moment`,
    );
    rmSync(join(folder, 'parts'), { recursive: true });
    writeFileSync(answers, JSON.stringify({ rows: trips, trips: kept, candidates, shareable }));
  }
  return { folder, expected: JSON.parse(readFileSync(answers, 'utf8')) as Counts };
}

/** Times whole commands, which take turns. Each also writes every trip's best partner. */
function taxi(workload: string, size: Size, file: string, target: number): Benchmark {
  return async ({ quick, runs, withPeers }) => {
    const { folder, expected } = await taxiInput(quick && size === MONTH ? QUICK : size);
    const [trips, zones, output] = [file, 'centroids.csv', 'output'].map((name) => join(folder, name));
    const args = ['--taxi_path', trips, '--zones', zones, '--output', output, '--json'];
    const commands = new Map([['Firesteel', within2g('taxi.ts', ...args)]]);
    if (file === 'trips.parquet' && size === MONTH) {
      const options = ['--executor-memory', '2g', '--conf', 'firesteel.sql.pairLoop.minMatches=-1'];
      commands.set(WITHOUT_LOOP, submit('taxi.ts', args, MASTERS.local, ...options));
    }
    if (withPeers) {
      pythonWith(NUMPY);
      const settings = {
        'spark.sql.shuffle.partitions': size === MONTH ? '8' : '2',
        'spark.sql.session.timeZone': 'UTC',
        'spark.sql.inMemoryColumnarStorage.compressed': 'false',
      };
      commands.set('PySpark', spark('spark-submit', [program('pyspark_taxi.py'), trips, zones, output], { settings }));
    }
    const measured = new Map([...commands.keys()].map((subject) => [subject, [] as Measurement[]]));
    for (let run = 0; run < runs; run++) {
      for (const [subject, command] of commands) {
        rmSync(output, { recursive: true, force: true });
        const measurement = await measure(command);
        const { rows, trips: kept, candidates, shareable, auc, phases } = measurement.answers[0] as Answer;
        checkAnswers(`${workload} on ${subject}`, [{ rows, trips: kept, candidates, shareable }], expected);
        const written = await duckdb(output, "SELECT sum(shareable_partners) FROM '$folder/partners/*.parquet'");
        checkAnswers(`The partners that ${subject} wrote`, written, expected.shareable);
        measured.get(subject)?.push(measurement);
        const ours = (measured.get('Firesteel')?.[0].answers[0] as Answer).auc;
        if (!(Math.abs(auc - ours) <= AUC_DIFFERENCE_MAX))
          throw new Error(`${subject} has an AUC of ${auc}, and Firesteel of ${ours}.`);
        console.error(
          `${subject}: AUC ${auc.toFixed(4)}; ${phases.map(({ name, seconds }) => `${name} ${seconds.toFixed(1)}`).join(', ')}`,
        );
      }
    }
    const wallOf = (subject: string): number[] => measured.get(subject)?.map(({ wallSeconds }) => wallSeconds) ?? [];
    return [...measured].map(([subject, all]) => ({
      workload,
      subject,
      seconds: wallOf(subject),
      peakBytes: peak(
        all.flatMap(({ samples }) => samples),
        'treeBytes',
      ),
      ratio:
        subject === 'Firesteel'
          ? undefined
          : {
              meaning: "its time over Firesteel's",
              value: median(wallOf(subject)) / median(wallOf('Firesteel')),
              atLeast: subject === WITHOUT_LOOP ? undefined : target,
            },
    }));
  };
}

/** Times queries alone, in one warm process. They are short, so there are five for each run asked for. */
const queries: Benchmark = async ({ quick, runs, withPeers }) => {
  const { folder } = await taxiInput(quick ? QUICK : MONTH);
  const rows: Row[] = [];
  for (const workload of ['scan', 'aggregate', 'join', 'large aggregate', 'large join']) {
    const files = ['trips.parquet', 'centroids.parquet'].map((name) => join(folder, name));
    const { answers } = await measure(
      within2g('sql.ts', workload, ...files, workload.startsWith('large') ? runs : 5 * runs, String(withPeers)),
    );
    const { Firesteel: ours, DuckDB: theirs } = answers[0] as Record<string, { seconds: number[]; answers: string[] }>;
    checkAnswers(`${workload} on Firesteel`, ours.answers, theirs.answers[0]);
    const ratio = {
      meaning: "its time over DuckDB's",
      value: median(ours.seconds) / median(theirs.seconds),
      atMost: 1.5,
    };
    rows.push({
      workload: `${workload} query`,
      subject: 'Firesteel',
      seconds: ours.seconds,
      ratio: withPeers ? ratio : undefined,
    });
    if (withPeers) rows.push({ workload: `${workload} query`, subject: 'DuckDB', seconds: theirs.seconds });
  }
  return rows;
};

export const SQL_BENCHMARKS: Record<string, Benchmark> = {
  taxi: taxi('taxi, a month', MONTH, 'trips.parquet', 3),
  'taxi-one-group': taxi('taxi, 1 row group', MONTH, 'one-group.parquet', 3),
  'taxi-small': taxi('taxi, 3,000 rows', SMALL, 'trips.parquet', 10),
  queries,
};
