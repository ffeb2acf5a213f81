/** Decides how much of each captured value travels, and which variables several functions must go on sharing. */
import { types } from 'node:util';
import { getOrCreate } from '../collections.js';
import { analyse, sourceOf } from './analysis.js';
import { isEnvironment } from './environment.js';
import { DRIVER_ONLY, ModuleMember, privateKey, SHARED_HANDLE, type MetadataEntry } from './format.js';
import { privateFieldsOf, type AnyFunction, type Position, type Scope } from './inspector.js';
import { descriptorOf, isNamespace, isObjectLike } from './modules.js';
import { Usage } from './usage.js';

/** Stands for a collection of primitives that is only looked into, and so can be shared by all tasks. */
export class Constant {
  constructor(readonly value: unknown) {}
}

/** A longer string travels apart from its function, so that many functions can share one copy. */
const INLINE_STRING_LENGTH_MAX = 64 * 1024;

/** A buffer with more views than this travels whole, with no further search for overlaps. */
const VIEWS_COMPARED_MAX = 64;

/** What one attempt at writing a closure has found out for the next. */
export class Corrections {
  /** Objects that some function needs whole, so no other may take a part or treat them as constant. */
  readonly whole = new Set<object>();
  /** Buffers that are seen through overlapping views. */
  readonly aliased = new Set<object>();
  /** Variables that one function assigns and another names. */
  readonly shared = new Set<string>();
  /** Values that cannot be copied, each with the function that makes it again. */
  readonly remade = new Map<unknown, () => unknown>();
  /** Whether it is known that no class in the closure keeps its fields in the WeakMaps that are left. */
  knowsWeakFields = false;
  /** Each class's metadata, less what has turned out not to travel. */
  readonly metadata = new Map<object, MetadataEntry[]>();
}

interface Activation {
  readonly scope: Scope;
  readonly users: Set<string>;
  readonly cell: { v: unknown };
}

export class Captures {
  /** Whether this attempt has added a correction, and so must be made again. */
  isStale = false;
  /** Stand-ins that hold only the members a function names. Nothing assigns to them. */
  readonly views = new Set<object>();
  private readonly narrowed = new Set<object>();
  private readonly seenWhole = new Set<object>();
  private readonly spans = new Map<object, Map<object, [number, number]>>();
  private readonly constants = new Map<unknown, Constant>();
  private readonly uses = new Map<string, { count: number; isAssigned: boolean }>();
  private readonly activations = new Map<string, Activation[]>();

  constructor(
    private readonly corrections: Corrections,
    private readonly environment: () => object,
    private readonly travelsByReference: (value: object) => boolean,
  ) {}

  /** What to send in place of `value`, given how it is used. */
  narrow(value: unknown, usage: Usage): unknown {
    if (typeof value === 'string' && value.length > INLINE_STRING_LENGTH_MAX) return this.constant(value);
    // A class is narrowed too, when only its statics are named.
    const isCandidate = isObjectLike(value) && (typeof value === 'object' || (usage.members && isClass(value)));
    if (
      !isCandidate ||
      value instanceof ModuleMember ||
      this.corrections.whole.has(value) ||
      this.corrections.remade.has(value)
    )
      return value;
    if (isEnvironment(value)) return usage.members ? this.narrow(this.environment(), usage) : value;
    if (ArrayBuffer.isView(value) ? this.isAliased(value) : this.corrections.aliased.has(value)) return value;
    // A built-in module travels as its exports, which have no `default`.
    if (SHARED_HANDLE in value || (!usage.members?.has('default') && this.travelsByReference(value))) return value;
    const view = usage.members && this.view(value, usage.members);
    const standIn = view ?? (usage.onlyLooksUp && isFlat(value) ? this.constant(value) : undefined);
    if (!standIn) return value;
    this.narrowed.add(value);
    this.checkConflict(value);
    return standIn;
  }

  noteWhole(value: object): void {
    this.seenWhole.add(value);
    this.checkConflict(value);
  }

  /** The object through which a shared variable is now reached, or undefined if the variable can be copied. */
  cellFor(name: string, usage: Usage, scopes: readonly Scope[], depth: number, user: Position): object | undefined {
    const scope = scopes[depth];
    const isProgramWide = scope.description === 'Global' || scope.description === 'Script';
    const key = isProgramWide ? name : `${name} ${user.url} ${scope.description} ${scopes.length - depth}`;
    const uses = getOrCreate(this.uses, key, () => ({ count: 0, isAssigned: false }));
    uses.isAssigned ||= usage.isAssigned;
    if (++uses.count > 1 && uses.isAssigned) this.correct(this.corrections.shared, key);
    if (!this.corrections.shared.has(key)) return undefined;

    // The inspector gives copies of scopes, with no identity. Two copies are taken for one scope when all their
    // variables agree, unless the same function text sits directly in both: that is a factory called twice.
    const where = `${user.line}:${user.column}`;
    const isPerCall = depth === 0 && (scopes.length > 2 || scope.description.startsWith('Closure ('));
    const activations = getOrCreate(this.activations, key, () => []);
    let activation = activations.find(
      (other) => isProgramWide || (sameVariables(other.scope, scope) && !(isPerCall && other.users.has(where))),
    );
    if (!activation) activations.push((activation = { scope, users: new Set(), cell: { v: scope.object[name] } }));
    activation.users.add(where);
    return activation.cell;
  }

  private constant(value: unknown): Constant {
    return getOrCreate(this.constants, value, () => new Constant(value));
  }

  /** Whether `view` has to stay a view of a buffer that something else in the closure sees too. */
  isAliased(view: ArrayBufferView): boolean {
    return this.corrections.aliased.has(view.buffer);
  }

  /** Pooled Buffers share memory without overlapping, and need not travel together. */
  private checkOverlap(value: ArrayBufferView | ArrayBuffer): void {
    const buffer = ArrayBuffer.isView(value) ? value.buffer : value;
    const start = ArrayBuffer.isView(value) ? value.byteOffset : 0;
    const spans = getOrCreate(this.spans, buffer, () => new Map<object, [number, number]>());
    if (spans.has(value)) return;
    const overlaps = ([from, to]: [number, number]): boolean => from < start + value.byteLength && start < to;
    if (spans.size >= VIEWS_COMPARED_MAX || [...spans.values()].some(overlaps))
      this.correct(this.corrections.aliased, buffer);
    else spans.set(value, [start, start + value.byteLength]);
  }

  private checkConflict(value: object): void {
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) this.checkOverlap(value);
    if (this.narrowed.has(value) && this.seenWhole.has(value)) this.correct(this.corrections.whole, value);
  }

  private correct<T>(corrections: Set<T>, entry: T): void {
    this.isStale ||= !corrections.has(entry);
    corrections.add(entry);
  }

  /** An object with just the named members and those that their methods need, or undefined if that is unsafe. */
  private view(owner: object, named: ReadonlyMap<string, boolean>): object | undefined {
    const isModule = isNamespace(owner);
    if (!isModule && !isOrdinary(owner) && !isClass(owner)) return undefined;
    const wanted = new Map(named);
    const found = new Map<string, unknown>();
    for (const [name, isCalled] of wanted) {
      const member = isModule ? { value: Reflect.get(owner, name) as unknown } : dataMember(owner, name);
      if (!member) return undefined;
      found.set(name, member.value);
      if (!isCalled || isModule || typeof member.value !== 'function') continue;
      const needs = thisUsageOf(member.value as AnyFunction).members;
      if (!needs) return undefined;
      for (const [need, needIsCalled] of needs) {
        // Deleting first makes the loop come back to a member that turns out to be called.
        if (needIsCalled && wanted.get(need) === false) wanted.delete(need);
        if (!wanted.has(need)) wanted.set(need, needIsCalled);
      }
    }
    const view = Object.fromEntries<unknown>(
      [...found].map(([name, value]) => [name.startsWith('#') ? privateKey(name.slice(1)) : name, value]),
    );
    this.views.add(view);
    return view;
  }
}

export function thisUsageOf(fn: AnyFunction): Usage {
  if (!sourceOf(fn).endsWith('{ [native code] }')) return analyse(fn).ownThis;
  const unknown = new Usage();
  unknown.escape();
  return unknown;
}

function isClass(value: object): boolean {
  return typeof value === 'function' && /^class\b/.test(sourceOf(value as AnyFunction));
}

function isOrdinary(value: object): boolean {
  return (
    !(DRIVER_ONLY in value) && !types.isProxy(value) && Object.prototype.toString.call(value) === '[object Object]'
  );
}

/** Undefined when reading the member runs code, or when only its class can supply it. */
function dataMember(owner: object, name: string): { value: unknown } | undefined {
  if (name.startsWith('#')) {
    const fields = privateFieldsOf(owner).filter(([field]) => field === name);
    return fields.length === 1 ? { value: fields[0][1] } : undefined;
  }
  const descriptor = descriptorOf(owner, name);
  if (!descriptor) return { value: undefined };
  const isOfObject = name in Object.prototype && descriptor.value === Reflect.get(Object.prototype, name);
  return 'value' in descriptor && !isOfObject ? { value: descriptor.value } : undefined;
}

function isFlat(value: object): boolean {
  if (ArrayBuffer.isView(value)) return true;
  const primitives = (elements: Iterable<unknown>): boolean => {
    for (const element of elements) if (isObjectLike(element) || typeof element === 'symbol') return false;
    return true;
  };
  switch (Object.getPrototypeOf(value)) {
    case Array.prototype:
    case Set.prototype:
      return primitives(value as Iterable<unknown>);
    case Map.prototype:
      return (
        primitives((value as Map<unknown, unknown>).keys()) && primitives((value as Map<unknown, unknown>).values())
      );
    case Object.prototype:
      return Reflect.ownKeys(value).every((key) => {
        const descriptor = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
        return typeof key === 'string' && 'value' in descriptor && primitives([descriptor.value]);
      });
    default:
      return false;
  }
}

function sameVariables({ object: a }: Scope, { object: b }: Scope): boolean {
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => Object.is(a[name], b[name]));
}
