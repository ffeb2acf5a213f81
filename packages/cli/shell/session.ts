/** Runs input in this process's global scope, and describes what comes of it. */
import { inspect } from 'node:util';
import { constants, runInNewContext, Script } from 'node:vm';
import { FiresteelError, isFiresteelError } from '../../core/errors.js';
import { isOwnCode } from '../../core/installation.js';
import type { Compiled } from './compile.js';

/** The driver runs in this scope too, and would break if these changed under it. */
const RESERVED = new Set([
  ...(runInNewContext('Object.getOwnPropertyNames(globalThis)') as string[]),
  ...'process performance Buffer URL TextDecoder AbortController AbortSignal queueMicrotask structuredClone'.split(' '),
  ...['Timeout', 'Interval', 'Immediate'].flatMap((timer) => [`set${timer}`, `clear${timer}`]),
]);

let inputs = 0;
let ownsUnderscore = true;

/** Enumerable, which is how a variable of the program's is told from one of Node's when a function is shipped. */
export function declare(name: string, value: unknown): void {
  Object.defineProperty(globalThis, name, { value, writable: true, enumerable: true, configurable: true });
}

/** The global that holds the last value, for a line that begins with a dot. */
export const LAST_VALUE = '__last';

/** `_` is the last value too, until the user declares or sets it. */
export function remember(value: unknown): void {
  ownsUnderscore &&= Object.is(Reflect.get(globalThis, '_'), Reflect.get(globalThis, LAST_VALUE));
  Object.defineProperty(globalThis, LAST_VALUE, { value, configurable: true });
  if (ownsUnderscore) declare('_', value);
}

/** Until its first `await`, SIGINT stops the input, in an endless loop too. */
export function run({ declared, script }: Compiled): Promise<unknown> {
  for (const name of declared.filter((each) => RESERVED.has(each)))
    throw new FiresteelError(`The shell itself needs the global ${name}. Choose another name.`);
  for (const name of declared) declare(name, Reflect.get(globalThis, name));
  ownsUnderscore &&= !declared.includes('_');
  const options = {
    filename: `shell/input-${++inputs}`,
    importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  };
  return new Script(script, options).runInThisContext({
    breakOnSigint: true,
    displayErrors: false,
  }) as Promise<unknown>;
}

export function describeValue(value: unknown): string {
  const { isTTY, columns = 80 } = process.stdout;
  return inspect(value, { colors: isTTY && process.stdout.hasColors(), depth: 4, breakLength: columns || 80 });
}

/** With only the user's frames of its stack. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return `Uncaught ${describeValue(error)}`;
  if (isFiresteelError(error) && error.name !== 'TaskError') return `error: ${error.message}`;
  const isUsers = (frame: string): boolean =>
    /:\d+/.test(frame) && !isOwnCode(frame) && !/node:|node_modules/.test(frame);
  const frames = (error.stack?.match(/\n +at .*/g) ?? []).filter(isUsers);
  // The outermost frames are those of the function that the input was wrapped in.
  while (error.name !== 'TaskError' && /at (async )?shell\//.test(frames.at(-1) ?? '')) frames.pop();
  return `${error.name}: ${error.message}${frames.join('')}`;
}
