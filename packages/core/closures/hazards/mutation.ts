/**
 * Changes to a captured object that are lost, because each task changes its own copy. A cache or a scratch buffer is
 * changed too and loses nothing. So a change counts only if the closure does not use it, or if other code does.
 */
import type { AnyNode } from 'acorn';
import { accessAt, isChange, isDiscarded, type Access } from '../access.js';
import { analyse } from '../analysis.js';
import { LEXICAL_THIS, SHARED_HANDLE } from '../format.js';
import { urlOfFunction, type AnyFunction } from '../inspector.js';
import { fileOf, isUsersCode, packageFolderOf } from '../locations.js';
import { descriptorOf, isNamespace, isObjectLike } from '../modules.js';
import { isWithin } from '../program/origins.js';
import { staticKey } from '../syntax.js';
import type { Usage } from '../usage.js';
import { reach } from './reach.js';
import { readsOutside, type ProgramState } from './readers.js';
import type { CapturedVariable } from './variables.js';

const METHOD_DEPTH_MAX = 4;
const MEMBERS_EXAMINED_MAX = 64;

interface Mutation {
  /** The members that lead to what is changed, as far as they are named. */
  readonly path: readonly string[];
  /** Absent if it is one of the object's own methods that makes the change. */
  readonly access?: Access;
}

/** The rest of a sentence that begins with the function. `everyUse` has the uses of the value in the whole closure. */
export function hazardOfMutation(
  variable: CapturedVariable,
  everyUse: readonly Usage[],
  program: ProgramState,
): string | undefined {
  const { name, usage, value } = variable;
  // A module's variable is a member of what the function captures.
  const depth = isObjectLike(value) && isNamespace(value) ? 1 : 0;
  const isSeenOutside = ({ path }: Mutation): boolean => {
    const [owner, member] = [reach(value, path.slice(0, depth)), path.at(depth)];
    if (name === LEXICAL_THIS && member === undefined) return false;
    return readsOutside(variable, path.slice(0, name === LEXICAL_THIS ? 1 : depth), program).some(
      ({ keys: [key] }) =>
        name === LEXICAL_THIS ||
        member === undefined ||
        key === undefined ||
        key === member ||
        onlyReads(owner, key, member),
    );
  };
  const lost = mutationsIn(usage, value, 0).find(
    (mutation) => isUnused(mutation, value, everyUse) || isSeenOutside(mutation),
  );
  if (!lost) return undefined;
  const subject = [...(depth > 0 ? [] : [name === LEXICAL_THIS ? 'this' : name]), ...lost.path].join('.');
  return (
    `changes \`${subject}\`, which it has captured. Each task changes its own copy, which neither the driver nor other tasks see. ` +
    'Return the records and collect them, or use an accumulator, distinct or an operator by key.'
  );
}

function mutationsIn(usage: Usage, value: unknown, depth: number): Mutation[] {
  if (!isObjectLike(value)) return [];
  return usage.sites.map(accessAt).flatMap((access): Mutation[] => {
    const { keys, call, isWritten } = access;
    const isAssignedTo = isTargetOfAssign(access);
    if (!isAssignedTo && (keys.length === 0 || (!isWritten && !call))) return [];
    const ownerKeys = isAssignedTo ? keys : keys.slice(0, -1);
    const owner = reach(value, ownerKeys);
    // It is not known what an empty collection will hold, but it is known that the collection is the user's.
    const holder = owner ?? (ownerKeys.includes(undefined) ? reach(value, namedStart(ownerKeys)) : undefined);
    if (!isObjectLike(holder) || SHARED_HANDLE in holder || holder === process.env) return [];
    // Its entries go with their keys, and nothing can list them.
    if (holder instanceof WeakMap || holder instanceof WeakSet) return [];
    if (!isChange(access) && !isAssignedTo && !isUsersCode(urlOfFunction(reach(owner, keys.slice(-1))))) return [];
    if (keys.some((_, depth) => isPackages(reach(value, keys.slice(0, depth))))) return [];
    const path = namedStart(call ? ownerKeys : keys);
    const method = call && reach(owner, keys.slice(-1));
    const url = urlOfFunction(method);
    if (!isUsersCode(url))
      return isAssignedTo || (isChange(access) && /^(node:|$)/.test(url)) ? [{ path, access }] : [];
    const inner = depth < METHOD_DEPTH_MAX ? mutationsIn(analyse(method as AnyFunction).ownThis, owner, depth + 1) : [];
    return inner.map((mutation) => ({ path: [...path, ...mutation.path] }));
  });
}

/** A package is set up in each thread, and a function may well do that. */
function isPackages(value: unknown): boolean {
  if (typeof value === 'function') return !isUsersCode(urlOfFunction(value));
  if (!isObjectLike(value) || isNamespace(value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  const members = Object.keys(value)
    .slice(0, MEMBERS_EXAMINED_MAX)
    .map((key) => reach(value, [key]));
  return packageFolderOf(fileOf(urlOfFunction(members.find((member) => typeof member === 'function')))) !== undefined;
}

function isTargetOfAssign({ site }: Access): boolean {
  const [call, use] = site.slice(-2);
  if (call.type !== 'CallExpression' || call.arguments[0] !== use || call.callee.type !== 'MemberExpression')
    return false;
  const { object } = call.callee;
  return (
    object.type === 'Identifier' &&
    object.name === 'Object' &&
    staticKey(call.callee) === 'assign' &&
    isDiscarded(site.slice(0, -1))
  );
}

function namedStart(keys: Access['keys']): string[] {
  const end = keys.findIndex((key) => key === undefined || /^\d/.test(key));
  return keys.slice(0, end < 0 ? undefined : end) as string[];
}

/** Whether the closure only adds to the object, or asks what it has added, as a tally or a set of seen keys does. */
function isUnused({ path, access }: Mutation, value: unknown, everyUse: readonly Usage[]): boolean {
  // Another view may see the same memory.
  if (!access || ArrayBuffer.isView(reach(value, path))) return false;
  const isAboutIt = ({ keys, call }: Access): boolean =>
    path.every(
      (key, depth) =>
        keys[depth] === undefined || keys[depth] === key || (call !== undefined && depth === keys.length - 1),
    );
  const accesses = everyUse.flatMap(({ sites }) => sites.map(accessAt)).filter(isAboutIt);
  const changes = accesses.filter((each) => isChange(each) || isTargetOfAssign(each));
  const whole = ({ site }: Access): AnyNode => site[site.length - 2];
  // What is taken out again, or whose stored value is used, serves the function itself.
  const servesFunction = (change: Access): boolean => {
    const user = whole(change);
    const isCached =
      user.type === 'AssignmentExpression' &&
      /^(\?\?|\|\|)=$/.test(user.operator) &&
      !isDiscarded(change.site.slice(0, -1));
    return isCached || /^(clear|delete|fill|pop|shift)$/.test(change.keys.at(-1) ?? '');
  };
  const isPartOfChange = (read: Access): boolean =>
    changes.some(
      (change) => change.site[0] === read.site[0] && isWithin(read.site[read.site.length - 1], whole(change)),
    );
  return !changes.some(servesFunction) && accesses.every((each) => each.keys.at(-1) === 'has' || isPartOfChange(each));
}

/** Whether the method or getter `name` of `owner` looks at `member` and leaves it as it is. */
function onlyReads(owner: unknown, name: string, member: string): boolean {
  const descriptor = descriptorOf(owner, name);
  const method = descriptor?.get ?? descriptor?.value;
  if (!isUsersCode(urlOfFunction(method))) return false;
  const { ownThis } = analyse(method as AnyFunction);
  const isNamed = ownThis.sites.some((site) => accessAt(site).keys[0] === member);
  return isNamed && !mutationsIn(ownThis, owner, 1).some(({ path }) => path[0] === member);
}
