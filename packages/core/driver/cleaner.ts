import { collectGarbage } from '../garbage.js';
import { MIB } from '../settings/units.js';

/** A collection is forced after this many resources, or this many bytes of them, have been created. */
const RESOURCES_PER_COLLECTION = 150;
const BYTES_PER_COLLECTION = 256 * MIB;

/** The share of the driver's time that forced collections may take. */
const COLLECTION_TIME_SHARE = 0.05;

/** Frees what executors hold for a shuffle, cache or blob once the program can no longer reach it. */
export class Cleaner {
  private readonly registry = new FinalizationRegistry<() => void>((release) => release());
  private resources = 0;
  private bytes = 0;
  private notBefore = 0;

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
    if (start < this.notBefore) return;
    if (this.resources < RESOURCES_PER_COLLECTION && this.bytes < BYTES_PER_COLLECTION) return;
    collectGarbage();
    this.resources = this.bytes = 0;
    this.notBefore = start + (performance.now() - start) / COLLECTION_TIME_SHARE;
  }
}
