/** Reads from a function's text what it expects of its caller, to tell the habits of arrays from optional parameters. */
import type { AnyNode, Function as FunctionNode } from 'acorn';
import { analyze } from 'eslint-scope';
import type * as ESTree from 'estree';
import { sourceOf } from '../closures/analysis.js';
import { internalsOf, type AnyFunction, type Position } from '../closures/inspector.js';
import { fileOf } from '../closures/locations.js';
import { callSite } from '../closures/positions.js';
import { parseFunction, walk } from '../closures/syntax.js';
import { BoundedCache, getOrCreate } from '../collections.js';
import { isOwnCode } from '../installation.js';

/** One way in which a parameter is used. `.name` reads a member, and `.name()` calls one. */
type Use =
  | `.${string}`
  /** It has a stand-in, as in `digits ?? 2`, or is compared with a word. */
  | 'optional'
  | 'tested'
  | 'arithmetic'
  | 'compared'
  | 'indexed'
  | 'spread'
  | 'argument'
  | 'destructured'
  | 'returned'
  | 'other';

interface Parameter {
  readonly name: string;
  readonly uses: ReadonlySet<Use>;
  readonly isRest?: boolean;
}

/** With the digits that a compiler adds to tell names apart. */
const INDEX_NAME = /^_?(i|ix|idx|index|(row|line|record|item)_?(index|idx|number|num|no))\d*$/i;

const parsed = new BoundedCache<string, readonly Parameter[]>(1000);

/** Empty for a native or a bound function. */
function parametersOf(fn: AnyFunction): readonly Parameter[] {
  const source = sourceOf(fn);
  return getOrCreate(parsed, source, () => {
    const { program, root } = parseFunction(source) ?? {};
    if (!root || !('params' in root)) return [];
    const scopes = analyze(program as ESTree.Program, { ecmaVersion: 2025, ignoreEval: true });
    const variables = scopes.getDeclaredVariables(root as ESTree.Node);
    const owners = new Map<unknown, Set<Use>>();
    const parameters = (root as FunctionNode).params.map((given): Parameter => {
      const node =
        given.type === 'AssignmentPattern' ? given.left : given.type === 'RestElement' ? given.argument : given;
      if (node.type !== 'Identifier') return { name: '', uses: new Set(['destructured']) };
      const uses = new Set<Use>();
      const variable = variables.find(({ identifiers }) => identifiers.includes(node));
      for (const { identifier, init } of variable?.references ?? []) if (!init) owners.set(identifier, uses);
      return { name: node.name, uses, isRest: given.type === 'RestElement' };
    });
    walk(root, (node, ancestors) => (owners.get(node)?.add(useOf(node, ancestors)), true));
    return parameters;
  });
}

function useOf(node: AnyNode, ancestors: readonly AnyNode[]): Use {
  const parent = ancestors[ancestors.length - 1];
  switch (parent.type) {
    case 'MemberExpression': {
      if (parent.object !== node) return 'other';
      if (parent.optional) return 'optional';
      const { property, computed } = parent;
      if (computed && property.type !== 'Literal') return 'indexed';
      const user = ancestors[ancestors.length - 2];
      const name = property.type === 'Literal' ? String(property.value) : (property as { name: string }).name;
      return user.type === 'CallExpression' && user.callee === parent ? `.${name}()` : `.${name}`;
    }
    case 'BinaryExpression': {
      const other = parent.left === node ? parent.right : parent.left;
      if (/^[!=]=/.test(parent.operator)) return isWordOrNothing(other) ? 'optional' : 'compared';
      return /^([-+*/%]|\*\*)$/.test(parent.operator) ? 'arithmetic' : 'compared';
    }
    case 'LogicalExpression':
      return parent.operator !== '&&' && parent.left === node ? 'optional' : 'tested';
    case 'AssignmentExpression':
      if (/^[-+*/%]/.test(parent.operator)) return 'arithmetic';
      return parent.left === node ? 'optional' : 'other';
    case 'UnaryExpression':
      return parent.operator === 'typeof' ? 'optional' : parent.operator === '!' ? 'tested' : 'arithmetic';
    case 'IfStatement':
    case 'ConditionalExpression':
      return parent.test === node ? 'tested' : 'returned';
    case 'SwitchStatement':
      return 'optional';
    case 'SpreadElement':
      return 'spread';
    case 'CallExpression':
    case 'NewExpression':
      return 'argument';
    case 'ReturnStatement':
    case 'SequenceExpression':
    case 'ArrowFunctionExpression':
      return 'returned';
    default:
      return 'other';
  }
}

function isWordOrNothing(node: AnyNode): boolean {
  if (node.type === 'Literal') return typeof node.value !== 'number';
  return node.type === 'Identifier' ? node.name === 'undefined' : 'operator' in node && node.operator === 'void';
}

export interface Expectation {
  readonly name: string;
  /** The function cannot be right without it. Otherwise it may be, but would differ on an array. */
  readonly isNeeded: boolean;
}

/**
 * Whether `fn` counts on an argument at `position`. It does not if it is native or a package's, or if the parameter has
 * a default or is unused. One that is written in the call has no other caller, so its parameters are not optional.
 */
export function expectationOf(fn: AnyFunction, position: number): Expectation | undefined {
  if (fn.length <= position) return undeclaredExpectationOf(fn, position);
  const internals = internalsOf(fn);
  if (internals.kind === 'bound') return expectationOf(internals.target, position + internals.args.length);
  const { name, uses } = parametersOf(fn).at(position) ?? {};
  if (internals.kind === 'native' || name === undefined || !uses?.size) return undefined;
  if (isWrittenInCall(fn, internals.position))
    return { name, isNeeded: INDEX_NAME.test(name) || !uses.has('optional') };
  const { url } = internals.position;
  if (isOwnCode(url) || /^node:|[\\/]node_modules[\\/]/.test(url)) return undefined;
  if (INDEX_NAME.test(name)) return { name, isNeeded: !uses.has('optional') };
  if (uses.has('optional') || uses.has('tested')) return undefined;
  const isSuspect = (['arithmetic', 'compared', 'returned', 'other'] as const).some((use) => uses.has(use));
  return isSuspect ? { name, isNeeded: uses.has('arithmetic') && !uses.has('compared') } : undefined;
}

/** For `(x, i = 0) =>`, `(...args) => args[1]` and `arguments[1]`, which `length` does not count. */
function undeclaredExpectationOf(fn: AnyFunction, position: number): Expectation | undefined {
  const source = sourceOf(fn);
  if (!/^[^)]*(=(?!>)|\.\.\.)|\barguments\[/.test(source)) return undefined;
  const parameters = parametersOf(fn);
  const [own, last] = [parameters.at(position), parameters.at(-1)];
  const isInRest = last?.isRest && last.uses.has(`.${position - parameters.length + 1}`);
  const isRead = isInRest || (source.includes(`arguments[${position}]`) && !source.includes('arguments.length'));
  if (!isRead && !(own?.uses.size && INDEX_NAME.test(own.name))) return undefined;
  const internals = internalsOf(fn);
  if (internals.kind !== 'source' || !isWrittenInCall(fn, internals.position)) return undefined;
  return { name: own?.name ?? `arguments[${position}]`, isNeeded: isRead };
}

function isWrittenInCall(fn: AnyFunction, { url, line, column }: Position): boolean {
  const site = callSite();
  if (!site || fileOf(site.url) !== fileOf(url)) return false;
  if (line !== site.line) return fn.name === '' && line > site.line;
  return column > site.column && (fn.name === '' || column - site.column < fn.name.length + 32);
}

/** Whether `fn` compares two records, and does not give the key of one. */
export function isComparator(fn: AnyFunction): boolean {
  if (fn.length !== 2) return expectationOf(fn, 1)?.isNeeded === true;
  return fn.name !== 'parseInt' && parametersOf(fn).at(1)?.uses.size !== 0;
}

/** Whether `fn` takes its parameter at `position` for an array, in a way that gives undefined for an iterator. */
export function readsAsArray(fn: AnyFunction, position: number): boolean {
  if (!/\.length\b|\[/.test(sourceOf(fn))) return false;
  const uses = parametersOf(fn).at(position)?.uses;
  return uses !== undefined && !uses.has('optional') && (uses.has('.length') || uses.has('.0') || uses.has('indexed'));
}

/**
 * Whether `fn` gathers records into an object, as `(all, row) => ({ ...all, [row.id]: row })` does, or else joins two
 * things of one kind. Undefined if it only passes both on.
 */
export function gathersIntoObject(fn: AnyFunction): boolean | undefined {
  const [total = [], record = []] = parametersOf(fn).map(({ uses }) => [...uses].filter((use) => use !== 'returned'));
  const isOfRecords = (use: Use): boolean =>
    /^(arithmetic|compared|destructured)$|^\.(?!hasOwnProperty).*\)$/.test(use);
  if (total.length === 0 || total.some(isOfRecords)) return false;
  if (record.length === 0 || record.some((use) => !total.includes(use))) return true;
  return total.join() === 'argument' && !/\b(Math|Object)\./.test(sourceOf(fn)) ? undefined : false;
}

/** Whether `fn` is plainly a sum, a product, a least or a greatest, and so may be applied to parts in any grouping. */
export function isPlainlyAssociative(fn: AnyFunction): boolean {
  const [a, b] = parametersOf(fn).map(({ name }) => name);
  const body = /^[^)]*\)(?:=>)?(?:\{return(.*?);?\}|(.*))$/.exec(sourceOf(fn).replace(/\s/g, ''));
  const forms = [`${a}+${b}`, `${a}*${b}`, `Math.max(${a},${b})`, `Math.min(${a},${b})`];
  return forms.includes(body?.[1] ?? body?.[2] ?? '');
}
