import { types } from 'node:util';
import { codeOf, FiresteelError, isFiresteelError } from '../core/errors.js';
import { isOwnCode } from '../core/installation.js';
import type { ErrorReport } from '../core/protocol.js';
import { preview } from '../core/text.js';

const MESSAGE_LENGTH_MAX = 16 * 1024;
export const CAUSES_MAX = 5;

/** What was thrown, as data. The engine's own frames are kept only for a failure that nothing else explains. */
export function reportOf(
  thrown: unknown,
  detailsOf?: (thrown: unknown, depth: number) => Partial<ErrorReport>,
  depth = 0,
): ErrorReport {
  if (!types.isNativeError(thrown) && !(thrown instanceof Error)) {
    return {
      name: 'Error',
      message: typeof thrown === 'string' ? thrown.slice(0, MESSAGE_LENGTH_MAX) : preview(thrown),
      stack: '',
      ...detailsOf?.(thrown, depth),
    };
  }
  const frames = String(thrown.stack).match(/\n +at .*/g) ?? [];
  const foreign = frames.filter((frame) => !isOwnCode(frame) && !frame.includes('firesteel:'));
  const users = foreign.slice(0, foreign.findLastIndex((frame) => /[/\\]/.test(frame) && !frame.includes('node:')) + 1);
  const code = codeOf(thrown);
  return {
    name: String(thrown.name),
    message: String(thrown.message).slice(0, MESSAGE_LENGTH_MAX),
    stack: (users.length > 0 || isFiresteelError(thrown) ? users : frames).slice(0, 50).join(''),
    code: typeof code === 'string' ? code : undefined,
    cause:
      thrown.cause === undefined || depth === CAUSES_MAX ? undefined : reportOf(thrown.cause, detailsOf, depth + 1),
    ...detailsOf?.(thrown, depth),
  };
}

/** The inverse, for an error that crosses from the main thread to a task. */
export function errorOf({ name, message, code }: ErrorReport): Error {
  return Object.assign(name === 'FiresteelError' ? new FiresteelError(message) : new Error(message), { code });
}
