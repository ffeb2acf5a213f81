/** What this process may use: the machine's resources, or its container's limits where those are lower. */
import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { CORES_MAX } from '../limits.js';
import { cpuLimit, memoryLimit } from './cgroups.js';

/** A fraction of a core is rounded down, since a thread too many would get them all throttled. */
export function availableCores(): number {
  return Math.max(1, Math.floor(Math.min(availableParallelism(), cpuLimit(readText), CORES_MAX)));
}

export function availableMemory(): number {
  return Math.min(totalmem(), memoryLimit(readText));
}

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
