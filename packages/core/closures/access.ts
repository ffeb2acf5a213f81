/** Reads what is done to a value at one place in the code: which members are followed, and what happens then. */
import type { AnyNode, CallExpression } from 'acorn';
import { staticKey } from './syntax.js';

/** A node, after the nodes that enclose it: outermost first. */
export type Site = readonly AnyNode[];

export interface Access {
  /** The members that are followed. One that is computed at run time is undefined, and `get(k)` counts as such. */
  readonly keys: readonly (string | undefined)[];
  /** The whole expression, and the nodes that enclose it. */
  readonly site: Site;
  readonly isWritten: boolean;
  /** Present if the last member is called. */
  readonly call?: CallExpression;
}

export function accessAt(start: Site): Access {
  const keys: (string | undefined)[] = [];
  let depth = start.length - 1;
  for (; ; depth--) {
    const [parent, node] = [start[depth - 1], start[depth]];
    const outer = start[depth - 2] as AnyNode | undefined;
    const goesOn = outer?.type === 'MemberExpression' && outer.object === parent;
    if (parent.type === 'MemberExpression' && parent.object === node) keys.push(staticKey(parent));
    else if (goesOn && parent.type === 'CallExpression' && parent.callee === node && keys.at(-1) === 'get')
      keys[keys.length - 1] = undefined;
    // As in `(groups[key] ??= []).push(record)`.
    else if (!(
      parent.type === 'ChainExpression' ||
      (goesOn && parent.type === 'AssignmentExpression' && parent.left === node)
    ))
      break;
  }
  const site = start.slice(0, depth + 1);
  const [user, use] = site.slice(-2);
  const call = user.type === 'CallExpression' && user.callee === use ? user : undefined;
  return { keys, site, isWritten: isWriteTarget(use, user, site), call };
}

const CHANGING_METHOD = /^(push|unshift|pop|shift|splice|fill|copyWithin|set|add|delete|clear|append)$/;

/** Whether it assigns, or calls a method by whose name a built-in collection is changed. */
export function isChange({ keys, call, isWritten }: Access): boolean {
  return isWritten || (call !== undefined && CHANGING_METHOD.test(keys.at(-1) ?? ''));
}

export function isWriteTarget(use: AnyNode, user: AnyNode, ancestors: readonly AnyNode[]): boolean {
  switch (user.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return user.left === use;
    case 'UpdateExpression':
    case 'ArrayPattern':
    case 'RestElement':
      return true;
    case 'UnaryExpression':
      return user.operator === 'delete';
    case 'Property':
      return user.value === use && ancestors[ancestors.indexOf(user) - 1].type === 'ObjectPattern';
    default:
      return false;
  }
}

/** Whether the value of the last node of `site` is thrown away. */
export function isDiscarded(site: Site): boolean {
  for (let depth = site.length - 1; depth > 0; depth--) {
    const [parent, node] = [site[depth - 1], site[depth]];
    if (parent.type === 'ExpressionStatement') return true;
    if (parent.type === 'UnaryExpression') return parent.operator === 'void';
    if (parent.type === 'SequenceExpression' && parent.expressions.at(-1) !== node) return true;
    const isBranch =
      (parent.type === 'LogicalExpression' && parent.right === node) ||
      (parent.type === 'ConditionalExpression' && parent.test !== node);
    if (!isBranch && !/^(Await|Chain|Sequence)Expression$/.test(parent.type)) return false;
  }
  return false;
}
