/** Loading what a `Reference` names, and searching a module's exports. Both ends of the wire use it. */
import { readFileSync } from 'node:fs';
import { createRequire, Module } from 'node:module';
import { join } from 'node:path';
import { Unencodable } from '../codec/graph-format.js';
import { getOrCreate } from '../collections.js';
import { CODE_ROOT, isOwnCode } from '../installation.js';
import { currentSandbox } from '../sandbox.js';
import { noteConstructor, valueClassOf } from '../values/value-classes.js';
import { formatClassId, type ModuleName, type Reference } from './format.js';
import type { AnyFunction } from './inspector.js';

export const requireModule: NodeJS.Require = createRequire(import.meta.url);

const namespaces = new Map<string, unknown>();

/**
 * An ES module's exports, without awaiting: what `require` does since Node 20.19. It goes past any hook on `require`,
 * since tsx's would compile a second copy of a module that is loaded already.
 */
export function namespaceOf(file: string): unknown {
  const sandbox = currentSandbox();
  if (sandbox && isOwnCode(file)) return sandbox.load(file);
  return getOrCreate(namespaces, file, () => evaluateModule(readFileSync(file, 'utf8'), file));
}

export function evaluateModule(source: string, file: string): unknown {
  const module = new (currentSandbox()?.Module ?? Module)(file) as Module & {
    _compile(source: string, file: string, format: 'module'): void;
  };
  module._compile(source, file, 'module');
  return module.exports;
}

export function loadModule(name: ModuleName, packageFolder: (blobId: string) => string): unknown {
  switch (name[0]) {
    case 'global':
      return globalThis;
    case 'builtin':
      return requireModule(`node:${name[1]}`);
    case 'firesteel':
      return namespaceOf(join(CODE_ROOT, name[1]));
    case 'package':
      return (name[3] ? namespaceOf : requireModule)(join(packageFolder(name[1]), name[2]));
  }
}

export function follow(exports: unknown, path: readonly string[]): unknown {
  return path.reduce((value, key) => (value as Record<string, unknown>)[key], exports);
}

export interface Constructor {
  readonly name: string;
  readonly prototype: object;
}

/** The function that a prototype names as its own, if any. */
export function ownerOf(prototype: object): AnyFunction | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === prototype ? (owner as AnyFunction) : undefined;
}

export function isObjectLike(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

/** Own or inherited. */
export function descriptorOf(owner: unknown, key: string): { value?: unknown; get?: unknown } | undefined {
  for (let holder = owner; isObjectLike(holder); holder = Object.getPrototypeOf(holder)) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** A real namespace, or a transpiler's stand-in for one. Its getters only forward to the module's variables. */
export function isNamespace(value: object): boolean {
  return Reflect.get(value, Symbol.toStringTag) === 'Module' || Object.hasOwn(value, '__esModule');
}

/** Where exported functions and objects can be found again. The first and shortest way to each is kept. */
export class ExportIndex {
  private readonly references = new WeakMap<object, Reference>();

  private readonly types = new WeakMap<object, Constructor>();

  get(value: object): Reference | undefined {
    return this.references.get(value);
  }

  /** The exported function whose `prototype` this is. The prototype itself may name another, or none. */
  typeOf(prototype: object): Constructor | undefined {
    return this.types.get(prototype);
  }

  /** Getters can load code or print warnings, so only a namespace's are read unless `readGetters` is set. */
  add(module: ModuleName, exports: unknown, depth: number, readGetters = false): void {
    const seen = new Set<unknown>();
    let level: [unknown, string[]][] = [[exports, []]];
    while (level.length > 0) {
      const next: typeof level = [];
      for (const [value, path] of level) {
        if (!isObjectLike(value) || seen.has(value)) continue;
        seen.add(value);
        if (!this.references.has(value)) this.references.set(value, [module, path]);
        if (typeof value === 'function') this.addType(value);
        const isList = (Array.isArray(value) && value !== Array.prototype) || ArrayBuffer.isView(value);
        if (path.length === depth || isList) continue;
        for (const [key, member] of members(value, readGetters && path.length === 0)) {
          if (isObjectLike(member)) next.push([member, [...path, key]]);
        }
      }
      level = next;
    }
  }

  private addType(type: object): void {
    const prototype: unknown = Object.getOwnPropertyDescriptor(type, 'prototype')?.value;
    if (!isObjectLike(prototype) || (this.types.has(prototype) && ownerOf(prototype) !== type)) return;
    this.types.set(prototype, type as Constructor);
    noteConstructor(type as Constructor);
  }
}

function* members(owner: object, readGetters: boolean): Generator<[string, unknown]> {
  for (const key of Object.getOwnPropertyNames(owner)) {
    try {
      const descriptor = Object.getOwnPropertyDescriptor(owner, key);
      const isReadable = descriptor?.get && descriptor.enumerable && (readGetters || isNamespace(owner));
      yield [key, isReadable ? Reflect.get(owner, key) : descriptor?.value];
    } catch {
      // An export that is not initialised yet, or a getter that throws: neither is a way to anything.
    }
  }
}

/** The id of a class that executors load for themselves. Throws if its instances hold state that cannot be read. */
export function libraryClassId(type: Constructor, reference: Reference): string {
  const isBuiltIn = reference[0][0] === 'global' || reference[0][0] === 'builtin';
  if (!valueClassOf(type.prototype)?.stored && (isBuiltIn || usesPrivateFields(type))) throw hiddenState(type.name);
  return formatClassId(type.name, JSON.stringify(reference));
}

/** #private fields, and the WeakMaps that compilers and older code use in their place. */
const PRIVATE_FIELD = /\bthis\.#|\b_+(?:class_?)?private\w*\)?\(this\b|(?<!\.)\b[\w$]+\.set\(this,/i;

function usesPrivateFields(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  return PRIVATE_FIELD.test(Function.prototype.toString.call(type)) || usesPrivateFields(Object.getPrototypeOf(type));
}

export function hiddenState(typeName: string): Unencodable {
  return new Unencodable(
    `${/^[AEIO]/.test(typeName) ? 'an' : 'a'} ${typeName}, whose state cannot be copied to another process`,
    typeName === 'Promise'
      ? 'Await it and use its value.'
      : 'Pass plain data, and create the object inside the function, or once for each thread with sc.perThread(() => ...).',
  );
}
