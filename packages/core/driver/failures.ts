/** Turns what executors report into the errors that users see. */
import { mapStack } from '../closures/positions.js';
import { decodeRecords } from '../codec/frames.js';
import type { ClassTable } from '../codec/graph-format.js';
import { attempt, FiresteelError, PinnedWorkLost, TaskError } from '../errors.js';
import type { ErrorReport } from '../protocol.js';
import type { JobFailure } from '../scheduler/messages.js';

export function jobError(failure: JobFailure, classes: ClassTable): Error {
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
  const taskError = new TaskError(message, stageId, partition, { cause: rebuild(error, classes) });
  taskError.stack = `TaskError: ${message}${mapStack(framesOf(error.stack))}`;
  return taskError;
}

/** What a task threw and its causes, with stacks that point into the user's source. */
export function traceOf({ name, message, stack, cause }: ErrorReport): string {
  return `${name}: ${message}${mapStack(framesOf(stack))}${cause ? `\nCaused by ${traceOf(cause)}` : ''}`;
}

/** What was thrown, with as much of its class and its fields as exists on the driver. */
function rebuild(report: ErrorReport, classes: ClassTable): unknown {
  const { name, message, stack, code, cause, original, value } = report;
  const decoded = (frames: Uint8Array): unknown[] => attempt(() => decodeRecords(frames, classes)[0]);
  const [object] = value ? decoded(value) : [];
  if (object !== undefined) return object;
  const types = original?.types ?? [];
  const error = types.includes('DOMException') ? new DOMException(message, name) : new Error(message);
  const define = (key: string, field: unknown, enumerable = false): boolean =>
    Reflect.defineProperty(error, key, { value: field, enumerable, writable: true, configurable: true });
  const [prototype] = types.flatMap((type) =>
    attempt(() => (type.includes('@') ? classes.prototypeOf(type) : standardError(type).prototype)),
  );
  if (prototype) Object.setPrototypeOf(error, prototype);
  if (code !== undefined) define('code', code, true);
  if (cause) define('cause', rebuild(cause, classes));
  if (original?.errors)
    define(
      'errors',
      original.errors.map((inner) => rebuild(inner, classes)),
    );
  for (const [key, isEnumerable, frames] of original?.fields ?? [])
    for (const field of decoded(frames)) define(key, field, isEnumerable);
  if (attempt(() => error.name)[0] !== name) define('name', name);
  define('stack', `${name}: ${message}${mapStack(framesOf(stack))}`);
  return error;
}

function standardError(name: string): { prototype: object } {
  if (name === 'AssertionError') return process.getBuiltinModule('node:assert').AssertionError;
  return name === 'FiresteelError' ? FiresteelError : (Reflect.get(globalThis, name) as ErrorConstructor);
}

function framesOf(stack: string): string {
  return stack.match(/\n +at .*/g)?.join('') ?? '';
}
