/** Cuts lines of UTF-8 into fields. It is the one place that knows what quotes mean. */
const SPACE = 32;

/** Each is a byte, or -1 for none. */
export interface Marks {
  readonly separator: number;
  readonly quote: number;
  /** Within quotes it makes a quote, or itself, plain. A doubled quote is always a plain one. */
  readonly escape: number;
  readonly comment: number;
}

/** It holds one record: field i is `bytes` from `startOf(i)` up to `ends[i]`. */
export class Tokenizer {
  bytes: Buffer = Buffer.allocUnsafe(4096);
  length = 0;
  count = 0;
  ends = new Int32Array(64);
  isQuoted = new Uint8Array(64);
  /** The record goes on in the next line. */
  isInQuotes = false;
  /** Something other than a separator came after a closing quote. */
  hasStrayText = false;

  constructor(readonly marks: Marks) {}

  /** Takes a line, without its line end. Returns whether that ends a record. A comment is a record of no fields. */
  feed(line: Uint8Array, from: number, to: number): boolean {
    const { separator, quote, escape, comment } = this.marks;
    if (!this.isInQuotes) {
      this.discard();
      if (from < to && line[from] === comment) return true;
    }
    const out = this.reserve(to - from);
    let { length } = this;
    for (let at = from; ; at++) {
      if (!this.isInQuotes) {
        let first = at;
        while (first < to && line[first] === SPACE && separator !== SPACE) first++;
        if (first < to && line[first] === quote) [this.isInQuotes, at] = [true, first + 1];
      }
      const isQuoted = this.isInQuotes;
      if (isQuoted) {
        for (; ; at++) {
          if (at >= to) return ((this.length = length), false);
          const next = at + 1 < to ? line[at + 1] : -2;
          if (line[at] === quote && next !== quote) break;
          if (line[at] === quote || (line[at] === escape && (next === quote || next === escape))) at++;
          out[length++] = line[at];
        }
        this.isInQuotes = false;
        for (at++; at < to && line[at] === SPACE && separator !== SPACE;) at++;
        if (at < to && line[at] !== separator) this.hasStrayText = true;
      }
      for (; at < to && line[at] !== separator; at++) out[length++] = line[at];
      this.endField(length, isQuoted);
      if (at >= to) return ((this.length = length), true);
    }
  }

  /** Adds the line end that a quoted field holds. */
  addLineEnd(text: string): void {
    this.length += this.reserve(text.length).write(text, this.length, 'latin1');
  }

  /** Forgets the fields so far, but not whether a quote is open. */
  discard(): void {
    this.length = this.count = 0;
    this.hasStrayText = false;
  }

  startOf(field: number): number {
    return field === 0 ? 0 : this.ends[field - 1];
  }

  text(field: number): string {
    return this.bytes.toString('utf8', this.startOf(field), this.ends[field]);
  }

  /** The number of fields, without those at the end that hold nothing but spaces. */
  filledCount(): number {
    let last = this.length - 1;
    while (last >= 0 && this.bytes[last] <= SPACE) last--;
    let count = this.count;
    while (count > 0 && this.startOf(count - 1) > last) count--;
    return count;
  }

  private endField(end: number, isQuoted: boolean): void {
    if (this.count === this.ends.length) {
      const [ends, flags] = [this.ends, this.isQuoted];
      (this.ends = new Int32Array(2 * this.count)).set(ends);
      (this.isQuoted = new Uint8Array(2 * this.count)).set(flags);
    }
    this.isQuoted[this.count] = Number(isQuoted);
    this.ends[this.count++] = end;
  }

  private reserve(more: number): Buffer {
    if (this.length + more <= this.bytes.length) return this.bytes;
    const larger = Buffer.allocUnsafe(2 * (this.length + more));
    this.bytes.copy(larger, 0, 0, this.length);
    return (this.bytes = larger);
  }
}
