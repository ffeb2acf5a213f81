/** Makes an application's functions and values ready to travel, and names its classes in encoded records. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { types } from 'node:util';
import { ByteWriter } from '../codec/bytes.js';
import { Unencodable, type ClassTable } from '../codec/graph-format.js';
import { GraphWriter } from '../codec/graph-writer.js';
import { getOrCreate } from '../collections.js';
import { FiresteelError } from '../errors.js';
import { noteConstructor } from '../values/value-classes.js';
import { Corrections } from './captures.js';
import { BetterRemade, ClosureDialect, type PackageCopying, type ShippingContext } from './closure-dialect.js';
import { environmentFor, environmentOf, type EnvironmentPolicy } from './environment.js';
import {
  formatClassId,
  ModuleMember,
  parseClassId,
  type ModuleName,
  type PackageSetUp,
  type Reference,
  type Shipped,
} from './format.js';
import { hazardsOf } from './hazards/index.js';
import { internalsOf, type AnyFunction, type Position } from './inspector.js';
import { follow, libraryClassId, loadModule, ownerOf, type Constructor } from './modules.js';
import { exportsOf } from './packages/loaded.js';
import { SetUpRecorder } from './packages/set-up-recorder.js';
import type { Step } from './packages/steps.js';
import { callSite, formatPosition, usersFrames } from './positions.js';
import { PrivateState } from './private-state.js';
import { ShippedFunctions } from './program/shipped-functions.js';
import { readingOf } from './reading.js';
import { References } from './references.js';
import { findRemake } from './remaking.js';

/** Anything larger goes to each executor once, as a blob, and not with every stage. */
const INLINE_BYTES_MAX = 128 * 1024;

/** Where the shipper leaves things for executors to fetch. */
export interface Depot {
  /** The blob lasts as long as the returned object is reachable. */
  offerBytes(id: string, bytes: Uint8Array): object;
  offerPackage(folder: string): string;
  packageFolder(id: string): string;
  /** It says each thing once. */
  warn(message: string): void;
}

interface UserClass {
  readonly type: AnyFunction;
  readonly identity: string;
  latest?: Shipped;
}

export interface ShipOptions {
  /** It always goes as a blob, with this id. */
  readonly blobId?: string;
  /** It also runs on the driver, so what it changes is not lost. */
  readonly isSetUp?: boolean;
}

/** One call of `ship`, with all that is written apart for it. */
interface Shipment extends ShipOptions {
  readonly packages: Set<string>;
  readonly hazards: [Position, string][];
  /** The values whose initialisers are being written, so that one which holds itself is noticed. */
  readonly remaking: Set<unknown>;
  readonly copying: PackageCopying;
}

export class Shipper implements ClassTable {
  private readonly references: References;
  private readonly privateState: PrivateState;
  private readonly setUps: SetUpRecorder;
  private readonly functions = new ShippedFunctions();
  /** What each shipped value needs to stay alive: blobs, shared variables, class definitions. */
  private readonly retained = new WeakMap<Shipped, unknown[]>();
  private readonly classes: UserClass[] = [];
  private readonly classByType = new WeakMap<AnyFunction, UserClass>();
  private readonly symbolIds = new WeakMap<symbol, number>();
  private nextSymbolId = 0;
  /** Classes are defined once for each call of `ship` or `encoding`, not once for each batch. */
  private idsOfThisCall = new Map<object, string>();

  constructor(
    private readonly depot: Depot,
    private readonly environment: EnvironmentPolicy,
  ) {
    this.references = new References((folder) => depot.offerPackage(folder));
    this.privateState = new PrivateState(this.references);
    this.setUps = new SetUpRecorder({
      functions: this.functions,
      shipStep: (step) => this.shipStep(step),
      packageId: (folder) => depot.offerPackage(folder),
      environmentOf: (names) => environmentOf(names, environment),
      warn: (message) => depot.warn(message),
    });
  }

  /** Takes a snapshot of `value`. `role` names it in errors, such as "The function given to map". */
  ship(value: unknown, role: string, options: ShipOptions = {}): Shipped {
    const shipment = newShipment(options);
    let shipped: Shipped;
    try {
      shipped = this.write(value, shipment, { defineClasses: true, blobId: options.blobId });
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      throw new FiresteelError(
        `${role} at ${formatPosition(callSite())} cannot be sent to executors: ${explain(error)}`,
      );
    }
    this.report(shipment);
    const setUp = this.packageSetUp();
    const packages = [...shipment.packages];
    return setUp
      ? Object.assign(shipped, { setUp, packages, site: packages.length > 0 ? callSite() : undefined })
      : shipped;
  }

  /** How the packages that the application has used are set up now. */
  packageSetUp(): PackageSetUp | undefined {
    return this.setUps.snapshot();
  }

  /** Runs `encode`, which uses this as its class table, with the classes as they are now. */
  encoding<T>(encode: () => T): T {
    this.idsOfThisCall = new Map();
    return encode();
  }

  idOf(prototype: object): string {
    return getOrCreate(this.idsOfThisCall, prototype, () => {
      this.privateState.checkCopyable(prototype);
      const shipment = newShipment({});
      const id = this.classIdOf(prototype, shipment);
      this.report(shipment);
      return id;
    });
  }

  prototypeOf(id: string): object {
    const { name, identity } = parseClassId(id);
    if (identity.startsWith('[')) {
      const [module, path] = JSON.parse(identity) as Reference;
      const type = follow(this.exportsOf(module), path) as Constructor;
      noteConstructor(type);
      return type.prototype;
    }
    const prototype = this.classes[Number(identity)].type.prototype as object;
    if (!this.privateState.hasPrivateNames(prototype)) return prototype;
    throw new FiresteelError(
      `A result holds an instance of ${name}, whose #private fields only its constructor can create on the driver. ` +
        "Map it to plain data first, or use TypeScript's `private`.",
    );
  }

  privateFields(instance: object): [symbol, unknown][] {
    return this.privateState.read(instance);
  }

  setPrivateField(instance: object, key: symbol, value: unknown): boolean {
    return this.privateState.write(instance, key, value);
  }

  /** The blob of a class as it was last shipped, for when the one that a record names is gone. */
  latestDefinition(identity: string): string | undefined {
    return this.classes[Number(identity)]?.latest?.id;
  }

  /** A record may be of a class from a part of a package that only executors have loaded so far. */
  private exportsOf(module: ModuleName): unknown {
    const folder = module[0] === 'package' ? this.depot.packageFolder(module[1]) : '';
    const loaded = module[0] === 'package' && exportsOf({ folder, file: join(folder, module[2]), isModule: module[3] });
    return loaded || loadModule(module, () => folder);
  }

  private classIdOf(prototype: object, shipment: Shipment): string {
    const owner = ownerOf(prototype);
    const own = owner && this.references.ofFunction(owner, internalsOf(owner));
    const library = own ? { type: owner, reference: own } : this.references.ofPrototype(prototype);
    if (library?.reference[0][0] === 'package') shipment.packages.add(library.reference[0][1]);
    if (library) return libraryClassId(library.type, library.reference);
    if (owner) return this.define(owner, shipment, []);
    throw new Unencodable('an object whose prototype belongs to no class', 'Use a class or a plain object.');
  }

  private report({ hazards, packages }: Shipment): void {
    for (const [position, hazard] of hazards) this.depot.warn(`The function at ${formatPosition(position)} ${hazard}`);
    this.setUps.use([...packages].map((id) => this.depot.packageFolder(id)));
  }

  private shipStep({ apply, target, state, added }: Step): Shipped | string {
    const shipment = newShipment({ isSetUp: true });
    try {
      const step = [apply, new ModuleMember(this.references.ofMember(target)), state];
      const shipped = this.write(step, shipment, { defineClasses: true, byValue: added });
      this.setUps.include([...shipment.packages].map((id) => this.depot.packageFolder(id)));
      return shipped;
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      error.path = error.path.replace(/^.*?(?= > )/, '');
      return explain(error);
    }
  }

  private write(
    value: unknown,
    shipment: Shipment,
    options: {
      defineClasses: boolean;
      blobId?: string;
      asBlob?: boolean;
      isApart?: boolean;
      byValue?: readonly unknown[];
    },
  ): Shipped {
    const corrections = new Corrections();
    const retained: unknown[] = [];
    const context: ShippingContext = {
      references: this.references,
      privateState: this.privateState,
      environment: this.environment,
      copying: shipment.copying,
      byValue: options.byValue ?? [],
      shipApart: (part) => {
        const [remade] = [...corrections.remade].find(([, make]) => make === part) ?? [];
        shipment.remaking.add(remade);
        try {
          const shipped = this.write(part, shipment, { defineClasses: options.defineClasses, isApart: true });
          retained.push(shipped);
          return shipped;
        } finally {
          shipment.remaking.delete(remade);
        }
      },
      classId: (type) =>
        options.defineClasses
          ? this.define(type, shipment, retained, true)
          : formatClassId(type.name, this.userClass(type).identity),
      retain: (variable, { kind, owner }) => {
        if (owner !== this)
          throw new Unencodable(`another context's ${kind}`, 'Create it with the context that runs the job.');
        retained.push(variable);
      },
      symbolId: (symbol) => getOrCreate(this.symbolIds, symbol, () => this.nextSymbolId++),
    };
    for (;;) {
      const dialect = new ClosureDialect(context, corrections);
      const graph = new GraphWriter(dialect);
      try {
        graph.root(value);
      } catch (error) {
        if (error instanceof Unencodable && this.correct(error, corrections, shipment, !options.isApart)) continue;
        throw error;
      }
      if (dialect.isStale()) continue;
      this.review(dialect, shipment);
      graph.root(environmentFor(dialect, this.environment, shipment.hazards));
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

  /** Returns whether another attempt may do better. If not, it adds to the error what else was tried. */
  private correct(
    error: Unencodable,
    corrections: Corrections,
    { remaking, copying }: Shipment,
    isOutermost: boolean,
  ): boolean {
    copying.packageFunctions = 0;
    const values = error.trail.map(({ value }) => value);
    const remake = values.some((value) => corrections.remade.has(value))
      ? ''
      : findRemake(error, (member) => this.references.ofMember(member));
    if (typeof remake === 'object' && !remaking.has(remake.value) && !corrections.remade.has(remake.value))
      return (corrections.remade.set(remake.value, remake.make), true);
    // What is written apart leaves the choice to the closure that holds it.
    if (error instanceof BetterRemade) return isOutermost && (copying.isUnlimited = true);
    // Most metadata is for the driver's framework, and must not keep a class from travelling.
    for (const entries of corrections.metadata.values()) {
      const entry = entries.findIndex((each) => values.includes(each));
      if (entry >= 0) return (entries.splice(entry, 1), true);
    }
    if (typeof remake === 'string') error.note ||= remake;
    return false;
  }

  private review({ functions, variables, packages }: ClosureDialect, shipment: Shipment): void {
    for (const id of packages) shipment.packages.add(id);
    for (const { position } of functions) this.functions.add(position);
    let now: Position[] | undefined;
    if (!shipment.isSetUp)
      shipment.hazards.push(...hazardsOf(variables, { functions: this.functions, now: () => (now ??= usersFrames()) }));
  }

  private userClass(type: AnyFunction): UserClass {
    return getOrCreate(this.classByType, type, () => {
      const entry = { type, identity: String(this.classes.length) };
      this.classes.push(entry);
      return entry;
    });
  }

  /** Ships a class alone, for stages that meet its instances but whose functions do not name it. */
  private define(type: AnyFunction, shipment: Shipment, retained: unknown[], isApart = false): string {
    const entry = this.userClass(type);
    entry.latest = this.write(type, shipment, { defineClasses: false, asBlob: true, isApart });
    retained.push(entry.latest);
    return formatClassId(type.name, entry.identity, entry.latest.id);
  }
}

function newShipment(options: ShipOptions): Shipment {
  return {
    ...options,
    packages: new Set(),
    hazards: [],
    remaking: new Set(),
    copying: { packageFunctions: 0, isUnlimited: false },
  };
}

function explain({ path, what, note, remedy }: Unencodable): string {
  const subject = path.startsWith(' > ') ? `it uses \`${path.slice(3)}\`, which` : `value${path}`;
  return `${subject} is ${what}. ${note && `${note} `}${remedy}`;
}

function isAsyncFunction(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  // A bound function is not async itself, but it has its target's prototype.
  return types.isAsyncFunction(value) || String(Reflect.get(value, Symbol.toStringTag)).startsWith('Async');
}
