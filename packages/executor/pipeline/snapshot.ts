import { EventEmitter } from 'node:events';
import { bytesIn, contentsOf, fill, isPlain, shellOf, visibilityOf } from '../../core/values/contents.js';

/** Bytes are copied and compared this many at a time, for the cost of one element. */
const BYTES_PER_SLOT = 64;

interface Saved {
  /** One level deep. */
  readonly copy: object;
  readonly contents: readonly unknown[];
}

/** A record as it was at one moment, to find out whether its objects are changed later, and to undo that in a copy. */
export class Snapshot {
  /** The elements and properties that it holds. */
  slots = 0;
  /** False if the record has more than `slotsMax`. The parts nearest its top are saved. */
  isWhole = true;
  private readonly saved = new Map<object, Saved>();

  /** `columns` holds the record, or its key and its value. */
  constructor(
    readonly columns: readonly unknown[],
    private readonly slotsMax: number,
  ) {
    for (const value of columns) this.save(value, true);
    for (const [part, { contents }] of this.saved) {
      // What one instance holds of another is its own business, and often a cache.
      const entersInstances = !isInstance(part);
      for (const value of contents) this.save(value, entersInstances);
    }
  }

  sharesWith(other: Snapshot): boolean {
    return [...this.saved.keys()].some((part) => other.saved.has(part));
  }

  /** The objects that are no longer as they were. A view is given by its memory, of which there may be other views. */
  changes(): object[] {
    return [...this.saved].filter(([part, saved]) => isChanged(part, saved)).map(([part]) => memoryOf(part));
  }

  /** The columns as they were, with copies in place of all in `reused` and of whatever holds those. */
  restored(reused: WeakSet<object>): unknown[] {
    const results = new Map<unknown, unknown>();
    const restore = (value: unknown): unknown => {
      const saved = this.saved.get(value as object);
      if (!saved || results.has(value)) return saved ? results.get(value) : value;
      results.set(value, value);
      const holdsCopy = saved.contents.map(restore).some((part, i) => !Object.is(part, saved.contents[i]));
      if (holdsCopy) results.set(value, fill(shellOf(saved.copy), saved.copy, restore));
      else if (reused.has(memoryOf(value as object))) results.set(value, saved.copy);
      return results.get(value);
    };
    return this.columns.map(restore);
  }

  private save(value: unknown, entersInstances: boolean): void {
    if (typeof value !== 'object' || value === null || this.saved.has(value) || !this.isWhole) return;
    if (visibilityOf(value) !== 'open' || value instanceof EventEmitter) return;
    if (!entersInstances && isInstance(value)) return;
    const size = sizeOf(value);
    if (this.slots + size > this.slotsMax) return void (this.isWhole = false);
    const contents = contentsOf(value);
    this.slots += 1 + Math.max(size, contents.length);
    // It is a client, a parser or the like, and no data.
    if (contents.some((part) => typeof part === 'function')) return;
    this.saved.set(value, { copy: shallowCopy(value, contents), contents });
  }
}

function shallowCopy(value: object, contents: readonly unknown[]): object {
  // A getter or a hole shows as undefined.
  if (!isPlain(value) || contents.includes(undefined)) return fill(shellOf(value), value, (part) => part);
  return Array.isArray(value) ? Object.assign([], value) : { ...value };
}

/** Without walking through it, and so 0 for an ordinary object. */
function sizeOf(value: object): number {
  if (Array.isArray(value)) return value.length;
  return value instanceof Map || value instanceof Set ? value.size : (bytesIn(value)?.length ?? 0) / BYTES_PER_SLOT;
}

function isInstance(value: object): boolean {
  if (isPlain(value) || Object.getPrototypeOf(value) === null) return false;
  return Object.prototype.toString.call(value) === '[object Object]';
}

function memoryOf(part: object): object {
  return ArrayBuffer.isView(part) ? part.buffer : part;
}

function isChanged(part: object, { copy, contents }: Saved): boolean {
  const bytes = bytesIn(part);
  if (bytes) return Buffer.compare(bytes, bytesIn(copy) as Uint8Array) !== 0;
  const now = contentsOf(part);
  return now.length !== contents.length || now.some((value, i) => !Object.is(value, contents[i]));
}
