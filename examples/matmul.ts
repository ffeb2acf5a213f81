/** Multiplies two dense matrices, by one strategy or by all, and checks the whole product. */
import { Context, FiresteelError } from 'firesteel';
import { BlockMatrix, executorKernels, type Strategy } from 'firesteel/matrix';
import { judge, project, randomWeights } from './matmul/freivalds.js';
import { measured, table, type Run } from './matmul/report.js';
import { refuseOptions, requireNewFolder } from './support/checks.js';
import { anyNumber, commandLine, fail, wholeNumber } from './support/command-line.js';

const STRATEGIES: Strategy[] = ['shuffle', 'broadcast', 'tiles', 'local'];

const { options, positionals } = commandLine(
  `matmul [options] [LEFT RIGHT]

LEFT and RIGHT are saved matrices, Matrix Market files or "row col value" text. With none, both are generated.

  --n N            the side of the generated matrices (2000)
  --integers       fill them with whole numbers from -9 to 9, so that the product is exact
  --seed N         their seed (1)
  --encoding NAME  of the files (utf-8)
  --block-size N   the side of a block (1000, or half of a smaller --n)
  --partitions N   how many tasks multiply; by default the planner decides
  --strategy NAME  auto (the default), ${STRATEGIES.join(', ')}
  --compare        run all four strategies
  --save DIR       save the product, and check what was saved
  --json           print the results as JSON`,
  {
    n: { type: 'string' },
    integers: { type: 'boolean' },
    seed: { type: 'string' },
    encoding: { type: 'string' },
    'block-size': { type: 'string' },
    partitions: { type: 'string' },
    strategy: { type: 'string' },
    compare: { type: 'boolean' },
    save: { type: 'string' },
  },
);
if (![0, 2].includes(positionals.length)) fail('Name two matrices, or none to have them generated.');
if (options.compare && (options.strategy ?? options.save) !== undefined)
  fail('--compare runs every strategy and saves nothing. Leave out --strategy and --save.');
if (positionals.length > 0) refuseOptions(options, ['n', 'integers', 'seed'], 'is for generated matrices, not files');
else refuseOptions(options, ['encoding'], 'is for files, and none was named');
requireNewFolder('--save', options.save);
const n = wholeNumber('--n', options.n ?? '2000');
const seed = anyNumber('--seed', options.seed ?? '1');
if (!Number.isInteger(seed) || seed < 0 || seed >= 2 ** 52)
  fail(`--seed must be a whole number from 0 and below 2^52, not ${seed}.`);
const blockSize = wholeNumber('--block-size', options['block-size'] ?? String(Math.min(1000, Math.ceil(n / 2))));
const partitions = options.partitions === undefined ? undefined : wholeNumber('--partitions', options.partitions);
const strategies = options.compare ? STRATEGIES : [(options.strategy ?? 'auto') as Strategy | 'auto'];

const sc = await Context.create();
const kernels = await executorKernels(sc);
for (const { executorId, name, reason } of kernels) console.error(`Executor ${executorId}: kernel ${name}. ${reason}`);

async function input(position: 0 | 1, side: number): Promise<BlockMatrix> {
  if (positionals.length > 0)
    return BlockMatrix.read(sc, positionals[position], { blockSize: side, encoding: options.encoding });
  const entries = options.integers ? { integers: true, min: -9, max: 9 } : {};
  return BlockMatrix.random(sc, n, n, { seed: 2 * seed + position, blockSize: side, ...entries });
}
// A saved matrix keeps its own blocks, and the other side must be cut to match.
let a = await input(0, blockSize);
const b = await input(1, a.colsPerBlock);
if (b.rowsPerBlock !== a.colsPerBlock) a = await input(0, b.rowsPerBlock);
const products = strategies.map((strategy) => a.multiply(b, { strategy, partitions }));
const x = randomWeights(b.numCols);
const expected = await project(a, await project(b, x));

/** The time covers making or reading the inputs, every product of blocks, and one pass over the result. */
async function run(c: BlockMatrix): Promise<Run> {
  const { save } = options;
  console.error(
    c
      .explain()
      .split('\n')
      .filter((line) => line.startsWith('|'))
      .join('\n'),
  );
  const [projected, figures] = await measured(sc, async () => (save === undefined ? project(c, x) : c.save(save)));
  const found = projected ?? (await project(await BlockMatrix.read(sc, save as string), x));
  const gflops = (2 * a.numRows * a.numCols * b.numCols) / figures.seconds / 1e9;
  return {
    strategy: c.strategy as Strategy,
    ...figures,
    gflops,
    verdict: judge(found, expected, a.numCols + b.numCols),
  };
}

const runs: Run[] = [];
for (const c of products) {
  try {
    runs.push(await run(c));
  } catch (error) {
    // One strategy may lack the memory that it needs, and the others are still worth comparing.
    if (!options.compare || !(error instanceof FiresteelError)) throw error;
    runs.push({ strategy: c.strategy as Strategy, error: error.message });
  }
}
await sc.stop();

const sizes = { rows: a.numRows, inner: a.numCols, cols: b.numCols, blockSize: a.rowsPerBlock };
const names = [...new Set(kernels.map(({ name }) => name))];
if (options.json) console.log(JSON.stringify({ ...sizes, kernels: names, runs }));
else {
  const { rows, inner, cols } = sizes;
  console.log(`${rows} x ${inner} times ${inner} x ${cols} in blocks of ${sizes.blockSize}, on ${names.join(' and ')}`);
  console.log(table(runs));
}
if (!runs.every((each) => 'verdict' in each && each.verdict.isCorrect)) process.exitCode = 1;
