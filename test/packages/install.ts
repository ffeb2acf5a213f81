import { execFileSync } from 'node:child_process';
import { existsSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

/** Installs the packages that these tests try, with this checkout as Firesteel. */
export default function install() {
  const here = (name: string) => join(import.meta.dirname, name);
  const installed = statSync(here('node_modules/.package-lock.json'), { throwIfNoEntry: false });
  if (!installed || installed.mtimeMs < statSync(here('package-lock.json')).mtimeMs)
    execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: here('.'), stdio: 'inherit' });
  if (!existsSync(here('node_modules/firesteel'))) symlinkSync('../../..', here('node_modules/firesteel'));
}
