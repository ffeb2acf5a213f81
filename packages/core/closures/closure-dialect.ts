/** Describes functions, classes and shared variables to the graph writer. One instance serves one attempt. */
import { createHash, type Hash } from 'node:crypto';
import { inspect, promisify, types } from 'node:util';
import { binaryTypeOf } from '../codec/bytes.js';
import { Kind, Unencodable, type GraphNode, type Slot } from '../codec/graph-format.js';
import type { GraphDialect, GraphWriter } from '../codec/graph-writer.js';
import { analyse, sourceOf, type FunctionAnalysis } from './analysis.js';
import { Captures, Constant, thisUsageOf, type Corrections } from './captures.js';
import {
  DRIVER_ONLY,
  Extension,
  LEXICAL_THIS,
  SHARED_HANDLE,
  type FunctionCode,
  type Reference,
  type SharedHandle,
  type Shipped,
} from './format.js';
import { hazardOfCaptured, hazardOfGlobal } from './hazards.js';
import { internalsOf, lexicalThisOf, type AnyFunction, type FunctionInternals, type Position } from './inspector.js';
import { hiddenState, isNamespace } from './modules.js';
import { isNodeInternal, isProgramGlobal, type References } from './references.js';

/** What the dialect needs of the application that ships the closure. */
export interface ShippingContext {
  readonly references: References;
  shipConstant(value: unknown): Shipped;
  classId(type: AnyFunction): string;
  /** Throws unless instances with this prototype can be copied. */
  checkCopyable(prototype: object): void;
  privateFields(instance: object): [symbol, unknown][];
  /** Keeps a broadcast or accumulator alive for as long as the closure is. */
  retain(variable: object, handle: SharedHandle): void;
  warn(hazard: string, position: Position): void;
  symbolId(symbol: symbol): number;
}

type SourceInternals = Extract<FunctionInternals, { kind: 'source' }>;

const BUILT_IN_FUNCTION_KEYS = new Set<PropertyKey>(['length', 'arguments', 'caller', 'prototype']);

export class ClosureDialect implements GraphDialect {
  readonly keepsAccessors = true;
  readonly captures: Captures;
  readonly codeHash: Hash = createHash('sha1');
  /** Whether a task could change something in the closure. */
  isMutable = false;

  constructor(
    private readonly context: ShippingContext,
    corrections: Corrections,
  ) {
    this.captures = new Captures(corrections, (value) => {
      const { references } = context;
      const fn = value as AnyFunction;
      return (
        (typeof value === 'function' ? references.ofFunction(fn, internalsOf(fn)) : references.ofObject(value)) !==
        undefined
      );
    });
  }

  describe(value: object | symbol, graph: GraphWriter): GraphNode | undefined {
    if (typeof value === 'symbol')
      return extension([Extension.UniqueSymbol, this.context.symbolId(value), value.description]);
    if (value instanceof Constant) {
      const { id, bytes } = this.context.shipConstant(value.value);
      return extension([Extension.Constant, id, bytes && graph.attach(bytes)]);
    }
    if (types.isProxy(value) && !isNamespace(value)) throw hiddenState('Proxy');
    if (typeof value === 'function') return this.describeFunction(value as AnyFunction, graph);
    if (this.captures.views.has(value)) return undefined;
    const owner = ownerOf(value);
    if (owner) return this.describePrototype(value, owner, graph);
    if (DRIVER_ONLY in value) throw new Unencodable(...(value[DRIVER_ONLY] as [string, string]));
    if (SHARED_HANDLE in value) return this.describeShared(value, value[SHARED_HANDLE] as SharedHandle, graph);
    const reference = this.context.references.ofObject(value);
    if (reference) return referenceNode(reference);
    this.captures.noteWhole(value);
    this.isMutable = true;
    if (isEmptyWeakCollection(value)) return extension([Extension.WeakCollection, value instanceof WeakMap]);
    if (ArrayBuffer.isView(value) && this.captures.isAliased(value)) {
      const type = binaryTypeOf(Object.getPrototypeOf(value));
      return extension([Extension.View, type, graph.slot(value.buffer, 'buffer'), value.byteOffset, value.byteLength]);
    }
    if (!isNamespace(value)) return undefined;
    const members = Object.fromEntries(Object.keys(value).map((key) => [key, Reflect.get(value, key)]));
    return [Kind.Object, [], undefined, graph.properties(members, Object.keys(members))];
  }

  prototypeSlot(prototype: object, graph: GraphWriter): Slot {
    this.context.checkCopyable(prototype);
    return graph.slot(prototype, '');
  }

  privateFields(instance: object): [symbol, unknown][] {
    return this.context.privateFields(instance);
  }

  private describeShared(variable: object, handle: SharedHandle, graph: GraphWriter): GraphNode {
    this.context.retain(variable, handle);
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
    const reference = this.context.references.ofFunction(fn, internals);
    if (reference) {
      this.codeHash.update(JSON.stringify(reference));
      return referenceNode(reference);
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
    const analysis = analyse(fn);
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
      variables: [...values.keys()],
      privateNames: [...analysis.privateNames],
      ...startOf(sourceOf(fn).slice(0, analysis.anchor), internals.position),
      classId: isConstructor ? this.context.classId(fn) : undefined,
    };
    this.codeHash.update(code.source);

    const keys = addedKeys(fn, analysis).filter((key) => !BUILT_IN_FUNCTION_KEYS.has(key));
    const properties = graph.properties(fn, isConstructor && !analysis.isClass ? [...keys, 'prototype'] : keys);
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

  /** The values of the variables that `fn` names. Standard globals are left for the executor to supply. */
  private capture(
    fn: AnyFunction,
    analysis: FunctionAnalysis,
    { scopes, position }: SourceInternals,
  ): { values: Map<string, unknown>; cells: string[] } {
    const values = new Map<string, unknown>();
    const cells: string[] = [];
    for (const [name, usage] of analysis.variables) {
      if (name === LEXICAL_THIS) {
        const lexical = lexicalThisOf(fn);
        if (!lexical) throw new Unencodable('an arrow function whose `this` is not set yet', 'Use it after super().');
        values.set(name, this.captures.narrow(lexical.value, usage));
        continue;
      }
      const depth = scopes.findIndex(({ description, object }) =>
        description === 'Global' ? isProgramGlobal(name) : Object.hasOwn(object, name),
      );
      const hazard =
        depth < 0 ? hazardOfGlobal(name, usage) : hazardOfCaptured(name, usage, scopes[depth].object[name], position);
      if (hazard) this.context.warn(hazard, position);
      if (depth < 0) continue;
      this.isMutable ||= usage.isAssigned;
      const cell = this.captures.cellFor(name, usage, scopes, depth, position);
      if (cell) cells.push(name);
      values.set(name, cell ?? this.captures.narrow(scopes[depth].object[name], usage));
    }
    return { values, cells };
  }
}

function extension(content: Slot[], properties: Slot[] = []): GraphNode {
  return [Kind.Extension, content, undefined, properties];
}

/** Libraries keep caches in these. Only `inspect` can see inside one. */
function isEmptyWeakCollection(value: object): boolean {
  const isWeak = types.isWeakMap(value) || types.isWeakSet(value);
  return isWeak && /^Weak(Map|Set) \{\s*\}$/.test(inspect(value, { showHidden: true, depth: 0 }));
}

function referenceNode(reference: Reference): GraphNode {
  return extension([Extension.Reference, JSON.stringify(reference)]);
}

/** The function whose `prototype` this is, if any. */
export function ownerOf(prototype: object): AnyFunction | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === prototype ? (owner as AnyFunction) : undefined;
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
