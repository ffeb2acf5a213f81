import { checkOptionNames, checkPartitions } from '../core/rdd/arguments.js';
import type { BlockSize } from './shape.js';

export interface BlockOptions {
  /** The default is 1,024 x 1,024. */
  blockSize?: BlockSize;
  /** About how many. The default is one for each core, or more to keep each under 128 MiB. */
  partitions?: number;
}

export const BLOCK_OPTIONS = ['blockSize', 'partitions'] as const;

export function checkOptions<Options extends object>(
  method: string,
  options: Options,
  names: readonly (keyof Options & string)[],
): void {
  checkOptionNames(method, options, names);
  if ('partitions' in options && options.partitions !== undefined) checkPartitions(options.partitions as number);
}
