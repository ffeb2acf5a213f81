/**
 * A key as three 32-bit words. Numbers, pairs of integers and short Latin-1 strings fit, and two of them are equal exactly
 * when their words are. Any other key is its hash, the place where it is kept, and its kind.
 */
import { bytesOf } from '../../core/codec/bytes.js';
import { SHARED_SUBSTRING_MIN, stringsOf, WIDE, type Text } from '../../core/codec/primitives.js';
import { hashKey, keysEqual, mix } from '../../core/values/keys.js';
import { estimateElements } from '../../core/values/size.js';
import { GrowingInts } from '../columns/arrays.js';

export const PACKED_WORDS = 3;

/** Keys looked up together: enough to overlap their misses, and few enough to stay in the nearest cache. */
export const BLOCK = 256;

const SHORT_STRING_MAX = 11;

/** A longer string is kept as an object: V8 compares it faster than a loop does. */
const TEXT_LENGTH_MAX = 128;

/** Values of the third word. That of a short string is never negative: its length is in the top byte. */
const INTEGER = -1;
const FLOAT = -2;
const INTEGER_PAIR = -3;
/** From here down, the second word is a place. Below `OBJECT` is a Latin-1 string that is that much long. */
export const OBJECT = -4;

const float = new Float64Array(1);
const floatWords = new Int32Array(float.buffer);

/** The keys of the block that is being looked up, and the characters of its strings with room to read past the last. */
export const words: Int32Array = new Int32Array(BLOCK * PACKED_WORDS);
const letters = Buffer.alloc((BLOCK + 1) * TEXT_LENGTH_MAX);
const letterWords = new DataView(letters.buffer, letters.byteOffset, letters.length);

/** The length of each key of the block that is spelt in `letters`, and -1 for the others. */
const spelt = new Int32Array(BLOCK);

/** By the characters that are left from -8 up, which bytes of a word they fill. */
const MASKS = Int32Array.from(
  { length: TEXT_LENGTH_MAX + 9 },
  (_, i) => 2 ** (8 * Math.min(4, Math.max(0, i - 8))) - 1,
);

/** The next four characters from `at`, with zeros past the `left` that the string still has. */
function wordAt(at: number, left: number): number {
  return letterWords.getInt32(at, true) & MASKS[left + 8];
}

export function isInteger(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

export function hashOfWords(packed: Int32Array, at: number): number {
  const kind = packed[at + 2];
  const rest = Math.imul((kind > OBJECT ? packed[at + 1] : 0) ^ Math.imul(kind, 0x2545f491), 0x85ebca6b);
  return mix(packed[at] ^ ((rest << 15) | (rest >>> 17)));
}

/** Fills in `words` for `count` keys. */
export function packKeys(keys: readonly unknown[], from: number, count: number): void {
  if (spellJoined(keys, from, count)) return packSpelt(count);
  let isAnySpelt = false;
  for (let i = 0, at = 0; i < count; i++) {
    const key = keys[from + i];
    spelt[i] = -1;
    if (typeof key === 'string' && key.length <= TEXT_LENGTH_MAX && spell(key, at)) {
      at += spelt[i] = key.length;
      isAnySpelt = true;
    } else if (isInteger(key)) {
      setWords(i, key, 0, INTEGER);
    } else if (typeof key === 'number' && key === key) {
      float[0] = key;
      setWords(i, floatWords[0], floatWords[1], FLOAT);
    } else if (isIntegerPair(key)) {
      setWords(i, key[0], key[1], INTEGER_PAIR);
    } else {
      setWords(i, hashKey(key), 0, OBJECT);
    }
  }
  if (isAnySpelt) packSpelt(count);
}

/** Whether `packText` can take these strings, none of which need be kept as an object. */
export function isPackable({ lengths, units }: Text): boolean {
  for (let i = 0; i < lengths.length; i++) if (lengths[i] > TEXT_LENGTH_MAX) return false;
  return units instanceof Uint8Array;
}

/** Fills in `words` for `count` strings, the first of which starts at the unit `start`. Returns where the last ends. */
export function packText({ lengths, units }: Text, from: number, count: number, start: number): number {
  let end = start;
  for (let i = 0; i < count; i++) end += spelt[i] = lengths[from + i];
  letters.set(units.subarray(start, end));
  packSpelt(count);
  return end;
}

/** A longer string may be a concatenation that V8 has put off. Joining those is twice as fast as reading each. */
function spellJoined(keys: readonly unknown[], from: number, count: number): boolean {
  const first = keys[from];
  if (typeof first !== 'string' || first.length < SHARED_SUBSTRING_MIN) return false;
  for (let i = 0; i < count; i++) {
    const key = keys[from + i];
    if (typeof key !== 'string' || (spelt[i] = key.length) > TEXT_LENGTH_MAX) return false;
  }
  const joined = keys.slice(from, from + count).join('');
  if (WIDE.test(joined)) return false;
  letters.write(joined, 'latin1');
  return true;
}

function spell(key: string, at: number): boolean {
  let bits = 0;
  for (let i = 0; i < key.length; i++) bits |= letters[at + i] = key.charCodeAt(i);
  return bits <= 0xff;
}

function packSpelt(count: number): void {
  for (let i = 0, at = 0; i < count; i++) {
    const length = spelt[i];
    if (length < 0) continue;
    if (length <= SHORT_STRING_MAX) {
      setWords(i, wordAt(at, length), wordAt(at + 4, length - 4), wordAt(at + 8, length - 8) | (length << 24));
    } else {
      let hash = 0;
      for (let read = 0; read < length; read += 4) hash = mix(hash ^ wordAt(at + read, length - read));
      setWords(i, hash, at, OBJECT - length);
    }
    at += length;
  }
}

function setWords(i: number, a: number, b: number, c: number): void {
  words[i * PACKED_WORDS] = a;
  words[i * PACKED_WORDS + 1] = b;
  words[i * PACKED_WORDS + 2] = c;
}

function isIntegerPair(key: unknown): key is [number, number] {
  return Array.isArray(key) && key.length === 2 && isInteger(key[0]) && isInteger(key[1]);
}

/** A table's keys by id. Only those with no flat form are objects, so the garbage collector has little to copy. */
export class KeptKeys {
  private readonly packed = new GrowingInts();
  private readonly text = new GrowingInts();
  private readonly objects: unknown[] = [];
  /** By id, the pairs that are of a subclass of Array, which their words do not tell. */
  private readonly instances = new Map<number, unknown>();

  get bytes(): number {
    return this.packed.room.byteLength + this.text.room.byteLength + estimateElements(this.objects);
  }

  /** Keeps the block's key number `i`, and returns the second word of its slot. */
  add(keys: readonly unknown[], from: number, i: number): number {
    const kind = words[i * PACKED_WORDS + 2];
    let second = words[i * PACKED_WORDS + 1];
    if (kind === OBJECT) {
      second = this.objects.push(ownCopy(keys[from + i])) - 1;
    } else if (kind < OBJECT) {
      const source = second;
      const length = OBJECT - kind;
      second = this.text.reserve((length + 3) >> 2);
      for (let read = 0; read < length; read += 4)
        this.text.room[second + (read >> 2)] = wordAt(source + read, length - read);
    }
    const at = this.packed.reserve(PACKED_WORDS);
    if (kind === INTEGER_PAIR && (keys[from + i] as object).constructor !== Array)
      this.instances.set(at / PACKED_WORDS, keys[from + i]);
    const { room } = this.packed;
    room[at] = words[i * PACKED_WORDS];
    room[at + 1] = second;
    room[at + 2] = kind;
    return second;
  }

  /** Whether the block's key number `i` is the one at `place`, which has the same hash and kind. */
  isAt(place: number, keys: readonly unknown[], from: number, i: number): boolean {
    const kind = words[i * PACKED_WORDS + 2];
    if (kind === OBJECT) return keysEqual(keys[from + i], this.objects[place]);
    const { room } = this.text;
    const source = words[i * PACKED_WORDS + 1];
    let differing = 0;
    for (let read = 0, length = OBJECT - kind; read < length; read += 4)
      differing |= room[place++] ^ wordAt(source + read, length - read);
    return differing === 0;
  }

  /** Reads the start of the text at `place`, to bring it into the cache. */
  touch(place: number): number {
    const { room } = this.text;
    return place >= 0 && place < room.length ? room[place] : 0;
  }

  pick(ids: Int32Array): unknown[] {
    const { room } = this.packed;
    const strings = this.stringsAmong(ids);
    const keys = new Array<unknown>(ids.length);
    for (let i = 0, next = 0; i < ids.length; i++) {
      const a = room[ids[i] * PACKED_WORDS];
      const b = room[ids[i] * PACKED_WORDS + 1];
      const kind = room[ids[i] * PACKED_WORDS + 2];
      if (kind === INTEGER) keys[i] = a;
      else if (kind === INTEGER_PAIR) keys[i] = (this.instances.size > 0 && this.instances.get(ids[i])) || [a, b];
      else if (kind === OBJECT) keys[i] = this.objects[b];
      else if (kind === FLOAT) keys[i] = ((floatWords[0] = a), (floatWords[1] = b), float[0]);
      else keys[i] = strings[next++];
    }
    return keys;
  }

  private stringsAmong(ids: Int32Array): string[] {
    const { room } = this.packed;
    const [packed, text] = [bytesOf(room), bytesOf(this.text.room)];
    const sizes = new Uint8Array(ids.length);
    const units = new Uint8Array(ids.length * (this.text.length > 0 ? TEXT_LENGTH_MAX : SHORT_STRING_MAX));
    let count = 0;
    let end = 0;
    for (let i = 0; i < ids.length; i++) {
      const at = ids[i] * PACKED_WORDS;
      const kind = room[at + 2];
      if (kind < 0 && kind >= OBJECT) continue;
      const length = (sizes[count++] = kind >= 0 ? kind >>> 24 : OBJECT - kind);
      if (kind >= 0) for (let unit = 0; unit < length; unit++) units[end++] = packed[4 * at + unit];
      else for (let unit = 0; unit < length; unit++) units[end++] = text[4 * room[at + 1] + unit];
    }
    return stringsOf({ lengths: sizes.subarray(0, count), units: units.subarray(0, end) });
  }
}

/** A long substring would keep all of its line alive, unseen by the memory budget. */
function ownCopy(key: unknown): unknown {
  return typeof key === 'string' && key.length >= SHARED_SUBSTRING_MIN ? [key[0], key.slice(1)].join('') : key;
}
