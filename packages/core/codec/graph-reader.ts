import { FiresteelError } from '../errors.js';
import { valueClassOf } from '../values/value-classes.js';
import { ByteReader, makeBinary } from './bytes.js';
import { ERROR_TYPES, Flag, Kind, packr, Tag, type GraphNode, type Slot } from './graph-format.js';
import { numbersOf, readNumbers, readStrings, typedNumbers } from './primitives.js';

/** The reading half of a `GraphDialect`. */
export interface GraphRevival {
  /** For values that nobody changes. Records never share: reducing into the first array would change the cache. */
  readonly mayShareMemory?: boolean;
  prototypeOf?(classId: string): object;
  setPrivateField?(instance: object, key: symbol, value: unknown): boolean;
  /** Makes the value of an extension node. What it reads from `graph` may not be filled in yet. */
  create?(content: readonly Slot[], graph: GraphReader): unknown;
  /** Completes what `create` made. Cycles pass through here. */
  fill?(value: unknown, content: readonly Slot[], graph: GraphReader): void;
}

/** Rebuilds a graph in two steps, empty objects and then their contents, so that cycles close. */
export class GraphReader {
  private readonly roots: Slot[];
  private readonly nodes: GraphNode[];
  private readonly attachments: Buffer[];
  private readonly values: unknown[];

  constructor(
    input: ByteReader,
    private readonly revival: GraphRevival,
  ) {
    [this.roots, this.nodes] = packr.unpack(input.block()) as [Slot[], GraphNode[]];
    this.attachments = Array.from({ length: input.u32() }, () => input.block());
    this.values = new Array<unknown>(this.nodes.length);
  }

  readRoots(): unknown[] {
    for (let index = 0; index < this.nodes.length; index++) this.fill(this.node(index), this.nodes[index]);
    return this.roots.map((slot) => this.value(slot));
  }

  attachment(index: Slot): Buffer {
    return this.attachments[index as number];
  }

  value(slot: Slot): unknown {
    if (typeof slot !== 'object' || slot === null) return slot;
    if (slot.length === 1) return this.node(slot[0] as number);
    const [tag, payload] = slot as [Tag, string];
    switch (tag) {
      case Tag.NegativeZero:
        return -0;
      case Tag.BigInt:
        return BigInt(payload);
      case Tag.WideString:
        return this.attachment(payload).toString('utf16le');
      case Tag.RegisteredSymbol:
        return Symbol.for(payload);
      case Tag.WellKnownSymbol:
        return Reflect.get(Symbol, payload);
      default:
        return this.revival.prototypeOf?.(payload);
    }
  }

  private list(slot: Slot): unknown[] {
    const slots = slot as readonly Slot[];
    const [tag, attachment, count] = slots as [Tag, number, number];
    if (tag === Tag.List) {
      const elements = slots.slice(1);
      // Unboxed, as the user's own were. A function that met both kinds would box every array that it is given.
      const numbers = typedNumbers(elements);
      return numbers ? numbersOf(numbers) : elements.map((element) => this.value(element));
    }
    return (tag === Tag.Numbers ? readNumbers : readStrings)(new ByteReader(this.attachment(attachment)), count);
  }

  private node(index: number): unknown {
    if (index in this.values) return this.values[index];
    const [kind, content, prototype] = this.nodes[index];
    if (kind === Kind.Value)
      return (this.values[index] = readValue(this.value(prototype) as object, content[0] as string));
    const value = this.create(kind, content);
    if (prototype !== undefined) Object.setPrototypeOf(value, this.value(prototype) as object | null);
    return (this.values[index] = value);
  }

  private create(kind: Exclude<Kind, Kind.Value>, content: readonly Slot[]): unknown {
    switch (kind) {
      case Kind.Object:
        return {};
      case Kind.Array:
        return holdsSlots(content[0]) ? [] : this.list(content[0]);
      case Kind.SparseArray:
        return new Array<unknown>(content[0] as number);
      case Kind.Map:
        return new Map();
      case Kind.Set:
        return new Set();
      case Kind.Date:
        return new Date(content[0] as number);
      case Kind.RegExp:
        return new RegExp(this.value(content[0]) as string, content[1] as string);
      case Kind.Error:
        return new ERROR_TYPES[content[0] as number]();
      case Kind.Binary:
        return makeBinary(content[0] as number, this.attachment(content[1]), this.revival.mayShareMemory);
      case Kind.Url:
        return new URL(content[0] as string);
      case Kind.Extension:
        return this.revival.create?.(content, this);
    }
  }

  private fill(value: unknown, [kind, content, , properties]: GraphNode): void {
    // Through the prototypes, since a subclass's own methods may not be usable yet.
    if (kind === Kind.Array && holdsSlots(content[0])) {
      this.list(content[0]).forEach((element, index) => ((value as unknown[])[index] = element));
    } else if (kind === Kind.Map) {
      const values = this.list(content[1]);
      this.list(content[0]).forEach((key, index) => Map.prototype.set.call(value, key, values[index]));
    } else if (kind === Kind.Set) {
      for (const element of this.list(content[0])) Set.prototype.add.call(value, element);
    } else if (kind === Kind.Extension) {
      this.revival.fill?.(value, content, this);
    }
    for (let i = 0; i < properties.length; i += 3) {
      this.define(
        value as object,
        this.value(properties[i]) as PropertyKey,
        properties[i + 1] as Flag,
        properties[i + 2],
      );
    }
  }

  private define(owner: object, key: PropertyKey, flags: Flag, slot: Slot): void {
    if (
      typeof key === 'symbol' &&
      !(flags & Flag.Accessor) &&
      this.revival.setPrivateField?.(owner, key, this.value(slot))
    )
      return;
    const enumerable = (flags & Flag.Enumerable) !== 0;
    const configurable = Object.getOwnPropertyDescriptor(owner, key)?.configurable ?? true;
    if (flags & Flag.Accessor) {
      const [get, set] = (slot as Slot[]).map((accessor) => this.value(accessor) as () => unknown);
      Object.defineProperty(owner, key, { get, set, enumerable, configurable });
    } else {
      const writable = (flags & Flag.Writable) !== 0;
      Object.defineProperty(owner, key, { value: this.value(slot), writable, enumerable, configurable });
    }
  }
}

function readValue(prototype: object, json: string): object {
  const stored = valueClassOf(prototype)?.stored;
  if (stored) return stored.read(prototype, JSON.parse(json) as never);
  throw new FiresteelError(`The class given for the stored value ${json.slice(0, 80)} is not the one that wrote it.`);
}

/** Whether a list may point to nodes, and so has to be filled in after it is made. */
function holdsSlots(list: Slot): boolean {
  const slots = list as readonly Slot[];
  return (slots as [Tag])[0] === Tag.List && slots.some((slot) => typeof slot === 'object');
}
