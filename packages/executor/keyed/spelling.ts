/** Spells keys as bytes, so that two keys have the same spelling exactly when `keysEqual` holds. */
import { WIDE } from '../../core/codec/primitives.js';
import { getOrCreate } from '../../core/collections.js';
import { asRecord, checkDepth, fieldNames, isTypedArray, typeName, valueClassOfKey } from '../../core/values/keys.js';

const INITIAL_BYTES = 64 * 1024;

/** After what has been written, this much can always be written or read. */
const ROOM_BYTES = 16;

/** A longer string is copied by a call. */
const LOOPED_LENGTH_MAX = 48;

const NAME_BYTES = 200;

const enum Tag {
  Undefined,
  Null,
  False,
  True,
  Integer,
  Float,
  BigInt,
  NegativeBigInt,
  LargeBigInt,
  Date,
  Latin1,
  Utf16,
  Array,
  TypedArray,
  Record,
  Value,
}

/** The bytes of the keys that are being looked up. */
export class Letters {
  length = 0;
  bytes: Buffer = Buffer.alloc(INITIAL_BYTES);
  view: DataView = new DataView(this.bytes.buffer);

  clear(): void {
    this.length = 0;
    if (this.bytes.length > 16 * INITIAL_BYTES) this.resize(INITIAL_BYTES);
  }

  /** Makes room for `count` more bytes, and returns where they start. */
  reserve(count: number): number {
    const start = this.length;
    if (start + count + ROOM_BYTES > this.bytes.length) this.resize(2 * start + count + ROOM_BYTES);
    this.length = start + count;
    return start;
  }

  /** Adds nothing and returns false if a character is not in Latin-1. */
  latin1(text: string): boolean {
    const { length } = text;
    const at = this.reserve(length);
    const { bytes } = this;
    let bits = 0;
    if (length <= LOOPED_LENGTH_MAX) for (let i = 0; i < length; i++) bits |= bytes[at + i] = text.charCodeAt(i);
    else if (WIDE.test(text)) bits = 0x100;
    else bytes.write(text, at, 'latin1');
    if (bits > 0xff) this.length = at;
    return bits <= 0xff;
  }

  private resize(size: number): void {
    const bytes = Buffer.alloc(size);
    this.bytes.copy(bytes, 0, 0, this.length);
    [this.bytes, this.view] = [bytes, new DataView(bytes.buffer)];
  }
}

/** A node of the tree of field names: the names that lead to it are those of a key, in its own order. */
class Names {
  likelyName: string | symbol = '';
  likely: Names | undefined = undefined;
  readonly next = new Map<string | symbol, Names>();
  sorted: readonly (string | symbol)[] | undefined = undefined;
  id = -1;
}

/** Types and sets of field names are spelt as numbers, so spellings compare only with those of the same speller. */
export class Speller {
  private readonly ids = new Map<string, number>();
  private readonly plain = new Names();
  private readonly byType = new Map<string, Names>();
  private nodes = 0;

  constructor(private readonly letters: Letters) {}

  get bytes(): number {
    return NAME_BYTES * (this.nodes + this.ids.size);
  }

  /** Throws for a value that has no equality by value. */
  spell(key: unknown, depth: number): void {
    if (typeof key === 'string') this.string(key);
    else if (typeof key === 'number') this.number(key);
    else if (typeof key === 'object' && key !== null) this.object(key, depth);
    else if (typeof key === 'bigint') this.bigInt(key);
    else if (typeof key === 'boolean') this.tag(key ? Tag.True : Tag.False, 0);
    else if (key === null || key === undefined) this.tag(key === null ? Tag.Null : Tag.Undefined, 0);
    else asRecord(key);
  }

  /** Returns where the `size` bytes that follow the tag go. */
  private tag(tag: Tag, size: number): number {
    const at = this.letters.reserve(1 + size);
    this.letters.bytes[at] = tag;
    return at + 1;
  }

  /** A small count shares the tag's byte. */
  private counted(tag: Tag, count: number): void {
    if (count < 15) return void this.tag(tag | (count << 4), 0);
    const at = this.tag(tag | 0xf0, 4);
    this.letters.view.setInt32(at, count, true);
  }

  private string(text: string): void {
    const { letters } = this;
    const start = letters.length;
    this.counted(Tag.Latin1, text.length);
    if (letters.latin1(text)) return;
    letters.length = start;
    this.counted(Tag.Utf16, text.length);
    const at = letters.reserve(2 * text.length);
    for (let i = 0; i < text.length; i++) letters.view.setUint16(at + 2 * i, text.charCodeAt(i), true);
  }

  private number(number: number): void {
    if ((number | 0) === number) {
      const at = this.tag(Tag.Integer, 4);
      this.letters.view.setInt32(at, number, true);
    } else if (number === number) {
      const at = this.tag(Tag.Float, 8);
      this.letters.view.setFloat64(at, number, true);
    } else {
      this.counted(Tag.Float, 1);
    }
  }

  private bigInt(value: bigint): void {
    if (value < -0x8000000000000000n || value > 0xffffffffffffffffn) {
      this.tag(Tag.LargeBigInt, 0);
      return this.string(value.toString(16));
    }
    const at = this.tag(value < 0n ? Tag.NegativeBigInt : Tag.BigInt, 8);
    this.letters.view.setBigInt64(at, value, true);
  }

  private object(key: object, depth: number): void {
    checkDepth(depth);
    if (Array.isArray(key)) {
      this.counted(Tag.Array, key.length);
      for (let i = 0; i < key.length; i++) this.spell(key[i], depth + 1);
    } else if (Object.getPrototypeOf(key) === Object.prototype) {
      this.record(key, 'Object', Object.keys(key), depth);
    } else if (isTypedArray(key)) {
      this.typedArray(key);
    } else if (key instanceof Date) {
      this.tag(Tag.Date, 0);
      this.number(key.getTime());
    } else {
      const valueClass = valueClassOfKey(key);
      if (!valueClass) return this.record(key, typeName(key), fieldNames(asRecord(key)), depth);
      this.counted(Tag.Value, this.idOf(valueClass.name));
      this.spell(valueClass.key(key), depth + 1);
    }
  }

  private typedArray(key: ArrayLike<number | bigint>): void {
    const type = key instanceof Uint8Array ? 'Uint8Array' : typeName(key);
    this.counted(Tag.TypedArray, this.idOf(type));
    this.counted(Tag.Array, key.length);
    if (type === 'Uint8Array') {
      const at = this.letters.reserve(key.length);
      this.letters.bytes.set(key as Uint8Array, at);
    } else {
      for (let i = 0; i < key.length; i++) this.spell(key[i], 0);
    }
  }

  private record(key: object, type: string, names: readonly (string | symbol)[], depth: number): void {
    let node = type === 'Object' ? this.plain : getOrCreate(this.byType, type, () => new Names());
    for (let i = 0; i < names.length; i++)
      node = node.likely !== undefined && node.likelyName === names[i] ? node.likely : this.turn(node, names[i]);
    const sorted = node.sorted ?? this.complete(node, type, names);
    this.counted(Tag.Record, node.id);
    for (let i = 0; i < sorted.length; i++) this.spell((key as Record<string | symbol, unknown>)[sorted[i]], depth + 1);
  }

  private turn(node: Names, name: string | symbol): Names {
    node.likelyName = name;
    return (node.likely = getOrCreate(node.next, name, () => (this.nodes++, new Names())));
  }

  private complete(node: Names, type: string, names: readonly (string | symbol)[]): readonly (string | symbol)[] {
    const textOf = (name: string | symbol): string => `${typeof name} ${name.toString()}`;
    node.sorted = names.toSorted((a, b) => (textOf(a) < textOf(b) ? -1 : 1));
    node.id = this.idOf(JSON.stringify([type, ...node.sorted.map(textOf)]));
    return node.sorted;
  }

  private idOf(name: string): number {
    return getOrCreate(this.ids, name, () => this.ids.size);
  }
}
