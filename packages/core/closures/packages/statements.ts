/** Finds, in the user's code, the statements that set up a package or extend a built-in class. */
import { basename } from 'node:path';
import type { AnyNode } from 'acorn';
import { getOrCreate } from '../../collections.js';
import { isDiscarded } from '../access.js';
import { ACTION_NAME, changesIn, CONFIGURING_NAME, type Change } from '../program/changes.js';
import { importIn, originOf, type Origin } from '../program/origins.js';
import type { ParsedScript } from '../program/parsed-script.js';
import { programScripts } from '../program/scripts.js';
import { isProgramGlobal } from '../references.js';
import { urlOfFunction } from '../inspector.js';
import { fileOf, packageFolderOf } from '../locations.js';
import { exportsOf, loadedFilesOf, type PackageFile } from './loaded.js';
import { isObjectLike } from '../modules.js';

/** Something that a package exports, or a standard global. */
export interface Member {
  readonly file: PackageFile | undefined;
  readonly path: readonly string[];
}

export type Statement = { readonly script: ParsedScript; readonly node: AnyNode; readonly member: Member } & (
  | { readonly kind: 'import' }
  /** `member` is what is assigned to. */
  | { readonly kind: 'assignment'; readonly key: string }
  /** It may change the package in a way that cannot be seen from outside. */
  | { readonly kind: 'call' }
);

/** `Object.prototype` and `Error` are left out: the engine's own code would trip over what was added to them. */
const BUILT_IN =
  '(?:(?:Array|String|Number|BigInt|Boolean|Date|RegExp|Map|Set|Promise|Function|Buffer)(?:\\.prototype)?|Object|Math|JSON|Reflect)';
const BUILT_IN_PATH = new RegExp(`^${BUILT_IN}$`);

/** A quick test of whether a script may extend a built-in. */
export const EXTENDS_BUILT_IN: RegExp = new RegExp(
  `\\b${BUILT_IN}(?:\\.\\w+|\\[['"]\\w+['"]\\])\\s*(?:\\?\\?|\\|\\|)?=[^=>]|\\.(?:assign|definePropert\\w+)\\(\\s*${BUILT_IN},`,
);

/** These set something up even where their result is kept. */
const INITIALISING_NAME = /^(init|initiali[sz]e|configure|set[uU]p)$/;
const REGISTERING_NAME = /^(use|register\w*|addHook|mixin|seed|config|set(Locale|Config|Options|Default)\w*)$/;

const statements = new WeakMap<ParsedScript, Statement[]>();

/** The statements of the scripts that match, and of those that may import something from them. */
export function statementsWhere(matches: (source: string) => boolean): Statement[] {
  const scripts = programScripts();
  const direct = scripts.filter(({ source }) => matches(source));
  const exporters = direct.filter(({ source }) => /export/.test(source)).map(({ url }) => importedAs(url));
  return scripts
    .filter((script) => direct.includes(script) || exporters.some((name) => script.source.includes(name)))
    .flatMap((script) => script.parsed() ?? [])
    .flatMap((script) => getOrCreate(statements, script, () => statementsIn(script)));
}

function importedAs(url: string): string {
  return `/${basename(url.replace(/(\/index)?\.\w+$/, ''))}`;
}

function statementsIn(script: ParsedScript): Statement[] {
  const imports = script.nodes.flatMap((node): Statement[] => {
    const member = isImportForEffect(script, node) ? memberOf(importIn(script, node)) : undefined;
    return member ? [{ kind: 'import', script, node, member }] : [];
  });
  return [...imports, ...changesIn(script).flatMap((change) => statementsOf(script, change))];
}

function isImportForEffect(script: ParsedScript, node: AnyNode): boolean {
  if (node.type === 'ImportDeclaration') return node.specifiers.length === 0;
  if (node.type !== 'CallExpression' && node.type !== 'ImportExpression') return false;
  const ancestors = script.ancestorsOf(node);
  // esbuild gives such an import a variable, which nothing reads.
  const declarator = ancestors.find(({ type }) => type !== 'AwaitExpression');
  const variable = declarator?.type === 'VariableDeclarator' ? script.variableOf(declarator.id) : undefined;
  return variable
    ? !variable.references.some((reference) => reference.isRead())
    : isDiscarded([...ancestors.reverse(), node]);
}

/** As in `addFormats(ajv)`, which sets up the program's object and not the package. */
function isInstance(script: ParsedScript, argument: AnyNode | undefined): boolean {
  const origin = argument && originOf(script, argument);
  return origin?.kind === 'value' && origin.node.type === 'NewExpression';
}

function statementsOf(script: ParsedScript, change: Change): Statement[] {
  const { node } = change;
  const call = (member: Member | undefined): Statement[] =>
    member?.file ? [{ kind: 'call', script, node, member }] : [];
  if (change.kind === 'assignment') {
    const member = memberOf(originOf(script, change.owner));
    return member && change.key !== undefined
      ? [{ kind: 'assignment', script, node, member, key: change.key }]
      : call(member);
  }
  const { callee, arguments: args } = change.node;
  const origin = originOf(script, callee);
  const member = memberOf(origin);
  const name = member?.path.at(-1) ?? '';
  if (
    member?.file &&
    (INITIALISING_NAME.test(name) ||
      (REGISTERING_NAME.test(name) && args.length > 0 && !script.functionAround(node)) ||
      isDecorator(script, node))
  )
    return call(member);
  if (!change.isDiscarded || importIn(script, node)) return [];
  const isTopLevel = !script.functionAround(node) && !change.isChained;
  // A function that is handed a whole package is most likely a plugin of it.
  const isPlugin =
    !change.isChained && (member?.file !== undefined || (origin.kind === 'value' && origin.path.length === 0));
  const hosts = isPlugin
    ? args
        .map((argument) => memberOf(originOf(script, argument)))
        .filter((host) => host?.path.length === 0 || (member && host?.path.length === 1 && isObjectLike(valueOf(host))))
    : [];
  const isConfiguring =
    name === '' || name === 'default'
      ? isTopLevel && !isInstance(script, args[0])
      : CONFIGURING_NAME.test(name) || (isTopLevel && !ACTION_NAME.test(name));
  return [
    ...(isConfiguring ? call(member) : []),
    ...(isTopLevel && !ACTION_NAME.test(name) ? hosts.flatMap(call) : []),
  ];
}

/** As TypeScript's older decorators are compiled. A package's decorator records the class in the package. */
function isDecorator(script: ParsedScript, node: AnyNode): boolean {
  const [list, call] = script.ancestorsOf(node);
  return (
    list.type === 'ArrayExpression' &&
    call.type === 'CallExpression' &&
    /(__decorate\w*|_ts_decorate)$/.test(script.textOf(call.callee))
  );
}

export function memberOf(origin: Origin | undefined): Member | undefined {
  if (origin?.kind === 'global') {
    if (isProgramGlobal(origin.name)) return memberInShell(origin.name, origin.path);
    const path = [origin.name, ...origin.path];
    return BUILT_IN_PATH.test(path.join('.')) ? { file: undefined, path } : undefined;
  }
  if (origin?.kind !== 'module' || origin.module.kind !== 'package') return undefined;
  const { module: file, path, isNativeImport } = origin;
  // The default export of CommonJS is all of its exports, unless a transpiler's import finds another.
  const isWhole =
    path[0] === 'default' && !file.isModule && (isNativeImport || !('default' in Object(exportsOf(file))));
  return { file, path: isWhole ? path.slice(1) : path };
}

/** What the shell imports is a global, with no declaration to read. */
function memberInShell(name: string, path: readonly string[]): Member | undefined {
  const value: unknown = Object.getOwnPropertyDescriptor(globalThis, name)?.value;
  if (!isObjectLike(value)) return undefined;
  const members = Object.values(Object.getOwnPropertyDescriptors(value)).map(
    (descriptor) => descriptor.value as unknown,
  );
  const folder = packageFolderOf(fileOf(urlOfFunction([value, ...members].find((each) => typeof each === 'function'))));
  for (const file of folder === undefined ? [] : loadedFilesOf(folder)) {
    const exports = Object(exportsOf(file)) as object;
    if (exports === value) return { file, path };
    const key = Object.keys(exports).find((each) => Reflect.get(exports, each) === value);
    if (key !== undefined) return { file, path: [key, ...path] };
  }
  return undefined;
}

/** Undefined if the path leads nowhere. */
export function valueOf({ file, path }: Member): unknown {
  return path.reduce(
    (value, key) => (isObjectLike(value) ? (Reflect.get(value, key) as unknown) : undefined),
    file ? exportsOf(file) : globalThis,
  );
}
