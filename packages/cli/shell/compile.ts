/**
 * Turns what was typed into a script. Its declarations become globals, which later input can use or declare again and
 * which functions capture as they would a module's variables. The rest runs in an async function, so it can await.
 */
import { pathToFileURL } from 'node:url';
import { parse, type ImportDeclaration, type ModuleDeclaration, type Pattern, type Statement } from 'acorn';
import { transformSync, type TransformFailure } from 'esbuild';
import { tsconfigFor } from '../loader/typescript.js';

export interface Compiled {
  readonly declared: readonly string[];
  /** It evaluates to a promise of the last expression's value. */
  readonly script: string;
}

/** Undefined if `input` is not finished yet. Throws a SyntaxError if nothing could finish it. */
export function compile(input: string): Compiled | undefined {
  const code = withoutTypes(input);
  if (code === undefined) return undefined;
  const { body } = parse(code, { ecmaVersion: 'latest', sourceType: 'module' });
  const declared: string[] = [];
  const hoisted: string[] = [];
  const textOf = ({ start, end }: { start: number; end: number }): string => code.slice(start, end);
  const rewrite = (statement: Statement | ModuleDeclaration): string => {
    switch (statement.type) {
      case 'VariableDeclaration':
        declared.push(...statement.declarations.flatMap(({ id }) => namesIn(id)));
        return statement.declarations
          .map(({ id, init }) => `(${textOf(id)} = ${init ? `(${textOf(init)})` : 'undefined'});`)
          .join(' ');
      case 'FunctionDeclaration':
        declared.push(statement.id.name);
        hoisted.push(`${statement.id.name} = ${textOf(statement)};`);
        return '';
      case 'ClassDeclaration':
        declared.push(statement.id.name);
        return `${statement.id.name} = ${textOf(statement)};`;
      case 'ImportDeclaration':
        declared.push(...statement.specifiers.map(({ local }) => local.name));
        return importing(statement, textOf);
      case 'ExportNamedDeclaration':
        return statement.declaration ? rewrite(statement.declaration) : '';
      case 'ExportDefaultDeclaration':
      case 'ExportAllDeclaration':
        throw new SyntaxError('Nothing imports the shell, so there is nothing to export to.');
      case 'ExpressionStatement':
        return statement === body.at(-1) ? `return (${textOf(statement.expression)});` : textOf(statement);
      default:
        return textOf(statement);
    }
  };
  const statements = body.map(rewrite);
  return { declared, script: `(async () => { ${[...hoisted, ...statements].join('\n')}\n})()` };
}

function withoutTypes(input: string): string | undefined {
  const { experimentalDecorators } =
    (input.includes('@') && tsconfigFor(pathToFileURL('shell').href)?.config.compilerOptions) || {};
  // At a prompt, `{ a: 1 }` is more likely an object than a block.
  for (const source of /^\s*\{.*\}\s*$/s.test(input) ? [`(${input})`, input] : [input]) {
    try {
      const tsconfigRaw = { compilerOptions: { verbatimModuleSyntax: true, experimentalDecorators } };
      return transformSync(source, {
        loader: 'ts',
        target: `node${process.versions.node}`,
        charset: 'utf8',
        tsconfigRaw,
        logLevel: 'silent',
      }).code;
    } catch (error) {
      if (source !== input) continue;
      const [problem] = (error as Partial<TransformFailure>).errors ?? [];
      if (!problem?.location) throw error;
      const { line, column, lineText } = problem.location;
      // Every line comes with its newline, so only the very end is on a line after the last.
      if (line >= input.split('\n').length) return undefined;
      throw new SyntaxError(`${problem.text}\n${lineText}\n${' '.repeat(column)}^`, { cause: error });
    }
  }
  return undefined;
}

function importing(
  { source, specifiers, attributes }: ImportDeclaration,
  textOf: (node: { start: number; end: number }) => string,
): string {
  const module = `(await import(${textOf(source)}, { with: { ${attributes.map(textOf).join(', ')} } }))`;
  const assignments = specifiers.map((specifier) => {
    if (specifier.type === 'ImportNamespaceSpecifier') return `${specifier.local.name} = ${module};`;
    const { imported } = specifier.type === 'ImportSpecifier' ? specifier : { imported: undefined };
    const name = JSON.stringify(
      imported === undefined ? 'default' : imported.type === 'Identifier' ? imported.name : imported.value,
    );
    const missing = JSON.stringify(`${textOf(source)} has no export named ${name}.`);
    return `if (!(${name} in ${module})) throw new SyntaxError(${missing}); ${specifier.local.name} = ${module}[${name}];`;
  });
  return `${module}; ${assignments.join(' ')}`;
}

function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ObjectPattern':
      return pattern.properties.flatMap((property) =>
        namesIn(property.type === 'Property' ? property.value : property),
      );
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'RestElement':
      return namesIn(pattern.argument);
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    default:
      return [];
  }
}
