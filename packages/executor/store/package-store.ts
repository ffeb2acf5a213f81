import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { packr } from '../../core/codec/graph-format.js';
import { getOrCreate } from '../../core/collections.js';
import type { PackageArchive } from '../../core/driver/package-archive.js';
import { PACKAGE_ROOT } from '../../core/installation.js';
import { inside } from '../inside.js';
import type { BlobStore } from './blob-store.js';

/** Unpacks the driver's npm packages. Each lies in a folder of its own, beside links to those it depends on. */
export class PackageStore {
  private readonly unpacked = new Map<string, Promise<string[]>>();

  constructor(
    private readonly root: string,
    private readonly blobs: BlobStore,
  ) {}

  /** The package's folder, once it and all that it depends on are there. */
  async install(blobId: string): Promise<string> {
    const seen = new Set([blobId]);
    for (let level = [blobId]; level.length > 0;) {
      const dependencies = await Promise.all(level.map((id) => this.unpackOnce(id)));
      level = dependencies.flat().filter((id) => !seen.has(id) && seen.add(id));
    }
    return this.folderOf(blobId);
  }

  private folderOf(blobId: string): string {
    return join(inside(this.root, blobId), 'package');
  }

  private unpackOnce(blobId: string): Promise<string[]> {
    return getOrCreate(this.unpacked, blobId, () => {
      const unpacking = this.unpack(blobId);
      unpacking.catch(() => this.unpacked.delete(blobId));
      return unpacking;
    });
  }

  /** Resolves to the ids of its dependencies. */
  private async unpack(blobId: string): Promise<string[]> {
    const { files, dependencies } = packr.unpack(Buffer.from(await this.blobs.read(blobId))) as PackageArchive;
    const folder = this.folderOf(blobId);
    const made = new Set<string>();
    const place = async (path: string): Promise<string> => {
      if (!made.has(dirname(path))) await mkdir(dirname(path), { recursive: true });
      made.add(dirname(path));
      return path;
    };
    for (const [path, content, isExecutable] of files) {
      await writeFile(await place(inside(folder, path)), content, { mode: isExecutable ? 0o700 : 0o600 });
    }
    const links = [['firesteel', PACKAGE_ROOT], ...dependencies.map(([name, id]) => [name, this.folderOf(id)])];
    for (const [name, target] of links) {
      const link = await place(inside(join(dirname(folder), 'node_modules'), name));
      await symlink(target, link, 'junction').catch(
        (error: NodeJS.ErrnoException) => error.code === 'EEXIST' || Promise.reject(error),
      );
    }
    return dependencies.map(([, id]) => id);
  }
}
