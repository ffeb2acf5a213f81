/** Rebuilds shipped functions in a task thread, and names classes in the records that the thread encodes. */
import { promisify } from 'node:util';
import { constants, runInThisContext } from 'node:vm';
import { ByteReader, makeView } from '../codec/bytes.js';
import { Unencodable, type ClassTable, type Slot } from '../codec/graph-format.js';
import { GraphReader } from '../codec/graph-reader.js';
import { BoundedCache, getOrCreate } from '../collections.js';
import { noteConstructor } from '../values/value-classes.js';
import {
  BASE_CLASS,
  Extension,
  METADATA,
  parseClassId,
  privateKeyName,
  type Environment,
  type FunctionCode,
  type MetadataEntry,
  type PackageSetUp,
  type Reference,
  type Shipped,
} from './format.js';
import { follow, hiddenState, isObjectLike, libraryClassId, type Constructor } from './modules.js';
import type { Position } from './inspector.js';
import { SetUpApplier } from './packages/set-up-applier.js';
import { ThreadModules } from './thread-modules.js';
import { FieldMap, FieldSet } from './weak-fields.js';

/** What a reviver needs of its executor. Each call blocks until it has the answer. */
export interface RevivalHost {
  blob(id: string): Uint8Array;
  packageFolder(blobId: string): string;
  /** The blob to use for a class: `preferred` while the driver still has it. */
  classDefinition(identity: string, preferred: string): string;
  accumulator(id: number, add: unknown, zero: Uint8Array): object;
  perThread(id: number, functions: () => unknown): object;
  /** How the driver's packages are set up now. */
  packageSetUp(): PackageSetUp | undefined;
  setEnvironment(variables: Environment): void;
  /** `text` is the rest of a sentence that begins with the function at `site`. */
  warn(site: Position | undefined, text: string): void;
}

interface Revived {
  readonly value: unknown;
  /** The prototypes of the user's classes in it, by identity. */
  readonly prototypes: ReadonlyMap<string, object>;
  readonly environment: Environment | undefined;
}

type Factory = (base: unknown) => [made: object, bind: (values: unknown[]) => void];

const factories = new BoundedCache<string, Factory>(2000);
/** One for the whole thread, so that a symbol which one operator emits is the one that the next has captured. */
const symbols = new BoundedCache<unknown, symbol>(100_000);
const classIds = new WeakMap<object, string>();
const identities = new WeakMap<object, string>();

export class Reviver implements ClassTable {
  /** What reviving has cost the running task. */
  taskTimeMs = 0;
  private readonly small = new BoundedCache<string, Revived>(500);
  private readonly fromBlobs = new Map<string, Revived>();
  /** What initialisers have made, by the id of their function. */
  private readonly remade = new Map<unknown, unknown>();
  private readonly modules: ThreadModules;
  readonly setUps: SetUpApplier;
  private taskPrototypes = new Map<string, object>();
  private taskValues = new Map<Shipped, unknown>();

  constructor(private readonly host: RevivalHost) {
    this.modules = new ThreadModules(
      (id) => host.packageFolder(id),
      (id) => this.setUps.noteLoaded(id),
    );
    this.setUps = new SetUpApplier({
      run: (step) => {
        const [apply, ...args] = this.enter(this.fresh(step)) as [(...args: unknown[]) => void, ...unknown[]];
        apply(...args);
      },
      setEnvironment: (variables) => host.setEnvironment(variables),
      warn: (site, text) => host.warn(site, text),
    });
  }

  /** Drops what the last task could have changed. */
  reset(): void {
    this.taskTimeMs = 0;
    this.taskPrototypes = new Map();
    this.taskValues = new Map();
    this.setUps.endTask();
  }

  forgetBlob(id: string): void {
    this.fromBlobs.delete(id);
  }

  /** The value for the running task. */
  revive<T>(shipped: Shipped): T {
    return getOrCreate(this.taskValues, shipped, () => {
      const start = performance.now();
      this.setUps.useFor(shipped);
      const revived = shipped.reusable ? this.shared(shipped.id, shipped.bytes, shipped.codeKey) : this.fresh(shipped);
      for (const [identity, prototype] of revived.prototypes) this.taskPrototypes.set(identity, prototype);
      this.taskTimeMs += performance.now() - start;
      return this.enter(revived);
    }) as T;
  }

  idOf(prototype: object): string {
    return getOrCreate(classIds, prototype, () => {
      const library = this.modules.classOf(prototype);
      if (library) return libraryClassId(library.type, library.reference);
      const type = prototype.constructor as Constructor | undefined;
      if (type && (type.name in globalThis || !type.name)) throw hiddenState(type.name || 'object of a built-in kind');
      throw new Unencodable(
        `an instance of ${type?.name}, a class that other processes cannot find`,
        'Declare the class outside the function, or map the value to plain data.',
      );
    });
  }

  prototypeOf(id: string): object {
    const { identity, definition } = parseClassId(id);
    return getOrCreate(this.taskPrototypes, identity, () => {
      if (identity.startsWith('[')) return this.libraryPrototype(JSON.parse(identity) as Reference);
      const blobId = this.fromBlobs.has(definition) ? definition : this.host.classDefinition(identity, definition);
      const { prototype } = this.enter(this.shared(blobId)) as Constructor;
      classIds.set(prototype, id);
      return prototype;
    });
  }

  private libraryPrototype(reference: Reference): object {
    const [module] = reference;
    // No function of this stage may have named the package, and its values still depend on how it is set up.
    const setUp =
      module[0] === 'package' && !this.setUps.knows(module[1]) && !this.modules.has(module) && this.host.packageSetUp();
    if (setUp) this.setUps.use(setUp);
    const type = this.modules.resolve(reference) as Constructor;
    noteConstructor(type);
    return type.prototype;
  }

  /** The value, with the environment variables that it reads in place. */
  private enter({ value, environment }: Revived): unknown {
    if (environment) this.host.setEnvironment(environment);
    return value;
  }

  /** One copy for the whole thread. */
  private shared(id: string, bytes?: Uint8Array, codeKey = ''): Revived {
    return getOrCreate(bytes ? this.small : this.fromBlobs, id, () => this.read(bytes ?? this.host.blob(id), codeKey));
  }

  private fresh({ id, bytes, codeKey }: Shipped): Revived {
    // Copied, because arrays read from shared memory are views that other threads would see change.
    return this.read(bytes ?? new Uint8Array(this.host.blob(id)), codeKey);
  }

  /** Functions are compiled anew for each `codeKey`, so that a helper of many jobs is optimised for each. */
  private read(bytes: Uint8Array, codeKey: string): Revived {
    const binders = new Map<unknown, (values: unknown[]) => void>();
    const classes: [Constructor, string][] = [];
    const [value, environment] = new GraphReader(new ByteReader(bytes), {
      mayShareMemory: bytes.buffer instanceof SharedArrayBuffer,
      create: (content, graph) => {
        if (content[0] !== Extension.Function) return this.create(content, graph);
        const json = content[1] as string;
        const code = JSON.parse(json) as FunctionCode;
        const [made, bind] = getOrCreate(factories, codeKey + json, () => compile(code))(graph.value(content[2]));
        const fn = code.isMethod ? onlyMember(made) : made;
        binders.set(fn, bind);
        if (code.classId) classes.push([fn as Constructor, code.classId]);
        return fn;
      },
      fill: (fn, content, graph) => binders.get(fn)?.(content.slice(3).map((slot) => graph.value(slot))),
    }).readRoots();
    for (const [type] of classes) defineMetadata(type);
    const prototypes = new Map(classes.map(([type, id]) => [enrol(type, id), type.prototype]));
    return { value, prototypes, environment: environment as Environment | undefined };
  }

  private create([kind, ...slots]: readonly Slot[], graph: GraphReader): unknown {
    const values = slots.map((slot) => graph.value(slot));
    const apart = (): unknown => this.enter(this.shared(values[0] as string, bytes));
    const hasBytes =
      [Extension.Constant, Extension.Remade, Extension.PerThread].includes(kind as Extension) && slots[1] !== undefined;
    const bytes = hasBytes ? graph.attachment(slots[1]) : undefined;
    switch (kind as Extension) {
      case Extension.BoundFunction:
        return (values[0] as (...args: unknown[]) => unknown).bind(values[1], ...values.slice(2));
      case Extension.Promisified:
        return promisify(values[0] as () => void);
      case Extension.Prototype:
        return (values[0] as Constructor).prototype;
      case Extension.Reference:
        return this.modules.resolve(JSON.parse(values[0] as string) as Reference);
      case Extension.UniqueSymbol:
        return getOrCreate(symbols, values[0], () => Symbol(values[1] as string | undefined));
      case Extension.WeakCollection:
        return values[0] ? new WeakMap() : new WeakSet();
      case Extension.View:
        return makeView(...(values as [number, ArrayBuffer, number, number]));
      case Extension.Constant:
        return apart();
      case Extension.Remade:
        return getOrCreate(this.remade, values[0], () => (apart() as () => unknown)());
      case Extension.PerThread:
        return this.host.perThread(values[2] as number, apart);
      case Extension.Constructed: {
        const [type, args] = JSON.parse(values[0] as string) as [string[], unknown[]];
        return Reflect.construct(follow(globalThis, type) as new () => unknown, args);
      }
      case Extension.WeakField:
        return new (values[0] ? FieldMap : FieldSet)(values[1] as symbol);
      case Extension.Broadcast:
        return new BroadcastHandle(values[0] as number, () => this.enter(this.shared(values[1] as string)));
      default:
        return this.host.accumulator(values[0] as number, values[1], graph.attachment(slots[2]));
    }
  }
}

/** A broadcast as tasks see it. It holds its value only for the turn of the event loop that asked for it. */
class BroadcastHandle {
  #value: unknown;
  #isLoaded = false;
  readonly #load: () => unknown;

  constructor(
    readonly id: number,
    load: () => unknown,
  ) {
    this.#load = load;
  }

  get value(): unknown {
    if (!this.#isLoaded) {
      this.#value = this.#load();
      this.#isLoaded = true;
      // A cached function outlives its tasks, and must not pin a broadcast that the driver has dropped.
      setImmediate(() => ((this.#isLoaded = false), (this.#value = undefined)));
    }
    return this.#value;
  }
}

/** Compiles a function at the position it has on the driver, so that stacks can be mapped to its source there. */
function compile({ source, isMethod, isStrict, variables, privateNames, url, line, column }: FunctionCode): Factory {
  const keys = privateNames.map((name) => `const ${privateKeyName(name)} = Symbol.for('#${name}');`).join('');
  const declarations = variables.map((name) => `let ${name};`).join('');
  const opening = `${isStrict ? "'use strict'; " : ''}(function (${BASE_CLASS}) {${keys}${declarations} return [(${isMethod ? '{' : ''}`;
  const closing = `\n${isMethod ? '}' : ''}), (${BASE_CLASS}) => { [${variables.join()}] = ${BASE_CLASS}; }]; })`;
  return runInThisContext(opening + source + closing, {
    filename: url || 'firesteel:anonymous',
    lineOffset: line,
    columnOffset: column - opening.length,
    importModuleDynamically: /\bimport\s*\(/.test(source) ? constants.USE_MAIN_CONTEXT_DEFAULT_LOADER : undefined,
  }) as Factory;
}

function defineMetadata(type: Constructor & { [METADATA]?: MetadataEntry[] }): void {
  const api = Reflect as { defineMetadata?(key: unknown, value: unknown, target: object, member?: PropertyKey): void };
  for (const [isStatic, member, key, value] of (Object.hasOwn(type, METADATA) && type[METADATA]) || [])
    api.defineMetadata?.(key, value, isStatic ? type : type.prototype, member);
}

function onlyMember(holder: object): object {
  const { value, get, set } = Object.getOwnPropertyDescriptor(holder, Reflect.ownKeys(holder)[0]) as Record<
    string,
    object
  >;
  return value ?? get ?? set;
}

/** Each closure has its own copy of a class. This makes `instanceof` take them all for the one class they are. */
function enrol(type: Constructor, id: string): string {
  const { identity } = parseClassId(id);
  classIds.set(type.prototype, id);
  identities.set(type.prototype, identity);
  if (Reflect.get(type, Symbol.hasInstance) === Function.prototype[Symbol.hasInstance]) {
    Object.defineProperty(type, Symbol.hasInstance, { value: isInstanceOfAnyCopy, configurable: true });
  }
  return identity;
}

function isInstanceOfAnyCopy(this: Constructor, value: unknown): boolean {
  const identity = identities.get(this.prototype);
  let link: unknown = value;
  while (isObjectLike(link) && (link = Object.getPrototypeOf(link)) !== null) {
    if (link === this.prototype || (identity !== undefined && identities.get(link as object) === identity)) return true;
  }
  return false;
}
