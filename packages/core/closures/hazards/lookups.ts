/** Looking a record up in a captured collection of objects. The record is a copy, so it is never found. */
import type { AnyNode } from 'acorn';
import { accessAt, type Site } from '../access.js';
import { LEXICAL_THIS } from '../format.js';
import { isNamespace, isObjectLike } from '../modules.js';
import { isFunctionNode, walk } from '../syntax.js';
import { reach } from './reach.js';
import type { CapturedVariable } from './variables.js';

const LOOKUP = /^(get|has|includes|indexOf|lastIndexOf)$/;
const KEYS_EXAMINED_MAX = 1000;
const STEPS_MAX = 16;

/** The rest of a sentence that begins with the function. */
export function hazardOfLookup({ name, usage, value }: CapturedVariable): string | undefined {
  if (!isObjectLike(value)) return undefined;
  for (const start of usage.sites) {
    const site = lookupAt(start);
    const { keys, call } = accessAt(site);
    if (!call?.arguments[0] || !LOOKUP.test(keys.at(-1) ?? '') || keys.includes(undefined)) continue;
    const path = keys.slice(0, -1) as string[];
    if (!hasObjectKeys(reach(value, path)) || !mayBeRecord(call.arguments[0], start, STEPS_MAX)) continue;
    const collection = [...(isNamespace(value) ? [] : [name === LEXICAL_THIS ? 'this' : name]), ...path].join('.');
    return (
      `looks an object up in \`${collection}\`, which goes by identity. Each transformation has its own copy of a captured ` +
      'object, so a record from another is never found. Look up a field, such as a name or an id.'
    );
  }
  return undefined;
}

/** The site without what is done to the result of a `get`, which `accessAt` would follow. */
function lookupAt(site: Site): Site {
  const call = site.findLastIndex((node, depth) => node.type === 'CallExpression' && node.callee === site[depth + 1]);
  return site.slice(Math.max(0, call));
}

function hasObjectKeys(collection: unknown): boolean {
  if (!(collection instanceof Map || collection instanceof Set || Array.isArray(collection))) return false;
  let examined = 0;
  for (const key of Array.isArray(collection) ? collection : collection.keys()) {
    if (typeof key === 'object' && key !== null) return true;
    if (++examined === KEYS_EXAMINED_MAX) break;
  }
  return false;
}

/** Whether `node` may be a parameter or a part of one. What comes from captured values is the function's own copy. */
function mayBeRecord(node: AnyNode | null | undefined, site: Site, steps: number): boolean {
  const may = (inner: AnyNode | null | undefined): boolean => mayBeRecord(inner, site, steps - 1);
  if (!node || steps === 0) return false;
  switch (node.type) {
    case 'MemberExpression':
      return may(node.object);
    case 'ChainExpression':
      return may(node.expression);
    case 'ConditionalExpression':
      return may(node.consequent) || may(node.alternate);
    case 'LogicalExpression':
      return may(node.left) || may(node.right);
    case 'Identifier':
      return sourcesOf(node.name, site).some((source) => source === 'parameter' || may(source));
    default:
      return false;
  }
}

/** Where a local variable gets its value. A callback's parameter gets it from the collection that calls back. */
function sourcesOf(name: string, site: Site): (AnyNode | 'parameter')[] {
  const declares = (pattern: AnyNode): boolean => {
    let isFound = false;
    walk(pattern, (node) => !(isFound ||= node.type === 'Identifier' && node.name === name));
    return isFound;
  };
  const depth = site.findLastIndex((node) => isFunctionNode(node) && node.params.some(declares));
  const caller = site[depth - 1] as AnyNode | undefined;
  if (depth >= 0)
    return [
      caller?.type === 'CallExpression' && caller.callee.type === 'MemberExpression'
        ? caller.callee.object
        : 'parameter',
    ];
  const sources: AnyNode[] = [];
  walk(site[0], (node, ancestors) => {
    const loop = ancestors.at(-2);
    const source =
      node.type === 'VariableDeclarator' &&
      declares(node.id) &&
      (node.init ?? (loop?.type === 'ForOfStatement' && loop.right));
    if (source) sources.push(source);
    return true;
  });
  return sources;
}
