/**
 * A task's share of its executor's memory. The share is fixed, and not borrowed from idle threads, so that a task
 * spills at the same points on every run and its output comes in the same order.
 */
export class TaskMemory {
  peakBytes = 0;
  private usedBytes = 0;
  private holders = 0;

  constructor(readonly bytesMax: number) {}

  /** One operator's part of the share. */
  lease(): Lease {
    let held = 0;
    const hold = (bytes: number): void => {
      this.holders += Number(bytes > 0) - Number(held > 0);
      this.usedBytes += bytes - held;
      this.peakBytes = Math.max(this.peakBytes, this.usedBytes);
      held = bytes;
    };
    return {
      // An operator may always have half of an even split, or the one before it could starve it.
      fits: (bytes) => (hold(bytes), this.usedBytes <= this.bytesMax || bytes <= this.bytesMax / (2 * this.holders)),
      release: () => hold(0),
    };
  }
}

export interface Lease {
  /** Notes that the operator now holds `bytes`. False means that it has to spill. */
  fits(bytes: number): boolean;
  release(): void;
}
