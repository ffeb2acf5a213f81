import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import fc from 'fast-check';
import { kernelInfo, multiplyLocal } from 'firesteel/matrix';
import { describe, expect, test } from 'vitest';
import { loadNativeKernels } from '../../packages/matrix/kernels/addon.js';
import { wasmKernel } from '../../packages/matrix/kernels/wasm.js';
import { ROOT, tempFolder } from '../support/files.js';
import { start } from '../support/processes.js';
import { awkwardFactors, expectSame, integers, matrixOf, naiveProduct, ODD_SHAPES } from './reference.js';

const NATIVE = join(ROOT, 'packages/matrix/kernels/native');
const PLATFORM = `${process.platform}-${process.arch}`;
const has = (command: string) => spawnSync(command, ['--version']).status === 0;
const { kernels: native } = loadNativeKernels();

function productBy({ gemm }, a, b) {
  const c = matrixOf(a.numRows, b.numCols, () => 0);
  gemm(a.numRows, b.numCols, a.numCols, a.values, b.values, c.values);
  return c;
}

describe.each([...native, wasmKernel()])('the $name kernel', (kernel) => {
  test('matches plain loops on odd shapes, and on sides longer than a panel', () => {
    for (const [m, k, n] of [...ODD_SHAPES, [2111, 3, 11], [7, 1031, 11], [5, 3, 1103], [131, 263, 139]]) {
      const [a, b] = [integers(m, k, 1), integers(k, n, 2)];
      expectSame(productBy(kernel, a, b), naiveProduct(a, b), `${m} x ${k} x ${n}`);
    }
  });

  test('matches them with NaN and infinities', () => {
    const [a, b] = awkwardFactors();
    const expected = naiveProduct(a, b);
    expect([NaN, Infinity, -Infinity, 0].every((value) => expected.values.includes(value))).toBe(true);
    expectSame(productBy(kernel, a, b), expected);
  });

  test('adds into a view of shared memory, and touches nothing around it', () => {
    const side = fc.integer({ min: 1, max: 40 });
    const property = fc.property(side, side, side, fc.nat(7), (m, k, n, offset) => {
      const [a, b, before] = [integers(m, k, m), integers(k, n, n), integers(m, n, k)];
      const memory = new Float64Array(new SharedArrayBuffer(8 * (m * n + 16))).fill(0.5);
      memory.set(before.values, offset);
      kernel.gemm(m, n, k, a.values, b.values, memory.subarray(offset, offset + m * n));
      const sums = naiveProduct(a, b).values.map((value, i) => value + before.values[i]);
      expect([...memory]).toEqual([...Array(offset).fill(0.5), ...sums, ...Array(16 - offset).fill(0.5)]);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('rounds no worse than a plain sum may', () => {
    const [a, b] = [matrixOf(9, 700, (i, j) => Math.sin(i + 7 * j)), matrixOf(700, 10, (i, j) => Math.cos(3 * i + j))];
    const [found, expected] = [productBy(kernel, a, b), naiveProduct(a, b)];
    if (kernel.name === 'wasm') expectSame(found, expected);
    expect(Math.max(...found.values.map((value, i) => Math.abs(value - expected.values[i])))).toBeLessThan(1e-12);
  });
});

describe('the C sources', () => {
  const run = (compiler: string, flags: string[], emulator: string[] = []) => {
    const program = join(tempFolder(), 'check');
    const sources = [join(import.meta.dirname, 'check-kernels.c'), join(NATIVE, 'gemm.c')];
    execFileSync(compiler, ['-Wall', '-Wextra', '-Werror', ...flags, '-I', NATIVE, ...sources, '-o', program]);
    const [command, ...args] = [...emulator, program];
    return execFileSync(command, args, { encoding: 'utf8' });
  };

  test('give the right products in the shape for AVX-512, and stay within their arrays', ({ skip }) => {
    skip(PLATFORM !== 'linux-x64' || !has('gcc'), 'needs gcc on x86-64 Linux');
    expect(run('gcc', ['-O0', '-fsanitize=address', '-DEMULATE_AVX512'])).toMatch(
      /^avx512: 0 errors\n(avx2: 0 errors\n)?portable: 0 errors\n$/,
    );
  });

  test('give the right products on ARM', ({ skip }) => {
    skip(!has('aarch64-linux-gnu-gcc') || !has('qemu-aarch64'), 'needs gcc-aarch64-linux-gnu and qemu-user');
    expect(run('aarch64-linux-gnu-gcc', ['-O2', '-static'], ['qemu-aarch64'])).toBe('portable: 0 errors\n');
  });
});

describe('the addon', () => {
  const copy = () => {
    const folder = tempFolder();
    cpSync(join(ROOT, 'dist/kernels'), folder, { recursive: true });
    return { folder, file: join(folder, `${PLATFORM}.node`), record: join(folder, `${PLATFORM}.json`) };
  };
  const needsCompiler = ({ skip }) => skip(!has('cc'), 'needs a C compiler');

  test('is built where there is a compiler, and refuses arrays of the wrong length', (context) => {
    needsCompiler(context);
    expect(kernelInfo().name).toBe(native[0].name);
    expect(native.at(-1).name).toBe('portable');
    const [four, five] = [new Float64Array(4), new Float64Array(5)];
    expect(() => native[0].gemm(2, 2, 2, four, five, four)).toThrow('wrong type or length');
  });

  test.for([
    ['missing', ({ file }) => rmSync(file), `There is no addon for ${PLATFORM}`],
    ['cut short', ({ file }) => truncateSync(file, 5000), 'The addon is damaged'],
    ['stale', ({ folder }) => writeFileSync(join(folder, 'build.json'), '{"sources":"new"}'), 'another release'],
    [
      'foreign',
      ({ file, record }) => {
        const sha256 = createHash('sha256').update('not a library').digest('hex');
        writeFileSync(file, 'not a library');
        writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), sha256 }));
      },
      'The addon does not load',
    ],
  ])('is passed over with the reason and the remedy when %s', ([, spoil, reason], context) => {
    needsCompiler(context);
    const installed = copy();
    spoil(installed);
    const { kernels, problem } = loadNativeKernels(installed.folder);
    expect(kernels).toEqual([]);
    expect(problem).toContain(reason);
    expect(problem).toContain(`node "${join(installed.folder, 'compile.js')}"`);
  });

  test('is left out by a build with no compiler, which still succeeds', async () => {
    const cwd = tempFolder();
    cpSync(join(ROOT, 'packages/matrix/kernels'), join(cwd, 'packages/matrix/kernels'), { recursive: true });
    writeFileSync(join(cwd, 'package.json'), '{"type":"module"}');
    const script = `await (await import(${JSON.stringify(join(ROOT, 'scripts/build-kernels.js'))})).buildKernels()`;
    const env = { CC: 'no-such-compiler', NODE_PATH: join(ROOT, 'node_modules') };
    const { code, stderr } = await start([process.execPath, '--input-type=module', '-e', script], { cwd, env }).ended;
    expect(stderr).toMatch(/no C compiler named no-such-compiler.*\nMatrices will use the WebAssembly kernel/);
    expect(code).toBe(0);
    expect(readFileSync(join(cwd, 'dist/kernels/gemm.wasm')).length).toBeGreaterThan(0);
    expect(loadNativeKernels(join(cwd, 'dist/kernels')).kernels).toEqual([]);
  });
});

test('FIRESTEEL_MATRIX_KERNEL picks a kernel, and one that is not there is an error', async () => {
  const script = "console.log((await import('firesteel/matrix')).kernelInfo().name)";
  const run = (name: string) =>
    start([process.execPath, '--input-type=module', '-e', script], {
      cwd: ROOT,
      env: { FIRESTEEL_MATRIX_KERNEL: name },
    }).ended;
  const [wasm, unknown] = await Promise.all([run('WASM'), run('gpu')]);
  expect(wasm.stdout).toBe('wasm\n');
  expect(unknown.stderr).toMatch(/FIRESTEEL_MATRIX_KERNEL is 'gpu', but this machine has only: .*wasm\./);
});

test('multiplyLocal takes rows, and names what is wrong with them', () => {
  expect(multiplyLocal([[1, 2]], [[3], [4]])).toEqual({ numRows: 1, numCols: 1, values: Float64Array.of(11) });
  expect(() => multiplyLocal([[1, 2]], [[3, 4]])).toThrow('Cannot multiply a 1 x 2 matrix by a 1 x 2 one');
  expect(() => multiplyLocal([[1, 2], [3]], [])).toThrow('Row 1 has 1 value, and row 0 has 2');
  expect(() => multiplyLocal([[1, '2']], [])).toThrow("Row 0 has '2' at position 1, which is not a number");
  expect(() => multiplyLocal({ numRows: 2, numCols: 2, values: new Float64Array(3) }, [])).toThrow('A matrix must be');
});
