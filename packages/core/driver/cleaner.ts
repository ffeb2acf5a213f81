import { collectGarbage } from '../garbage.js';
import { MIB } from '../settings/units.js';

/** A collection is due after this many resources, or this many bytes of them, have been created. */
const RESOURCES_PER_COLLECTION = 150;
const BYTES_PER_COLLECTION = 32 * MIB;

/** The share of the driver's time that collections may take: the first when just due, and the second when overdue. */
const TIME_SHARE = 0.05;
const TIME_SHARE_MAX = 0.25;

/** Frees what executors hold for a shuffle, cache or blob once the program can no longer reach it. */
export class Cleaner {
  private readonly registry = new FinalizationRegistry<() => void>((release) => release());
  private resources = 0;
  private bytes = 0;
  private last = { startedAt: 0, tookMs: 0 };

  /** `release` must not refer to `owner`. */
  watch(owner: object, release: () => void): void {
    this.registry.register(owner, release);
    this.resources++;
  }

  noteBytes(bytes: number): void {
    this.bytes += bytes;
  }

  /** A small handle can stand for gigabytes elsewhere, so V8 alone would feel no need to collect it. */
  collectIfDue(): void {
    const start = performance.now();
    const backlog = Math.max(this.resources / RESOURCES_PER_COLLECTION, this.bytes / BYTES_PER_COLLECTION);
    const share = Math.min(TIME_SHARE_MAX, TIME_SHARE * backlog ** 2);
    if (backlog < 1 || (start - this.last.startedAt) * share < this.last.tookMs) return;
    collectGarbage();
    this.resources = this.bytes = 0;
    this.last = { startedAt: start, tookMs: performance.now() - start };
  }
}
