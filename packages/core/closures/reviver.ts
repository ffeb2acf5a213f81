/** Rebuilds shipped functions in a task thread, and names classes in the records that the thread encodes. */
import { promisify } from 'node:util';
import { constants, runInThisContext } from 'node:vm';
import { ByteReader, makeView } from '../codec/bytes.js';
import { Unencodable, type ClassTable, type Slot } from '../codec/graph-format.js';
import { GraphReader } from '../codec/graph-reader.js';
import { BoundedCache, getOrCreate } from '../collections.js';
import {
  BASE_CLASS,
  Extension,
  parseClassId,
  privateKeyName,
  type FunctionCode,
  type Reference,
  type Shipped,
} from './format.js';
import { ExportIndex, follow, hiddenState, isObjectLike, libraryClassId, loadModule } from './modules.js';

/** What a reviver needs of its executor. Each call blocks until it has the answer. */
export interface RevivalHost {
  blob(id: string): Uint8Array;
  packageFolder(blobId: string): string;
  /** The blob to use for a class: `preferred` while the driver still has it. */
  classDefinition(identity: string, preferred: string): string;
  accumulator(id: number, add: unknown, zero: Uint8Array): object;
}

interface Revived {
  readonly value: unknown;
  /** The prototypes of the user's classes in it, by identity. */
  readonly prototypes: ReadonlyMap<string, object>;
}

type Constructor = { name: string; prototype: object };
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
  private readonly libraries = new ExportIndex();
  private readonly modules = new Map<string, unknown>();
  private taskPrototypes = new Map<string, object>();
  private taskValues = new Map<Shipped, unknown>();

  constructor(private readonly host: RevivalHost) {}

  /** Drops what the last task could have changed. */
  reset(): void {
    this.taskTimeMs = 0;
    this.taskPrototypes = new Map();
    this.taskValues = new Map();
  }

  forgetBlob(id: string): void {
    this.fromBlobs.delete(id);
  }

  /** The value for the running task. */
  revive<T>(shipped: Shipped): T {
    return getOrCreate(this.taskValues, shipped, () => {
      const start = performance.now();
      const { value, prototypes } = shipped.reusable
        ? this.shared(shipped.id, shipped.bytes, shipped.codeKey)
        : this.fresh(shipped);
      for (const [identity, prototype] of prototypes) this.taskPrototypes.set(identity, prototype);
      this.taskTimeMs += performance.now() - start;
      return value;
    }) as T;
  }

  idOf(prototype: object): string {
    return getOrCreate(classIds, prototype, () => {
      const type = prototype.constructor as Constructor | undefined;
      const reference = type?.prototype === prototype && this.libraries.get(type);
      if (type && reference) return libraryClassId(type, reference);
      if (type && (type.name in globalThis || !type.name)) throw hiddenState(type.name || 'object of a built-in kind');
      throw new Unencodable(
        `an instance of ${type?.name}, a class that other processes cannot find`,
        'Declare the class outside the function, or map the value to plain data.',
      );
    });
  }

  prototypeOf(id: string): object {
    const { identity, definition } = parseClassId(id);
    if (identity.startsWith('[')) return (this.resolve(JSON.parse(identity) as Reference) as Constructor).prototype;
    return getOrCreate(this.taskPrototypes, identity, () => {
      const blobId = this.fromBlobs.has(definition) ? definition : this.host.classDefinition(identity, definition);
      const { prototype } = this.shared(blobId).value as Constructor;
      classIds.set(prototype, id);
      return prototype;
    });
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
    const [value] = new GraphReader(new ByteReader(bytes), {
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
    return { value, prototypes: new Map(classes.map(([type, id]) => [enrol(type, id), type.prototype])) };
  }

  private create([kind, ...slots]: readonly Slot[], graph: GraphReader): unknown {
    const values = slots.map((slot) => graph.value(slot));
    switch (kind as Extension) {
      case Extension.BoundFunction:
        return (values[0] as (...args: unknown[]) => unknown).bind(values[1], ...values.slice(2));
      case Extension.Promisified:
        return promisify(values[0] as () => void);
      case Extension.Prototype:
        return (values[0] as Constructor).prototype;
      case Extension.Reference:
        return this.resolve(JSON.parse(values[0] as string) as Reference);
      case Extension.UniqueSymbol:
        return getOrCreate(symbols, values[0], () => Symbol(values[1] as string | undefined));
      case Extension.WeakCollection:
        return values[0] ? new WeakMap() : new WeakSet();
      case Extension.View:
        return makeView(...(values as [number, ArrayBuffer, number, number]));
      case Extension.Constant:
        return this.shared(values[0] as string, slots[1] === undefined ? undefined : graph.attachment(slots[1])).value;
      case Extension.Broadcast:
        return new BroadcastHandle(values[0] as number, () => this.shared(values[1] as string).value);
      default:
        return this.host.accumulator(values[0] as number, values[1], graph.attachment(slots[2]));
    }
  }

  private resolve([module, path]: Reference): unknown {
    const exports = getOrCreate(this.modules, JSON.stringify(module), () => {
      const loaded = loadModule(module, (id) => this.host.packageFolder(id));
      if (module[0] === 'package' || module[0] === 'firesteel') this.libraries.add(module, loaded, 2);
      return loaded;
    });
    return follow(exports, path);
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
function compile({ source, isMethod, variables, privateNames, url, line, column }: FunctionCode): Factory {
  const keys = privateNames.map((name) => `const ${privateKeyName(name)} = Symbol.for('#${name}');`).join('');
  const declarations = variables.map((name) => `let ${name};`).join('');
  const opening = `'use strict'; (function (${BASE_CLASS}) {${keys}${declarations} return [(${isMethod ? '{' : ''}`;
  const closing = `\n${isMethod ? '}' : ''}), (${BASE_CLASS}) => { [${variables.join()}] = ${BASE_CLASS}; }]; })`;
  return runInThisContext(opening + source + closing, {
    filename: url || 'firesteel:anonymous',
    lineOffset: line,
    columnOffset: column - opening.length,
    importModuleDynamically: /\bimport\s*\(/.test(source) ? constants.USE_MAIN_CONTEXT_DEFAULT_LOADER : undefined,
  }) as Factory;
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
