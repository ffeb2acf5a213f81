// Installs and builds whatever is missing or out of date, so that a fresh clone needs only Node and npm.
import { execFileSync, execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const STAMP = 'dist/.built';

// Standard output belongs to the command that is being set up for, such as `npm pack --json`.
const stdio = ['ignore', 2, 2];
const json = (path) => JSON.parse(readFileSync(path, 'utf8'));

function isInstalled() {
  const { dependencies, devDependencies } = json('package.json');
  const locked = existsSync('package-lock.json') ? json('package-lock.json').packages : {};
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    const wanted = locked[`node_modules/${name}`]?.version;
    return existsSync(manifest) && (wanted === undefined || json(manifest).version === wanted);
  });
}

function fingerprint() {
  const sources = ['packages', 'scripts'].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
  );
  const inputs = [...sources.filter((path) => statSync(path).isFile()).sort(), 'package.json', 'tsconfig.json'];
  return inputs
    .reduce((hash, file) => hash.update(file).update(readFileSync(file)), createHash('sha256'))
    .digest('hex');
}

if (!isInstalled()) {
  console.error('Installing dependencies...');
  // The flags undo what an outer npm command may have put in the environment.
  execSync(
    'npm install --no-save --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run --no-global --no-json --prefix .',
    { stdio },
  );
}
if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== fingerprint()) {
  console.error('Building...');
  execFileSync(process.execPath, ['scripts/build.js'], { stdio });
  writeFileSync(STAMP, fingerprint());
}
