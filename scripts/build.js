// Builds dist/: a few bundles, which Node loads several times faster than the same code in 150 files, and the types.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { buildKernels } from './build-kernels.js';
import { buildPages } from './build-pages.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Every command loads these, and they are made of many files, most of them unused. */
const BUNDLED = ['zod'];

const LIBRARIES = ['matrix', 'graph', 'sql', 'ml'];
/** What a library's tasks.ts exports is exported by a bundle too, and so travels to executors by name. */
const libraryEntries = (name) => [
  [name, `packages/${name}/index.ts`],
  [`${name}-tasks`, `packages/${name}/tasks.ts`],
];

rmSync('dist', { recursive: true, force: true });
// Not esbuild, which turns top-level constants into variables and so slows the hot loops by a third.
await build({
  platform: 'node',
  input: {
    index: 'packages/index.ts',
    ...Object.fromEntries(LIBRARIES.flatMap(libraryEntries)),
    cli: 'packages/cli/main.ts',
    preload: 'packages/cli/loader/preload.ts',
    hooks: 'packages/cli/loader/hooks.ts',
    deployed: 'packages/cli/deployed-process.ts',
    daemon: 'packages/cluster/hosting/daemon-process.ts',
    executor: 'packages/cluster/hosting/executor-process.ts',
    'network-thread': 'packages/cluster/driver/network-thread.ts',
    'task-thread': 'packages/executor/thread/main.ts',
  },
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  transform: { target: 'node20.19' },
  output: {
    dir: 'dist',
    format: 'esm',
    chunkFileNames: 'part-[name]-[hash].js',
    minifyInternalExports: false,
    comments: false,
  },
});
await buildKernels();
await buildPages();
const licence = (name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`;
writeFileSync('dist/BUNDLED-LICENSES.txt', BUNDLED.map(licence).join('\n'));
if (!process.argv.includes('--no-types')) {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], {
    stdio: ['ignore', 2, 2],
  });
}
