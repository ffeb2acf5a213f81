/**
 * Carries records from the driver's main thread to the monitor's, through shared memory. Writing one is a few stores
 * and wakes nobody, and the reader can catch up at any moment, even while the main thread is busy or blocked.
 */
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { AppRecord } from '../status/records.js';
import { pack, Unpacker } from './packing.js';

const WORD_BYTES = Float64Array.BYTES_PER_ELEMENT;
const SEGMENT_WORDS = 32 * 1024;

/** 4 MiB, or about 13,000 tasks. It bounds the memory of what nobody has read, and the wait of the first who asks. */
const UNREAD_WORDS_MAX = 16 * SEGMENT_WORDS;

/** Past this, texts are numbered from 0 again. */
const TEXTS_MAX = 4096;

/** A segment's first word is these two integers. */
const enum Header {
  /** The word after the last whole entry. */
  End,
  /** 1 once the reader has left it, and the writer may use it again. */
  IsFree,
}

/** An entry's first word is one of these, or the number of the text that it holds. Its second is its length in bytes. */
const PACKED = -1;
const JSON_TEXT = -2;
const ENTRY_HEAD_WORDS = 2;

export interface FeedEnd {
  /** Each new segment is announced on it. */
  readonly port: MessagePort;
  /** Shared by both ends. 1 when the reader should catch up even if nobody asks. */
  readonly isDue: Int32Array;
}

class Segment {
  readonly header: Int32Array;
  readonly words: Float64Array;
  readonly bytes: Buffer;
  /** The next word to write or to read. */
  at = 1;

  constructor(readonly memory: SharedArrayBuffer) {
    this.header = new Int32Array(memory, 0, 2);
    this.words = new Float64Array(memory);
    this.bytes = Buffer.from(memory);
  }

  /** Ends an entry whose content is in place. */
  commit(tag: number, length: number): void {
    this.words[this.at] = tag;
    this.words[this.at + 1] = length;
    this.at += ENTRY_HEAD_WORDS + Math.ceil(length / WORD_BYTES);
    Atomics.store(this.header, Header.End, this.at);
  }
}

export class FeedWriter {
  private segment: Segment | undefined;
  /** Oldest first. They are used again because V8 is in no hurry to free shared memory. */
  private readonly filled: Segment[] = [];
  private readonly textNumbers = new Map<string, number>();
  private wordsSinceDue = 0;

  constructor(private readonly end: FeedEnd) {}

  write(record: AppRecord): void {
    if (this.textNumbers.size > TEXTS_MAX) this.textNumbers.clear();
    const knownTexts = this.textNumbers.size;
    const values = pack(record, this);
    if (values) this.writeNumbers(values);
    else this.writeText(JSON_TEXT, JSON.stringify(record));
    // A new text may name a line of the program, which has to be read before its file is edited.
    if (this.textNumbers.size === knownTexts && this.wordsSinceDue < UNREAD_WORDS_MAX) return;
    this.wordsSinceDue = 0;
    Atomics.store(this.end.isDue, 0, 1);
  }

  /** A loop names the same few sites again and again, so each text is sent once. */
  numberOf(text: string): number {
    let number = this.textNumbers.get(text);
    if (number === undefined) {
      this.textNumbers.set(text, (number = this.textNumbers.size));
      this.writeText(number, JSON.stringify(text));
    }
    return number;
  }

  private writeNumbers(values: readonly number[]): void {
    const segment = this.roomFor(ENTRY_HEAD_WORDS + values.length);
    const { words } = segment;
    const start = segment.at + ENTRY_HEAD_WORDS;
    for (let index = 0; index < values.length; index++) words[start + index] = values[index];
    segment.commit(PACKED, values.length * WORD_BYTES);
  }

  private writeText(tag: number, json: string): void {
    // A UTF-16 unit takes at most three bytes.
    const segment = this.roomFor(ENTRY_HEAD_WORDS + Math.ceil((3 * json.length) / WORD_BYTES));
    segment.commit(tag, segment.bytes.write(json, (segment.at + ENTRY_HEAD_WORDS) * WORD_BYTES));
  }

  private roomFor(words: number): Segment {
    const { segment, filled } = this;
    if (segment && segment.at + words <= segment.words.length) return segment;
    if (segment?.words.length === SEGMENT_WORDS) filled.push(segment);
    const canReuse = words < SEGMENT_WORDS && filled.length > 0 && Atomics.load(filled[0].header, Header.IsFree) === 1;
    const memory = canReuse
      ? (filled.shift() as Segment).memory
      : new SharedArrayBuffer(Math.max(SEGMENT_WORDS, 1 + words) * WORD_BYTES);
    this.segment = new Segment(memory);
    this.segment.header.fill(0);
    this.wordsSinceDue += this.segment.words.length;
    this.end.port.postMessage(memory);
    return this.segment;
  }
}

export class FeedReader {
  private segment: Segment | undefined;
  private readonly unpacker = new Unpacker();

  constructor(private readonly end: FeedEnd) {}

  get isDue(): boolean {
    return Atomics.load(this.end.isDue, 0) === 1;
  }

  /** Passes on every record that has been written so far, in order. */
  drain(receive: (record: AppRecord) => void): void {
    Atomics.store(this.end.isDue, 0, 0);
    for (;;) {
      // Asked first: once there is a next segment, nothing more is written to this one.
      const next = receiveMessageOnPort(this.end.port)?.message as SharedArrayBuffer | undefined;
      const { segment } = this;
      if (segment)
        for (const end = Atomics.load(segment.header, Header.End); segment.at < end;) this.read(segment, receive);
      if (!next) return;
      if (segment) Atomics.store(segment.header, Header.IsFree, 1);
      this.segment = new Segment(next);
    }
  }

  private read(segment: Segment, receive: (record: AppRecord) => void): void {
    const { words, bytes, at } = segment;
    const tag = words[at];
    const length = words[at + 1];
    const start = at + ENTRY_HEAD_WORDS;
    segment.at = start + Math.ceil(length / WORD_BYTES);
    if (tag === PACKED) return receive(this.unpacker.unpack(words, start));
    const value: unknown = JSON.parse(bytes.toString('utf8', start * WORD_BYTES, start * WORD_BYTES + length));
    if (tag === JSON_TEXT) receive(value as AppRecord);
    else this.unpacker.texts[tag] = value as string;
  }
}
