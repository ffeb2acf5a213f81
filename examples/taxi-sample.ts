/** Writes a seeded sample of each taxi file in a folder. */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Context } from 'firesteel';
import { monotonically_increasing_id, rand, Session, type DataFrame } from 'firesteel/sql';
import { anyNumber, commandLine, fail, wholeNumber } from './support/command-line.js';
import { CSV_FLAGS, CSV_HELP, csvOptionsOf, failWithFlags } from './taxi/csv-flags.js';
import { generatedTrips } from './taxi/generated.js';
import { isParquet, listFiles } from './taxi/inputs.js';

const { options, positionals } = commandLine(
  `taxi-sample [-i DIR -o DIR] [-r ROWS] [--seed N] [--overwrite] [--json]

  -i, --input   A folder, a file or a glob of Parquet and CSV files. Without it, a sample of generated trips is shown.
  -o, --output  The folder for the samples. Each has its file's name, format and order of rows.
  -r, --rows    The rows to keep of each file. The default is 1000.

${CSV_HELP}`,
  {
    input: { type: 'string', short: 'i' },
    output: { type: 'string', short: 'o' },
    rows: { type: 'string', short: 'r', default: '1000' },
    seed: { type: 'string', default: '42' },
    overwrite: { type: 'boolean' },
    ...CSV_FLAGS,
  },
);
const [rows, seed] = [wholeNumber('--rows', options.rows), anyNumber('--seed', options.seed)];
const inputs = [...(options.input === undefined ? [] : [options.input]), ...positionals];
if ((inputs.length === 0) !== (options.output === undefined)) fail('Give both -i and -o, or neither.');

const sc = await Context.create();
const session = new Session(sc);

/** In one partition, so that the sample does not depend on the number of cores. */
function sampleOf(file: DataFrame): DataFrame {
  const numbered = file.coalesce(1).withColumn('sample position', monotonically_increasing_id());
  return numbered.orderBy(rand(seed)).limit(rows).orderBy('sample position').drop('sample position').coalesce(1);
}

async function writeSample(path: string, folder: string): Promise<{ file: string; rows: number }> {
  // CSV is read as text, so that every value keeps its spelling.
  const file = isParquet(path)
    ? session.read.parquet([path])
    : session.read.csv([path], { ...csvOptionsOf(options), header: true });
  const sample = sampleOf(file).cache();
  const staging = mkdtempSync(join(folder, '.sample-'));
  const [parts, target] = [join(staging, 'parts'), join(folder, basename(path))];
  try {
    const compression = /\.gz$/i.test(path) ? 'gzip' : 'none';
    await (isParquet(path) ? sample.write.parquet(parts) : sample.write.csv(parts, { header: true, compression }));
    renameSync(join(parts, readdirSync(parts).find((name) => name.startsWith('part-')) as string), target);
    return { file: target, rows: await sample.count() };
  } finally {
    rmSync(staging, { recursive: true, force: true });
    sample.unpersist();
  }
}

function checkTargets(files: readonly string[], folder: string): void {
  const names = files.map((path) => basename(path));
  for (const [index, name] of names.entries()) {
    const target = join(folder, name);
    if (names.indexOf(name) !== index) fail(`Two input files are named ${name}. Sample their folders one at a time.`);
    if (!existsSync(target)) continue;
    if (realpathSync(target) === realpathSync(files[index]))
      fail(`The sample would replace ${target} itself. Choose another -o.`);
    if (!options.overwrite) fail(`${target} already exists. Choose another -o, or pass --overwrite.`);
  }
}

async function main(): Promise<void> {
  if (options.output === undefined) {
    console.error('No -i was given, so generated trips are sampled, and nothing is written.');
    const sample = sampleOf(generatedTrips(session, 10_000, 1));
    console.log(
      options.json ? JSON.stringify({ generated: true, rows: await sample.count() }) : await sample.showString(10),
    );
    return;
  }
  const files = listFiles(session, inputs);
  checkTargets(files, options.output);
  mkdirSync(options.output, { recursive: true });
  const samples = [];
  for (const path of files) samples.push(await writeSample(path, options.output));
  console.log(
    options.json
      ? JSON.stringify({ samples })
      : samples.map((sample) => `${sample.file}: ${sample.rows} rows`).join('\n'),
  );
}

await main().catch(failWithFlags);
await sc.stop();
