/** Loading what a `Reference` names, and searching a module's exports. Both ends of the wire use it. */
import { readFileSync } from 'node:fs';
import { createRequire, Module } from 'node:module';
import { join } from 'node:path';
import { Unencodable } from '../codec/graph-format.js';
import { CODE_ROOT } from '../installation.js';
import { formatClassId, type ModuleName, type Reference } from './format.js';

export const requireModule: NodeJS.Require = createRequire(import.meta.url);

/**
 * An ES module's exports, without awaiting: what `require` does since Node 20.19. It goes past any hook on `require`,
 * since tsx's would compile a second copy of a module that is loaded already.
 */
export function namespaceOf(file: string): unknown {
  const module = new Module(file) as Module & { _compile(source: string, file: string, format: 'module'): void };
  module._compile(readFileSync(file, 'utf8'), file, 'module');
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

export function isObjectLike(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

/** A real namespace, or a transpiler's stand-in for one. Its getters only forward to the module's variables. */
export function isNamespace(value: object): boolean {
  return Reflect.get(value, Symbol.toStringTag) === 'Module' || Object.hasOwn(value, '__esModule');
}

/** Where exported functions and objects can be found again. The first and shortest way to each is kept. */
export class ExportIndex {
  private readonly references = new WeakMap<object, Reference>();

  get(value: object): Reference | undefined {
    return this.references.get(value);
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
        if (path.length === depth || Array.isArray(value) || ArrayBuffer.isView(value)) continue;
        for (const [key, member] of members(value, readGetters && path.length === 0)) {
          if (isObjectLike(member)) next.push([member, [...path, key]]);
        }
      }
      level = next;
    }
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
export function libraryClassId(type: { name: string }, reference: Reference): string {
  const isBuiltIn = reference[0][0] === 'global' || reference[0][0] === 'builtin';
  if (isBuiltIn || usesPrivateFields(type)) throw hiddenState(type.name);
  return formatClassId(type.name, JSON.stringify(reference));
}

function usesPrivateFields(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  return /\bthis\.#/.test(Function.prototype.toString.call(type)) || usesPrivateFields(Object.getPrototypeOf(type));
}

export function hiddenState(typeName: string): Unencodable {
  return new Unencodable(
    `${/^[AEIO]/.test(typeName) ? 'an' : 'a'} ${typeName}, whose state cannot be copied to another process`,
    typeName === 'Promise'
      ? 'Await it and use its value.'
      : 'Pass plain data, and create the object inside the function (mapPartitions does that once a partition).',
  );
}
