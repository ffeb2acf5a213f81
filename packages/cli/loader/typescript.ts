/** What lets a submitted program be TypeScript, and import `firesteel` wherever it lies. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire, type LoadHookContext, type ResolveHookContext } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import type { TransformFailure, TransformOptions } from 'esbuild';
import { withDecoratorMetadata } from './decorators.js';

const TYPESCRIPT = /\.(ts|mts|tsx)$/;
const require = createRequire(import.meta.url);
const tsconfigCache = new Map<string, unknown>();

export function tsconfigFor(url: string): import('get-tsconfig').TsConfigResult | null {
  const { getTsconfig } = require('get-tsconfig') as typeof import('get-tsconfig');
  try {
    return getTsconfig(dirname(fileURLToPath(url)), undefined, tsconfigCache);
  } catch {
    // It extends something that is not installed, as in a package's examples. The defaults serve.
    return null;
  }
}

export function compiler(): typeof import('esbuild') {
  return require('esbuild') as typeof import('esbuild');
}

/** The compiler is a process of its own. It is started now, as the program's first line would otherwise wait for it. */
export function warmUpFor(program: string): void {
  if (!TYPESCRIPT.test(program)) return;
  // What fails here fails again when the program is loaded, and is reported then.
  compiler()
    .transform('', { loader: 'ts' })
    .catch(() => undefined);
  tsconfigFor(pathToFileURL(program).href);
}

/** The files that TypeScript would take an import to mean, when Node finds none. */
function alternatives(specifier: string, parentUrl: string): string[] {
  let paths: string[];
  if (/^(\.|\/|file:)/.test(specifier)) {
    paths = [fileURLToPath(new URL(specifier, parentUrl))];
  } else {
    const { createPathsMatcher } = require('get-tsconfig') as typeof import('get-tsconfig');
    const tsconfig = tsconfigFor(parentUrl);
    paths = (tsconfig && createPathsMatcher(tsconfig)?.(specifier)) ?? [];
  }
  const endings = ['.ts', '.tsx', '.js', '.json', '/index.ts', '/index.js'];
  return paths.flatMap((path) => [
    ...(/\.(m?[jt]s|json)$/.test(path) ? [path, path.replace(/js$/, 'ts')] : []),
    ...endings.map((ending) => path + ending),
  ]);
}

/** What to resolve in place of an import that Node failed to find with `error`. */
export function secondTry(
  specifier: string,
  context: ResolveHookContext,
  error: unknown,
): [string, ResolveHookContext] {
  if (/^firesteel(\/|$)/.test(specifier)) return [specifier, { ...context, parentURL: import.meta.url }];
  // Input to the shell has no file, and imports as if it were in the current folder.
  const { parentURL = pathToFileURL('shell').href } = context;
  const file = parentURL.startsWith('file:') && alternatives(specifier, parentURL).find(existsSync);
  if (!file) throw error;
  return [pathToFileURL(file).href, context];
}

/** A program's own `.js` file that can only be an ES module. Node refuses it where package.json says `commonjs`. */
function isMisfiledModule(file: string): boolean {
  if (!file.endsWith('.js') || file.includes('node_modules')) return false;
  try {
    compileFunction(readFileSync(file, 'utf8').replace(/^#!/, '//'));
    return false;
  } catch (error) {
    return /import|export|await/.test(String(error));
  }
}

/** The context in which Node should load a file that needs no compiling. */
export function corrected(url: string, context: LoadHookContext): LoadHookContext {
  const isMisfiled = url.startsWith('file:') && context.format === 'commonjs' && isMisfiledModule(fileURLToPath(url));
  return isMisfiled ? { ...context, format: 'module' } : context;
}

/** An import of JSON that names no type, which Node refuses. As in tsx, its keys can be imported by name too. */
function isBareJson(file: string, { conditions, importAttributes }: LoadHookContext): boolean {
  return file.endsWith('.json') && importAttributes?.type === undefined && ![...(conditions ?? [])].includes('require');
}

/** The compiler's arguments, for TypeScript or JSON. That is always an ES module, so that top-level await works whatever package.json says. */
export function compilation(
  url: string,
  context: LoadHookContext,
): [source: string, options: TransformOptions] | undefined {
  const file = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (isBareJson(file, context))
    return [readFileSync(file, 'utf8'), { loader: 'json', format: 'esm', logLevel: 'silent' }];
  if (!TYPESCRIPT.test(file)) return undefined;
  const [source, tsconfig] = [readFileSync(file, 'utf8'), tsconfigFor(url)];
  const options: TransformOptions = {
    loader: file.endsWith('x') ? 'tsx' : 'ts',
    format: 'esm',
    target: `node${process.versions.node}`,
    sourcefile: url,
    sourcemap: 'inline',
    sourcesContent: false,
    logLevel: 'silent',
    tsconfigRaw: JSON.stringify({ compilerOptions: tsconfig?.config.compilerOptions ?? {} }),
  };
  return [(tsconfig && withDecoratorMetadata(file, source, tsconfig)) ?? source, options];
}

/** A failure of the compiler, as an error at the user's line. */
export function explained(error: unknown, url: string): unknown {
  const problem = (error as Partial<TransformFailure>).errors?.[0];
  if (!problem?.location) return error;
  const { line, column, lineText } = problem.location;
  const syntaxError = new SyntaxError(`${fileURLToPath(url)}:${line}:${column + 1}: ${problem.text}`);
  return Object.assign(syntaxError, { stack: `SyntaxError: ${syntaxError.message}\n${lineText}` });
}
