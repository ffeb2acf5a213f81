import { boundedBatches } from '../../core/codec/frames.js';
import type { Positions } from '../../core/plan/operators.js';
import { checkCount } from '../../core/rdd/algorithms/folding.js';
import type { Task } from '../thread/task.js';
import { rowsOf, type Stream } from './stream.js';

/** Finished results may pile up behind a slow call, to this many times the concurrency. */
const BACKLOG_FACTOR = 8;

interface Call {
  result?: { value: unknown };
}

/** Keeps up to `concurrency` calls in flight, and yields their results in the order of the input. */
export function* mapAsync(
  task: Task,
  fn: (record: unknown, index?: number) => unknown,
  concurrency: number,
  positions: Positions | undefined,
  parent: Stream,
): Stream {
  const calls: Call[] = [];
  let inFlight = 0;
  let started = 0;
  let failure: { error: unknown } | undefined;
  let wake = (): void => undefined;

  function start(record: unknown): void {
    const call: Call = {};
    calls.push(call);
    inFlight++;
    const settled: Promise<void> = new Promise((resolve) =>
      resolve(positions ? fn(record, positions.first + started++) : fn(record)),
    )
      .then(
        (value) => (call.result = { value }),
        (error: unknown) => (failure ??= { error }),
      )
      .then(() => {
        inFlight--;
        task.unfinished.delete(settled);
        wake();
      });
    task.unfinished.add(settled);
  }

  function* advanceWhile(isBlocked: () => boolean): Stream {
    while (isBlocked()) {
      if (failure) throw failure.error;
      const pending = calls.findIndex(({ result }) => !result);
      if (pending === 0 || calls.length === 0) yield new Promise<void>((resolve) => (wake = resolve));
      else
        yield* boundedBatches([
          calls.splice(0, pending < 0 ? calls.length : pending).map(({ result }) => result?.value),
        ]);
    }
  }

  for (const batch of parent) {
    if (batch instanceof Promise) {
      yield batch;
      continue;
    }
    for (const record of rowsOf(batch)) {
      start(record);
      // Before the next record is asked for, so that a generator is no further ahead than the calls in flight.
      yield* advanceWhile(
        () => failure !== undefined || inFlight >= concurrency || calls.length >= concurrency * BACKLOG_FACTOR,
      );
    }
  }
  if (positions) checkCount(positions, started);
  yield* advanceWhile(() => calls.length > 0);
}
