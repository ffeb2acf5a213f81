/** Decides which values travel by reference: Node's built-ins, Firesteel itself and npm packages. */
import { builtinModules } from 'node:module';
import { relative, sep } from 'node:path';
import { getOrCreate } from '../collections.js';
import { CODE_ROOT, isOwnCode } from '../installation.js';
import { currentSandbox } from '../sandbox.js';
import type { ModuleName, Reference } from './format.js';
import { internalsOf, urlOfFunction, type AnyFunction, type FunctionInternals } from './inspector.js';
import { fileOf, packageFolderOf } from './locations.js';
import {
  ExportIndex,
  isNamespace,
  isObjectLike,
  namespaceOf,
  ownerOf,
  requireModule,
  type Constructor,
} from './modules.js';
import { exportsOf, loadedClosureOf, loadedCommonJs, loadedFilesOf, type PackageFile } from './packages/loaded.js';
import type { Member } from './packages/statements.js';

/** Node's own enumerable globals. Any other, and any that a tool has hidden under `__`, travels by value. */
const NODE_GLOBALS = new Set(
  `global clearImmediate setImmediate clearInterval clearTimeout setInterval setTimeout queueMicrotask structuredClone
   atob btoa performance fetch crypto navigator localStorage sessionStorage`.split(/\s+/),
);

export function isProgramGlobal(name: string): boolean {
  // A sandbox is given Node's globals by assignment, which makes them all enumerable.
  if (name in (currentSandbox()?.main ?? {})) return false;
  if (name.startsWith('__')) return Object.hasOwn(globalThis, name);
  return Object.prototype.propertyIsEnumerable.call(globalThis, name) && !NODE_GLOBALS.has(name);
}

export function isNodeInternal(internals: FunctionInternals): boolean {
  return internals.kind === 'native' || (internals.kind === 'source' && internals.position.url.startsWith('node:'));
}

export class References {
  /** Node's and Firesteel's. */
  private readonly index = new ExportIndex();
  private readonly packages = new Map<string, ExportIndex>();
  private readonly indexed = new Set<string>();

  /** `offerPackage` makes a package available to executors, and returns the id of its blob. */
  constructor(private readonly offerPackage: (folder: string) => string) {}

  ofFunction(fn: AnyFunction, internals: FunctionInternals): Reference | undefined {
    if (internals.kind !== 'source' || isNodeInternal(internals)) {
      // From the cheapest search to the dearest. The last finds what packages export from native addons.
      const searches = [() => this.indexBuiltins(false), () => this.indexBuiltins(true), () => this.indexCommonJs()];
      for (const search of internals.kind === 'bound' ? searches.slice(0, 1) : searches) if (!this.find(fn)) search();
      return this.find(fn);
    }
    const file = fileOf(internals.position.url);
    if (isOwnCode(file)) {
      this.indexFile(this.index, file, ['firesteel', portable(relative(CODE_ROOT, file))], () => namespaceOf(file));
      return this.index.get(fn);
    }
    const folder = packageFolderOf(file);
    if (folder === undefined) return undefined;
    const own = this.search(folder, (index) => index.get(fn));
    if (own) return own;
    // A package that depends on it may export it. One that it was merely added to will not have it on executors.
    const [, exporter] =
      [...this.packages].find(([other, index]) => index.get(fn) && loadedClosureOf(other).has(folder)) ?? [];
    return exporter?.get(fn);
  }

  /** For a module's exports, `Math` and the like: objects known by the functions that they hold. */
  ofObject(value: object): Reference | undefined {
    if (Array.isArray(value) || ArrayBuffer.isView(value)) return undefined;
    if (isNamespace(value) && !Object.hasOwn(value, '__esModule')) {
      const exports: unknown = Reflect.get(value, 'default');
      const reference = isObjectLike(exports) ? this.ofObject(exports) : undefined;
      return reference?.[0][0] === 'builtin' && reference[1].length === 0 ? reference : undefined;
    }
    const [member] = functionsOf(value);
    return member && this.ofFunction(member, internalsOf(member)) && this.find(value);
  }

  /** The class of a package's whose instances have this prototype, which may name another constructor or none. */
  ofPrototype(prototype: object): { type: Constructor; reference: Reference } | undefined {
    const folder = packageFolderOf(fileOf(urlOfFunction(ownerOf(prototype) ?? functionsOf(prototype)[0])));
    const type = folder === undefined ? undefined : this.search(folder, (index) => index.typeOf(prototype));
    return type && { type, reference: this.packages.get(folder as string)?.get(type) as Reference };
  }

  ofMember({ file, path }: Member): Reference {
    return [file ? this.nameOf(file) : ['global'], path];
  }

  private find(value: object): Reference | undefined {
    let reference = this.index.get(value);
    for (const index of this.packages.values()) reference ??= index.get(value);
    return reference;
  }

  /** In load order, so that a package's entry point is preferred to the file behind it. */
  private search<T>(folder: string, look: (index: ExportIndex) => T | undefined): T | undefined {
    const index = getOrCreate(this.packages, folder, () => new ExportIndex());
    for (const file of loadedFilesOf(folder)) {
      if (look(index)) break;
      this.indexFile(index, file.file, this.nameOf(file), () => exportsOf(file));
    }
    return look(index);
  }

  private nameOf({ folder, file, isModule }: PackageFile): ModuleName {
    return ['package', this.offerPackage(folder), portable(relative(folder, file)), isModule];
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
      // Typed arrays inherit their methods from a class that has no name.
      this.index.add(
        ['global'],
        { Uint8Array: { prototype: methodsOf(Object.getPrototypeOf(Uint8Array.prototype) as object) } },
        3,
      );
    });
    const loaded = new Set(Reflect.get(currentSandbox()?.main.process ?? process, 'moduleLoadList') as string[]);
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
    const folders = new Set([...loadedCommonJs().keys()].flatMap((file) => packageFolderOf(file) ?? []));
    for (const folder of folders) this.search(folder, () => undefined);
  }

  private indexFile(index: ExportIndex, file: string, name: ModuleName, load: () => unknown): void {
    this.once(file, () => {
      try {
        index.add(name, load(), 2);
      } catch {
        // It is still being evaluated, or awaits at its top level. Its functions travel by value instead.
      }
    });
  }
}

function methodsOf(prototype: object): object {
  return Object.fromEntries(functionsOf(prototype).map((method) => [method.name, method]));
}

/** The first few among an object's own members. */
function functionsOf(owner: object): AnyFunction[] {
  return Object.getOwnPropertyNames(owner)
    .slice(0, 64)
    .map((key) => Object.getOwnPropertyDescriptor(owner, key)?.value as unknown)
    .filter((member) => typeof member === 'function') as AnyFunction[];
}

function portable(path: string): string {
  return path.split(sep).join('/');
}
