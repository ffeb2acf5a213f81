/** Describes functions, classes and shared variables to the graph writer. One instance serves one attempt. */
import { createHash, type Hash } from 'node:crypto';
import { inspect, promisify, types } from 'node:util';
import { binaryTypeOf } from '../codec/bytes.js';
import { Kind, Unencodable, type GraphNode, type Slot } from '../codec/graph-format.js';
import type { GraphDialect, GraphWriter } from '../codec/graph-writer.js';
import { getOrCreate } from '../collections.js';
import { analyse, sourceOf, type FunctionAnalysis } from './analysis.js';
import { constructionOf } from './built-in-objects.js';
import { Captures, Constant, thisUsageOf, type Corrections } from './captures.js';
import { MADE_AGAIN } from './effects.js';
import { environmentCopy, isEnvironment, type EnvironmentPolicy } from './environment.js';
import {
  DRIVER_ONLY,
  Extension,
  LEXICAL_THIS,
  METADATA,
  ModuleMember,
  SHARED_HANDLE,
  type FunctionCode,
  type Reference,
  type SharedHandle,
  type Shipped,
} from './format.js';
import type { CapturedVariable } from './hazards/variables.js';
import { internalsOf, lexicalThisOf, type AnyFunction, type FunctionInternals, type Position } from './inspector.js';
import { fileOf, packageFolderOf, packageNameOf } from './locations.js';
import { metadataOf } from './metadata.js';
import { hiddenState, isNamespace, ownerOf } from './modules.js';
import type { PrivateState } from './private-state.js';
import { isNodeInternal, isProgramGlobal, type References } from './references.js';
import { isStrictAt } from './strictness.js';

/** What the dialect needs of the application that ships the closure. */
export interface ShippingContext {
  readonly references: References;
  readonly privateState: PrivateState;
  readonly environment: EnvironmentPolicy;
  readonly copying: PackageCopying;
  /** Functions to copy even though a package exports them. */
  readonly byValue: readonly unknown[];
  /** Ships a value apart, for all the closures that hold it to share. */
  shipApart(value: unknown): Shipped;
  classId(type: AnyFunction): string;
  /** Keeps a shared variable alive for as long as the closure is. */
  retain(variable: object, handle: SharedHandle): void;
  symbolId(symbol: symbol): number;
}

/** How many of packages' inner functions a value has had copied, and whether there is no choice but to go on. */
export interface PackageCopying {
  packageFunctions: number;
  isUnlimited: boolean;
}

/** It could be copied, but is better made again from its initialiser if it has one. */
export class BetterRemade extends Unencodable {}

type SourceInternals = Extract<FunctionInternals, { kind: 'source' }>;

/** A value that reaches more of packages' inner functions than this is made again, if it can be. */
const PACKAGE_FUNCTIONS_MAX = 50;

const BUILT_IN_FUNCTION_KEYS = new Set<PropertyKey>(['length', 'arguments', 'caller', 'prototype']);

export class ClosureDialect implements GraphDialect {
  readonly keepsAccessors = true;
  readonly captures: Captures;
  readonly codeHash: Hash = createHash('sha1');
  /** Whether a task could change something in the closure. */
  isMutable = false;
  /** What has gone into the closure: the ids of packages, and functions with their variables. */
  readonly packages = new Set<string>();
  readonly functions: { readonly analysis: FunctionAnalysis; readonly position: Position }[] = [];
  readonly variables: CapturedVariable[] = [];
  /** WeakMaps and WeakSets that were met before any class was known to keep fields in them. */
  private readonly weak: object[] = [];
  private readonly prototypes = new Set<object>();

  constructor(
    private readonly context: ShippingContext,
    private readonly corrections: Corrections,
  ) {
    this.captures = new Captures(
      corrections,
      () => environmentCopy(context.environment),
      (value) => {
        const { references } = context;
        const fn = value as AnyFunction;
        return (
          (typeof value === 'function' ? references.ofFunction(fn, internalsOf(fn)) : references.ofObject(value)) !==
          undefined
        );
      },
    );
  }

  describe(value: object | symbol, graph: GraphWriter): GraphNode | undefined {
    if (typeof value === 'symbol')
      return extension([Extension.UniqueSymbol, this.context.symbolId(value), value.description]);
    if (value instanceof Constant)
      return extension([Extension.Constant, ...slotsOf(this.context.shipApart(value.value), graph)]);
    if (value instanceof ModuleMember) return this.referenceNode(value.reference);
    const make = this.corrections.remade.get(value);
    if (make) return extension([Extension.Remade, ...slotsOf(this.context.shipApart(make), graph)]);
    if (types.isProxy(value) && !isNamespace(value)) throw hiddenState('Proxy');
    if (typeof value === 'function') return this.describeFunction(value as AnyFunction, graph);
    if (this.captures.views.has(value)) return undefined;
    const library = this.prototypes.has(value) ? this.context.references.ofPrototype(value) : undefined;
    if (library) return this.referenceNode([library.reference[0], [...library.reference[1], 'prototype']]);
    const owner = ownerOf(value);
    if (owner) return this.describePrototype(value, owner, graph);
    if (DRIVER_ONLY in value) throw new Unencodable(...(value[DRIVER_ONLY] as [string, string]));
    if (SHARED_HANDLE in value) return this.describeShared(value, value[SHARED_HANDLE] as SharedHandle, graph);
    const reference = this.context.references.ofObject(value);
    if (reference) return this.referenceNode(reference);
    const construction = constructionOf(value);
    this.isMutable ||= construction?.isMutable ?? true;
    if (construction) return extension([Extension.Constructed, JSON.stringify([construction.type, construction.args])]);
    this.captures.noteWhole(value);
    if (types.isWeakMap(value) || types.isWeakSet(value)) return this.describeWeak(value, graph);
    if (ArrayBuffer.isView(value) && this.captures.isAliased(value)) {
      const type = binaryTypeOf(Object.getPrototypeOf(value));
      return extension([Extension.View, type, graph.slot(value.buffer, 'buffer'), value.byteOffset, value.byteLength]);
    }
    if (!isNamespace(value) && !isEnvironment(value)) return undefined;
    const members = isEnvironment(value)
      ? environmentCopy(this.context.environment)
      : Object.fromEntries(Object.keys(value).map((key) => [key, Reflect.get(value, key)]));
    return [Kind.Object, [], undefined, graph.properties(members, Object.keys(members))];
  }

  prototypeSlot(prototype: object, graph: GraphWriter): Slot {
    this.context.privateState.checkCopyable(prototype);
    this.prototypes.add(prototype);
    return graph.slot(prototype, '');
  }

  privateFields(instance: object): [symbol, unknown][] {
    return this.context.privateState.read(instance);
  }

  /** Whether this attempt has found something out that calls for another. */
  isStale(): boolean {
    const { privateState } = this.context;
    if (this.captures.isStale || this.weak.some((weak) => privateState.keyOf(weak))) return true;
    return !this.weak.every(isEmptyWeakCollection) && (this.corrections.knowsWeakFields = true);
  }

  private describeWeak(weak: object, graph: GraphWriter): GraphNode {
    const key = this.context.privateState.keyOf(weak);
    if (key) return extension([Extension.WeakField, types.isWeakMap(weak), graph.slot(key, '')]);
    if (this.corrections.knowsWeakFields && !isEmptyWeakCollection(weak))
      throw hiddenState(types.isWeakMap(weak) ? 'WeakMap' : 'WeakSet');
    this.weak.push(weak);
    return extension([Extension.WeakCollection, types.isWeakMap(weak)]);
  }

  private referenceNode(reference: Reference): GraphNode {
    if (reference[0][0] === 'package') this.packages.add(reference[0][1]);
    return extension([Extension.Reference, JSON.stringify(reference)]);
  }

  private describeShared(variable: object, handle: SharedHandle, graph: GraphWriter): GraphNode {
    this.context.retain(variable, handle);
    if (handle.kind === 'perThread')
      return extension([Extension.PerThread, ...slotsOf(handle.functions, graph), handle.id]);
    return handle.kind === 'broadcast'
      ? extension([Extension.Broadcast, handle.id, handle.blobId])
      : extension([Extension.Accumulator, handle.id, graph.slot(handle.add, 'add'), graph.attach(handle.zero)]);
  }

  private describePrototype(prototype: object, owner: AnyFunction, graph: GraphWriter): GraphNode | undefined {
    const content = [Extension.Prototype, graph.slot(owner, '')];
    if (this.context.references.ofFunction(owner, internalsOf(owner))) return extension(content);
    const analysis = analyse(owner);
    // A constructor function's prototype is ordinary data, which the function's own node points to.
    if (!analysis.isClass) return undefined;
    const added = addedKeys(prototype, analysis).filter((key) => key !== 'constructor');
    return extension(content, graph.properties(prototype, added));
  }

  private describeFunction(fn: AnyFunction, graph: GraphWriter): GraphNode {
    const internals = internalsOf(fn);
    const isCopied = internals.kind === 'source' && this.context.byValue.includes(fn);
    const reference = isCopied ? undefined : this.context.references.ofFunction(fn, internals);
    if (reference) {
      this.codeHash.update(JSON.stringify(reference));
      return this.referenceNode(reference);
    }
    if (internals.kind === 'bound') {
      const boundThis = this.captures.narrow(internals.boundThis, thisUsageOf(internals.target));
      const args = internals.args.map((arg, index) => graph.slot(arg, ` > bound argument ${index}`));
      const bound = [graph.slot(internals.target, ''), graph.slot(boundThis, ' > this'), ...args];
      return extension([Extension.BoundFunction, ...bound]);
    }
    if (internals.kind === 'source' && !isNodeInternal(internals)) return this.describeSource(fn, internals, graph);
    const original =
      internals.kind === 'source' && Reflect.get(fn, promisify.custom) === fn && internals.scopes[0]?.object.original;
    if (original) return extension([Extension.Promisified, graph.slot(original, '')]);
    throw new Unencodable(
      'require' in fn || fn.name === 'require'
        ? "Node's `require`"
        : `a native function (${fn.name || 'anonymous'}) that no module exports`,
      'Import what you need at the top of the file, or create it inside the function.',
    );
  }

  private describeSource(fn: AnyFunction, internals: SourceInternals, graph: GraphWriter): GraphNode {
    this.checkWorthCopying(internals.position.url);
    const analysis = analyse(fn);
    this.functions.push({ analysis, position: internals.position });
    if (analysis.obstacle) throw new Unencodable(...analysis.obstacle);
    this.captures.noteWhole(fn);
    const { values, cells } = this.capture(fn, analysis, internals);
    const prototype: unknown = Object.getOwnPropertyDescriptor(fn, 'prototype')?.value;
    const isConstructor =
      analysis.isClass ||
      (prototype !== undefined &&
        !types.isGeneratorFunction(fn) &&
        (analysis.usesThis || Object.keys(prototype ?? {}).length > 0));
    const code: FunctionCode = {
      source: analysis.rewritten(cells),
      isMethod: analysis.isMethod,
      isStrict: isStrictAt(internals.script, internals.position),
      variables: [...values.keys()],
      privateNames: [...analysis.privateNames],
      ...startOf(sourceOf(fn).slice(0, analysis.anchor), internals.position),
      classId: isConstructor ? this.context.classId(fn) : undefined,
    };
    this.codeHash.update(code.source);

    const keys = addedKeys(fn, analysis).filter((key) => !BUILT_IN_FUNCTION_KEYS.has(key));
    const properties = graph.properties(fn, isConstructor && !analysis.isClass ? [...keys, 'prototype'] : keys);
    if (isConstructor) {
      this.context.privateState.learn(fn);
      const metadata = getOrCreate(this.corrections.metadata, fn, () => metadataOf(fn));
      if (metadata.length > 0) properties.push(graph.slot(METADATA, ''), 0, graph.slot(metadata, ' > metadata'));
    }
    let base: Slot;
    if (analysis.isClass) {
      const parent: unknown = Object.getPrototypeOf(fn);
      base = parent === Function.prototype ? null : graph.slot(parent, ' > base class');
      graph.slot(prototype, '');
      if (analysis.privateNames.size > 0) properties.push(...graph.privateProperties(fn));
    }
    // Static fields and a function's own properties can be assigned.
    this.isMutable ||= Object.keys(fn).length > 0 || /\bstatic\s+#/.test(sourceOf(fn));
    const slots = [...values].map(([name, value]) => graph.slot(value, ` > ${name === LEXICAL_THIS ? 'this' : name}`));
    return extension([Extension.Function, JSON.stringify(code), base, ...slots], properties);
  }

  /** A package's inner functions are copied with all the state that they reach, which is slow and may not be enough. */
  private checkWorthCopying(url: string): void {
    const folder = packageFolderOf(fileOf(url));
    if (folder === undefined) return;
    // zod 4 gives its classes their methods only when it first constructs one.
    if (/[\\/]zod[\\/]v4[\\/]/.test(url)) throw hiddenState('part of a zod schema');
    const isBetterRemade =
      ++this.context.copying.packageFunctions > PACKAGE_FUNCTIONS_MAX || MADE_AGAIN.test(packageNameOf(folder));
    if (isBetterRemade && !this.context.copying.isUnlimited) throw new BetterRemade('', '');
  }

  /** The values of the variables that `fn` names. Standard globals are left for the executor to supply. */
  private capture(
    fn: AnyFunction,
    analysis: FunctionAnalysis,
    { scopes, script, position }: SourceInternals,
  ): { values: Map<string, unknown>; cells: string[] } {
    const values = new Map<string, unknown>();
    const cells: string[] = [];
    for (const [name, usage] of analysis.variables) {
      if (name === LEXICAL_THIS) {
        const lexical = lexicalThisOf(fn);
        if (!lexical) throw new Unencodable('an arrow function whose `this` is not set yet', 'Use it after super().');
        this.variables.push({ name, usage, value: lexical.value, isStandard: false, script, position });
        values.set(name, this.captures.narrow(lexical.value, usage));
        continue;
      }
      const depth = scopes.findIndex(({ description, object }) =>
        description === 'Global' ? isProgramGlobal(name) : Object.hasOwn(object, name),
      );
      // Of the standard globals, only these lead to the environment, and some others load code when they are read.
      const value: unknown =
        depth >= 0
          ? scopes[depth].object[name]
          : /^(process|global(This)?)$/.test(name)
            ? Reflect.get(globalThis, name)
            : undefined;
      this.variables.push({ name, usage, value, isStandard: depth < 0, script, position });
      if (depth < 0) continue;
      this.isMutable ||= usage.isAssigned;
      const cell = this.captures.cellFor(name, usage, scopes, depth, position);
      if (cell) cells.push(name);
      values.set(name, cell ?? this.captures.narrow(value, usage));
    }
    return { values, cells };
  }
}

function extension(content: Slot[], properties: Slot[] = []): GraphNode {
  return [Kind.Extension, content, undefined, properties];
}

function slotsOf({ id, bytes }: Shipped, graph: GraphWriter): Slot[] {
  return [id, bytes && graph.attach(bytes)];
}

/** Libraries keep caches in these. Only `inspect` can see inside one. */
function isEmptyWeakCollection(value: object): boolean {
  return /^Weak(Map|Set) \{\s*\}$/.test(inspect(value, { showHidden: true, depth: 0 }));
}

/** The keys of a function or prototype that compiling the source will not bring back. */
function addedKeys(owner: object, analysis: FunctionAnalysis): (string | symbol)[] {
  return Reflect.ownKeys(owner).filter((key) => {
    const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(owner, key) as Record<string, unknown>;
    const code = value ?? get ?? set;
    return enumerable === true || typeof code !== 'function' || !analysis.defines(code as AnyFunction);
  });
}

/** Where a function's text starts, given the part of it that comes before the position V8 reports. */
function startOf(lead: string, { url, line, column }: Position): Position {
  const lineBreaks = lead.split('\n').length - 1;
  return { url, line: line - lineBreaks, column: lineBreaks > 0 ? 0 : Math.max(0, column - lead.length) };
}
