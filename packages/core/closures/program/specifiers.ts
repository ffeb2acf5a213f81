/** Finds the module that an import in the user's code has loaded. It loads none itself. */
import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { BoundedCache, getOrCreate } from '../../collections.js';
import { fileOf, packageFolderOf } from '../locations.js';
import { evaluateModule } from '../modules.js';
import { loadedFilesOf, RESOLVER_FILE, type PackageFile } from '../packages/loaded.js';
import type { ParsedScript } from './parsed-script.js';
import { programScripts } from './scripts.js';

export type ImportedModule =
  | ({ readonly kind: 'package' } & PackageFile)
  | { readonly kind: 'builtin'; readonly name: string }
  | { readonly kind: 'script'; readonly script: ParsedScript }
  | { readonly kind: 'json'; readonly read: () => unknown };

const resolvers = new BoundedCache<string, (specifier: string) => string>(200);

/** `isRequire` picks between a package's CommonJS and ES builds. Undefined if the module has not been loaded. */
export function resolveImport(importer: string, specifier: string, isRequire: boolean): ImportedModule | undefined {
  if (isBuiltin(specifier)) return { kind: 'builtin', name: specifier.replace(/^node:/, '') };
  const from = resolve(isAbsolute(fileOf(importer)) ? fileOf(importer) : 'shell');
  const file = resolveFile(from, specifier, isRequire);
  const folder = file && packageFolderOf(file);
  if (folder) {
    const loaded = loadedFilesOf(folder).find((each) => each.file === file);
    return loaded && { kind: 'package', ...loaded };
  }
  if (file?.endsWith('.json')) return { kind: 'json', read: () => JSON.parse(readFileSync(file, 'utf8')) as unknown };
  const script = ownScript(from, specifier, file);
  return script && { kind: 'script', script };
}

function resolveFile(from: string, specifier: string, isRequire: boolean): string | undefined {
  // vitest has already resolved it, to a path from the project's root or to one behind /@fs.
  const candidates = specifier.startsWith('/')
    ? [specifier.replace(/^\/@fs/, ''), join(process.cwd(), specifier)]
    : [specifier];
  for (const candidate of candidates) {
    try {
      return isRequire || specifier.startsWith('/')
        ? createRequire(from).resolve(candidate)
        : fileOf(importResolver(dirname(from))(candidate));
    } catch {
      // Only a transpiler can resolve it, or nothing can.
    }
  }
  return undefined;
}

/** `import.meta.resolve` of a module in `folder`, which is the only way to resolve as `import` does. */
function importResolver(folder: string): (specifier: string) => string {
  return getOrCreate(resolvers, folder, () => {
    const source = 'export const resolve = (specifier) => import.meta.resolve(specifier);';
    return (evaluateModule(source, join(folder, RESOLVER_FILE)) as { resolve: (specifier: string) => string }).resolve;
  });
}

/** Transpilers leave out endings and allow aliases, so a file is known by the end of its path if by nothing better. */
function ownScript(from: string, specifier: string, file: string | undefined): ParsedScript | undefined {
  const stem = (path: string): string => path.replace(/\.[cm]?[jt]sx?$/, '').replace(/[\\/]index$/, '');
  const scripts = programScripts().map((script) => ({ script, stem: stem(fileOf(script.url)) }));
  const wanted = stem(file ?? resolve(dirname(from), specifier));
  const exact = scripts.find((each) => each.stem === wanted);
  if (exact || specifier.startsWith('.')) return exact?.script.parsed();
  const ending = sep + stem(specifier.replace(/^[@~#][^/]*\/|^\//, '')).replaceAll('/', sep);
  const matches = scripts.filter((each) => each.stem.endsWith(ending));
  return matches.length === 1 && /^[@~#/]|\//.test(specifier) ? matches[0].script.parsed() : undefined;
}
