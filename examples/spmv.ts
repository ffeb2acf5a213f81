/** Multiplies a sparse matrix by a vector, with plain RDDs and with the library, and checks both. */
import { Context } from 'firesteel';
import { CoordinateMatrix, type MatrixEntry } from 'firesteel/matrix';
import { refuseOptions, requireNewFolder } from './support/checks.js';
import { commandLine, fail, wholeNumber } from './support/command-line.js';

/** The longest vector that the library takes or gives. */
const SIDE_MAX = 2 ** 27;

const { options, positionals } = commandLine(
  `spmv [options] [PATH]

PATH is a Matrix Market file, or lines of "row col value" with indices from 0. With none, a matrix is generated.
The vector is x[j] = 1 + (j mod 7) / 7.

  --rows N, --cols N  the size; by default a file's own, or 10000 x 10000
  --entries N         how many entries to generate (20000)
  --encoding NAME     of the file (utf-8)
  --output DIR        save y, a line for each row
  --json              print the results as JSON`,
  {
    rows: { type: 'string' },
    cols: { type: 'string' },
    entries: { type: 'string' },
    encoding: { type: 'string' },
    output: { type: 'string' },
  },
);
if (positionals.length > 1) fail('Name one matrix. For one in several files, name their folder or quote a glob.');
const [path] = positionals as [string?];
const [numRows, numCols] = (['rows', 'cols'] as const).map((side) =>
  options[side] === undefined ? undefined : wholeNumber(`--${side}`, options[side]),
);
if (path === undefined) refuseOptions(options, ['encoding'], 'is for a file, and none was named');
else refuseOptions(options, ['entries'], 'is for a generated matrix, not a file');
requireNewFolder('--output', options.output);
const count = wholeNumber('--entries', options.entries ?? '20000');

/** It depends on `index` alone, so a lost partition comes out the same again. */
function generatedEntry(index: number, rows: number, cols: number): MatrixEntry {
  const uniform = (draw: number): number => {
    let bits = Math.imul(3 * index + draw + 1, 0x9e3779b1);
    for (const factor of [0x85ebca6b, 0xc2b2ae35]) bits = Math.imul(bits ^ (bits >>> 15), factor);
    return (bits >>> 0) / 2 ** 32;
  };
  return [Math.floor(rows * uniform(0)), Math.floor(cols * uniform(1)), uniform(2)];
}

const sc = await Context.create();
const size = { numRows: numRows ?? 10_000, numCols: numCols ?? 10_000 };
const generated = sc.range(count).map((index) => generatedEntry(index, size.numRows, size.numCols));
const matrix = await (path === undefined
  ? CoordinateMatrix.fromEntries(generated, size)
  : CoordinateMatrix.read(sc, path, { numRows, numCols, encoding: options.encoding }));
if (Math.max(matrix.numRows, matrix.numCols) > SIDE_MAX) {
  await sc.stop();
  fail(
    `The matrix is ${matrix.numRows} x ${matrix.numCols}, but a vector has at most ${SIDE_MAX} values. Number its rows and columns closely.`,
  );
}
const entries = path === undefined ? generated : matrix.entries;
const x = Float64Array.from({ length: matrix.numCols }, (_, j) => 1 + (j % 7) / 7);

/** The textbook form. It shuffles twice at every call, and gives no pair for a row without entries. */
async function withPlainRdds(): Promise<Float64Array> {
  const vector = sc.broadcast(x);
  const pairs = await entries
    .map(([row, col, value]) => [row, value * vector.value[col]])
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .collect();
  const y = new Float64Array(matrix.numRows);
  for (const [row, value] of pairs) y[row] = value;
  return y;
}

/** The first call sorts and caches the rows. Later ones only broadcast x. */
function withLibrary(): Promise<Float64Array> {
  return matrix.multiplyVector(x);
}

const forms = [];
for (const [name, multiply] of [
  ['library, first call', withLibrary],
  ['library, again', withLibrary],
  ['map, reduceByKey, sortByKey', withPlainRdds],
] as const) {
  const start = performance.now();
  forms.push({ name, y: await multiply(), seconds: (performance.now() - start) / 1000 });
}

// The check is one loop on the driver. Each addition may round by a share of the magnitudes so far.
const [expected, slack] = [new Float64Array(matrix.numRows), new Float64Array(matrix.numRows)];
const terms = new Float64Array(matrix.numRows);
for await (const [row, col, value] of entries) {
  expected[row] += value * x[col];
  slack[row] += 2 * Number.EPSILON * Math.abs(value * x[col]);
  terms[row]++;
}
const isRight = (value: number, row: number): boolean =>
  Number.isFinite(expected[row])
    ? Math.abs(value - expected[row]) <= terms[row] * slack[row]
    : Object.is(value, expected[row]);
const runs = forms.map(({ name, y, seconds }) => ({ name, seconds, isCorrect: y.every(isRight) }));

const [{ y }] = forms;
if (options.output !== undefined) await sc.parallelize(y).saveAsTextFile(options.output);
await sc.stop();

const total = (numbers: Float64Array): number => numbers.reduce((a, b) => a + b, 0);
const summary = { sum: total(y), norm2: Math.sqrt(total(y.map((value) => value ** 2))), first5: [...y.subarray(0, 5)] };
const facts = {
  rows: matrix.numRows,
  cols: matrix.numCols,
  entries: total(terms),
  emptyRows: terms.filter((n) => n === 0).length,
};
if (options.json) console.log(JSON.stringify({ ...facts, y: summary, runs }));
else {
  console.log(`${facts.rows} x ${facts.cols}, ${facts.entries} entries, ${facts.emptyRows} empty rows`);
  console.log(`y begins ${summary.first5.join(', ')}\nIts sum is ${summary.sum}, and its norm ${summary.norm2}.`);
  for (const { name, seconds, isCorrect } of runs)
    console.log(`${name.padEnd(28)}${(1000 * seconds).toFixed(1).padStart(9)} ms  ${isCorrect ? 'correct' : 'WRONG'}`);
}
if (!runs.every(({ isCorrect }) => isCorrect)) process.exitCode = 1;
