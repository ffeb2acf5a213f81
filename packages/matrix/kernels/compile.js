// Compiles the addon for this machine, beside this file. The build runs its copy in dist/kernels, and so can a user
// whose package was packed on another platform. It needs only a C compiler: `cc`, or what CC names.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const name = `${process.platform}-${process.arch}`;
const unfinished = `${name}.${process.pid}.tmp`;

const LINK_FLAGS = {
  // With no C library named in it, one file loads under any release of glibc or musl.
  linux: ['-shared', '-nostdlib', '-fno-stack-protector', '-U_FORTIFY_SOURCE', '-lgcc'],
  darwin: ['-bundle', '-undefined', 'dynamic_lookup'],
};

const [compiler, ...ownFlags] = (process.env.CC?.trim() || 'cc').split(/\s+/);
const { status, error, stderr } = spawnSync(
  compiler,
  [
    ...ownFlags,
    ...['-std=gnu11', '-O2', '-Wall', '-ffp-contract=fast', '-fPIC', '-fvisibility=hidden'],
    ...['-I', createRequire(import.meta.url)('node-api-headers').include_dir],
    ...['native/addon.c', 'native/gemm.c', 'native/spmv.c', '-o', unfinished],
    ...(LINK_FLAGS[process.platform] ?? ['-shared']),
  ],
  { encoding: 'utf8' },
);

if (status === 0) {
  // addon.ts loads only a file that matches this record: a cut or stale one could crash the process.
  const sha256 = createHash('sha256').update(readFileSync(unfinished)).digest('hex');
  const { sources } = JSON.parse(readFileSync('build.json', 'utf8'));
  // A new file, since a running process may have mapped the old one.
  renameSync(unfinished, `${name}.node`);
  writeFileSync(`${name}.json`, JSON.stringify({ sources, sha256 }));
} else {
  rmSync(unfinished, { force: true });
  const problem = error ? `there is no C compiler named ${compiler}. Install one, or set CC` : `${compiler} failed`;
  console.error(`${stderr ?? ''}The native matrix kernels were not built: ${problem}.`);
  process.exitCode = 1;
}
