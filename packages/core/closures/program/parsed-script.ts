/** The syntax tree of a whole script, with the parent of each node and the variable of each name. */
import { parse, type AnyNode, type Program } from 'acorn';
import { analyze, type Scope, type Variable } from 'eslint-scope';
import type * as ESTree from 'estree';
import type { Position } from '../inspector.js';
import { isFunctionNode, walk } from '../syntax.js';

export type { Variable };

export class ParsedScript {
  /** Every node, outer ones first. */
  readonly nodes: AnyNode[] = [];
  private readonly parents = new Map<AnyNode, AnyNode>();
  private readonly variables = new Map<unknown, Variable>();
  private readonly scopes: Scope[];
  private readonly lineStarts = [0];

  static parse(url: string, source: string, isModule: boolean): ParsedScript | undefined {
    try {
      const program = parse(source, {
        ecmaVersion: 'latest',
        sourceType: isModule ? 'module' : 'script',
        ranges: true,
        allowReturnOutsideFunction: true,
      });
      return new ParsedScript(url, source, isModule, program);
    } catch {
      return undefined;
    }
  }

  private constructor(
    readonly url: string,
    readonly source: string,
    readonly isModule: boolean,
    readonly program: Program,
  ) {
    walk(
      program,
      (node, ancestors) => (this.nodes.push(node), this.parents.set(node, ancestors[ancestors.length - 1]), true),
    );
    const sourceType = isModule ? 'module' : 'commonjs';
    this.scopes = analyze(program as ESTree.Program, { ecmaVersion: 2025, sourceType, ignoreEval: true }).scopes;
    for (const variable of this.scopes.flatMap(({ variables }) => variables)) {
      for (const name of variable.identifiers) if (!this.variables.has(name)) this.variables.set(name, variable);
      for (const { identifier } of variable.references) this.variables.set(identifier, variable);
    }
    for (const { index, 0: lineBreak } of source.matchAll(/\r\n|[\n\r\u2028\u2029]/g))
      this.lineStarts.push(index + lineBreak.length);
  }

  parentOf(node: AnyNode): AnyNode {
    return this.parents.get(node) as AnyNode;
  }

  /** Innermost first. */
  ancestorsOf(node: AnyNode): AnyNode[] {
    const ancestors: AnyNode[] = [];
    for (let outer = this.parents.get(node); outer; outer = this.parents.get(outer)) ancestors.push(outer);
    return ancestors;
  }

  textOf({ start, end }: AnyNode): string {
    return this.source.slice(start, end);
  }

  /** Undefined for a global, and for a name that is no variable, such as a property's. */
  variableOf(identifier: AnyNode): Variable | undefined {
    return this.variables.get(identifier);
  }

  /** The variable that `name` would mean at `node`. */
  variableAt(node: AnyNode, name: string): Variable | undefined {
    const around = new Set<unknown>(this.ancestorsOf(node));
    return this.scopes.findLast((scope) => around.has(scope.block) && scope.set.has(name))?.set.get(name);
  }

  topLevelVariable(name: string): Variable | undefined {
    const declares = (scope: Scope): boolean => {
      const identifier = scope.set.get(name)?.identifiers[0] as AnyNode | undefined;
      const isFunction = identifier && this.parentOf(identifier).type === 'FunctionDeclaration';
      return identifier !== undefined && !this.functionAround(isFunction ? this.parentOf(identifier) : identifier);
    };
    return this.scopes.find(declares)?.set.get(name);
  }

  /** The names in `node` that stand for variables from outside it, or for globals. */
  outerNamesIn(node: AnyNode): (AnyNode & { name: string })[] {
    const isInside = ({ start }: AnyNode): boolean => start >= node.start && start < node.end;
    const names = this.scopes
      .flatMap(({ references }) => references)
      .flatMap(({ identifier, resolved }) => {
        const definition = resolved?.identifiers[0] as AnyNode | undefined;
        const isOuter = definition ? !isInside(definition) : identifier.name !== 'arguments';
        return isOuter && isInside(identifier as AnyNode) ? [identifier as AnyNode & { name: string }] : [];
      });
    return [...new Set(names)].sort((a, b) => a.start - b.start);
  }

  /** The function that has to be called for `node` to run. Wrappers that run as the script loads do not count. */
  functionAround(node: AnyNode): AnyNode | undefined {
    return this.ancestorsOf(node).find((outer) => isFunctionNode(outer) && !this.runsOnLoad(outer));
  }

  /** The function or class that V8 reports at `position`. */
  functionAt(position: Position): AnyNode | undefined {
    const offset = this.offsetOf(position);
    return this.nodes.findLast(
      (node) =>
        (isFunctionNode(node) || node.type === 'ClassDeclaration' || node.type === 'ClassExpression') &&
        node.start <= offset &&
        offset < node.end,
    );
  }

  isStrict(node: AnyNode): boolean {
    const around = new Set<unknown>([node, ...this.ancestorsOf(node)]);
    return this.scopes.some((scope) => scope.isStrict && around.has(scope.block));
  }

  offsetOf({ line, column }: Position): number {
    return this.lineStarts[line] + column;
  }

  positionOf({ start }: AnyNode): Position {
    const line = this.lineStarts.findLastIndex((lineStart) => lineStart <= start);
    return { url: this.url, line, column: start - this.lineStarts[line] };
  }

  /** A function that is called where it is written, or that a test runner has put around the module. */
  private runsOnLoad(fn: AnyNode): boolean {
    const [parent, ...further] = this.ancestorsOf(fn);
    if (parent.type === 'CallExpression') return parent.callee === fn;
    if (parent.type === 'Property') return further[1].type === 'ExpressionStatement' && further[2].type === 'Program';
    return parent.type === 'ExpressionStatement' && further[0].type === 'Program';
  }
}
