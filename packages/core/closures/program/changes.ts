/** The places in a script that may change an object: assignments to its members, and calls made for their effect. */
import type { AnyNode, CallExpression } from 'acorn';
import { getOrCreate } from '../../collections.js';
import { isDiscarded } from '../access.js';
import type { Position } from '../inspector.js';
import { fileOf } from '../locations.js';
import { isFunctionNode, staticKey } from '../syntax.js';
import type { ParsedScript } from './parsed-script.js';

export type Change = { readonly node: AnyNode } & (
  | { readonly kind: 'assignment'; readonly owner: AnyNode; readonly key: string | undefined }
  /** `isChained` says that its result is used only to make another call, whose own result is not used. */
  | { readonly kind: 'call'; readonly node: CallExpression; readonly isDiscarded: boolean; readonly isChained: boolean }
);

/** Names of functions that set something up, by the habits of npm packages. */
export const CONFIGURING_NAME =
  /^(set|use|extend|(un)?register|add|config|init|locale|load|define|enable|disable|install|mixin|seed|plugin|default|update|change|override|import|setup|patch|apply|remove|reset|freeze)(?![a-z])|^(configure|initiali[sz]e|defaults|plugins|locales)$|^(default|)$/;

/** Names of functions that do a piece of work or show something, and leave their owner as it was. */
export const ACTION_NAME =
  /^(forEach|each|times|log|trace|debug|info|warn|error|fatal|print|table|assert|ok|equal|deepEqual|strictEqual|expect|get|post|put|delete|head|request|fetch|query|send|write|output|append|save|copy|move|mkdir|ensure|rm|unlink|exec|spawn|run|close|end|destroy|disconnect|flush|stop|parse|safeParse|validate|check|verify|render|format|stringify|is|has|to)(?![a-z])/;

/** Firesteel's methods whose functions run on executors. */
const OPERATOR = /^(setUp|perThread|udf|runJob|foreach\w*|(flatM|m)ap(Async|Partitions\w*)|zipPartitions)$/;

const changes = new WeakMap<ParsedScript, Change[]>();

export function changesIn(script: ParsedScript): readonly Change[] {
  return getOrCreate(changes, script, () => script.nodes.flatMap((node) => changesAt(script, node)));
}

function changesAt(script: ParsedScript, node: AnyNode): Change[] {
  const target =
    node.type === 'AssignmentExpression' ? node.left : node.type === 'UpdateExpression' ? node.argument : undefined;
  if (target?.type === 'MemberExpression')
    return [{ kind: 'assignment', node, owner: target.object, key: staticKey(target) }];
  if (node.type !== 'CallExpression') return [];
  const keys = keysDefinedBy(script, node);
  if (keys) return keys.map((key) => ({ kind: 'assignment', node, owner: node.arguments[0], key }));
  const site = [...script.ancestorsOf(node).reverse(), node];
  let depth = site.length - 1;
  while (isCalleeOrObject(site[depth], site[depth - 1])) depth--;
  const [outer, last] = [site[depth - 1], site[depth]];
  // The body of an arrow function is as often an effect as a result.
  const isUnused = last.type === 'CallExpression' && (isDiscarded(site.slice(0, depth + 1)) || isFunctionNode(outer));
  return [{ kind: 'call', node, isDiscarded: isUnused, isChained: last !== node }];
}

function isCalleeOrObject(node: AnyNode, parent: AnyNode): boolean {
  return (
    (parent.type === 'MemberExpression' && parent.object === node) ||
    (parent.type === 'CallExpression' && parent.callee === node)
  );
}

/** For `Object.assign` and its like. A key that cannot be read from the text is undefined. */
function keysDefinedBy(
  script: ParsedScript,
  { callee, arguments: args }: CallExpression,
): (string | undefined)[] | undefined {
  const name = callee.type === 'MemberExpression' && callee.end - callee.start < 30 ? script.textOf(callee) : '';
  if (args.length < 2 || !/^(Object|Reflect)\.(assign|definePropert(y|ies))$/.test(name)) return undefined;
  if (name.endsWith('y')) return [args[1].type === 'Literal' ? String(args[1].value) : undefined];
  return args
    .slice(1)
    .flatMap((source) =>
      source.type === 'ObjectExpression'
        ? source.properties.map((each) => (each.type === 'Property' ? staticKey(each) : undefined))
        : [undefined],
    );
}

/** Whether `node` is in a function that is written as an argument of one of Firesteel's methods. */
export function isInOperator(script: ParsedScript, node: AnyNode): boolean {
  return script.ancestorsOf(node).some((outer) => {
    const call = script.parentOf(outer);
    if (!isFunctionNode(outer) || call.type !== 'CallExpression') return false;
    return OPERATOR.test(
      call.callee.type === 'MemberExpression' ? (staticKey(call.callee) ?? '') : script.textOf(call.callee),
    );
  });
}

/** Whether `node` has run when the driver's stack is `now`. That is known only in the same stretch of code, outside loops. */
export function timingOf(
  script: ParsedScript,
  node: AnyNode,
  now: readonly Position[],
): 'done' | 'to come' | undefined {
  const body = script.functionAround(node);
  for (const position of now.filter(({ url }) => fileOf(url) === fileOf(script.url))) {
    const offset = script.offsetOf(position);
    const isAround = ({ start, end }: AnyNode): boolean => start <= offset && offset < end;
    const here = script.nodes.findLast(isAround);
    if (!here || script.functionAround(here) !== body) continue;
    if (script.ancestorsOf(node).some((outer) => /^(For|While|DoWhile)/.test(outer.type) && isAround(outer)))
      return undefined;
    return offset < node.start ? 'to come' : node.end <= offset ? 'done' : undefined;
  }
  return undefined;
}
