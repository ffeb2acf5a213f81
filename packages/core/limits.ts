/** Limits that more than one part enforces. docs/limits.md lists them all. */

export const PARTITIONS_MAX = 1_000_000;

/** Map tasks times reduce tasks. The driver keeps four bytes for each. */
export const SHUFFLE_BLOCKS_MAX: number = 2 ** 28;

export const CORES_MAX = 1024;

/** What an executor needs for each of its task threads. */
export const MEMORY_PER_CORE_MIN: number = 64 * 2 ** 20;

/** What an executor is given for each core when the application does not say, if there is that much. */
export const MEMORY_PER_CORE_DEFAULT: number = 2 ** 30;

/** Executors that end, one after another, before they ever answer, after which an application fails. */
export const FAILED_STARTS_MAX = 10;

/** A process is ended when its resident memory passes this, given the memory it was promised. */
export function residentLimit(memoryBytes: number): number {
  return memoryBytes + Math.max(memoryBytes / 2, 256 * 2 ** 20);
}

/** Of the environment variables that an application gives its executors. Together they fit in one message. */
export const VARIABLES_MAX = 100;
export const VARIABLE_LENGTH_MAX = 8192;
export const VARIABLE_NAME: RegExp = /^[\w.-]{1,200}$/;
