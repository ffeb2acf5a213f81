/** `emitDecoratorMetadata` needs types, which esbuild never sees. The project's own TypeScript compiles those files. */
import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { TsConfigResult } from 'get-tsconfig';
import type TypeScript from 'typescript';

/** A line that begins with a decorator, or one on a parameter. */
const DECORATOR = /(^\s*|[({,;]\s*|export\s+)@[\w$]/m;

let hasWarned = false;

/** `file` as JavaScript with an inline source map, or undefined if it needs no metadata or cannot be given any. */
export function withDecoratorMetadata(file: string, source: string, tsconfig: TsConfigResult): string | undefined {
  const given = tsconfig.config.compilerOptions ?? {};
  const { emitDecoratorMetadata, experimentalDecorators } = given as TypeScript.CompilerOptions;
  if (!emitDecoratorMetadata || !experimentalDecorators || !DECORATOR.test(source)) return undefined;
  const ts = typeScriptFor(file);
  if (!ts) return undefined;
  const { options } = ts.convertCompilerOptionsFromJson(given, dirname(tsconfig.path));
  const program = ts.createProgram([file], {
    ...pick(options, 'strict', 'strictNullChecks', 'verbatimModuleSyntax', 'baseUrl', 'paths'),
    pathsBasePath: dirname(tsconfig.path),
    emitDecoratorMetadata,
    experimentalDecorators,
    useDefineForClassFields:
      options.useDefineForClassFields ?? (options.target ?? ts.ScriptTarget.ESNext) >= ts.ScriptTarget.ES2022,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    jsx: ts.JsxEmit.Preserve,
    lib: ['lib.es2022.d.ts'],
    types: [],
    inlineSourceMap: true,
  });
  const sourceFile = program.getSourceFile(file);
  // esbuild reports a syntax error as it does for any other file.
  if (program.getSyntacticDiagnostics(sourceFile).length > 0) return undefined;
  let code: string | undefined;
  program.emit(sourceFile, (_, text) => (code = text));
  return code;
}

function pick(options: TypeScript.CompilerOptions, ...names: string[]): TypeScript.CompilerOptions {
  return Object.fromEntries(names.map((name) => [name, options[name] as TypeScript.CompilerOptionsValue]));
}

function typeScriptFor(file: string): typeof TypeScript | undefined {
  try {
    const ts = createRequire(file)('typescript') as typeof TypeScript;
    if ('createProgram' in ts) return ts;
  } catch {
    // The warning below covers it.
  }
  if (!hasWarned) {
    // The thread of module hooks has no stream that is sure to be flushed.
    writeSync(
      2,
      `firesteel warn: ${file} is compiled without emitDecoratorMetadata, so design:type and the like are undefined. ` +
        'Run `npm install typescript@6` in its project, or compile it with tsc first.\n',
    );
  }
  hasWarned = true;
  return undefined;
}
