/**
 * Parses lines of JSON from their bytes straight into a vector. With the keys of the line before as its guess, and no
 * string or object to make, it takes a fraction of `JSON.parse`'s time. It gives up on anything that is out of the
 * ordinary or wrong, and `JSON.parse` then reads those lines, or says what is wrong with them.
 */
import type { Slices } from '../../core/codec/primitives.js';
import type { Vector } from '../../core/codec/vectors.js';
import { grown, Kind, Site, Step } from './json-sites.js';
import type { Lines } from './lines.js';

/** Past these, the keys are data or the records too unlike for columns to pay. */
const [STEPS_MAX, SITES_MAX, NEXT_STEPS_MAX, DEPTH_MAX] = [20_000, 1000, 64, 20];

/** Each site keeps room for the rest of a line. */
const LINE_BYTES_MAX = 32 * 1024;

/** A whole number of this many digits, and a power of ten up to it, are exact, and so their quotient is rounded rightly. */
const EXACT_DIGITS_MAX = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS_MAX + 1 }, (_, power) => Number(`1e${power}`));

const enum Byte {
  Tab = 0x09,
  Space = 0x20,
  Quote = 0x22,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Point = 0x2e,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  E = 0x65,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
}

const [TRUE, FALSE, NULL] = ['true', 'false', 'null'].map((word) => new Uint8Array(Buffer.from(word)));

class GaveUp extends Error {}
const GAVE_UP = new GaveUp();

/** Each method that reads is given where to start, and returns where it stopped. */
export class JsonColumns {
  private root = new Site();
  private steps = 0;
  private sites = 0;
  private bytes = Buffer.alloc(0) as Buffer & Slices;
  private end = 0;

  /** The lines must be valid UTF-8. The vector is valid until the next call. Undefined if it gave up. */
  parse({ bytes, starts, ends }: Lines): Vector | undefined {
    this.bytes = bytes as Buffer & Slices;
    try {
      for (let line = 0; line < starts.length; line++) {
        this.end = ends[line];
        if (this.end - starts[line] > LINE_BYTES_MAX) throw GAVE_UP;
        const start = skipSpace(bytes, starts[line]);
        if (start < this.end && skipSpace(bytes, this.value(this.root, start, 0)) !== this.end) throw GAVE_UP;
      }
      return this.root.take();
    } catch (error) {
      if (error !== GAVE_UP && !(error instanceof SyntaxError)) throw error;
      [this.root, this.steps, this.sites] = [new Site(), 0, 0];
      return undefined;
    }
  }

  private value(site: Site, at: number, depth: number): number {
    const byte: Byte = this.bytes[at];
    if (byte === Byte.Quote) return this.string(site, at + 1);
    if (byte <= Byte.Nine) return this.number(site, at);
    if (depth > DEPTH_MAX) throw GAVE_UP;
    if (byte === Byte.OpenBrace) return this.object(site, at + 1, depth + 1);
    if (byte === Byte.OpenBracket) return this.array(site, at + 1, depth + 1);
    const word = byte === (TRUE[0] as Byte) ? TRUE : byte === (FALSE[0] as Byte) ? FALSE : NULL;
    if (!isAt(word, this.bytes, at)) throw GAVE_UP;
    const place = site.add(word === NULL ? Kind.Null : Kind.Boolean);
    site.sizes[place] = word === TRUE ? 1 : 0;
    return at + word.length;
  }

  private object(site: Site, from: number, depth: number): number {
    const { bytes } = this;
    let step = site.root;
    let at = skipSpace(bytes, from);
    if ((bytes[at] as Byte) !== Byte.CloseBrace) {
      for (;;) {
        if ((bytes[at++] as Byte) !== Byte.Quote) throw GAVE_UP;
        step =
          step.next.length > 0 && isAt(step.next[0].spelling, bytes, at) ? step.next[0] : this.turn(site, step, at);
        at = skipSpace(bytes, at + step.spelling.length);
        if ((bytes[at] as Byte) !== Byte.Colon) throw GAVE_UP;
        at = skipSpace(bytes, this.value(step.site, skipSpace(bytes, at + 1), depth));
        if ((bytes[at] as Byte) !== Byte.Comma) break;
        at = skipSpace(bytes, at + 1);
      }
      if ((bytes[at] as Byte) !== Byte.CloseBrace) throw GAVE_UP;
    }
    if (step.layout < 0) step.layout = site.layouts.push(step.positions) - 1;
    const place = site.add(Kind.Object);
    site.sizes[place] = step.layout;
    return at + 1;
  }

  /** The step for a key that is not the one that followed `from` last time. */
  private turn(site: Site, { next, positions }: Step, at: number): Step {
    let index = 1;
    while (index < next.length && !isAt(next[index].spelling, this.bytes, at)) index++;
    if (index >= next.length) index = next.push(this.newStep(site, positions, at)) - 1;
    if (index >= NEXT_STEPS_MAX) throw GAVE_UP;
    const step = next[index];
    next[index] = next[0];
    return (next[0] = step);
  }

  private newStep(site: Site, before: readonly number[], at: number): Step {
    const end = this.endOfString(at);
    const key = JSON.parse(this.bytes.utf8Slice(at - 1, end)) as string;
    if (!site.keys.includes(key)) site.fields[site.keys.push(key) - 1] = this.newSite();
    const position = site.keys.indexOf(key);
    if (before.includes(position) || ++this.steps > STEPS_MAX) throw GAVE_UP;
    return new Step([...before, position], new Uint8Array(this.bytes.subarray(at, end)), site.fields[position]);
  }

  private newSite(): Site {
    if (++this.sites > SITES_MAX) throw GAVE_UP;
    return new Site();
  }

  private array(site: Site, from: number, depth: number): number {
    const { bytes } = this;
    let count = 0;
    let at = skipSpace(bytes, from);
    if ((bytes[at] as Byte) !== Byte.CloseBracket) {
      const elements = (site.elements ??= this.newSite());
      for (;;) {
        at = skipSpace(bytes, this.value(elements, at, depth));
        count++;
        if ((bytes[at] as Byte) !== Byte.Comma) break;
        at = skipSpace(bytes, at + 1);
      }
      if ((bytes[at] as Byte) !== Byte.CloseBracket) throw GAVE_UP;
    }
    const place = site.add(Kind.Array);
    site.sizes[place] = count;
    return at + 1;
  }

  private string(site: Site, from: number): number {
    const { bytes, end } = this;
    const first = site.unitCount;
    if (first + end - from > site.narrow.length) site.narrow = grown(site.narrow, first + end - from);
    if (site.wide !== undefined) return this.decodedString(site, from);
    const { narrow } = site;
    let next = first;
    for (let at = from; at < end; at++) {
      let byte = bytes[at];
      if ((byte as Byte) === Byte.Quote) {
        const place = site.add(Kind.String);
        site.sizes[place] = next - first;
        site.unitCount = next;
        return at + 1;
      }
      if ((byte - 0x20) >>> 0 >= 0x60 || (byte as Byte) === Byte.Backslash) {
        // These two lead the characters of Latin-1 that ASCII lacks.
        if (byte !== 0xc2 && byte !== 0xc3) return this.decodedString(site, from);
        byte = ((byte & 3) << 6) | (bytes[++at] & 0x3f);
      }
      narrow[next++] = byte;
    }
    throw GAVE_UP;
  }

  /** Any string: with escapes, or with characters past Latin-1. */
  private decodedString(site: Site, from: number): number {
    const { bytes, end } = this;
    let count = 0;
    let bits = 0;
    let at = from;
    for (; at < end && (bytes[at] as Byte) !== Byte.Quote; bits |= units[count++]) {
      const byte = bytes[at++];
      if ((byte as Byte) === Byte.Backslash) {
        units[count] = escapedAt(bytes, at);
        at += bytes[at] === LETTER_U ? 5 : 1;
      } else if (byte < 0x80) {
        if (byte < 0x20) throw GAVE_UP;
        units[count] = byte;
      } else {
        const following = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
        let point = byte & (0x3f >> following);
        for (const last = at + following; at < last; at++) point = (point << 6) | (bytes[at] & 0x3f);
        if (point > 0xffff) units[count++] = 0xd7c0 + (point >> 10);
        units[count] = point > 0xffff ? 0xdc00 | (point & 0x3ff) : point;
      }
    }
    if (at >= end) throw GAVE_UP;
    site.addString(units, count, bits > 0xff);
    return at + 1;
  }

  /** Just after the closing quote. */
  private endOfString(from: number): number {
    for (let at = from; at < this.end; at++) {
      if ((this.bytes[at] as Byte) === Byte.Quote) return at + 1;
      if ((this.bytes[at] as Byte) === Byte.Backslash) at++;
    }
    throw GAVE_UP;
  }

  private number(site: Site, from: number): number {
    const { bytes } = this;
    const first = (bytes[from] as Byte) === Byte.Minus ? from + 1 : from;
    let at = first;
    let value = 0;
    while (isDigit(bytes[at])) value = value * 10 + (bytes[at++] - Byte.Zero);
    if (at === first || (at > first + 1 && (bytes[first] as Byte) === Byte.Zero)) throw GAVE_UP;
    const point = at;
    if ((bytes[at] as Byte) === Byte.Point) {
      for (at++; isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - Byte.Zero);
      if (at === point + 1) throw GAVE_UP;
    }
    const decimals = at > point ? at - point - 1 : 0;
    const hasExponent = ((bytes[at] | 0x20) as Byte) === Byte.E;
    if (hasExponent) at = endOfExponent(bytes, at + 1);
    if (hasExponent || point - first + decimals > EXACT_DIGITS_MAX) {
      value = Number(this.bytes.latin1Slice(first, at));
      // What to do with an integer that a number cannot hold is the reader's choice.
      if (at === point && !Number.isSafeInteger(value)) throw GAVE_UP;
    } else if (decimals > 0) {
      value /= POWERS_OF_TEN[decimals];
    }
    const place = site.add(Kind.Number);
    site.numbers[place] = first > from ? -value : value;
    return at;
  }
}

const units = new Uint16Array(LINE_BYTES_MAX);

const LETTER_U = 0x75;
const ESCAPES = new Map([...'"\\/bfnrt'].map((letter, n) => [letter.charCodeAt(0), '"\\/\b\f\n\r\t'.charCodeAt(n)]));

/** `at` is just after the backslash. */
function escapedAt(bytes: Uint8Array, at: number): number {
  if (bytes[at] !== LETTER_U) {
    const unit = ESCAPES.get(bytes[at]);
    if (unit === undefined) throw GAVE_UP;
    return unit;
  }
  let unit = 0;
  for (let i = at + 1; i < at + 5; i++) {
    const letter = (bytes[i] | 0x20) - 0x61;
    if (!isDigit(bytes[i]) && !(letter >= 0 && letter < 6)) throw GAVE_UP;
    unit = (unit << 4) | (isDigit(bytes[i]) ? bytes[i] - Byte.Zero : 10 + letter);
  }
  return unit;
}

function endOfExponent(bytes: Uint8Array, from: number): number {
  const first = (bytes[from] as Byte) === Byte.Plus || (bytes[from] as Byte) === Byte.Minus ? from + 1 : from;
  let at = first;
  while (isDigit(bytes[at])) at++;
  if (at === first) throw GAVE_UP;
  return at;
}

function isDigit(byte: Byte): boolean {
  return byte >= Byte.Zero && byte <= Byte.Nine;
}

/** A line's end is no space, so nothing reads past it. */
function skipSpace(bytes: Uint8Array, from: number): number {
  let at = from;
  while ((bytes[at] as Byte) === Byte.Space || (bytes[at] as Byte) === Byte.Tab) at++;
  return at;
}

function isAt(word: Uint8Array, bytes: Uint8Array, at: number): boolean {
  for (let i = 0; i < word.length; i++) if (bytes[at + i] !== word[i]) return false;
  return true;
}
