import { checkArgument, checkOptionNames } from '../core/rdd/arguments.js';

const FLAGS = ['weighted', 'undirected', 'canonicalOrientation', 'spreadSinks', 'paths'];

export const ITERATION_OPTIONS = ['onRound', 'signal'] as const;

/** A flag given as 'false' would otherwise change the answer in silence. */
export function checkOptions<Options extends object>(
  method: string,
  options: Options,
  names: readonly (keyof Options & string)[],
): void {
  checkOptionNames(method, options, names);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (FLAGS.includes(name)) checkArgument(typeof value === 'boolean', name, 'true or false', value);
    if (name === 'onRound') checkArgument(typeof value === 'function', name, 'a function', value);
  }
}
