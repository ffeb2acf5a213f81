/**
 * Ending a thread while it is in a C++ addon aborts the whole process. So a task raises a shield around such calls,
 * and the main thread waits for it to come down.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { Signal } from './thread-protocol.js';

const POLL_MS = 20;

export class Shield {
  constructor(private readonly signals: Int32Array) {}

  /** `call` must be brief, and must run no code of the user's. */
  around<T>(call: () => T): T {
    this.raise();
    try {
      return call();
    } finally {
      this.lower();
    }
  }

  /** `interrupt` is called, and called again, while the thread is waiting to be ended. */
  async during<T>(call: () => Promise<T>, interrupt?: () => void): Promise<T> {
    this.raise();
    const timer = setInterval(() => this.isDoomed && interrupt?.(), POLL_MS);
    try {
      return await call();
    } finally {
      clearInterval(timer);
      this.lower();
    }
  }

  /** The main thread's side. Once it resolves, the thread never enters an addon again. */
  async awaitDown(): Promise<void> {
    Atomics.store(this.signals, Signal.Doomed, 1);
    while (Atomics.load(this.signals, Signal.Shields) > 0) await sleep(POLL_MS);
  }

  private get isDoomed(): boolean {
    return Atomics.load(this.signals, Signal.Doomed) === 1;
  }

  private raise(): void {
    if (Atomics.add(this.signals, Signal.Shields, 1) === 0 && this.isDoomed) this.lower();
  }

  /** A doomed thread stops here, where it is safe to end. */
  private lower(): void {
    if (Atomics.sub(this.signals, Signal.Shields, 1) === 1 && this.isDoomed)
      Atomics.wait(this.signals, Signal.Doomed, 1);
  }
}
