/** How code and the values it captures are written down for executors. */

import type { Position } from './inspector.js';

/** A value that has been made ready to travel: usually a function with all that it captures. */
export interface Shipped {
  /** A hash of the content. When `bytes` is absent, the content is the blob with this id. */
  readonly id: string;
  readonly bytes?: Uint8Array;
  /** A hash of the source text alone: closures that share it behave alike under the optimiser. */
  readonly codeKey: string;
  /** It holds nothing that a task could change, so one copy can serve every task of a thread. */
  readonly reusable: boolean;
  readonly isAsync: boolean;
  /** Present for a function that sees only parts of its first argument. */
  readonly reading?: Reading;
  /** How the driver's packages were set up at the time, the ids of those that it names, and the line that gave it. */
  readonly setUp?: PackageSetUp;
  readonly packages?: readonly string[];
  readonly site?: Position;
}

/** Environment variables of the driver's. One with no value is not set. */
export type Environment = readonly (readonly [name: string, value: string | undefined])[];

export interface PackageSetUp {
  /** A later snapshot of the same application has a higher one. */
  readonly version: number;
  readonly steps: readonly SetUpStep[];
  /** What the packages' own code reads. */
  readonly environment: Environment;
}

export interface SetUpStep {
  /** The same in each snapshot that has the step. */
  readonly key: string;
  /** A function, and the two arguments to call it with. */
  readonly shipped: Shipped;
  /** The name of the package, if the step replaces a setting of it. */
  readonly subject?: string;
  /** The packages whose loading calls for the step. Without them it is always due. */
  readonly triggers?: readonly string[];
}

/** What a function can see of a value: all of it, or only these members. */
export type Reads = true | readonly (readonly [name: string, reads: Reads])[];

/** Among the members of a value that is taken apart as an array. */
export const ITERATED = '[iterated]';

export interface Reading {
  readonly reads: Reads;
  /** Its text has an assignment, a `delete` or the like, to whatever. */
  readonly mayWrite: boolean;
}

export type ModuleName =
  | readonly [kind: 'global']
  | readonly [kind: 'builtin', name: string]
  | readonly [kind: 'firesteel', file: string]
  | readonly [kind: 'package', blobId: string, file: string, isModule: boolean];

/** A value that executors load for themselves: a module, and the property names that lead from its exports. */
export type Reference = readonly [module: ModuleName, path: readonly string[]];

/** Stands for a reference in a value that is being shipped. */
export class ModuleMember {
  constructor(readonly reference: Reference) {}
}

/** On executors a class holds its `reflect-metadata` under this key, until that has been defined again. */
export const METADATA: unique symbol = Symbol.for('firesteel.metadata');

export type MetadataEntry = [isStatic: boolean, member: PropertyKey | undefined, key: unknown, value: unknown];

/** The first slot of an extension node. The comments give the slots that follow. */
export const enum Extension {
  /** A `FunctionCode` as JSON, the base class, then the value of each variable. */
  Function,
  /** The target, `this`, then the arguments. */
  BoundFunction,
  /** The function that `util.promisify` was given. */
  Promisified,
  /** The class. */
  Prototype,
  /** A `Reference` as JSON. */
  Reference,
  /** Its number within the application, then its description. */
  UniqueSymbol,
  /** An empty one: true for a WeakMap, and false for a WeakSet. */
  WeakCollection,
  /** A typed array that overlaps another: its type, its buffer, its offset and its length in bytes. */
  View,
  /** The id of a `Shipped`, then its bytes as an attachment unless it is a blob. */
  Constant,
  /** The broadcast's id, then its blob's. */
  Broadcast,
  /** The accumulator's id, then its `add` function and its zero as an attachment. */
  Accumulator,
  /** As for a constant, of the handle's functions, then the handle's id. */
  PerThread,
  /** As for a constant, of the function that makes the value. */
  Remade,
  /** A built-in object: the path of its constructor and its arguments, as JSON. */
  Constructed,
  /** True for a WeakMap and false for a WeakSet, then the symbol under which instances hold its entries. */
  WeakField,
}

export interface FunctionCode {
  readonly source: string;
  /** A method's text is valid only inside an object literal. */
  readonly isMethod: boolean;
  readonly isStrict: boolean;
  readonly variables: readonly string[];
  readonly privateNames: readonly string[];
  readonly url: string;
  readonly line: number;
  readonly column: number;
  /** Present for a constructor. */
  readonly classId?: string;
}

/** Shipped source is rewritten to use these names. The letter is legal in identifiers and in no one's way. */
export const BASE_CLASS = 'ǂ';
export const LEXICAL_THIS = 'ǂǂǂǂ';
export const privateKeyName = (name: string): string => `ǂ${name}`;

/** On executors a #private field is a property under this symbol, so that it can be copied. */
export const privateKey = (name: string): symbol => Symbol.for(`#${name}`);

/**
 * A class is named `name@identity@definition`. The identity is a number for one of the user's classes, or the
 * `Reference` of a library's. The definition is the blob that holds the class as it was when it was shipped.
 */
export function formatClassId(name: string, identity: string, definition = ''): string {
  return `${name.replaceAll('@', '')}@${identity}@${definition}`;
}

export function parseClassId(id: string): { name: string; identity: string; definition: string } {
  const first = id.indexOf('@');
  const last = id.lastIndexOf('@');
  return { name: id.slice(0, first), identity: id.slice(first + 1, last), definition: id.slice(last + 1) };
}

/** Marks an object that means something only on the driver. The value says what it is and what to do instead. */
export const DRIVER_ONLY: unique symbol = Symbol.for('firesteel.driverOnly');

/** Marks a shared variable. The value is its `SharedHandle`. */
export const SHARED_HANDLE: unique symbol = Symbol.for('firesteel.sharedHandle');

/** `owner` is the shipper of the application that the variable belongs to. */
export type SharedHandle = { readonly id: number; readonly owner: object } & (
  | { readonly kind: 'broadcast'; readonly blobId: string }
  | { readonly kind: 'accumulator'; readonly add: unknown; readonly zero: Uint8Array }
  | { readonly kind: 'perThread'; readonly functions: Shipped }
);
