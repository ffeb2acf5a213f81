/** An installed npm package as one blob. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { packageNameOf } from '../closures/locations.js';
import { dependenciesOf } from '../closures/packages/loaded.js';
import { packr } from '../codec/graph-format.js';
import { FiresteelError } from '../errors.js';
import { MIB } from '../settings/units.js';
import { formatBytes } from '../text.js';

const PACKAGE_BYTES_MAX = 256 * MIB;

/** Never loaded at run time, and often most of a package. */
const UNUSED_FILE = /\.(d\.[cm]?ts|map|md)$/i;

export interface PackageArchive {
  readonly files: [path: string, content: Uint8Array, isExecutable: boolean][];
  /** Blob ids by package name. */
  readonly dependencies: [name: string, blobId: string][];
}

export function archivePackage(folder: string, offerPackage: (folder: string) => string): Uint8Array {
  const archive: PackageArchive = { files: [], dependencies: [] };
  let bytes = 0;
  const paths = readdirSync(folder).filter((name) => name !== 'node_modules');
  for (const path of paths) {
    const stats = statSync(join(folder, path), { throwIfNoEntry: false });
    if (stats?.isDirectory()) for (const name of readdirSync(join(folder, path))) paths.push(`${path}/${name}`);
    if (!stats?.isFile() || UNUSED_FILE.test(path)) continue;
    if ((bytes += stats.size) > PACKAGE_BYTES_MAX) {
      throw new FiresteelError(
        `The package at ${folder} is over ${formatBytes(PACKAGE_BYTES_MAX)}, too large to ship.`,
      );
    }
    archive.files.push([path, readFileSync(join(folder, path)), (stats.mode & 0o100) !== 0]);
  }
  // Its own name too: a package's locales and plugins require it by that.
  for (const [name, installed] of new Map([[packageNameOf(folder), folder], ...dependenciesOf(folder)]))
    archive.dependencies.push([name, offerPackage(installed)]);
  return new Uint8Array(packr.pack(archive));
}
