/** Finds from a function's text which parts of its first argument it can see, so that executors make no others. */
import type { AnyNode, Function as FunctionNode, MemberExpression, Pattern } from 'acorn';
import { BoundedCache, getOrCreate } from '../collections.js';
import { ITERATED, type Reading, type Reads } from './format.js';
import { parseFunction, walk } from './syntax.js';

/** A longer function is not looked into. */
const SOURCE_LENGTH_MAX = 8192;

const known = new BoundedCache<string, Reading | null>(1000);

/** Undefined if it may see all of its argument. Any use of a name that is not plainly `name.member` counts as that. */
export function readingOf(source: string): Reading | undefined {
  return source.length > SOURCE_LENGTH_MAX
    ? undefined
    : (getOrCreate(known, source, () => analysed(source)) ?? undefined);
}

/** A value, and the members of it that are read. */
class Part {
  isWhole = false;
  private readonly members = new Map<string, Part>();

  member(name: string): Part {
    return getOrCreate(this.members, name, () => new Part());
  }

  get reads(): Reads {
    return this.isWhole || [...this.members].map(([name, part]) => [name, part.reads] as const);
  }
}

function analysed(source: string): Reading | null {
  const root = parseFunction(source)?.root;
  const [parameter] = root && 'params' in root ? (root as FunctionNode).params : [];
  if (!root || !parameter) return null;
  const argument = new Part();
  const [parts, declarations] = [new Map<string, Part>(), new Set<AnyNode>()];
  bind(parameter, argument, (node, part) => (declarations.add(node), parts.set(node.name, part)));
  let mayWrite = false;
  walk(root, (node, ancestors) => {
    mayWrite ||= /^(Assignment|Update)Expression$|^For(In|Of)/.test(node.type);
    mayWrite ||= node.type === 'UnaryExpression' && node.operator === 'delete';
    if (node.type !== 'Identifier' || declarations.has(node) || isMemberName(node, ancestors[ancestors.length - 1]))
      return true;
    if (node.name === 'arguments' || node.name === 'eval') argument.isWhole = true;
    const part = parts.get(node.name);
    if (part) follow(part, node, ancestors).isWhole = true;
    return true;
  });
  return argument.isWhole ? null : { reads: argument.reads, mayWrite };
}

/** Calls `declare` with each name in a parameter, and the part of the argument that it gets. */
function bind(pattern: Pattern, part: Part, declare: (node: AnyNode & { name: string }, part: Part) => void): void {
  if (pattern.type === 'Identifier') {
    declare(pattern, part);
  } else if (pattern.type === 'AssignmentPattern') {
    bind(pattern.left, part, declare);
  } else if (pattern.type === 'ArrayPattern') {
    part.member(ITERATED);
    pattern.elements.forEach((element, index) => {
      if (element?.type === 'RestElement') part.isWhole = true;
      else if (element) bind(element, part.member(String(index)), declare);
    });
  } else if (pattern.type === 'ObjectPattern') {
    for (const property of pattern.properties) {
      if (property.type !== 'Property' || property.computed || property.key.type !== 'Identifier') part.isWhole = true;
      else bind(property.value, part.member(property.key.name), declare);
    }
  } else {
    part.isWhole = true;
  }
}

/** As `name` is in `other.name` and `{ name: other }`. */
function isMemberName(node: AnyNode, parent: AnyNode): boolean {
  if (parent.type === 'MemberExpression') return parent.property === node && !parent.computed;
  return parent.type === 'Property' && parent.key === node && parent.value !== node && !parent.computed;
}

/** The part that a chain such as `name.first.second` ends at. */
function follow(from: Part, name: AnyNode, ancestors: readonly AnyNode[]): Part {
  let [part, node] = [from, name];
  for (const parent of ancestors.toReversed()) {
    const member = parent.type === 'MemberExpression' && parent.object === node ? nameOf(parent) : undefined;
    if (member === undefined) break;
    [part, node] = [part.member(member), parent];
  }
  return part;
}

function nameOf({ computed, property }: MemberExpression): string | undefined {
  if (!computed) return property.type === 'Identifier' ? property.name : undefined;
  return property.type === 'Literal' && /^(string|number)$/.test(typeof property.value)
    ? String(property.value)
    : undefined;
}
