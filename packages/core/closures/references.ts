/** Decides which values travel by reference: Node's built-ins, Firesteel itself and npm packages. */
import { builtinModules } from 'node:module';
import { relative, sep } from 'node:path';
import { CODE_ROOT, isOwnCode, PACKAGE_ROOT } from '../installation.js';
import type { ModuleName, Reference } from './format.js';
import { internalsOf, knownScripts, type AnyFunction, type FunctionInternals } from './inspector.js';
import { ExportIndex, isNamespace, isObjectLike, namespaceOf, requireModule } from './modules.js';
import { fileOf } from './positions.js';

/** Node's own enumerable globals. Any other, and any that a tool has hidden under `__`, travels by value. */
const NODE_GLOBALS = new Set(
  `global clearImmediate setImmediate clearInterval clearTimeout setInterval setTimeout queueMicrotask structuredClone
   atob btoa performance fetch crypto navigator localStorage sessionStorage`.split(/\s+/),
);

export function isProgramGlobal(name: string): boolean {
  if (name.startsWith('__')) return Object.hasOwn(globalThis, name);
  return Object.prototype.propertyIsEnumerable.call(globalThis, name) && !NODE_GLOBALS.has(name);
}

export function isNodeInternal(internals: FunctionInternals): boolean {
  return internals.kind === 'native' || (internals.kind === 'source' && internals.position.url.startsWith('node:'));
}

/** The folder of the npm package that holds `file`. Firesteel's examples count as the user's own code. */
function packageFolderOf(file: string): string | undefined {
  const folder = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/.][^\\/]*(?=[\\/])/.exec(file)?.[0];
  return folder === PACKAGE_ROOT ? undefined : folder;
}

export class References {
  private readonly index = new ExportIndex();
  private readonly indexed = new Set<string>();

  /** `offerPackage` makes a package available to executors, and returns the id of its blob. */
  constructor(private readonly offerPackage: (folder: string) => string) {}

  ofFunction(fn: AnyFunction, internals: FunctionInternals): Reference | undefined {
    const known = (): Reference | undefined => this.index.get(fn);
    if (internals.kind !== 'source' || isNodeInternal(internals)) {
      // From the cheapest search to the dearest. The last finds what packages export from native addons.
      const searches = [() => this.indexBuiltins(false), () => this.indexBuiltins(true), () => this.indexCommonJs()];
      for (const search of internals.kind === 'bound' ? searches.slice(0, 1) : searches) if (!known()) search();
      return known();
    }
    const file = fileOf(internals.position.url);
    if (isOwnCode(file)) {
      this.indexFile(file, true, ['firesteel', portable(relative(CODE_ROOT, file))]);
      return known();
    }
    const folder = packageFolderOf(file);
    if (folder === undefined) return undefined;
    // In load order, so that a package's entry point is preferred to the file behind it.
    for (const { url, isModule } of known() ? [] : knownScripts()) {
      const candidate = fileOf(url);
      if (packageFolderOf(candidate) !== folder || !(isModule || candidate in requireModule.cache)) continue;
      this.indexPackageFile(folder, candidate, isModule);
      if (known()) break;
    }
    return known();
  }

  /** For a module's exports, `Math` and the like: objects known by the functions that they hold. */
  ofObject(value: object): Reference | undefined {
    if (Array.isArray(value) || ArrayBuffer.isView(value)) return undefined;
    if (isNamespace(value) && !Object.hasOwn(value, '__esModule')) {
      const exports: unknown = Reflect.get(value, 'default');
      const reference = isObjectLike(exports) ? this.ofObject(exports) : undefined;
      return reference?.[0][0] === 'builtin' && reference[1].length === 0 ? reference : undefined;
    }
    for (const key of Object.getOwnPropertyNames(value).slice(0, 64)) {
      const member: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
      if (typeof member !== 'function') continue;
      return this.ofFunction(member as AnyFunction, internalsOf(member as AnyFunction)) && this.index.get(value);
    }
    return undefined;
  }

  private once(key: string, index: () => void): void {
    if (this.indexed.has(key)) return;
    this.indexed.add(key);
    index();
  }

  private indexBuiltins(readGetters: boolean): void {
    this.once('globals', () => {
      const descriptors = Object.entries(Object.getOwnPropertyDescriptors(globalThis));
      const standard = descriptors.filter(([name]) => !isProgramGlobal(name) && !/^global(This)?$/.test(name));
      this.index.add(['global'], globalThis, 0);
      this.index.add(['global'], Object.defineProperties({}, Object.fromEntries(standard)), 3);
    });
    const loaded = new Set(Reflect.get(process, 'moduleLoadList') as string[]);
    for (const name of builtinModules) {
      // `module` leads to every loaded file, and the getters of `process` open its streams.
      const depth = name === 'module' || name === 'process' ? 1 : 2;
      if (name !== 'process' && !loaded.has(`NativeModule ${name}`)) continue;
      this.once(`${name} ${readGetters}`, () =>
        this.index.add(['builtin', name], requireModule(`node:${name}`), depth, readGetters && depth > 1),
      );
    }
  }

  private indexCommonJs(): void {
    for (const file of Object.keys(requireModule.cache)) {
      const folder = packageFolderOf(file);
      if (folder !== undefined) this.indexPackageFile(folder, file, false);
    }
  }

  private indexPackageFile(folder: string, file: string, isModule: boolean): void {
    const id = this.offerPackage(folder);
    this.indexFile(file, isModule, ['package', id, portable(relative(folder, file)), isModule]);
  }

  private indexFile(file: string, isModule: boolean, name: ModuleName): void {
    this.once(file, () => {
      try {
        this.index.add(name, isModule ? namespaceOf(file) : requireModule(file), 2);
      } catch {
        // It is still being evaluated, or awaits at its top level. Its functions travel by value instead.
      }
    });
  }
}

function portable(path: string): string {
  return path.split(sep).join('/');
}
