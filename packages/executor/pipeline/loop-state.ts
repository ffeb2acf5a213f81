import { FiresteelError } from '../../core/errors.js';
import type { RecordOperator } from '../../core/plan/operators.js';
import { preview } from '../../core/text.js';
import { callHost } from '../thread/host.js';
import type { Task } from '../thread/task.js';
import { Batcher, type Demand } from './batcher.js';

type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>;

/** These run none of the user's code, and have nothing to close. */
const BUILT_IN_ITERATORS = new Set<unknown>(
  [[].values(), new Set().values(), new Map().values(), ''[Symbol.iterator](), ''.matchAll(/./g)].map(
    Object.getPrototypeOf,
  ),
);

/** Reuse is a habit of generators, whose readers are meant to see each record before the next. */
const tasksWithIterators = new WeakSet<Task>();

/** What one run of a fused loop keeps beside its records: its batching, and the iterators that it has open. */
export class LoopState {
  readonly batcher: Batcher;
  /** By the position of the operator that returned each. */
  private iterators: (AnyIterator | undefined)[] | undefined;
  private hasSplitText = false;

  constructor(
    private readonly task: Task,
    private readonly operators: readonly RecordOperator[],
    demand: Demand,
  ) {
    const reuse = '(or one before it) changes an object that an earlier record still holds.';
    const remedy = 'Make a new object for each record.';
    const warn = (text: string): void =>
      this.warn(
        operators.findLast((operator) => 'fn' in operator),
        `${reuse} ${text} ${remedy}`,
      );
    this.batcher = new Batcher(demand, {
      copying: () => void (tasksWithIterators.has(task) || warn('Unlike an array, the RDD keeps each as it was.')),
      tooLate: () => warn('Some records show the change and others do not.'),
    });
  }

  /** The iterator of what the operator at `position` returned. */
  open(position: number, records: unknown): AnyIterator {
    const iterable = Object(records) as Partial<Iterable<unknown> & AsyncIterable<unknown>>;
    const iterator = iterable[Symbol.iterator]?.() ?? iterable[Symbol.asyncIterator]?.();
    if (!iterator) {
      throw new FiresteelError(
        `A function that must return an array or other iterable returned ${preview(records)}. Return [] for no records.`,
      );
    }
    if (typeof records === 'string') this.noteText(position, records);
    if (BUILT_IN_ITERATORS.has(Object.getPrototypeOf(iterator))) return iterator;
    (this.iterators ??= this.firstIterators())[position] = iterator;
    return iterator;
  }

  /** The iterator at `position` has come to its end. */
  finish(position: number): void {
    if (this.iterators) this.iterators[position] = undefined;
  }

  private firstIterators(): (AnyIterator | undefined)[] {
    const { task } = this;
    const iterators = this.operators.map((): AnyIterator | undefined => undefined);
    tasksWithIterators.add(task);
    this.batcher.meetIterator();
    // If its reader stops early or fails, a generator must still run its `finally`, which may close a connection.
    task.defer(() => {
      for (const iterator of iterators.toReversed())
        if (iterator) task.unfinished.add(new Promise((resolve) => resolve(iterator.return?.())));
    });
    return iterators;
  }

  private noteText(position: number, text: string): void {
    if (this.hasSplitText || text.length === 1) return;
    this.hasSplitText = true;
    this.warn(
      this.operators[position],
      "returned a string, whose characters become the records. An array's flatMap would keep it whole. " +
        'Return [text] for one record, or [...text] for the characters.',
    );
  }

  private warn(operator: RecordOperator | undefined, text: string): void {
    if (operator && 'fn' in operator) callHost('warn', operator.site, text);
  }
}
