import { FiresteelError } from '../core/errors.js';
import { checkArgument } from '../core/rdd/arguments.js';

const FLAGS = ['weighted', 'undirected', 'canonicalOrientation', 'spreadSinks', 'paths'];

export const ITERATION_OPTIONS = ['onRound', 'signal'] as const;

/** A misspelt option, or a flag given as 'false', would otherwise change the answer in silence. */
export function checkOptions<Options extends object>(
  method: string,
  options: Options,
  names: readonly (keyof Options & string)[],
): void {
  const isObject = typeof options === 'object' && options !== null;
  checkArgument(isObject, `The options of ${method}`, `an object with any of ${names.join(', ')}`, options);
  for (const [name, value] of Object.entries(options)) {
    if (!(names as readonly string[]).includes(name))
      throw new FiresteelError(`${method} has no option ${name}. It takes: ${names.join(', ')}.`);
    if (value === undefined) continue;
    if (FLAGS.includes(name)) checkArgument(typeof value === 'boolean', name, 'true or false', value);
    if (name === 'onRound') checkArgument(typeof value === 'function', name, 'a function', value);
  }
}
