// Writes dist/types. Later releases keep whatever the declarations name, so they name only what the entry points lead to.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const { factory } = ts;
const CONTEXT_MODULE = 'packages/application/context.js';
/** What the declarations mention, whatever the project's `target` is. Node has it all. */
const LIBRARIES_NEEDED = '/// <reference lib="es2022" />\n/// <reference lib="esnext.disposable" />\n';

export function buildTypes() {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  // Checking is left to `npm run lint`: it would take most of the time of an install from git.
  const declarations = emit(ts.createProgram(fileNames, { ...options, noCheck: true }));

  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entries = Object.values(exports).flatMap(({ require }) => (require ? [resolve(require.types)] : []));
  const program = programOf(declarations, entries, options);
  const reached = reachedFrom(entries, program);
  for (const file of new Set([...reached].map((node) => node.getSourceFile()))) {
    const path = resolve(file.fileName);
    if (!declarations.has(path)) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, ts.createPrinter().printFile(pruned(file, reached)));
  }
  // One set of declarations serves both kinds of project, since an ES module may import CommonJS but not the reverse.
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
  for (const path of entries) {
    writeFileSync(path, LIBRARIES_NEEDED + readFileSync(path, 'utf8'));
    writeFileSync(path.replace(/ts$/, 'mts'), "export * from './index.js';\n");
  }
}

/** The text of each declaration file, by its path. */
function emit(program) {
  const declarations = new Map();
  const keep = (path, text) => declarations.set(resolve(path), text);
  const transformers = { afterDeclarations: [asUsersSeeIt(program.getTypeChecker())] };
  const { diagnostics } = program.emit(undefined, keep, undefined, true, transformers);
  const problems = ts.sortAndDeduplicateDiagnostics([...ts.getPreEmitDiagnostics(program), ...diagnostics]);
  if (problems.length === 0) return declarations;
  console.error(ts.formatDiagnostics(problems, ts.createCompilerHost({})));
  process.exit(1);
}

function asUsersSeeIt(checker) {
  return (context) => (file) => {
    const visit = (node) => {
      // Every context is a Context, but the packages below `application` may not import that name.
      if (ts.isTypeReferenceNode(node) && node.typeName.text === 'BaseContext') return contextType(file);
      const visited = ts.visitEachChild(node, visit, context);
      const isClosed = ts.isClassDeclaration(node) && hasInternalConstructor(ts.getOriginalNode(node), checker);
      return isClosed ? withHiddenConstructor(visited) : visited;
    };
    return visit(file);
  };
}

function contextType({ fileName }) {
  const path = relative(dirname(fileName), CONTEXT_MODULE).replaceAll('\\', '/');
  const module = factory.createLiteralTypeNode(factory.createStringLiteral(path.startsWith('.') ? path : `./${path}`));
  return factory.createImportTypeNode(module, undefined, factory.createIdentifier('Context'));
}

/** Its own or one that it inherits. */
function hasInternalConstructor({ name }, checker) {
  const signatures = checker.getTypeOfSymbol(checker.getSymbolAtLocation(name)).getConstructSignatures();
  return signatures.some((signature) => signature.getJsDocTags().some((tag) => tag.name === 'internal'));
}

/** `stripInternal` only leaves a constructor out, and a class without one looks as if `new` with no arguments works. */
function withHiddenConstructor(node) {
  const { modifiers, name, typeParameters, heritageClauses, members } = node;
  const isBase = modifiers?.some(({ kind }) => kind === ts.SyntaxKind.AbstractKeyword);
  const access = factory.createModifier(isBase ? ts.SyntaxKind.ProtectedKeyword : ts.SyntaxKind.PrivateKeyword);
  const all = [factory.createConstructorDeclaration([access], [], undefined), ...members];
  return factory.updateClassDeclaration(node, modifiers, name, typeParameters, heritageClauses, all);
}

/** The declarations alone, read from memory. Names from elsewhere need not resolve. */
function programOf(declarations, entries, { module }) {
  const options = { module, noLib: true, types: [] };
  const host = ts.createCompilerHost(options, true);
  host.readFile = (path) => (path.endsWith('package.json') ? ts.sys.readFile(path) : declarations.get(resolve(path)));
  host.fileExists = (path) => host.readFile(path) !== undefined;
  host.directoryExists = undefined;
  return ts.createProgram(entries, options, host);
}

/** The entry points' statements, and every statement and imported name that those mention, directly or not. */
function reachedFrom(entries, program) {
  const checker = program.getTypeChecker();
  const reached = new Set(entries.flatMap((path) => program.getSourceFile(path).statements));
  const reach = (symbol) => {
    for (const node of symbol?.declarations ?? []) {
      if (!ts.isSourceFile(node)) reached.add(ts.isImportSpecifier(node) ? node : statementOf(node));
    }
  };
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    reach(symbol);
    if (symbol && symbol.flags & ts.SymbolFlags.Alias) reach(checker.getImmediateAliasedSymbol(symbol));
    if (ts.isExportDeclaration(node) && !node.exportClause)
      checker.getExportsOfModule(checker.getSymbolAtLocation(node.moduleSpecifier)).forEach(reach);
    ts.forEachChild(node, visit);
  };
  for (const node of reached) visit(node);
  return reached;
}

function statementOf(node) {
  return ts.findAncestor(node, ({ parent }) => ts.isSourceFile(parent));
}

function pruned(file, reached) {
  const statements = file.statements.flatMap((statement) => {
    // Without `export {}`, a declaration file exports even what is not marked.
    if (reached.has(statement) || (ts.isExportDeclaration(statement) && !statement.moduleSpecifier)) return [statement];
    const names = statement.importClause?.namedBindings?.elements?.filter((name) => reached.has(name)) ?? [];
    if (names.length === 0) return [];
    const { phaseModifier } = statement.importClause;
    const clause = factory.createImportClause(phaseModifier, undefined, factory.createNamedImports(names));
    return [factory.createImportDeclaration(undefined, clause, statement.moduleSpecifier)];
  });
  return factory.updateSourceFile(file, statements);
}
