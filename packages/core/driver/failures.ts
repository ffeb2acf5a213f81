/** Turns what executors report into the errors that users see. */
import { mapStack } from '../closures/positions.js';
import { FiresteelError, PinnedWorkLost, TaskError } from '../errors.js';
import type { ErrorReport } from '../protocol.js';
import type { JobFailure } from '../scheduler/messages.js';

export function jobError(failure: JobFailure): Error {
  if (failure.kind === 'rebuild') return failure.error;
  if (failure.kind !== 'task') return new (failure.kind === 'lost' ? PinnedWorkLost : FiresteelError)(failure.message);
  const { stageId, stageName, partition, failures, executorId, worker, error } = failure;
  const times = failures > 1 ? ` ${failures} times, last` : '';
  const place = worker === 'local' ? 'the local executor' : `executor ${executorId} of worker ${worker}`;
  const context = `The task for partition ${partition} of stage ${stageId} (${stageName}) failed${times} on ${place}`;
  const kind = error.name === 'ExecutorLost' ? '' : `${error.name}: `;
  // Firesteel's own errors name their cause and its remedy, which matter more than the task that met them.
  const message =
    error.name === 'FiresteelError' ? `${error.message}\n${context}.` : `${context}: ${kind}${error.message}`;
  const cause = rebuild(error);
  const taskError = new TaskError(message, stageId, partition, { cause });
  taskError.stack = `TaskError: ${message}${framesOf(cause.stack ?? '')}`;
  return taskError;
}

/** What a task threw and its causes, with stacks that point into the user's source. */
export function traceOf({ name, message, stack, cause }: ErrorReport): string {
  return `${name}: ${message}${mapStack(framesOf(stack))}${cause ? `\nCaused by ${traceOf(cause)}` : ''}`;
}

function rebuild({ name, message, stack, code, cause }: ErrorReport): Error {
  const error = new Error(message, cause && { cause: rebuild(cause) });
  Object.defineProperty(error, 'name', { value: name, writable: true, configurable: true });
  error.stack = `${name}: ${message}${mapStack(framesOf(stack))}`;
  return code === undefined ? error : Object.assign(error, { code });
}

function framesOf(stack: string): string {
  return stack.match(/\n +at .*/g)?.join('') ?? '';
}
