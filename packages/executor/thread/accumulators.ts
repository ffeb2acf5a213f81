import type { ClassTable } from '../../core/codec/graph-format.js';
import { decodeRecords, encodeRecords } from '../../core/codec/frames.js';
import { FiresteelError } from '../../core/errors.js';
import type { AccumulatorUpdate } from '../../core/protocol.js';
import { unawaited } from '../../core/thenables.js';

interface Total {
  value: unknown;
  isCurrent: boolean;
}

/** What the running task has added to each accumulator. */
export class AccumulatorTotals {
  /** The running task. */
  task: { readonly countsAccumulators: boolean } | undefined;
  private readonly totals = new Map<number, Total>();

  /** An accumulator as tasks see it. It may outlive a task, in a function that the next one uses too. */
  handle(id: number, add: (total: unknown, value: unknown) => unknown, zero: Uint8Array, classes: ClassTable): object {
    const { totals } = this;
    let total: Total | undefined;
    return {
      id,
      add: (value: unknown, stray?: unknown, array?: unknown): void => {
        // `values.forEach(total.add)` passes an index and the array.
        if (stray !== undefined && array === undefined)
          throw new FiresteelError('An accumulator adds one value at a time. Pass several as one array or object.');
        if (!this.task?.countsAccumulators) return;
        if (!total?.isCurrent)
          totals.set(id, (total = totals.get(id) ?? { value: decodeRecords(zero, classes)[0], isCurrent: true }));
        total.value = unawaited(add(total.value, value));
      },
      get value(): never {
        throw new FiresteelError(
          'A task can only add to an accumulator. Read its value on the driver, after the action.',
        );
      },
    };
  }

  updates(classes: ClassTable): AccumulatorUpdate[] {
    return [...this.totals].map(([id, { value }]) => [id, encodeRecords([value], classes)]);
  }

  reset(): void {
    for (const total of this.totals.values()) total.isCurrent = false;
    this.totals.clear();
    this.task = undefined;
  }
}
