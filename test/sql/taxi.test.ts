import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { sharedFile, tempFolder } from '../support/files.js';
import { firesteel } from '../support/processes.js';
import { plainDuckDb } from './support.js';
import { COUNTS } from './taxi-counts.js';

const run = (args: string[], env?: Record<string, string>) =>
  firesteel(['run-example', '--master', 'local[2]', ...args], { env }).ended;

async function taxi(args: string[], env?: Record<string, string>) {
  const { code, stdout, stderr } = await run(['taxi', '--json', ...args], env);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** The files share no day, so their counts add up. */
const total = (index: number) => Object.values(COUNTS).reduce((sum, counts) => sum + counts[index], 0);

test('files of every era give the known counts in one run, on a cluster that loses a worker', async (t) => {
  const folder = sharedFile(t, 'taxi');
  const cluster = await Cluster.start(2);
  onTestFinished(() => cluster.stop());
  const files = Object.keys(COUNTS).map((name) => join(folder, name));
  const running = cluster.run([
    'run-example',
    '--master',
    cluster.url,
    'taxi',
    '--json',
    '--zones',
    join(folder, 'taxi_zone_centroids.csv'),
    '--taxi_path',
    ...files,
  ]);
  await running.printed(/Finished features/, 'stderr');
  cluster.workers[0].process.killTree();
  const { code, stdout, stderr } = await running.ended;
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/lost/i);
  expect(JSON.parse(stdout)).toMatchObject({ trips: total(0), candidates: total(1), shareable: total(2) });
});

test('--any-zone gives the known counts, and the best partners are written', async (t) => {
  const [folder, output] = [sharedFile(t, 'taxi'), tempFolder()];
  const glob = join(folder, `{${Object.keys(COUNTS).join().replace('head.csv', 'head.parquet')}}`);
  const result = await taxi(['--any-zone', '--zones', join(folder, 'taxi_zone_centroids.csv'), '--output', output], {
    TAXI_PATH: glob,
  });
  expect(result).toMatchObject({ trips: total(0), candidates: total(3), shareable: total(4) });
  expect(result.rows - result.trips).toBe(result.dropped.badDistance + result.dropped.unknownEnd);
  expect(result.auc).toBeGreaterThan(0.7);
  const written = await (
    await plainDuckDb()
  )(
    `SELECT sum(shareable_partners)::INTEGER, count(*) = count(DISTINCT trip_id), bool_and(pickup_time < partner_pickup_time AND probability BETWEEN 0 AND 1) FROM '${output}/partners/*.parquet'`,
  );
  expect(written).toEqual([[total(4), true, true]]);
  expect(readdirSync(join(output, 'model'))).toContain('model.json');
});

test('both variants give the same results on generated trips', async () => {
  const [optimized, baseline] = await Promise.all([taxi([]), taxi(['--variant', 'baseline'])]);
  const { trips, dropped, candidates, shareable } = optimized;
  expect(baseline).toMatchObject({
    generated: true,
    rows: 10_000,
    trips,
    dropped,
    candidates,
    shareable,
    auc: expect.closeTo(optimized.auc, 4),
  });
  expect(optimized.auc).toBeGreaterThan(0.7);
  const shuffled = ({ phases }) => phases.reduce((sum, { shuffleBytes }) => sum + shuffleBytes, 0);
  expect(shuffled(baseline)).toBeGreaterThan(2 * shuffled(optimized));
});

const TRIPS = `lpep_pickup_datetime;PULocationID;DOLocationID;trip_distance
01/02/2024 10:00;7;8;1,5\n01/02/2024 10:05;7;8;\n01/02/2024 10:05;7;8;2\n01/02/2024 10:10;9;8;2\n;7;8;1\n01/02/2024 10:00;7;8;0\n01/02/2024 10:00;264;8;1\n`;

test('an ambiguous file names the flag to settle it, and one class gets a plain message', async () => {
  const folder = tempFolder({ 'trips.csv': TRIPS });
  const [refused, result] = await Promise.all([
    run(['taxi', folder]),
    taxi([folder, '--date-order', 'dmy', '--any-zone']),
  ]);
  expect(refused).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(/trips\.csv.*01\/02\/2024 10:00.*--date-order 'dmy'/),
  });
  const dropped = { noPickupTime: 1, badDistance: 1, unknownEnd: 1 };
  expect(result).toMatchObject({
    rows: 7,
    trips: 4,
    dropped,
    candidates: 2,
    shareable: 2,
    auc: null,
    note: 'No model was trained: every pair is shareable.',
  });
});

test('odd values in trips and zones are read as meant, or named', async () => {
  const header = 'pickup_datetime,PULocationID,DOLocationID,trip_distance\n';
  const folder = tempFolder({
    'trips.csv': `${header}2024-01-01 10:00,7,8,NA\n2024-01-01 10:05,9,8,1\n2024-01-01 10:06,7,8,(2)\n`,
    'serial.csv': `${header}45322.5,7,8,1\n`,
    'zones.csv': Buffer.from('id,LocationID,name,lat,lon\n1,7,é,40.7,-74\n2,9,b,40.71,-74\n3,264,c,,\n', 'latin1'),
  });
  const zones = ['--zones', join(folder, 'zones.csv'), '--encoding', 'latin1'];
  const [read, refused] = await Promise.all([
    run(['taxi', '--json', '--any-zone', ...zones, join(folder, 'trips.csv')]),
    run(['taxi', join(folder, 'serial.csv')]),
  ]);
  expect(read.stderr).toMatch(/trip_distance in .* is not a plain number in 1 of its rows, such as "\(2\)"/);
  expect(JSON.parse(read.stdout)).toMatchObject({ trips: 2, candidates: 1, shareable: 1 });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringMatching(/pickup_datetime in .* holds numbers/) });
});

test('taxi-sample keeps so many rows of each file, in order, by its seed', async () => {
  const lines = Array.from({ length: 500 }, (_, index) => `${String(index).padStart(3, '0')},1.50\n`);
  const input = tempFolder({ 'a.csv': `n,fare\n${lines.join('')}` });
  const duckdb = await plainDuckDb();
  await duckdb(`COPY (FROM range(5)) TO '${input}/b.parquet'`);
  const outputs = [tempFolder(), tempFolder()];
  await Promise.all(outputs.map((output) => run(['taxi-sample', '-i', input, '-o', output, '-r', '20'])));
  const [first, second] = outputs.map((output) => readFileSync(join(output, 'a.csv'), 'utf8'));
  const kept = lines.filter((line) => first.includes(line));
  expect([first, kept.length, second]).toEqual([`n,fare\n${kept.join('')}`, 20, first]);
  expect(kept).not.toEqual(lines.slice(0, 20));
  expect(await duckdb(`SELECT count(*)::INTEGER FROM '${outputs[0]}/b.parquet'`)).toEqual([[5]]);
  expect(readdirSync(outputs[0]).sort()).toEqual(['a.csv', 'b.parquet']);
});
