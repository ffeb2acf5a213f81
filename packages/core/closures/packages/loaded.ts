/** What the driver has loaded of npm packages, and which packages each one may load in turn. */
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import vm from 'node:vm';
import { getOrCreate } from '../../collections.js';
import { attempt } from '../../errors.js';
import { currentSandbox } from '../../sandbox.js';
import { instancesOf, knownScripts, type Script } from '../inspector.js';
import { fileOf, packageFolderOf, packageNameOf } from '../locations.js';
import { namespaceOf, requireModule } from '../modules.js';

export interface PackageFile {
  readonly folder: string;
  readonly file: string;
  readonly isModule: boolean;
}

/** The name of the module, which is in no folder, that resolves imports as if it were in one. */
export const RESOLVER_FILE = '.firesteel-resolver.mjs';

type Manifest = Partial<Record<(typeof DEPENDENCY_FIELDS)[number], object>>;

/** An optional peer, such as knex's database driver, may be named in the last alone. */
const DEPENDENCY_FIELDS = ['dependencies', 'optionalDependencies', 'peerDependencies', 'peerDependenciesMeta'] as const;

export function loadedCommonJs(): Map<string, NodeJS.Module> {
  return new Map(Object.entries(requireModule.cache) as [string, NodeJS.Module][]);
}

const filesByListing = new WeakMap<readonly Script[], Map<string, PackageFile[]>>();

/** In load order, so a package's entry point comes before the files behind it. */
export function loadedFilesOf(folder: string): readonly PackageFile[] {
  const scripts = knownScripts();
  return getOrCreate(filesByListing, scripts, () => byFolder(scripts)).get(folder) ?? [];
}

function byFolder(scripts: readonly Script[]): Map<string, PackageFile[]> {
  const commonJs = loadedCommonJs();
  const files = new Map<string, boolean>();
  // Node's list, because V8 forgets a script that has left no function behind. It has required ES modules too.
  for (const file of commonJs.keys()) files.set(file, false);
  for (const { url, isModule } of scripts) if (isModule) files.set(fileOf(url), true);
  const folders = new Map<string, PackageFile[]>();
  for (const [file, isModule] of files) {
    const folder = packageFolderOf(file);
    if (folder !== undefined && !file.endsWith(RESOLVER_FILE))
      getOrCreate(folders, folder, () => []).push({ folder, file, isModule });
  }
  return folders;
}

export function exportsOf({ file, isModule }: PackageFile): unknown {
  if (!isModule) return requireModule.cache[file]?.exports;
  return currentSandbox()
    ? getOrCreate(namespacesByListing, knownScripts(), sandboxedNamespaces).get(file)
    : namespaceOf(file);
}

const namespacesByListing = new WeakMap<readonly Script[], Map<string, object>>();

/** A test runner keeps the ES modules of its sandbox to itself, so they are found in the heap. */
function sandboxedNamespaces(): Map<string, object> {
  const modules = vm.SourceTextModule ? (instancesOf(vm.SourceTextModule.prototype) as vm.SourceTextModule[]) : [];
  const isOurs = ({ context, status }: vm.SourceTextModule): boolean =>
    status === 'evaluated' && vm.runInContext('globalThis', context) === globalThis;
  return new Map(modules.filter(isOurs).map(({ identifier, namespace }) => [fileOf(identifier), namespace]));
}

/** The text of a script. It is empty for any other file, and for one that has been deleted since it was loaded. */
export function readText(file: string): string {
  return (/\.[cm]?[jt]sx?$/.test(file) && attempt(() => readFileSync(file, 'utf8'))[0]) || '';
}

const manifests = new Map<string, Manifest>();

function manifestOf(folder: string): Manifest {
  const path = join(folder, 'package.json');
  return getOrCreate(manifests, folder, () =>
    existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as Manifest) : {},
  );
}

/** The folders, by name, of the packages that one declares, and of those that it has required without declaring. */
export function dependenciesOf(folder: string): Map<string, string> {
  const manifest = manifestOf(folder);
  const names = new Set(DEPENDENCY_FIELDS.flatMap((field) => Object.keys(manifest[field] ?? {})));
  for (const { file } of loadedFilesOf(folder)) {
    for (const { filename } of requireModule.cache[file]?.children ?? []) {
      const required = packageFolderOf(filename);
      if (required !== undefined && required !== folder) names.add(packageNameOf(required));
    }
  }
  // Executors have their own Firesteel.
  names.delete('firesteel');
  return new Map(
    [...names].flatMap((name) => findInstalled(name, folder).map((installed) => [name, installed] as const)),
  );
}

/** The package itself, and all that it depends on however indirectly, as far as the driver has loaded them. */
export function loadedClosureOf(folder: string): Set<string> {
  const closure = new Set([folder]);
  for (const member of closure)
    for (const dependency of dependenciesOf(member).values())
      if (loadedFilesOf(dependency).length > 0) closure.add(dependency);
  return closure;
}

/** Whether the package in `folder` exists to extend the one in `host`. */
export function isPluginOf(folder: string, host: string): boolean {
  const hostName = packageNameOf(host);
  const isPeer = Object.hasOwn(manifestOf(folder).peerDependencies ?? {}, hostName);
  return isPeer || packageNameOf(folder).split(/[-/]/).includes(hostName.replace(/\.js$/, ''));
}

/** Node's own search, which `require.resolve` will not do for a package that hides its package.json. */
function findInstalled(name: string, from: string): [string] | [] {
  for (let folder = from; ; folder = dirname(folder)) {
    const candidate = join(folder, 'node_modules', name);
    if (existsSync(candidate)) return [realpathSync(candidate)];
    if (folder === dirname(folder)) return [];
  }
}
