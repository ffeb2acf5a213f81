/** A table's keys by id, flat, so that the garbage collector has nothing to copy. */
import { valuesOf } from '../../core/codec/assemble.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { allocate, type Text } from '../../core/codec/primitives.js';
import { vectorOf, type Vector } from '../../core/codec/vectors.js';
import { GrowingInts } from '../columns/arrays.js';
import { HeldColumn } from '../columns/held-column.js';
import { take } from '../columns/take.js';
import {
  FLOAT,
  floatOfWords,
  INTEGER,
  INTEGER_PAIR,
  lengths,
  letters,
  LONG_SPELLING,
  LONG_STRING,
  PACKED_WORDS,
  SPELLING_BIT,
  wordAt,
  words,
} from './packed-keys.js';

/** The kind of a key whose words do not tell all of it. Its second word is its position among the originals. */
const ORIGINAL = -6;

export class KeptKeys {
  private readonly packed = new GrowingInts();
  /** Each long string or spelling: its length, and then its bytes. */
  private readonly text = new GrowingInts();
  private readonly originals: HeldColumn;
  /** The positions in the current batch of the new keys whose originals are needed. */
  private readonly wanted = new GrowingInts();

  constructor(classes: ClassTable) {
    this.originals = new HeldColumn(classes);
  }

  get bytes(): number {
    return this.packed.room.byteLength + this.text.room.byteLength + this.originals.bytes;
  }

  /** Keeps the block's key number `i`, and returns the second word of its slot. */
  add(keys: readonly unknown[], from: number, i: number): number {
    const kind = words[i * PACKED_WORDS + 2];
    const second = kind > LONG_STRING ? words[i * PACKED_WORDS + 1] : this.addText(i);
    const needsOriginal =
      kind >= SPELLING_BIT ||
      kind === LONG_SPELLING ||
      (kind === INTEGER_PAIR && (keys[from + i] as object).constructor !== Array);
    const at = this.packed.reserve(PACKED_WORDS);
    const { room } = this.packed;
    room[at] = words[i * PACKED_WORDS];
    room[at + 1] = second;
    room[at + 2] = kind;
    if (!needsOriginal) return second;
    const place = this.wanted.reserve(1);
    this.wanted.room[place] = from + i;
    room[at + 1] = this.originals.length + place;
    room[at + 2] = ORIGINAL;
    return second;
  }

  /** Call it with each batch, once its keys have been added. */
  keepOriginals(batch: Vector): void {
    if (this.wanted.length > 0) this.originals.add(take(batch, this.wanted.all()));
    this.wanted.length = 0;
  }

  /** Whether the block's key number `i` is the long one at `place`. */
  isAt(place: number, i: number): boolean {
    const { room } = this.text;
    const { view } = letters;
    const source = words[i * PACKED_WORDS + 1];
    const length = lengths[i];
    if (room[place++] !== length) return false;
    let differing = 0;
    let read = 0;
    for (; read + 4 < length; read += 4) differing |= room[place++] ^ view.getInt32(source + read, true);
    return differing === 0 && room[place] === wordAt(view, source + read, length - read);
  }

  /** Reads the start of the text at `place`, to bring it into the cache. */
  touch(place: number): number {
    const { room } = this.text;
    return place >= 0 && place < room.length ? room[place] : 0;
  }

  /** It is flat if the keys are all strings, or all kept as originals. */
  pick(ids: Int32Array): Vector {
    const { room } = this.packed;
    const { length } = ids;
    const [stringIds, places] = [allocate(Int32Array, length), allocate(Int32Array, length)];
    let [stringCount, originalCount] = [0, 0];
    for (let i = 0; i < length; i++) {
      const kind = room[ids[i] * PACKED_WORDS + 2];
      if (kind >= 0 || kind === LONG_STRING) stringIds[stringCount++] = ids[i];
      else if (kind === ORIGINAL) places[originalCount++] = room[ids[i] * PACKED_WORDS + 1];
    }
    const text: Vector = {
      kind: 'strings',
      length: stringCount,
      text: this.textOf(stringIds.subarray(0, stringCount)),
    };
    if (stringCount === length) return text;
    const kept = originalCount > 0 ? take(this.originals.all(), places.subarray(0, originalCount)) : vectorOf([]);
    return originalCount === length ? kept : vectorOf(this.mixed(ids, valuesOf(text), valuesOf(kept)));
  }

  private mixed(ids: Int32Array, strings: readonly unknown[], originals: readonly unknown[]): unknown[] {
    const { room } = this.packed;
    const keys = new Array<unknown>(ids.length);
    for (let i = 0, nextString = 0, nextOriginal = 0; i < ids.length; i++) {
      const a = room[ids[i] * PACKED_WORDS];
      const b = room[ids[i] * PACKED_WORDS + 1];
      const kind = room[ids[i] * PACKED_WORDS + 2];
      if (kind === INTEGER) keys[i] = a;
      else if (kind === INTEGER_PAIR) keys[i] = [a, b];
      else if (kind === FLOAT) keys[i] = floatOfWords(a, b);
      else keys[i] = kind === ORIGINAL ? originals[nextOriginal++] : strings[nextString++];
    }
    return keys;
  }

  private addText(i: number): number {
    const source = words[i * PACKED_WORDS + 1];
    const length = lengths[i];
    const place = this.text.reserve(1 + ((length + 3) >> 2));
    const { room } = this.text;
    const { view } = letters;
    room[place] = length;
    let read = 0;
    for (; read + 4 < length; read += 4) room[place + 1 + (read >> 2)] = view.getInt32(source + read, true);
    room[place + 1 + (read >> 2)] = wordAt(view, source + read, length - read);
    return place;
  }

  /** A word at a time: what spills over the end of one string is overwritten by the next. */
  private textOf(ids: Int32Array): Text {
    const [packed, text] = [this.packed.room, this.text.room];
    const sizes = allocate(Int32Array, ids.length);
    let total = 0;
    for (let i = 0; i < ids.length; i++) {
      const kind = packed[ids[i] * PACKED_WORDS + 2];
      total += sizes[i] = kind >= 0 ? kind >>> 24 : text[packed[ids[i] * PACKED_WORDS + 1]];
    }
    const units = allocate(Uint8Array, total + 4);
    const view = new DataView(units.buffer, units.byteOffset, units.length);
    for (let i = 0, end = 0; i < ids.length; end += sizes[i++]) {
      const at = ids[i] * PACKED_WORDS;
      const isShort = packed[at + 2] >= 0;
      const source = isShort ? packed : text;
      for (let read = 0, next = isShort ? at : packed[at + 1] + 1; read < sizes[i]; read += 4)
        view.setInt32(end + read, source[next++], true);
    }
    return { lengths: sizes, units: units.subarray(0, total) };
  }
}
