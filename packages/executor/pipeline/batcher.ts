/**
 * Decides when a fused loop hands its records on, so that batching changes no answer. A function may fill one object
 * again for each record, and a generator may close what it has yielded. So a reader that runs the user's code gets a
 * generator's records one at a time, and any other reader gets each record as it was when it left the loop.
 */
import { BATCH_BYTES, BATCH_RECORDS_MAX, type Batch } from '../../core/codec/frames.js';
import { Snapshot } from './snapshot.js';
import { nextLimit } from './stream.js';

/** What the reader of a stream does with it. */
export type Demand =
  /** It only counts. */
  | 'count'
  /** It stores or folds the records. */
  | 'batches'
  /** It gives each to a function of the user's. */
  | 'records'
  /** It stops after a few. */
  | 'few';

/** How many records are tried for reuse, and how many where a generator's have an object in common. */
const TRIED_RECORDS = 8;
const TRIED_RECORDS_SHARING = 512;
const HELD_SLOTS_MAX = BATCH_BYTES / 8;

export interface BatcherEvents {
  /** Reuse was found in time, and the records are copied. */
  copying(): void;
  /** It was found after some records had gone on as they were. */
  tooLate(): void;
}

export class Batcher {
  /** How many records the loop is to gather before it calls `take`. */
  limit = 1;
  /**
   * `trying` and `copying` hold back a snapshot of each record. `watching` passes whole batches, and checks that making
   * one does not change the last record of the one before.
   */
  private state: 'trying' | 'copying' | 'watching' | 'passing' | 'singly';
  private held: Snapshot[] = [];
  private heldSlots = 0;
  private wanted = TRIED_RECORDS;
  private hasIterator = false;
  private watched: Snapshot | undefined;
  private readonly reused = new WeakSet<object>();

  constructor(
    private readonly demand: Demand,
    private readonly events: BatcherEvents,
  ) {
    this.state = demand === 'few' ? 'singly' : demand === 'count' ? 'passing' : 'trying';
  }

  /** The loop has begun to read a generator, or another iterator that runs the user's code. */
  meetIterator(): void {
    this.hasIterator = true;
    if (this.demand === 'records') [this.state, this.limit] = ['singly', 1];
  }

  /** Whether all must go on after an input batch of this size. Records that come singly are gathered where they may be. */
  mustRelease(inputSize: number, gathered: number): boolean {
    return this.demand === 'records' ? gathered + this.held.length > 0 : inputSize > 1 && gathered > 0;
  }

  /** Takes the records that the loop has gathered, and returns those to hand on now: with `releases`, all. */
  take(batch: Batch, releases: boolean): Batch | undefined {
    const count = batch[0].length;
    if (this.state === 'singly') return this.held.length > 0 ? this.withHeld(batch) : count > 0 ? batch : undefined;
    if (this.state === 'trying' && this.held.length === 0 && count > 0 && !batch.some(([value]) => isObject(value)))
      this.state = 'watching';
    if (this.state === 'trying' || this.state === 'copying') return this.hold(batch, releases);
    const isChanged = this.watched !== undefined && this.watched.changes().length > 0;
    if (isChanged) {
      this.events.tooLate();
      [this.state, this.limit, this.watched] = ['copying', 1, undefined];
    } else if (count > 0) {
      this.limit = nextLimit(batch, count === 1 ? 1 : this.limit);
    }
    return count > 0 ? batch : undefined;
  }

  /** The reader has had `batch`. It may have changed the records, and from here on only the loop can. */
  resume(batch: Batch): void {
    if (this.state !== 'watching') return;
    const count = batch[0].length;
    const last = batch.map((column) => column[count - 1]);
    this.watched = count > 1 && last.some(isObject) ? new Snapshot(last, 64 + count / 8) : undefined;
  }

  private hold(batch: Batch, releases: boolean): Batch | undefined {
    const { held } = this;
    let isWhole = true;
    if (batch[0].length > 0) {
      const snapshot = new Snapshot(
        batch.map(([value]) => value),
        HELD_SLOTS_MAX,
      );
      if (this.hasIterator && held.length === 1 && snapshot.sharesWith(held[0])) this.wanted = TRIED_RECORDS_SHARING;
      held.push(snapshot);
      this.heldSlots += snapshot.slots;
      ({ isWhole } = snapshot);
    }
    const wanted = this.state === 'trying' ? this.wanted : BATCH_RECORDS_MAX;
    const isFull = !isWhole || held.length >= wanted || (held.length > 1 && this.heldSlots > HELD_SLOTS_MAX);
    if (held.length === 0 || !(isFull || releases)) return undefined;
    const ready = this.withHeld(batch.map(() => []));
    if (isFull && this.state === 'trying') [this.state, this.limit] = ['watching', nextLimit(ready, ready[0].length)];
    return ready;
  }

  /** The records that were held back, and then those of `batch`. */
  private withHeld(batch: Batch): Batch {
    const { held, reused } = this;
    [this.held, this.heldSlots] = [[], 0];
    const changes = held.flatMap((snapshot) => snapshot.changes());
    for (const part of changes) reused.add(part);
    if (changes.length > 0 && this.state === 'trying') {
      this.state = 'copying';
      this.events.copying();
    }
    const isAnyReused = changes.length > 0 || this.state === 'copying';
    const records = held.map((snapshot) => (isAnyReused ? snapshot.restored(reused) : snapshot.columns));
    return batch.map((column, index) => records.map((record) => record[index]).concat(column));
  }
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}
