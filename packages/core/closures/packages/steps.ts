/** Works out what a task thread has to do to a package that it has just loaded, for it to be as the driver's is. */
import { sep } from 'node:path';
import { getOrCreate } from '../../collections.js';
import { urlOfFunction } from '../inspector.js';
import { isUsersCode, packageNameOf } from '../locations.js';
import { descriptorOf, isObjectLike } from '../modules.js';
import { adapterOf, addedFunctions, type Foreign } from './adapters.js';
import { isPluginOf, loadedFilesOf, readText, type PackageFile } from './loaded.js';
import { valueOf, type Member, type Statement } from './statements.js';

/** The thread calls `apply` with its own copy of `target`, and with `state`. */
export interface Step {
  /** Says what it is, in messages. Together with `target` it identifies the step. */
  readonly name: string;
  readonly isSetting: boolean;
  readonly target: Member;
  readonly apply: (target: Foreign, state: never) => void;
  readonly state: unknown;
  /** Functions in `state` that the package made and the step adds to it. They go by value, since the package lacks them. */
  readonly added?: readonly unknown[];
}

/** Packages that are imported to extend the built-ins, which every function may then use. */
export const POLYFILL: RegExp = /reflect-metadata|@abraham\/reflection|core-js|polyfill|-shim\b/;

const doNothing = (): void => undefined;

function importStep(file: PackageFile): Step {
  return { name: 'an import', isSetting: false, target: { file, path: [] }, apply: doNothing, state: undefined };
}

function assign(owner: object, [key, descriptor, isDefined]: [string, PropertyDescriptor, boolean]): void {
  if (!isDefined || !Reflect.defineProperty(owner, key, descriptor)) Reflect.set(owner, key, descriptor.value);
}

export function isWriteOnly(descriptor: object | undefined): boolean {
  return descriptor !== undefined && 'get' in descriptor && descriptor.get === undefined;
}

/** The member as it is now, whatever assigned it and whether or not that has run. Undefined if it cannot be read. */
function assignmentStep(target: Member, key: string, isMadeAnew = false): Step | undefined {
  const owner = valueOf(target);
  if (!isObjectLike(owner) || !(key in owner)) return undefined;
  const own = Object.getOwnPropertyDescriptor(owner, key);
  if (isWriteOnly(descriptorOf(owner, key))) return undefined;
  const { get } = (own ?? {}) as { get?: unknown };
  const isDefined = own !== undefined && (!get || isUsersCode(urlOfFunction(get)));
  const descriptor = isDefined ? own : { value: Reflect.get(owner, key) as unknown };
  const isSetting = typeof descriptor.value !== 'function' && !get;
  return {
    name: [...target.path, key].join('.'),
    isSetting,
    target,
    apply: assign,
    state: [key, descriptor, isDefined],
    added: isMadeAnew ? [descriptor.value] : [],
  };
}

/** For the package in `folder`. `statements` may be about any package. */
export function stepsFor(folder: string, statements: readonly Statement[]): Step[] {
  const steps = statements.flatMap((statement): Step[] => {
    const { file } = statement.member;
    if (statement.kind === 'import' && file && (file.folder === folder || isPluginOf(file.folder, folder)))
      return [importStep(file)];
    return statement.kind === 'assignment' && file?.folder === folder
      ? [assignmentStep(statement.member, statement.key, isCallAssigned(statement)) ?? []].flat()
      : [];
  });
  const isImport = ({ apply }: Step): boolean => apply === doNothing;
  return [...steps.filter(isImport), ...adapterSteps(folder), ...steps.filter((step) => !isImport(step))];
}

/** As in `pkg.handler = pkg.createHandler()`. */
function isCallAssigned({ script, node }: Statement): boolean {
  return node.type === 'AssignmentExpression' && node.right.type === 'CallExpression' && !script.functionAround(node);
}

export function builtInSteps(statements: readonly Statement[]): Step[] {
  return statements.flatMap((statement): Step[] => {
    const { file } = statement.member;
    if (statement.kind === 'import' && file && POLYFILL.test(packageNameOf(file.folder))) return [importStep(file)];
    return statement.kind === 'assignment' && !file
      ? [assignmentStep(statement.member, statement.key) ?? []].flat()
      : [];
  });
}

function adapterSteps(folder: string): Step[] {
  const { files, export: name, parts = [], extensible = [] } = adapterOf(packageNameOf(folder)) ?? {};
  return (files ? loadedFilesOf(folder) : [])
    .filter(({ file }) => files?.test(file.slice(folder.length + 1).replaceAll(sep, '/')))
    .flatMap((file) => {
      const path = name !== undefined && (file.isModule || name !== 'default') ? [name] : [];
      const target = { file, path };
      const exported = valueOf(target) as Foreign | undefined;
      if (!exported) return [];
      const added = extensible.flatMap((inner) => {
        const member = { file, path: [...path, ...inner] };
        return addedFunctions(Object(valueOf(member)) as object, folder).map(([key, from]) => ({ member, key, from }));
      });
      // It extends moment as it loads, and brings a megabyte of zones that need not travel twice.
      const zones = added.find(({ from }) => from !== undefined && packageNameOf(from) === 'moment-timezone')?.from;
      return [
        ...(zones === undefined ? [] : loadedFilesOf(zones).slice(0, 1).map(importStep)),
        ...parts.map((part): Step => {
          const state = part.read(exported, folder);
          const added = part.addsFunctions ? (state as unknown[][]).flat() : [];
          return { name: part.name, isSetting: part.isSetting, target, apply: part.apply, state, added };
        }),
        ...added.flatMap(({ member, key, from }) =>
          zones !== undefined && from === zones ? [] : (assignmentStep(member, key) ?? []),
        ),
      ];
    });
}

/** Variables that describe a machine or a terminal, which an executor's packages should not take from the driver. */
const MACHINE_VARIABLE =
  /^(HOME\w*|PATH\w*|PWD|SHELL|USER\w*|TE?MP(DIR)?|XDG_\w+|\w+_PROXY|\w*TERM\w*|\w*COLOR\w*|NODE_(?!ENV)\w+|npm_\w+|LANG|LC_\w+|TZ)$/i;

const variablesByFile = new Map<string, string[]>();

/** The environment variables that the package's loaded code reads by name. */
export function variablesReadBy(folder: string): string[] {
  return loadedFilesOf(folder).flatMap((file) =>
    getOrCreate(variablesByFile, file.file, () =>
      [...readText(file.file).matchAll(/\bprocess\.env(?:\??\.|\[['"])(\w+)/g)]
        .map(([, name]) => name)
        .filter((name) => !MACHINE_VARIABLE.test(name)),
    ),
  );
}
