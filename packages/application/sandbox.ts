/**
 * Loads the library inside a test runner's sandbox, such as Jest's. A sandbox has its own `Object`, `Map` and `Date`, so
 * only a copy that lives there takes the test's values for what they are, and returns values that the test recognises.
 * It may have no loader for ES modules, so each bundle is turned into CommonJS and evaluated here.
 */
import { SANDBOX, type Sandbox } from '../core/sandbox.js';

type ModuleClass = typeof import('node:module');

/** A test may replace the sandbox's with fake ones. */
const TIMERS =
  'setTimeout clearTimeout setInterval clearInterval setImmediate clearImmediate queueMicrotask performance';

/** Each test file has a new sandbox, and all share what has been compiled. */
const COMPILED: unique symbol = Symbol.for('firesteel.compiled');

/** `builtIn` gives Node's modules as the sandbox has them, and `Module` is the real one. */
export function loadInSandbox(file: string, Module: ModuleClass, builtIn: (name: string) => unknown): unknown {
  const holder = globalThis as { [SANDBOX]?: Sandbox };
  return (holder[SANDBOX] ??= newSandbox(file, Module, builtIn)).load(file);
}

function newSandbox(entry: string, Module: ModuleClass, builtIn: (name: string) => unknown): Sandbox {
  const require = Module.createRequire(entry);
  const path = process.getBuiltinModule('node:path');
  const main = process.getBuiltinModule('node:vm').runInThisContext('globalThis') as typeof globalThis & {
    [COMPILED]?: Map<string, string>;
  };
  const compiled = (main[COMPILED] ??= new Map<string, string>());
  const timers = TIMERS.split(' ');
  const modules = new Map<string, { exports: unknown }>();

  function compile(file: string): string {
    const { code } = (require('esbuild') as typeof import('esbuild')).transformSync(
      process.getBuiltinModule('node:fs').readFileSync(file, 'utf8'),
      {
        format: 'cjs',
        charset: 'utf8',
        supported: { 'dynamic-import': false },
        define: { 'import.meta.url': JSON.stringify(process.getBuiltinModule('node:url').pathToFileURL(file).href) },
      },
    );
    return `(function (module, require, ${timers.join()}) { 'use strict'; ${code}\n})\n//# sourceURL=${process.getBuiltinModule('node:url').pathToFileURL(file).href}`;
  }

  function load(file: string): unknown {
    const known = modules.get(file);
    if (known) return known.exports;
    const module = { exports: {} };
    modules.set(file, module);
    if (!compiled.has(file)) compiled.set(file, compile(file));
    const imports = (name: string): unknown =>
      name.startsWith('.')
        ? load(path.resolve(path.dirname(file), name))
        : name === 'node:module'
          ? builtIn(name)
          : require(name);
    const evaluate = globalThis.eval(compiled.get(file) as string) as (...args: unknown[]) => void;
    evaluate(module, imports, ...timers.map((name) => Reflect.get(main, name) as unknown));
    return module.exports;
  }

  return { load, Module, main };
}
