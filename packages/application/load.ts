/**
 * What `import` and `require` of the package run: it loads the installed copy, once. The library starts threads and
 * processes from its files, so it cannot run from a program's bundle. This file may end up in one, or in a test runner's
 * sandbox, so it imports nothing of Node's and names no file in a way that a bundler would follow.
 */
import { FiresteelError } from '../core/errors.js';
import { loadInSandbox } from './sandbox.js';

type ModuleClass = typeof import('node:module');
type Compiling = InstanceType<ModuleClass> & { _compile(source: string, file: string, format: 'module'): void };

const NEEDS_NODE = 'Firesteel needs Node.js 20.19, 22.13, 24 or later';

/** The exports of the bundle `name`. `from` is the file or URL of the caller, and `caller` its module, if it has them. */
export function load(name: string, from: string | undefined, caller?: { require?(name: string): unknown }): unknown {
  checkRuntime();
  const Module = nodesModuleClass();
  const path = process.getBuiltinModule('node:path');
  const manifest = findManifest(Module, [from, process.argv[1], path.resolve('index.js')]);
  const file = path.join(path.dirname(manifest), 'dist', `${name}.js`);
  if (process.getBuiltinModule('node:vm').runInThisContext('globalThis') !== globalThis)
    return loadInSandbox(file, Module, (id) => caller?.require?.(id) ?? process.getBuiltinModule(id));
  // This goes past any hook on `require`: tsx's would compile a second copy.
  const module = new Module(file) as Compiling;
  module._compile(process.getBuiltinModule('node:fs').readFileSync(file, 'utf8'), file, 'module');
  return module.exports;
}

function checkRuntime(): void {
  const { bun, deno, node } = process.versions;
  if (bun !== undefined || deno !== undefined) {
    throw new FiresteelError(
      `${NEEDS_NODE}, and this is ${bun ? 'Bun' : 'Deno'}. Run the program with node, or with: npx firesteel submit FILE`,
    );
  }
  if (!('require_module' in process.features)) throw new FiresteelError(`${NEEDS_NODE}, and this is ${node}.`);
}

/** Jest hands out a subclass, whose `createRequire` leads back into its sandbox. */
function nodesModuleClass(): ModuleClass {
  const given = process.getBuiltinModule('node:module');
  const parent = Object.getPrototypeOf(given) as object;
  return 'createRequire' in parent ? (parent as ModuleClass) : given;
}

function findManifest(Module: ModuleClass, places: readonly (string | undefined)[]): string {
  for (const place of places) {
    try {
      if (place) return Module.createRequire(place).resolve('firesteel/package.json');
    } catch {
      // It is not installed there. The next place may serve.
    }
  }
  throw new FiresteelError(
    'This program was bundled, and Firesteel is not installed where it runs. Firesteel starts processes from its own ' +
      'files, which a bundle cannot hold. Run `npm install firesteel` in the folder of the bundle.',
  );
}
