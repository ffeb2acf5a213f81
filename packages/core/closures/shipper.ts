/** Makes an application's functions and values ready to travel, and names its classes in encoded records. */
import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { ByteWriter } from '../codec/bytes.js';
import { ERROR_TYPES, Unencodable, type ClassTable } from '../codec/graph-format.js';
import { GraphWriter } from '../codec/graph-writer.js';
import { getOrCreate } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { isOwnCode } from '../installation.js';
import { analyse, sourceOf } from './analysis.js';
import { Corrections } from './captures.js';
import { ClosureDialect, ownerOf, type ShippingContext } from './closure-dialect.js';
import { DRIVER_ONLY, formatClassId, parseClassId, privateKey, type Reference, type Shipped } from './format.js';
import { internalsOf, privateFieldsOf, type AnyFunction, type Position } from './inspector.js';
import { follow, hiddenState, isObjectLike, libraryClassId, loadModule } from './modules.js';
import { callSite, formatPosition } from './positions.js';
import { readingOf } from './reading.js';
import { isNodeInternal, References } from './references.js';

/** Anything larger goes to each executor once, as a blob, and not with every stage. */
const INLINE_BYTES_MAX = 128 * 1024;

/** Built-in classes whose state the codec can copy, and which a user's class may therefore extend. */
const COPYABLE_BASES = new Set<unknown>([Object, Array, Map, Set, Date, RegExp, AggregateError, ...ERROR_TYPES]);

/** Where the shipper leaves things for executors to fetch. */
export interface Depot {
  /** The blob lasts as long as the returned object is reachable. */
  offerBytes(id: string, bytes: Uint8Array): object;
  offerPackage(folder: string): string;
  packageFolder(id: string): string;
  warn(message: string): void;
}

interface UserClass {
  readonly type: AnyFunction;
  readonly identity: string;
  latest?: Shipped;
}

export class Shipper implements ClassTable {
  private readonly references: References;
  /** What each shipped value needs to stay alive: blobs, broadcasts, accumulators, class definitions. */
  private readonly retained = new WeakMap<Shipped, unknown[]>();
  private readonly classes: UserClass[] = [];
  private readonly classByType = new WeakMap<AnyFunction, UserClass>();
  private readonly privateNames = new WeakMap<object, string[]>();
  private readonly symbolIds = new WeakMap<symbol, number>();
  private nextSymbolId = 0;
  private readonly warned = new Set<string>();
  /** Classes are defined once for each call of `ship` or `encoding`, not once for each batch. */
  private idsOfThisCall = new Map<object, string>();

  constructor(private readonly depot: Depot) {
    this.references = new References((folder) => depot.offerPackage(folder));
  }

  /** Takes a snapshot of `value`. `role` names it in errors, such as "The function given to map". */
  ship(value: unknown, role: string, blobId?: string): Shipped {
    try {
      return this.write(value, { defineClasses: true, blobId });
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      const subject = error.path.startsWith(' > ') ? `it uses \`${error.path.slice(3)}\`, which` : `value${error.path}`;
      throw new FiresteelError(
        `${role} at ${formatPosition(callSite())} cannot be sent to executors: ${subject} is ${error.what}. ${error.remedy}`,
      );
    }
  }

  /** Runs `encode`, which uses this as its class table, with the classes as they are now. */
  encoding<T>(encode: () => T): T {
    this.idsOfThisCall = new Map();
    return encode();
  }

  idOf(prototype: object): string {
    return getOrCreate(this.idsOfThisCall, prototype, () => {
      this.checkCopyable(prototype);
      const type = ownerOf(prototype);
      if (!type)
        throw new Unencodable('an object whose prototype belongs to no class', 'Use a class or a plain object.');
      const reference = this.references.ofFunction(type, internalsOf(type));
      return reference ? libraryClassId(type, reference) : this.define(type, []);
    });
  }

  prototypeOf(id: string): object {
    const { name, identity } = parseClassId(id);
    if (identity.startsWith('[')) {
      const [module, path] = JSON.parse(identity) as Reference;
      return follow(
        loadModule(module, (blobId) => this.depot.packageFolder(blobId)),
        [...path, 'prototype'],
      ) as object;
    }
    const prototype = this.classes[Number(identity)].type.prototype as object;
    if (this.privateNamesOf(prototype).length === 0) return prototype;
    throw new FiresteelError(
      `A result holds an instance of ${name}, whose #private fields only its constructor can create on the driver. ` +
        "Map it to plain data first, or use TypeScript's `private`.",
    );
  }

  privateFields(instance: object): [symbol, unknown][] {
    const isClass = typeof instance === 'function';
    if (!isClass && this.privateNamesOf(Object.getPrototypeOf(instance) as object).length === 0) return [];
    return privateFieldsOf(instance).map(([name, value]) => [privateKey(name.slice(1)), value]);
  }

  /** The blob of a class as it was last shipped, for when the one that a record names is gone. */
  latestDefinition(identity: string): string | undefined {
    return this.classes[Number(identity)]?.latest?.id;
  }

  private write(value: unknown, options: { defineClasses: boolean; blobId?: string; asBlob?: boolean }): Shipped {
    const corrections = new Corrections();
    const retained: unknown[] = [];
    const context: ShippingContext = {
      references: this.references,
      shipConstant: (constant) => {
        const shipped = this.write(constant, { defineClasses: false });
        retained.push(shipped);
        return shipped;
      },
      classId: (type) =>
        options.defineClasses ? this.define(type, retained) : formatClassId(type.name, this.userClass(type).identity),
      checkCopyable: (prototype) => this.checkCopyable(prototype),
      privateFields: (instance) => this.privateFields(instance),
      retain: (variable, { kind, owner }) => {
        if (owner !== this)
          throw new Unencodable(`another context's ${kind}`, 'Create it with the context that runs the job.');
        retained.push(variable);
      },
      warn: (hazard, position) => this.warn(hazard, position),
      symbolId: (symbol) => getOrCreate(this.symbolIds, symbol, () => this.nextSymbolId++),
    };
    for (;;) {
      const dialect = new ClosureDialect(context, corrections);
      const graph = new GraphWriter(dialect);
      graph.root(value);
      if (dialect.captures.isStale) continue;
      const out = new ByteWriter();
      graph.writeTo(out);
      const bytes = out.written();
      const id = options.blobId ?? createHash('sha256').update(bytes).digest('hex').slice(0, 32);
      const asBlob = options.asBlob || options.blobId !== undefined || bytes.length > INLINE_BYTES_MAX;
      if (asBlob) retained.push(this.depot.offerBytes(id, bytes));
      const shipped: Shipped = {
        id,
        bytes: asBlob ? undefined : bytes,
        codeKey: dialect.codeHash.digest('hex').slice(0, 16),
        reusable: !dialect.isMutable,
        isAsync: isAsyncFunction(value),
        reading: typeof value === 'function' ? readingOf(Function.prototype.toString.call(value)) : undefined,
      };
      this.retained.set(shipped, retained);
      return shipped;
    }
  }

  private userClass(type: AnyFunction): UserClass {
    return getOrCreate(this.classByType, type, () => {
      const entry = { type, identity: String(this.classes.length) };
      this.classes.push(entry);
      return entry;
    });
  }

  /** Ships a class alone, for stages that meet its instances but whose functions do not name it. */
  private define(type: AnyFunction, retained: unknown[]): string {
    const entry = this.userClass(type);
    entry.latest = this.write(type, { defineClasses: false, asBlob: true });
    retained.push(entry.latest);
    return formatClassId(type.name, entry.identity, entry.latest.id);
  }

  private checkCopyable(prototype: object): void {
    if (DRIVER_ONLY in prototype) throw new Unencodable(...(prototype[DRIVER_ONLY] as [string, string]));
    const names = this.privateNamesOf(prototype);
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated === undefined) return;
    throw new Unencodable(`an instance of two classes that both have #${repeated}`, 'Rename one of the two fields.');
  }

  /** The #private names of the user's classes along a prototype chain. Throws if the chain has hidden state. */
  private privateNamesOf(prototype: object): string[] {
    return getOrCreate(this.privateNames, prototype, () => {
      const names: string[] = [];
      for (let link: unknown = prototype; isObjectLike(link); link = Object.getPrototypeOf(link)) {
        const type = ownerOf(link);
        if (!type && Symbol.iterator in link && 'next' in link) throw hiddenState('iterator');
        if (!type || COPYABLE_BASES.has(type)) continue;
        const internals = internalsOf(type);
        if (isNodeInternal(internals)) throw hiddenState(prototype.constructor.name);
        const reference = this.references.ofFunction(type, internals);
        if (reference) libraryClassId(type, reference);
        else if (sourceOf(type).includes('#')) names.push(...analyse(type).privateNames);
      }
      return names;
    });
  }

  private warn(hazard: string, position: Position): void {
    const key = `${hazard} ${position.url}:${position.line}:${position.column}`;
    if (this.warned.has(key) || isOwnCode(position.url) || position.url.includes('/node_modules/')) return;
    this.warned.add(key);
    this.depot.warn(`The function at ${formatPosition(position)} ${hazard}`);
  }
}

function isAsyncFunction(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  // A bound function is not async itself, but it has its target's prototype.
  return types.isAsyncFunction(value) || String(Reflect.get(value, Symbol.toStringTag)).startsWith('Async');
}
