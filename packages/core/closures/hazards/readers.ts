/** Finds the code that stays on the driver and may yet read an object that a function has captured. */
import type { AnyNode } from 'acorn';
import { accessAt, isChange, type Access } from '../access.js';
import { LEXICAL_THIS } from '../format.js';
import type { Position } from '../inspector.js';
import { timingOf } from '../program/changes.js';
import { isWithin, originOf } from '../program/origins.js';
import type { ParsedScript } from '../program/parsed-script.js';
import { programScriptOf, programScripts } from '../program/scripts.js';
import type { ShippedFunctions } from '../program/shipped-functions.js';
import { isFunctionNode, staticKey } from '../syntax.js';
import type { CapturedVariable } from './variables.js';

export interface ProgramState {
  readonly functions: ShippedFunctions;
  /** The driver's stack. */
  now(): readonly Position[];
}

/** The reads of the object at `path` from the variable. For `this`, they are those of any member of that name. */
export function readsOutside(variable: CapturedVariable, path: readonly string[], program: ProgramState): Access[] {
  const script = programScriptOf(variable.script).parsed();
  const fn = script?.functionAt(variable.position);
  if (!script || !fn) return [];
  const readsAmong = (each: ParsedScript, uses: readonly AnyNode[]): Access[] => {
    const accesses = uses
      .filter((node) => isUse(each, node))
      .map((node) => ({ node, access: accessAt([...each.ancestorsOf(node).reverse(), node]) }));
    // A function that fills the object before it looks shares a cache or a buffer, unless it also waits for a job.
    const fillers = new Set(
      accesses.filter(({ access }) => isChange(access)).map(({ node }) => each.functionAround(node)),
    );
    const isOwnWork = (body: AnyNode | undefined): boolean =>
      body !== undefined && fillers.has(body) && !/\bawait\b|\.then\(/.test(each.textOf(body));
    return accesses
      .filter(({ node, access }) => !isChange(access) && !isOwnWork(each.functionAround(node)))
      .filter(({ node }) => !program.functions.enclose(each, node) && timingOf(each, node, program.now()) !== 'done')
      .map(({ access }) => access);
  };
  if (variable.name === LEXICAL_THIS)
    return readsAmong(
      script,
      script.nodes.filter((node) => nameOf(node) === path[0] && node.type === 'MemberExpression'),
    );
  const use = script.outerNamesIn(fn).find(({ name }) => name === variable.name);
  const origin = use && originOf(script, use, path);
  const declared = use && script.variableOf(use);
  if (origin?.kind !== 'value')
    return readsAmong(script, declared?.references.map(({ identifier }) => identifier as AnyNode) ?? []);
  const names = new Set([variable.name, origin.variable?.name, ...path, ...origin.path]);
  const isIt = (each: ParsedScript, node: AnyNode): boolean => {
    const found =
      names.has(nameOf(node) ?? '') && (node.type !== 'Identifier' || each.variableOf(node)) && originOf(each, node);
    return !!found && found.kind === 'value' && found.node === origin.node && found.path.join() === origin.path.join();
  };
  const isShared = !origin.script.functionAround(origin.node) && /export/.test(origin.script.source);
  const others = isShared
    ? programScripts().filter(({ source }) => source.includes(path[0] ?? origin.variable?.name ?? variable.name))
    : [];
  return [...new Set([script, ...others.flatMap((other) => other.parsed() ?? [])])].flatMap((each) =>
    readsAmong(
      each,
      each.nodes.filter((node) => isIt(each, node)),
    ),
  );
}

function nameOf(node: AnyNode): string | undefined {
  return node.type === 'Identifier' ? node.name : node.type === 'MemberExpression' ? staticKey(node) : undefined;
}

/** Declaring, importing and exporting a name do nothing with its value. */
function isUse(script: ParsedScript, node: AnyNode): boolean {
  const ancestors = script.ancestorsOf(node);
  const [parent] = ancestors;
  const isDeclared =
    ancestors.some((outer) => outer.type === 'VariableDeclarator' && isWithin(node, outer.id)) ||
    (isFunctionNode(parent) && parent.body !== node);
  const exports = (outer: AnyNode): boolean =>
    (outer.type === 'CallExpression' && /^(__export|__vite_ssr_export\w+)$/.test(nameOf(outer.callee) ?? '')) ||
    (outer.type === 'AssignmentExpression' &&
      /^(module\.)?exports\b/.test(script.textOf(outer.left)) &&
      !ancestors.some((fn) => isFunctionNode(fn) && isWithin(fn, outer)));
  return (
    !isDeclared && !/^(Import|Export)\w*Specifier$|^ExportDefault|^Class/.test(parent.type) && !ancestors.some(exports)
  );
}
