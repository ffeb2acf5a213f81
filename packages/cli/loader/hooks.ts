/** Module hooks that let a submitted program be TypeScript, and import `firesteel` wherever it lies. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire, type InitializeHook, type LoadHook, type ResolveHook } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';

const TYPESCRIPT = /\.(ts|mts|tsx)$/;
const require = createRequire(import.meta.url);
const tsconfigCache = new Map<string, unknown>();

function tsconfigFor(url: string): import('get-tsconfig').TsConfigResult | null {
  const { getTsconfig } = require('get-tsconfig') as typeof import('get-tsconfig');
  try {
    return getTsconfig(dirname(fileURLToPath(url)), undefined, tsconfigCache);
  } catch {
    // It extends something that is not installed, as in a package's examples. The defaults serve.
    return null;
  }
}

function compiler(): typeof import('esbuild') {
  return require('esbuild') as typeof import('esbuild');
}

/** The compiler is a process of its own. It is started now, as the program's first line would otherwise wait for it. */
export const initialize: InitializeHook<string | undefined> = (program) => {
  if (program === undefined || !TYPESCRIPT.test(program)) return;
  setImmediate(() => {
    // What fails here fails again in `load`, which reports it.
    compiler().transform('', { loader: 'ts' }).catch(() => undefined);
    tsconfigFor(pathToFileURL(program).href);
  });
};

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
  const endings = ['.ts', '.tsx', '.js', '/index.ts', '/index.js'];
  return paths.flatMap((path) => [
    ...(/\.m?[jt]s$/.test(path) ? [path, path.replace(/js$/, 'ts')] : []),
    ...endings.map((ending) => path + ending),
  ]);
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (/^firesteel(\/|$)/.test(specifier)) return next(specifier, { ...context, parentURL: import.meta.url });
    // Input to the shell has no file, and imports as if it were in the current folder.
    const { parentURL = pathToFileURL('shell').href } = context;
    const file = parentURL.startsWith('file:') && alternatives(specifier, parentURL).find(existsSync);
    if (!file) throw error;
    return next(pathToFileURL(file).href, context);
  }
};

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

/** TypeScript is always an ES module, so that top-level await works whatever package.json says. */
export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith('file:')) return next(url, context);
  const file = fileURLToPath(url);
  if (context.format === 'commonjs' && isMisfiledModule(file)) return next(url, { ...context, format: 'module' });
  if (!TYPESCRIPT.test(file)) return next(url, context);
  try {
    const { code } = await compiler().transform(readFileSync(file, 'utf8'), {
      loader: file.endsWith('x') ? 'tsx' : 'ts',
      format: 'esm',
      target: `node${process.versions.node}`,
      sourcefile: url,
      sourcemap: 'inline',
      sourcesContent: false,
      logLevel: 'silent',
      tsconfigRaw: JSON.stringify({ compilerOptions: tsconfigFor(url)?.config.compilerOptions ?? {} }),
    });
    return { format: 'module', source: code, shortCircuit: true };
  } catch (error) {
    const problem = (error as Partial<import('esbuild').TransformFailure>).errors?.[0];
    if (!problem?.location) throw error;
    const syntaxError = new SyntaxError(
      `${file}:${problem.location.line}:${problem.location.column + 1}: ${problem.text}`,
    );
    throw Object.assign(syntaxError, { stack: `SyntaxError: ${syntaxError.message}\n${problem.location.lineText}` });
  }
};
