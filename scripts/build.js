// Builds dist/: a few bundles, which Node loads several times faster than the same code in 150 files, and the types.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { buildEntries } from './build-entries.js';
import { buildKernels } from './build-kernels.js';
import { buildPages } from './build-pages.js';
import { buildZstd } from './build-zstd.js';
import { licencesOf } from './licences.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Every program loads these, and finding and loading them apart takes longer than running them. */
const BUNDLED = ['zod', 'msgpackr', 'acorn', 'eslint-scope', 'commander', 'dot-properties', 'fastest-levenshtein'];
const EXTERNAL = Object.keys(dependencies).filter((name) => !BUNDLED.includes(name));

const LIBRARIES = ['matrix', 'graph', 'sql', 'ml'];
/** What a library's tasks.ts exports is exported by a bundle too, and so travels to executors by name. */
const libraryEntries = (name) => [
  [name, `packages/${name}/index.ts`],
  [`${name}-tasks`, `packages/${name}/tasks.ts`],
];

/** Entries that may meet in one thread, and so have to share their modules. */
const SHARING = {
  index: 'packages/index.ts',
  ...Object.fromEntries(LIBRARIES.flatMap(libraryEntries)),
  shell: 'packages/cli/shell/main.ts',
  'task-thread': 'packages/executor/thread/main.ts',
};

/** Each of these groups is bundled by itself. Sharing would cut it into many small files, all on the way to a first task. */
const APART = [
  { cli: 'packages/cli/main.ts' },
  { preload: 'packages/cli/loader/preload.ts' },
  { hooks: 'packages/cli/loader/hooks.ts' },
  { deployed: 'packages/cli/deployed-process.ts' },
  { daemon: 'packages/cluster/hosting/daemon-process.ts' },
  { executor: 'packages/cluster/hosting/executor-process.ts' },
  { 'network-thread': 'packages/cluster/driver/network-thread.ts' },
];

/**
 * msgpackr without its native string reader, which takes every thread longer to load than it saves. The reader that is
 * left would drop a byte order mark from the start of a long string.
 */
const plainMsgpackr = {
  name: 'plain-msgpackr',
  resolveId(id, importer) {
    return id === 'msgpackr' ? this.resolve('msgpackr/pack', importer) : null;
  },
  transform(code, id) {
    if (!/msgpackr.unpack\.js$/.test(id)) return null;
    if (!code.includes('new TextDecoder()')) this.error('msgpackr has changed how it reads strings.');
    return code.replace('new TextDecoder()', "new TextDecoder('utf-8', { ignoreBOM: true })");
  },
};

// Not esbuild, which turns top-level constants into variables and so slows the hot loops by a third.
function bundle(input, format = 'esm') {
  const extension = format === 'cjs' ? 'cjs' : 'js';
  return build({
    platform: 'node',
    input,
    plugins: [plainMsgpackr],
    external: (id) => EXTERNAL.some((name) => id === name || id.startsWith(`${name}/`)),
    transform: { target: 'node20.19' },
    output: {
      dir: 'dist',
      format,
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `part-[name]-[hash].${extension}`,
      minifyInternalExports: false,
      comments: false,
    },
  });
}

rmSync('dist', { recursive: true, force: true });
const results = await Promise.all([
  ...[SHARING, ...APART].map((input) => bundle(input)),
  // Every context starts this thread, and as CommonJS it does not have to load Node's module loader first.
  bundle({ 'monitor-thread': 'packages/ui/live/monitor-thread.ts' }, 'cjs'),
  ...['esm', 'cjs'].map((format) => bundle({ load: 'packages/application/load.ts' }, format)),
  buildPages(),
]);
buildEntries(['index', ...LIBRARIES], results[0].output);
await buildKernels();
writeFileSync('dist/BUNDLED-LICENSES.txt', `${licencesOf(results)}\n${buildZstd()}`);
if (!process.argv.includes('--no-types')) (await import('./build-types.js')).buildTypes();
