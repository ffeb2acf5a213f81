// Builds dist/kernels: the WebAssembly kernels always, and the native addon where there is a C compiler.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import loadWabt from 'wabt';

const SOURCE = 'packages/matrix/kernels';
const TARGET = 'dist/kernels';

export async function buildKernels() {
  // The C sources are shipped, so that an installed package can compile them for its own platform.
  for (const name of ['native', 'compile.js']) cpSync(`${SOURCE}/${name}`, `${TARGET}/${name}`, { recursive: true });
  const sources = readdirSync(`${SOURCE}/native`)
    .sort()
    .reduce((hash, file) => hash.update(readFileSync(`${SOURCE}/native/${file}`)), createHash('sha256'))
    .digest('hex');
  writeFileSync(`${TARGET}/build.json`, JSON.stringify({ sources }));

  const wabt = await loadWabt();
  for (const name of ['gemm', 'random']) {
    const module = wabt.parseWat(`${name}.wat`, readFileSync(`${SOURCE}/${name}.wat`, 'utf8'));
    module.validate();
    writeFileSync(`${TARGET}/${name}.wasm`, module.toBinary({}).buffer);
  }

  const { status } = spawnSync(process.execPath, [`${TARGET}/compile.js`], { stdio: ['ignore', 2, 2] });
  if (status !== 0) console.error('Matrices will use the WebAssembly kernel, which is slower.');
}
