/** The application's accumulators, for as long as the program can reach them. */
import { getOrCreate } from '../collections.js';
import type { EventOf } from '../events.js';
import type { AccumulatorUpdate } from '../protocol.js';
import { preview } from '../text.js';

interface Total {
  readonly id: number;
  readonly name: string | undefined;
  readonly value: unknown;
  mergeUpdate(frames: Uint8Array): void;
}

export class Accumulators {
  readonly byId = new Map<number, WeakRef<Total>>();
  private readonly namedByStage = new Map<number, Set<Total>>();

  merge(stageId: number, updates: readonly AccumulatorUpdate[]): void {
    for (const [id, frames] of updates) {
      const total = this.byId.get(id)?.deref();
      total?.mergeUpdate(frames);
      if (total?.name !== undefined) getOrCreate(this.namedByStage, stageId, () => new Set()).add(total);
    }
  }

  /** The named ones that a stage has added to. */
  endStage(stageId: number): EventOf<'stageEnd'>['accumulators'] {
    const named = this.namedByStage.get(stageId);
    this.namedByStage.delete(stageId);
    return named && [...named].map(({ id, name, value }) => ({ id, name: String(name), value: preview(value) }));
  }
}
