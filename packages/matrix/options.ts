import { FiresteelError } from '../core/errors.js';
import { checkArgument, checkPartitions } from '../core/rdd/arguments.js';
import type { BlockSize } from './shape.js';

export interface BlockOptions {
  /** The default is 1,024 x 1,024. */
  blockSize?: BlockSize;
  /** About how many. The default is one for each core, or more to keep each under 128 MiB. */
  partitions?: number;
}

export const BLOCK_OPTIONS = ['blockSize', 'partitions'] as const;

/** A misspelt option would otherwise be passed over in silence. */
export function checkOptions<Options extends object>(
  method: string,
  options: Options,
  names: readonly (keyof Options & string)[],
): void {
  checkArgument(typeof options === 'object' && options !== null, `The options of ${method}`, 'an object', options);
  const unknown = Object.keys(options).find((name) => !(names as readonly string[]).includes(name));
  if (unknown !== undefined)
    throw new FiresteelError(`${method} has no option ${unknown}. It takes: ${names.join(', ')}.`);
  if ('partitions' in options && options.partitions !== undefined) checkPartitions(options.partitions as number);
}
