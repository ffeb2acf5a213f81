/** Cuts lines of UTF-8 into fields. It is the one place that knows what quotes mean. */
const [SPACE, BACKSLASH] = [32, 92];

export interface Marks {
  /** One character or several. */
  readonly separator: string;
  /** This and the next two are each a byte, or -1 for none. */
  readonly quote: number;
  /** Within quotes it makes a quote, or itself, plain. A doubled quote is always a plain one. */
  readonly escape: number;
  readonly comment: number;
  /** Whether a quoted field may hold a line end. */
  readonly multiLine: boolean;
}

/**
 * How a field that starts with a quote fails to be a quoted field: text follows the closing quote, which may have a
 * backslash before it or be in a later line, or there is none in a line that has to hold its record.
 */
export type QuoteFault = 'strayText' | 'backslash' | 'laterLine' | 'unclosed';

/** It holds one record: field i is `bytes` from `startOf(i)` up to `ends[i]`. */
export class Tokenizer {
  bytes: Buffer = Buffer.allocUnsafe(256);
  length = 0;
  count = 0;
  ends = new Int32Array(64);
  isQuoted = new Uint8Array(64);
  /** The record goes on in the next line. */
  isInQuotes = false;
  /** Such a field keeps its quotes, as plain text. */
  fault: QuoteFault | undefined;
  hasLineEnd = false;
  private readonly separator: Buffer;

  constructor(readonly marks: Marks) {
    this.separator = Buffer.from(marks.separator);
  }

  /** Takes a line, without its line end. Returns whether that ends a record. A comment is a record of no fields. */
  feed(line: Uint8Array, from: number, to: number): boolean {
    const { quote, escape, comment, multiLine } = this.marks;
    const separator = this.separator[0];
    const separatorBytes = this.separator.length;
    if (!this.isInQuotes) {
      this.discard();
      if (from < to && line[from] === comment) return true;
    }
    const out = this.reserve(to - from);
    let { length } = this;
    for (let at = from; ; at += separatorBytes) {
      const start = this.isInQuotes ? -1 : at;
      if (!this.isInQuotes) {
        let first = at;
        while (first < to && line[first] === SPACE && separator !== SPACE) first++;
        if (first < to && line[first] === quote) [this.isInQuotes, at] = [true, first + 1];
      }
      const isQuoted = this.isInQuotes;
      if (isQuoted) {
        for (; at < to; at++) {
          const next = at + 1 < to ? line[at + 1] : -2;
          if (line[at] === quote && next !== quote) break;
          if (line[at] === quote || (line[at] === escape && (next === quote || next === escape))) at++;
          out[length++] = line[at];
        }
        if (at >= to && multiLine) return ((this.length = length), false);
        this.isInQuotes = false;
        const closing = at;
        for (at++; at < to && line[at] === SPACE && separator !== SPACE;) at++;
        if (closing >= to) {
          this.fault ??= 'unclosed';
          [length, at] = [this.startOf(this.count), start];
        } else if (at < to && !this.isSeparatorAt(line, at, to)) {
          const fault = line[closing - 1] === BACKSLASH && escape !== BACKSLASH ? 'backslash' : 'strayText';
          this.fault = start < 0 ? 'laterLine' : (this.fault ?? fault);
          if (start >= 0) length = this.restartField(line.subarray(start, at));
        }
      }
      for (; ; out[length++] = line[at++]) {
        for (; at < to && line[at] !== separator; at++) out[length++] = line[at];
        if (separatorBytes === 1 || at >= to || this.isSeparatorAt(line, at, to)) break;
      }
      this.endField(length, isQuoted);
      if (at >= to) return ((this.length = length), true);
    }
  }

  /** Adds the line end that a quoted field holds. */
  addLineEnd(text: string): void {
    this.hasLineEnd = true;
    this.length += this.reserve(text.length).write(text, this.length, 'latin1');
  }

  /** Forgets the fields so far, but not whether a quote is open. */
  discard(): void {
    this.length = this.count = 0;
    this.fault = undefined;
    this.hasLineEnd = false;
  }

  /** Drops spaces and control characters from the ends of the fields that have no quotes. */
  trim(atStart: boolean, atEnd: boolean): this {
    const { bytes, ends } = this;
    this.length = 0;
    for (let field = 0, next = 0; field < this.count; field++) {
      let [start, end] = [next, (next = ends[field])];
      while (atStart && !this.isQuoted[field] && start < end && bytes[start] <= SPACE) start++;
      while (atEnd && !this.isQuoted[field] && start < end && bytes[end - 1] <= SPACE) end--;
      bytes.copyWithin(this.length, start, end);
      ends[field] = this.length += end - start;
    }
    return this;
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

  private isSeparatorAt(line: Uint8Array, at: number, to: number): boolean {
    const { separator } = this;
    for (let i = 0; i < separator.length; i++) if (at + i >= to || line[at + i] !== separator[i]) return false;
    return true;
  }

  /** Makes `bytes` all that the field at hand has so far, and returns where they end. */
  private restartField(bytes: Uint8Array): number {
    this.bytes.set(bytes, this.startOf(this.count));
    return this.startOf(this.count) + bytes.length;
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
