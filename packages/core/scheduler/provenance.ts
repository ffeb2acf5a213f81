import { getOrCreate } from '../collections.js';

/** Something that holds computed data. */
export type Holder = `${'shuffle' | 'rdd' | 'job'} ${number}`;

/** Which data was computed from which, so that a change can be followed to all that it makes stale. */
export class Provenance {
  private readonly consumers = new Map<Holder, Set<Holder>>();
  private readonly sources = new Map<Holder, Set<Holder>>();

  note(source: Holder, consumer: Holder): void {
    getOrCreate(this.consumers, source, () => new Set()).add(consumer);
    getOrCreate(this.sources, consumer, () => new Set()).add(source);
  }

  /** All that was computed from `changed`, directly or not. */
  derivedFrom(changed: Holder): Set<Holder> {
    const derived = new Set(this.consumers.get(changed));
    for (const holder of derived) for (const consumer of this.consumers.get(holder) ?? []) derived.add(consumer);
    return derived;
  }

  /** Takes a holder out of the chain. What was computed from it still counts as computed from its sources. */
  remove(holder: Holder): void {
    const consumers = this.consumers.get(holder) ?? [];
    for (const source of this.sources.get(holder) ?? []) {
      this.consumers.get(source)?.delete(holder);
      for (const consumer of consumers) this.note(source, consumer);
    }
    for (const consumer of consumers) this.sources.get(consumer)?.delete(holder);
    this.consumers.delete(holder);
    this.sources.delete(holder);
  }
}

/** The message for work that cannot follow a change. `consequence` says which work, and why not. */
export function explainChangedData(consequence: string): string {
  return (
    'Lost data was computed again and came out different, so the functions that make it are not repeatable ' +
    `(Math.random, Date.now or a changing input). ${consequence}. ` +
    'Seed the randomness by partition, or checkpoint() the RDD before using it.'
  );
}
