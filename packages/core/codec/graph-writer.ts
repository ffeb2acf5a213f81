import { types } from 'node:util';
import { ownRealmPrototype } from '../values/realms.js';
import { valueClassOf } from '../values/value-classes.js';
import { binaryContent, binaryTypeOf, ByteWriter } from './bytes.js';
import { ERROR_TYPES, Flag, Kind, packr, Tag, Unencodable, type GraphNode, type Slot } from './graph-format.js';
import { allStrings, writeNumbers, writeStrings } from './primitives.js';

/** Shorter lists are not worth an attachment. */
const COLUMN_LENGTH_MIN = 32;

/** Listing an array's keys costs a string for each index, so longer arrays travel as their elements alone. */
const KEYED_ARRAY_LENGTH_MAX = 1024;

/** What differs between records and closures: whether code travels, and how a class is named. */
export interface GraphDialect {
  /** Whether getters and setters travel as code. Otherwise they are read. */
  readonly keepsAccessors: boolean;
  /** A node for the value, or undefined to treat it as data. Functions and unique symbols are never data. */
  describe(value: object | symbol, graph: GraphWriter): GraphNode | undefined;
  prototypeSlot(prototype: object, graph: GraphWriter): Slot;
  privateFields(instance: object): [symbol, unknown][];
}

interface Visit {
  readonly value: object | symbol;
  readonly parent: Visit | undefined;
  readonly edge: PropertyKey;
}

/** Flattens values breadth first. `slot` only queues an object; `root` describes all that is queued. */
export class GraphWriter {
  /** Whether some object was reached twice from one root, as happens in every cycle. */
  sawRepeat = false;
  private readonly nodes: GraphNode[] = [];
  private readonly visits: Visit[] = [];
  private readonly attachments: Uint8Array[] = [];
  private readonly roots: Slot[] = [];
  private readonly indexOf = new Map<unknown, number>();
  private current: Visit | undefined;

  constructor(private readonly dialect: GraphDialect) {}

  /** Adds a value that shares no object with earlier roots. */
  root(value: unknown): void {
    if (this.indexOf.size > 0) this.indexOf.clear();
    this.current = undefined;
    this.roots.push(this.slot(value, ''));
    while (this.nodes.length < this.visits.length) {
      const visit = (this.current = this.visits[this.nodes.length]);
      try {
        this.nodes.push(this.dialect.describe(visit.value, this) ?? this.describeData(visit.value as object));
      } catch (error) {
        if (!(error instanceof Unencodable)) throw error;
        error.path = pathTo(visit) + error.path;
        error.trail = trailTo(visit);
        throw error;
      }
    }
  }

  writeTo(out: ByteWriter): void {
    out.block(packr.pack([this.roots, this.nodes]));
    out.u32(this.attachments.length);
    for (const attachment of this.attachments) out.block(attachment);
  }

  /** `edge` names the step from the current node to `value`, for error messages. */
  slot(value: unknown, edge: PropertyKey): Slot {
    switch (typeof value) {
      case 'number':
        return Object.is(value, -0) ? [Tag.NegativeZero, 0] : value;
      case 'string':
        return value.isWellFormed() && value.charCodeAt(0) !== 0xfeff
          ? value
          : [Tag.WideString, this.attach(Buffer.from(value, 'utf16le'))];
      case 'bigint':
        return [Tag.BigInt, value.toString()];
      case 'symbol':
        return namedSymbol(value) ?? this.reference(value, edge);
      case 'object':
      case 'function':
        return value === null ? null : this.reference(value, edge);
      default:
        return value as boolean | undefined;
    }
  }

  attach(bytes: Uint8Array): number {
    return this.attachments.push(bytes) - 1;
  }

  /** The own properties of `owner` with the given keys, as a node holds them. */
  properties(owner: object, keys: readonly (string | symbol)[]): Slot[] {
    const slots: Slot[] = [];
    for (const key of keys) {
      const descriptor = Object.getOwnPropertyDescriptor(owner, key) as Record<keyof PropertyDescriptor, unknown>;
      let flags = (descriptor.enumerable ? Flag.Enumerable : 0) | (descriptor.writable === false ? 0 : Flag.Writable);
      let value: Slot;
      if ('get' in descriptor && this.dialect.keepsAccessors && !isStack(owner, key)) {
        flags |= Flag.Accessor;
        value = [this.slot(descriptor.get, key), this.slot(descriptor.set, key)];
      } else {
        value = this.slot(Reflect.get(owner, key), key);
      }
      slots.push(this.slot(key, key), flags, value);
    }
    return slots;
  }

  /** The private fields of `owner`, as properties under symbols. Only #private ones are enumerable on executors. */
  privateProperties(owner: object): Slot[] {
    const flagsOf = (key: symbol): number => Flag.Writable | (key.description?.startsWith('#') ? Flag.Enumerable : 0);
    return this.dialect
      .privateFields(owner)
      .flatMap(([key, value]) => [this.slot(key, key), flagsOf(key), this.slot(value, key)]);
  }

  private reference(value: object | symbol, edge: PropertyKey): Slot {
    let index = this.indexOf.get(value);
    if (index === undefined) {
      index = this.visits.push({ value, parent: this.current, edge }) - 1;
      this.indexOf.set(value, index);
    } else {
      this.sawRepeat = true;
    }
    return [index];
  }

  private list(values: readonly unknown[]): Slot {
    if (values.length >= COLUMN_LENGTH_MIN) {
      const column = new ByteWriter();
      if (typeof values[0] === 'number' && writeNumbers(column, values)) {
        return [Tag.Numbers, this.attach(column.written()), values.length];
      }
      if (allStrings(values)) {
        writeStrings(column, values);
        return [Tag.Strings, this.attach(column.written()), values.length];
      }
    }
    const slots: Slot[] = [Tag.List];
    for (let i = 0; i < values.length; i++) slots.push(this.slot(values[i], i));
    return slots;
  }

  private describeData(value: object): GraphNode {
    const prototype = ownRealmPrototype(Object.getPrototypeOf(value) as object | null);
    const binaryType = binaryTypeOf(prototype);
    if (binaryType !== undefined) {
      return [Kind.Binary, [binaryType, this.attach(binaryContent(value as ArrayBufferView))], undefined, []];
    }
    if (prototype === URL.prototype) return [Kind.Url, [(value as URL).href], undefined, []];
    const stored = valueClassOf(prototype)?.stored;
    if (stored) {
      const prototypeSlot = this.dialect.prototypeSlot(prototype as object, this);
      return [Kind.Value, [JSON.stringify(stored.write(value))], prototypeSlot, []];
    }
    const [kind, content, usualPrototype] = this.classify(value, prototype);
    const isInstance = prototype !== usualPrototype && prototype !== null;
    const prototypeSlot = isInstance ? this.dialect.prototypeSlot(prototype, this) : prototype && undefined;
    const properties = this.properties(value, ownKeys(value, kind));
    if (isInstance) properties.push(...this.privateProperties(value));
    return [kind, content, prototypeSlot, properties];
  }

  private classify(value: object, prototype: object | null): [Kind, Slot[], object] {
    if (Array.isArray(value)) {
      return hasHoles(value)
        ? [Kind.SparseArray, [value.length], Array.prototype]
        : [Kind.Array, [this.list(value)], Array.prototype];
    }
    if (prototype === Object.prototype) return [Kind.Object, [], Object.prototype];
    if (types.isMap(value)) {
      const entries = [Map.prototype.keys.call(value), Map.prototype.values.call(value)];
      return [Kind.Map, entries.map((column) => this.list([...column])), Map.prototype];
    }
    if (types.isSet(value)) return [Kind.Set, [this.list([...Set.prototype.values.call(value)])], Set.prototype];
    if (types.isDate(value)) return [Kind.Date, [value.getTime()], Date.prototype];
    if (types.isRegExp(value)) return [Kind.RegExp, [this.slot(value.source, ''), value.flags], RegExp.prototype];
    if (types.isNativeError(value)) {
      const type = ERROR_TYPES.findLastIndex(
        (candidate, index) => index === 0 || prototype === candidate.prototype || value instanceof candidate,
      );
      return [Kind.Error, [type], ERROR_TYPES[type].prototype];
    }
    if (ArrayBuffer.isView(value)) throw new Unencodable('a subclass of a typed array', 'Use the typed array itself.');
    return [Kind.Object, [], Object.prototype];
  }
}

/** Newer engines keep an error's stack behind a native accessor. */
function isStack(owner: object, key: PropertyKey): boolean {
  return key === 'stack' && types.isNativeError(owner);
}

function hasHoles(array: readonly unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (array[i] === undefined && !(i in array)) return true;
  return false;
}

function ownKeys(value: object, kind: Kind): (string | symbol)[] {
  if (kind === Kind.SparseArray) return Reflect.ownKeys(value).filter((key) => key !== 'length');
  if (kind !== Kind.Array) return Reflect.ownKeys(value);
  const { length } = value as unknown[];
  // An array lists its indices first, then `length`, then anything else.
  return length > KEYED_ARRAY_LENGTH_MAX ? [] : Reflect.ownKeys(value).slice(length + 1);
}

function namedSymbol(symbol: symbol): Slot {
  const registered = Symbol.keyFor(symbol);
  if (registered !== undefined) return [Tag.RegisteredSymbol, registered];
  const name = symbol.description?.replace(/^Symbol\./, '') ?? '';
  return Reflect.get(Symbol, name) === symbol ? [Tag.WellKnownSymbol, name] : undefined;
}

function trailTo(visit: Visit): Visit[] {
  const trail: Visit[] = [];
  for (let step: Visit | undefined = visit; step; step = step.parent) trail.push(step);
  return trail.reverse();
}

function pathTo(visit: Visit): string {
  let path = '';
  for (let step: Visit | undefined = visit; step?.parent && path.length < 200; step = step.parent) {
    path = formatEdge(step.edge) + path;
  }
  return path;
}

function formatEdge(edge: PropertyKey): string {
  if (typeof edge === 'number') return `[${edge}]`;
  if (typeof edge === 'symbol') return `.${edge.description}`;
  // A dialect marks its own kinds of step with a leading space.
  return edge === '' || edge.startsWith(' ') ? edge : `.${edge}`;
}
