/** The modules that a task thread has loaded for shipped functions, and the classes that they export. */
import { realpathSync } from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import { getOrCreate } from '../collections.js';
import type { ModuleName, Reference } from './format.js';
import { ExportIndex, follow, loadModule, requireModule, type Constructor } from './modules.js';

export class ThreadModules {
  private readonly index = new ExportIndex();
  private readonly exports = new Map<string, unknown>();
  private readonly indexedFiles = new Set<string>();
  /** The folder that has a folder for each package, which is named by its id. */
  private root: string | undefined;

  constructor(
    private readonly packageFolder: (blobId: string) => string,
    private readonly onLoaded: (blobId: string) => void,
  ) {}

  has(module: ModuleName): boolean {
    return this.exports.has(JSON.stringify(module));
  }

  resolve([module, path]: Reference): unknown {
    const exports = getOrCreate(this.exports, JSON.stringify(module), () => {
      const loaded = loadModule(module, (id) => {
        const folder = this.packageFolder(id);
        this.root ??= realpathSync(dirname(dirname(folder)));
        return folder;
      });
      if (module[0] === 'package' || module[0] === 'firesteel') this.index.add(module, loaded, 2);
      return loaded;
    });
    if (module[0] === 'package') this.onLoaded(module[1]);
    return follow(exports, path);
  }

  /** The exported class whose instances have this prototype. */
  classOf(prototype: object): { type: Constructor; reference: Reference } | undefined {
    if (!this.index.typeOf(prototype)) this.indexRequiredFiles();
    const type = this.index.typeOf(prototype);
    return type && { type, reference: this.index.get(type) as Reference };
  }

  /** A package's functions may return instances of classes that only its inner files or its dependencies export. */
  private indexRequiredFiles(): void {
    for (const [file, module] of Object.entries(requireModule.cache)) {
      if (this.root === undefined || !file.startsWith(this.root + sep) || this.indexedFiles.has(file)) continue;
      this.indexedFiles.add(file);
      const [id, , ...inner] = relative(this.root, file).split(sep);
      this.index.add(['package', id, inner.join('/'), false], module?.exports, 1);
    }
  }
}
