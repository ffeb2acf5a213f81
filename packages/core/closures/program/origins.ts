/**
 * Says where the value of an expression in the user's code comes from, by reading: through aliases, destructuring,
 * and the imports and exports of ES modules, CommonJS and the transpilers' forms of both.
 */
import type { AnyNode, Expression } from 'acorn';
import { staticKey } from '../syntax.js';
import type { ParsedScript, Variable } from './parsed-script.js';
import { resolveImport, type ImportedModule } from './specifiers.js';

/** Each is followed by `path`, a list of property names. */
export type Origin = { readonly path: readonly string[] } & (
  | { readonly kind: 'module'; readonly module: ImportedModule; readonly isNativeImport: boolean }
  | { readonly kind: 'global'; readonly name: string }
  /** The result of evaluating `node`. `variable` holds it, unless an export does directly. */
  | { readonly kind: 'value'; readonly script: ParsedScript; readonly node: AnyNode; readonly variable?: Variable }
  /** A parameter, or a variable that is assigned more than once. */
  | { readonly kind: 'unknown'; readonly script: ParsedScript; readonly variable?: Variable }
);

const STEPS_MAX = 64;
const REQUIRE = /^_*require$/;
const VITE_IMPORT = /^__vite_ssr_(dynamic_)?import__$/;
const INTEROP = /^(__toESM|__import(Default|Star)|_interop_?[rR]equire_?([dD]efault|[wW]ildcard))$/;

export function originOf(script: ParsedScript, node: AnyNode, path: readonly string[] = []): Origin {
  return new Search().expression(script, node, path);
}

export function originOfVariable(script: ParsedScript, variable: Variable, path: readonly string[] = []): Origin {
  return new Search().variable(script, variable, path);
}

/** The module that `node` loads, if it is an import of any form with a literal name. */
export function importIn(script: ParsedScript, node: AnyNode): Extract<Origin, { kind: 'module' }> | undefined {
  const callee = node.type === 'CallExpression' && node.callee.type === 'Identifier' ? node.callee.name : '';
  const isRequire = REQUIRE.test(callee);
  const isCall = node.type === 'CallExpression' && (isRequire || VITE_IMPORT.test(callee));
  const source = isCall ? node.arguments[0] : 'source' in node ? node.source : undefined;
  if (source?.type !== 'Literal') return undefined;
  const module = resolveImport(script.url, String(source.value), isRequire);
  return module && { kind: 'module', module, isNativeImport: !isCall, path: [] };
}

class Search {
  private stepsLeft = STEPS_MAX;

  expression(script: ParsedScript, node: AnyNode, path: readonly string[], variable?: Variable): Origin {
    if (this.stepsLeft-- < 0) return { kind: 'unknown', script, path };
    const imported = importIn(script, node);
    if (imported) return this.member(imported, path);
    const field = staticFieldOf(node, path[0]);
    if (field) return this.expression(script, field, path.slice(1));
    const inner = passedThrough(node);
    if (inner) return this.expression(script, inner, path, variable);
    const key = node.type === 'MemberExpression' ? staticKey(node) : undefined;
    if (node.type === 'MemberExpression' && key !== undefined) {
      const origin = this.expression(script, node.object, [key, ...path]);
      // `const size = load().size` is a value of its own, and `const { Row } = schemas` is not.
      const isAlias =
        origin.kind !== 'value' || origin.variable || origin.script !== script || !isWithin(origin.node, node);
      return isAlias ? origin : { kind: 'value', script, node, variable, path };
    }
    if (node.type !== 'Identifier') return { kind: 'value', script, node, variable, path };
    const named = script.variableOf(node);
    if (node.name === 'exports' && named?.defs[0]?.type !== 'Variable' && path.length > 0)
      return this.exported(script, path);
    return named ? this.variable(script, named, path) : { kind: 'global', name: node.name, path };
  }

  variable(script: ParsedScript, variable: Variable, path: readonly string[]): Origin {
    const [definition] = variable.defs;
    const node = definition?.node as AnyNode | undefined;
    const writes = variable.references.filter((reference) => reference.isWrite());
    const unknown = { kind: 'unknown', script, variable, path } as const;
    if (definition?.type === 'ImportBinding' && node) {
      const imported = importIn(script, script.parentOf(node));
      const name =
        node.type === 'ImportSpecifier'
          ? [nameOf(node.imported)]
          : node.type === 'ImportDefaultSpecifier'
            ? ['default']
            : [];
      return imported ? this.member(imported, [...name, ...path]) : unknown;
    }
    if (node && (definition.type === 'FunctionName' || definition.type === 'ClassName') && writes.length === 0)
      return this.expression(script, node, path, variable);
    if (definition?.type !== 'Variable' || writes.length > 1) return unknown;
    if (writes.length === 0 || !writes[0].writeExpr) return unknown;
    const route = destructuring(script, writes[0].identifier as AnyNode);
    if (!route) return unknown;
    const value = writes[0].writeExpr as AnyNode;
    return this.expression(script, value, [...route, ...path], route.length === 0 ? variable : undefined);
  }

  private member(origin: Extract<Origin, { kind: 'module' }>, path: readonly string[]): Origin {
    return origin.module.kind === 'script' && path.length > 0
      ? this.exported(origin.module.script, path)
      : { ...origin, path };
  }

  private exported(script: ParsedScript, [name, ...path]: readonly string[]): Origin {
    const unknown = { kind: 'unknown', script, path } as const;
    if (this.stepsLeft-- < 0) return unknown;
    const stars: Extract<Origin, { kind: 'module' }>[] = [];
    for (const node of script.nodes.toReversed()) {
      if (node.type === 'ExportDefaultDeclaration' && name === 'default')
        return this.expression(script, node.declaration, path);
      if (node.type === 'ExportSpecifier' && nameOf(node.exported) === name) {
        const from = importIn(script, script.parentOf(node));
        return from ? this.member(from, [nameOf(node.local), ...path]) : this.expression(script, node.local, path);
      }
      const star = node.type === 'ExportAllDeclaration' ? importIn(script, node) : reexportIn(script, node);
      const alias = node.type === 'ExportAllDeclaration' && node.exported;
      if (star && alias && nameOf(alias) === name) return this.member(star, path);
      if (star && !alias) stars.push(star);
      const assigned = commonJsExport(script, node, name);
      if (assigned) return this.expression(script, assigned[0], [...assigned[1], ...path]);
    }
    const variable = script.topLevelVariable(name);
    if (variable) return this.variable(script, variable, path);
    const found = stars.map((star) => this.member(star, [name, ...path]));
    return found.find(({ kind }) => kind !== 'unknown') ?? unknown;
  }
}

function staticFieldOf(node: AnyNode, name: string | undefined): AnyNode | undefined {
  if (node.type !== 'ClassDeclaration' && node.type !== 'ClassExpression') return undefined;
  const field = node.body.body.findLast(
    (member) =>
      member.type === 'PropertyDefinition' && member.static && !member.computed && nameOf(member.key) === name,
  );
  return (field?.type === 'PropertyDefinition' && field.value) || undefined;
}

/** The expression whose value `node` merely hands on. */
function passedThrough(node: AnyNode): AnyNode | undefined {
  switch (node.type) {
    case 'ChainExpression':
      return node.expression;
    case 'SequenceExpression':
      return node.expressions.at(-1);
    case 'AwaitExpression': {
      const { argument } = node;
      const isImport =
        argument.type === 'CallExpression' &&
        argument.callee.type === 'Identifier' &&
        VITE_IMPORT.test(argument.callee.name);
      return isImport || argument.type === 'ImportExpression' ? argument : undefined;
    }
    case 'CallExpression':
      return INTEROP.test(calleeName(node.callee)) ? node.arguments[0] : undefined;
    default:
      return undefined;
  }
}

function calleeName(callee: AnyNode): string {
  return callee.type === 'Identifier'
    ? callee.name
    : callee.type === 'MemberExpression'
      ? (staticKey(callee) ?? '')
      : '';
}

/** The keys that lead to `target` in the pattern that assigns it. Undefined if it is not assigned once and plainly. */
function destructuring(script: ParsedScript, target: AnyNode): string[] | undefined {
  const parent = script.parentOf(target);
  if (parent.type === 'VariableDeclarator') return parent.init ? [] : undefined;
  if (parent.type === 'AssignmentExpression') return parent.operator === '=' ? [] : undefined;
  const key = parent.type === 'Property' ? staticKey(parent) : undefined;
  const outer = key === undefined ? undefined : destructuring(script, script.parentOf(parent));
  return outer && [...outer, key as string];
}

/** What `node` exports as `name`, and the keys that lead on from there, if it is such a statement. */
function commonJsExport(script: ParsedScript, node: AnyNode, name: string): [Expression, string[]] | undefined {
  if (node.type === 'CallExpression' && node.arguments.length > 1) {
    // The getters of vitest, tsc and esbuild.
    const getter = exportGetter(script, node.callee, node.arguments, name);
    const returned = getter && script.nodes.find((each) => each.type === 'ReturnStatement' && isWithin(each, getter));
    const value =
      returned?.type === 'ReturnStatement'
        ? returned.argument
        : getter?.type === 'ArrowFunctionExpression'
          ? getter.body
          : undefined;
    return value ? [value as Expression, []] : undefined;
  }
  if (node.type !== 'AssignmentExpression' || /^(exports\.\w+ = )*void 0$/.test(script.textOf(node.right)))
    return undefined;
  const target = script.textOf(node.left);
  if (target === `exports.${name}` || target === `module.exports.${name}`) return [node.right, []];
  if (target !== 'module.exports' || /^__toCommonJS\(/.test(script.textOf(node.right))) return undefined;
  // esbuild ends with `0 && (module.exports = { ... })`, which never runs.
  if (script.parentOf(node).type === 'LogicalExpression') return undefined;
  const property = node.right.type === 'ObjectExpression' ? propertyNamed(node.right, name) : undefined;
  return property ? [property, []] : [node.right, name === 'default' ? [] : [name]];
}

function exportGetter(
  script: ParsedScript,
  callee: AnyNode,
  args: readonly AnyNode[],
  name: string,
): AnyNode | undefined {
  const isName = (node: AnyNode): boolean => node.type === 'Literal' && node.value === name;
  const called = calleeName(callee);
  if (called === '__vite_ssr_exportName__') return isName(args[0]) ? args[1] : undefined;
  if (called === '__export') return propertyNamed(args[1], name);
  const isOnExports = called === 'defineProperty' && /exports/.test(script.textOf(args[0]));
  return isOnExports && isName(args[1]) ? propertyNamed(args[2], 'get') : undefined;
}

function reexportIn(script: ParsedScript, node: AnyNode): Extract<Origin, { kind: 'module' }> | undefined {
  if (
    node.type !== 'CallExpression' ||
    !/^(__exportStar|__reExport|__vite_ssr_exportAll__)$/.test(calleeName(node.callee))
  )
    return undefined;
  return node.arguments.map((argument) => originOf(script, argument)).find((origin) => origin.kind === 'module');
}

function propertyNamed(object: AnyNode | undefined, name: string): Expression | undefined {
  if (object?.type !== 'ObjectExpression') return undefined;
  const property = object.properties.findLast((each) => each.type === 'Property' && staticKey(each) === name);
  return property?.type === 'Property' ? property.value : undefined;
}

function nameOf(node: AnyNode): string {
  return node.type === 'Identifier' ? node.name : String((node as { value: unknown }).value);
}

export function isWithin(inner: AnyNode, outer: AnyNode): boolean {
  return inner.start >= outer.start && inner.end <= outer.end;
}
