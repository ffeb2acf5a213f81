/** An installed npm package as one blob. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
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

type Manifest = Partial<Record<'dependencies' | 'optionalDependencies' | 'peerDependencies', Record<string, string>>>;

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
  const manifestPath = join(folder, 'package.json');
  const manifest = (existsSync(manifestPath) ? JSON.parse(readFileSync(manifestPath, 'utf8')) : {}) as Manifest;
  for (const name of Object.keys({
    ...manifest.dependencies,
    ...manifest.optionalDependencies,
    ...manifest.peerDependencies,
  })) {
    // Executors have their own Firesteel.
    const installed = name === 'firesteel' ? undefined : findInstalled(name, folder);
    if (installed) archive.dependencies.push([name, offerPackage(installed)]);
  }
  return new Uint8Array(packr.pack(archive));
}

/** Node's own search, which `require.resolve` will not do for a package that hides its package.json. */
function findInstalled(name: string, from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const candidate = join(folder, 'node_modules', name);
    if (existsSync(candidate)) return realpathSync(candidate);
    if (folder === dirname(folder)) return undefined;
  }
}
