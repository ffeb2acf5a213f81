import { totalmem } from 'node:os';

/** The machine's memory, or its container's limit. */
export function availableMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}
