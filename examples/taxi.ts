/** Finds the New York taxi trips that could have shared a ride, and learns to predict which. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Context } from 'firesteel';
import { BinaryClassificationEvaluator } from 'firesteel/ml';
import { col, count, Session, sum, type DataFrame } from 'firesteel/sql';
import { commandLine, fail } from './support/command-line.js';
import { CSV_FLAGS, CSV_HELP, csvOptionsOf, failWithFlags } from './taxi/csv-flags.js';
import { CENTROIDS, generatedTrips } from './taxi/generated.js';
import { listFiles, readCentroids, readTrips, withCommonNames, type Centroid } from './taxi/inputs.js';
import { bestPartners, heldOutHours, isSampled, pipeline } from './taxi/model.js';
import { Phases } from './taxi/phases.js';
import { pairsOf, VARIANTS, type HourCount } from './taxi/variants.js';

const GENERATED = { trips: 10_000, days: 1 };

const { options, positionals } = commandLine(
  `taxi [--taxi_path GLOB] [--zones centroids.csv] [--any-zone]
         [--variant optimized|baseline] [--output DIR] [--overwrite] [--json]

  --taxi_path  Yellow or green TLC files of any era, Parquet or CSV. The default is $TAXI_PATH, or else generated trips.
  --zones      The LocationID, latitude and longitude of each zone. Without it, different zones count as far apart.
  --any-zone   Pairs trips from different pickup zones too.
  --variant    baseline is the naive form of the same pipeline, to compare with.
  --output     Writes each trip's best partner to DIR/partners, as Parquet, and the model to DIR/model.

${CSV_HELP}`,
  {
    taxi_path: { type: 'string', multiple: true },
    zones: { type: 'string' },
    'any-zone': { type: 'boolean' },
    variant: { type: 'string', default: 'optimized' },
    output: { type: 'string' },
    overwrite: { type: 'boolean' },
    ...CSV_FLAGS,
  },
);
const variant =
  VARIANTS.get(options.variant) ?? fail(`--variant must be optimized or baseline, not "${options.variant}".`);
// A glob that the shell has expanded arrives as the flag's value and then as positionals.
const given = [...(options.taxi_path ?? []), ...positionals];
const paths = given.length === 0 && process.env.TAXI_PATH ? [process.env.TAXI_PATH] : given;
const keys = options['any-zone'] ? ['date', 'hour'] : ['date', 'hour', 'zone'];
const { output, overwrite } = options;
const taken = output && !overwrite && ['partners', 'model'].map((name) => join(output, name)).find(existsSync);
if (taken) fail(`${taken} already exists. Choose another --output, or pass --overwrite.`);

const sc = await Context.create();
const session = new Session(sc, { conf: variant.conf });
const phases = new Phases(sc);

async function read(): Promise<{ raw: DataFrame; centroids: readonly Centroid[] }> {
  const csv = csvOptionsOf(options);
  const centroids = options.zones === undefined ? undefined : await readCentroids(session, options.zones, csv);
  if (paths.length > 0)
    return { raw: await readTrips(session, listFiles(session, paths), csv), centroids: centroids ?? [] };
  console.error(`No --taxi_path was given, so ${GENERATED.trips.toLocaleString('en-US')} trips are generated.`);
  const raw = await withCommonNames(generatedTrips(session, GENERATED.trips, GENERATED.days), 'The generated data');
  return { raw, centroids: centroids ?? CENTROIDS };
}

/** The AUC on held-out hours, or why there is no model. */
async function learn(trips: DataFrame, candidates: number): Promise<number | string> {
  if (candidates === 0) return 'no two trips are candidates';
  const sample = variant.keep(pairsOf(variant, trips.filter(isSampled(candidates)), trips, keys));
  const hours = await phases.run('sample', () =>
    sample.groupBy('slot').agg(count().alias('candidates'), sum('label').alias('shareable')).collect<HourCount>(),
  );
  const heldOut = heldOutHours(hours);
  if (typeof heldOut === 'string') return heldOut;
  const isHeldOut = col('slot').isin([...heldOut]);
  const model = await phases.run('train', () => pipeline().fit(sample.filter(isHeldOut.not())));
  const auc = await phases.run('test', () =>
    new BinaryClassificationEvaluator().evaluate(model.transform(sample.filter(isHeldOut))),
  );
  if (output) {
    const partners = bestPartners(model, pairsOf(variant, trips, trips, keys));
    await phases.run('write', () => partners.write.parquet(join(output, 'partners'), { overwrite }));
    await model.save(join(output, 'model'), { overwrite });
  }
  return auc;
}

async function main(): Promise<void> {
  const { raw, centroids } = await phases.run('read', read);
  const { rows, dropped } = await phases.run('clean', () => variant.clean(raw));
  const kept = variant.trips(raw, centroids, keys);
  const trips = await phases.run('features', () => kept.count());
  const hours = await phases.run('pairs', () => variant.count(pairsOf(variant, kept, kept, keys)));
  const [candidates, shareable] = (['candidates', 'shareable'] as const).map((field) =>
    hours.reduce((total, hour) => total + hour[field], 0),
  );
  const outcome = await learn(kept, candidates);
  await sc.stop();

  const auc = typeof outcome === 'number' ? outcome : null;
  const note =
    auc === null ? `No model was trained${output ? ' and nothing was written' : ''}: ${outcome}.` : undefined;
  if (options.json) {
    const generated = paths.length === 0;
    console.log(
      JSON.stringify({
        variant: options.variant,
        generated,
        rows,
        trips,
        dropped,
        candidates,
        shareable,
        auc,
        note,
        phases: phases.all,
      }),
    );
    return;
  }
  const pretty = (number: number): string => number.toLocaleString('en-US');
  console.log(`${pretty(rows)} ${paths.length === 0 ? 'generated ' : ''}rows, ${pretty(trips)} trips kept`);
  console.log(
    `Dropped: ${pretty(dropped.noPickupTime)} with no pickup time, ${pretty(dropped.badDistance)} with a bad distance, ${pretty(dropped.unknownEnd)} with an unknown end`,
  );
  console.log(`${pretty(candidates)} candidate pairs, ${pretty(shareable)} shareable`);
  console.log(note ?? `AUC on held-out hours: ${auc?.toFixed(4)}`);
  if (output && !note) console.log(`The best partners and the model are in ${output}.`);
  console.log(`\n${phases.toString()}`);
}

await main().catch(failWithFlags);
