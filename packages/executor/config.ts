import type { Block } from '../core/plan/operators.js';

/** What an executor's host decides for it. */
export interface ExecutorConfig {
  readonly executorId: string;
  /** The address at which `folder` is served, or `local`. */
  readonly worker: string;
  readonly cores: number;
  readonly memoryBytes: number;
  /** The application's scratch folder on this machine. Its executors share it. */
  readonly folder: string;
}

/** Streams the bytes of blocks that one other worker holds, in order. Ending the iteration ends the request. */
export type BlockFetcher = (
  worker: string,
  blocks: readonly Block[],
  timeoutMs: number,
) => AsyncIterableIterator<Uint8Array>;

/** The `code` of a fetch error when the worker did not answer at all. */
export const WORKER_UNREACHABLE = 'WORKER_UNREACHABLE';

/** Places in the scratch folder. Shuffles and blobs outlive an executor; what is in its own folder does not. */
export const scratch = {
  shuffle: (shuffleId: number): string => `shuffle-${shuffleId}`,
  blob: (blobId: string): string => `blob-${blobId}`,
  executor: (executorId: string): string => `executor-${executorId}`,
  task: (executorId: string, taskId: number): string => `${scratch.executor(executorId)}/task-${taskId}`,
  cached: (executorId: string, serial: string): string => `${scratch.executor(executorId)}/cached-${serial}`,
  packages: (executorId: string): string => `${scratch.executor(executorId)}/packages`,
  /** Files shipped with the application. On a cluster it is the executor's working folder. */
  files: (executorId: string): string => `${scratch.executor(executorId)}/files`,
};
